"""Each replica's controls (see ``luck``) on the CPU."""

from typing import Any

from ..jit import cpu_kernel
from ..layout import CONTROLS
from ..luck import luck


@cpu_kernel
def controls(
    replicas: Any, tables: Any, groups: Any, reaches: Any, draws: Any, shifts: Any, controls: Any
) -> None:
    """Add to ``controls[replica]``."""
    for row in range(len(replicas)):
        replica, own = replicas[row], controls[row]
        for bond in range(replica.bonds):
            own[groups[replica.table, bond]] += luck(replica, tables, draws[row], bond)
        for control in range(CONTROLS):
            for slot in range(reaches[replica.table, control]):
                own[control] += shifts[row, slot]
