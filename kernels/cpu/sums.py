"""Sums over the replicas of each subensemble (see ``moments``) on the CPU."""

from typing import Any

from ..jit import cpu_kernel, inlined
from ..moments import add_exactly


@inlined
def _add(out: Any, column: int, value: float, time: float) -> None:
    for moment, term in enumerate((value, value * value, value * time)):
        out[0, moment, column], out[1, moment, column] = add_exactly(
            out[0, moment, column], out[1, moment, column], term
        )


@cpu_kernel
def sums(bounds: Any, dwell: Any, totals: Any, moments: Any) -> None:
    """Add to `moments`. Subensemble ``i`` starts at row ``bounds[i]``."""
    for subensemble in range(len(bounds) - 1):
        out = moments[subensemble]
        for row in range(bounds[subensemble], bounds[subensemble + 1]):
            time = totals[row, 0, 0] + totals[row, 1, 0]
            _add(out, 0, time, time)
            _add(out, 1, totals[row, 0, 1] + totals[row, 1, 1], time)
            for x in range(1, dwell.shape[2]):
                _add(out, x + 1, dwell[row, 0, x] + dwell[row, 1, x], time)
