"""The kernels for numba.cuda. `catalog` lists their parameters."""
