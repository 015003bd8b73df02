"""The kernels for the CPU. They release the GIL, and allocate nothing."""
