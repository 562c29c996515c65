"""One module for each format in `formats`, whose `CODEC` is a `Codec`."""
