"""Each replica's elapsed time, load and exits (see ``moments``) on the CPU."""

from typing import Any

from ..jit import cpu_kernel
from ..layout import DROP_FLOW
from ..moments import exits_in


@cpu_kernel
def totals(replicas: Any, dwell: Any, drops: Any, totals: Any, exits: Any, flows: Any) -> None:
    """Fill ``totals[replica, half]`` and ``exits``, and if there are `drops` their flow."""
    for row in range(len(replicas)):
        replica = replicas[row]
        for half in range(2):
            time = load = 0.0
            for x in range(replica.timed):
                time += dwell[row, half, x]
            for x in range(1, replica.bonds):
                load += dwell[row, half, x]
            totals[row, half, 0], totals[row, half, 1] = time, load
            exits[row, half] = exits_in(replica, half)
            if drops.shape[2]:
                dropped = 0.0
                for x in range(1, replica.bonds):
                    dropped += drops[row, half, x]
                flows[row, half, DROP_FLOW] = dropped
