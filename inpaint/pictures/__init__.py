"""One job: read, mask, restore every frame, score, preview, write."""
