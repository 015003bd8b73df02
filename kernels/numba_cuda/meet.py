"""Comparing the pairs of scouts (see ``meeting``) under numba.cuda, a pair to a thread."""

from typing import Any

from ..meeting import compare_pair
from .intrinsics import cuda


def meet(replicas: Any, pairs: int, look: int, tolerance: Any, gaps: Any, met: Any) -> None:
    """A thread is enough, since many cycles lie between two looks."""
    pair = cuda.blockIdx.x * cuda.blockDim.x + cuda.threadIdx.x
    if pair < pairs:
        compare_pair(replicas, 2 * pair, look, tolerance, gaps, met)
