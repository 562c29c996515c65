"""`nearest`: fills that only copy known values."""
