"""Sums over the replicas of each subensemble (see ``moments``) on the CPU."""

from typing import Any

from ..jit import cpu_kernel
from ..moments import MOMENTS, add_exactly


@cpu_kernel
def sums(bounds: Any, dwell: Any, totals: Any, moments: Any, work: Any) -> None:
    """Add to `moments`. Subensemble ``i`` starts at row ``bounds[i]``. `work` has its columns."""
    for subensemble in range(len(bounds) - 1):
        for row in range(bounds[subensemble], bounds[subensemble + 1]):
            time = work[0] = totals[row, 0, 0] + totals[row, 1, 0]
            work[1] = totals[row, 0, 1] + totals[row, 1, 1]
            for x in range(dwell.shape[2] - 1):
                work[x + 2] = dwell[row, 0, x + 1] + dwell[row, 1, x + 1]
            for moment in range(MOMENTS):
                values, errors = moments[subensemble, 0, moment], moments[subensemble, 1, moment]
                for column in range(len(work)):
                    term = work[column] * (work[column] if moment == 1 else time if moment else 1.0)
                    values[column], errors[column] = add_exactly(
                        values[column], errors[column], term
                    )
