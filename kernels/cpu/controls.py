"""Each replica's controls (see ``luck``) on the CPU."""

from typing import Any

from ..jit import cpu_kernel
from ..layout import CONTROLS, LUCK_OF_LIVES
from ..luck import luck, luck_of_lives


@cpu_kernel
def controls(
    replicas: Any, tables: Any, groups: Any, reaches: Any, draws: Any, shifts: Any, flows: Any,
    controls: Any,
) -> None:  # fmt: skip
    """Fill ``controls[replica]``, which starts as zeros."""
    for row in range(len(replicas)):
        replica, own = replicas[row], controls[row]
        group, total = 0, 0.0  # in a register while the group stays the same
        for bond in range(replica.bonds):
            if groups[replica.table, bond] != group:
                own[group], group = total, groups[replica.table, bond]
                total = own[group]
            total += luck(replica, tables, draws[row], bond)
        own[group] = total
        for control in range(CONTROLS):
            for slot in range(reaches[replica.table, control]):
                own[control] += shifts[row, slot]
            if reaches[replica.table, control] == LUCK_OF_LIVES:
                own[control] = luck_of_lives(flows[row])
