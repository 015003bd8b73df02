"""Each replica's elapsed time, load and exits (see ``moments``) on the CPU."""

from typing import Any

from ..jit import cpu_kernel
from ..moments import exits_in


@cpu_kernel
def totals(replicas: Any, dwell: Any, totals: Any, exits: Any) -> None:
    """Fill ``totals[replica, half]`` and ``exits``."""
    for row in range(len(replicas)):
        replica = replicas[row]
        for half in range(2):
            time = load = 0.0
            for x in range(replica.span):
                time += dwell[row, half, x]
            for x in range(1, replica.bonds):
                load += dwell[row, half, x]
            totals[row, half, 0], totals[row, half, 1] = time, load
            exits[row, half] = exits_in(replica, half)
