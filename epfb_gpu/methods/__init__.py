"""The wavefront and BKL, each with its state, sizes, limits and kernel arguments."""
