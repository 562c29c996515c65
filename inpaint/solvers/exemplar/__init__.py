"""`exemplar`: texture copied from the rest of the picture."""
