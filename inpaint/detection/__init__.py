"""Finding damage in the pixels. Arrays in, masks out."""

DEFAULT_SENSITIVITY = 0.5
