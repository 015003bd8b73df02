"""Each replica's controls (see ``luck``) under numba.cuda, a replica to a warp."""

from typing import Any

from ..catalog import WARP
from ..layout import CONTROLS, LUCK_OF_LIVES
from ..luck import luck, luck_of_lives
from .intrinsics import cuda, sum_over_warp


def controls(
    replicas: Any, tables: Any, groups: Any, reaches: Any, draws: Any, shifts: Any, flows: Any,
    controls: Any,
) -> None:  # fmt: skip
    """Fill ``controls[replica]``, in an order that depends on that replica alone."""
    row, lane = cuda.blockIdx.x, cuda.threadIdx.x
    replica = replicas[row]
    for control in range(CONTROLS):
        total = 0.0
        for bond in range(lane, replica.bonds, WARP):
            if groups[replica.table, bond] == control:
                total += luck(replica, tables, draws[row], bond)
        for slot in range(lane, reaches[replica.table, control], WARP):
            total += shifts[row, slot]
        total = sum_over_warp(total)
        if reaches[replica.table, control] == LUCK_OF_LIVES:
            total = luck_of_lives(flows[row])
        if lane == 0:
            controls[row, control] = total
