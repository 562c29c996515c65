"""`smooth`: a thin plate under tension."""
