"""`nonlocal`: groups of similar patches are of low rank, even where the whole picture is not."""
