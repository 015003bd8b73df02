"""Ways of running batches: threads and GPUs, clusters, checkpoints. No physics, no xarray."""
