"""Each replica's totals and exits (see ``moments``) under numba.cuda, a replica to a warp."""

from typing import Any

from ..catalog import WARP
from ..jit import inlined
from ..layout import DROP_FLOW
from ..moments import exits_in
from .intrinsics import cuda, sum_over_warp


@inlined
def _warp_sum(values: Any, first: int, last: int) -> float:
    total = 0.0
    for index in range(first + cuda.threadIdx.x, last, WARP):
        total += values[index]
    return sum_over_warp(total)


def totals(replicas: Any, dwell: Any, drops: Any, totals: Any, exits: Any, flows: Any) -> None:
    """As on the CPU, and in an order that depends on that replica alone."""
    row = cuda.blockIdx.x
    replica = replicas[row]
    for half in range(2):
        time = _warp_sum(dwell[row, half], 0, replicas[row].timed)
        load = _warp_sum(dwell[row, half], 1, replicas[row].bonds)
        if cuda.threadIdx.x == 0:
            totals[row, half, 0], totals[row, half, 1] = time, load
            exits[row, half] = exits_in(replicas[row], half)
        if drops.shape[2]:
            dropped = _warp_sum(drops[row, half], 1, replica.bonds)
            if cuda.threadIdx.x == 0:
                flows[row, half, DROP_FLOW] = dropped
