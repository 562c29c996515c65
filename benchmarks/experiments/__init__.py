"""The five papers' tables and studies. Run them all with `python -m benchmarks.experiments --data DIR`."""
