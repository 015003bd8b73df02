"""Comparing the pairs of scouts (see ``meeting``) on the CPU."""

from typing import Any

from ..jit import cpu_kernel
from ..meeting import compare_pair


@cpu_kernel
def meet(replicas: Any, look: int, tolerance: Any, gaps: Any, met: Any) -> None:
    """Compare every pair."""
    for row in range(0, len(replicas), 2):
        compare_pair(replicas, row, look, tolerance, gaps, met)
