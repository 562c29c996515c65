"""What the whole-image, low-rank methods share: linear algebra, penalties, schemes and tuning."""
