"""Many jobs: finding the inputs, planning, and running them on a pool or a cluster."""
