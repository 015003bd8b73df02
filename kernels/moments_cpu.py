"""From dwell times to the totals and moments that ``moments`` describes, on the CPU."""

from typing import Any

from .jit import cpu_kernel, inlined
from .moments import add_exactly


@inlined
def _add(sums: Any, column: int, value: float, time: float) -> None:
    for moment, term in enumerate((value, value * value, value * time)):
        sums[0, moment, column], sums[1, moment, column] = add_exactly(
            sums[0, moment, column], sums[1, moment, column], term
        )


@cpu_kernel
def reduce(replicas: Any, bounds: Any, dwell: Any, totals: Any, moments: Any) -> None:
    """Fill `totals` and add to `moments`. Share ``i`` starts at row ``bounds[i]``."""
    for share in range(len(bounds) - 1):
        sums = moments[share]
        for row in range(bounds[share], bounds[share + 1]):
            me = replicas[row]
            for half in range(2):
                time = load = 0.0
                for x in range(me.span):
                    time += dwell[row, half, x]
                for x in range(1, me.bonds):
                    load += dwell[row, half, x]
                totals[row, half, 0], totals[row, half, 1] = time, load
            time = totals[row, 0, 0] + totals[row, 1, 0]
            _add(sums, 0, time, time)
            _add(sums, 1, totals[row, 0, 1] + totals[row, 1, 1], time)
            for x in range(1, me.bonds):
                _add(sums, x + 1, dwell[row, 0, x] + dwell[row, 1, x], time)
