"""Finding damage in the pixels. Arrays in, masks out."""

DEFAULT_SENSITIVITY = 0.5
MAD = 1.4826  # a normal deviation, in median absolute values
