"""`auto`: which fill each region gets."""
