"""Finding damage in the pixels: dust, and stuck pixels. Arrays in, masks out."""

DEFAULT_SENSITIVITY = 0.5
