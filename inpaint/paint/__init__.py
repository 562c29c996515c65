"""`inpaint paint`: a local page on which to paint a mask and see the repair."""
