"""`learned`: a wide hole's layout from a masked autoencoder."""
