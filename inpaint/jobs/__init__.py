"""One job: a file's way through the loop, its scores and its record."""
