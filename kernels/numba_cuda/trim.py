"""Leaving an array's padding on the device, under numba.cuda, a line to a block."""

from typing import Any

from .intrinsics import cuda


def trim(padded: Any, bounds: Any, trimmed: Any) -> None:
    """Copy the beginning of each line to ``trimmed[bounds[line] : bounds[line + 1]]``."""
    line = cuda.blockIdx.x
    for word in range(cuda.threadIdx.x, bounds[line + 1] - bounds[line], cuda.blockDim.x):
        trimmed[bounds[line] + word] = padded[line, word]
