"""`inpaint compare`: a grid of images, masks and methods, and its tables and page."""
