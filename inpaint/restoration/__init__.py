"""Arrays in, arrays out: check, cut regions, scale, solve, paste back."""
