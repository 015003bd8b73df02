"""The bonds that each rod of a time course has to cross, for the CPU and numba.cuda.

A rod's path runs from its start (see `starts`) to its exit. That is bond ``replica.last`` for rod
0, and ``replica.added`` bonds further for each later one. Cells off the path are idle. The *head*
is the leading rod that has not left before the present cycle.

A rate table has the entry, the hops and the exit. Its last hop stands for all that follow.
"""

from typing import Any

import numpy as np

from .cell import ZERO
from .jit import inlined


@inlined
def first_bond(replica: Any, starts: Any, rod: int) -> int:
    """Where a rod is at time 0, or 0 if it has yet to enter."""
    return starts[np.uint32(replica.start), np.uint32(rod)] if rod < replica.particles else 0


@inlined
def last_bond(replica: Any, rod: int) -> int:
    """A rod's exit."""
    return replica.last + replica.added * rod


@inlined
def head_in(replica: Any, cycle: int) -> int:
    """The head in a cycle. Rod ``n`` leaves in wave ``last_bond(n) + span * n``."""
    behind = cycle * replica.span - replica.last
    return (behind - 1) // (replica.span + replica.added) + 1 if behind > 0 else 0


@inlined
def leaves(replica: Any, rod: int, cycle: int) -> bool:
    """Whether the head leaves in this cycle."""
    return last_bond(replica, rod) < (cycle - rod + 1) * replica.span


@inlined
def opens_bonds(replica: Any, starts: Any, rod: int, slot: int) -> bool:
    """Whether a rod other than the first has to cross a bond of a slot that its leader did not."""
    first = slot * replica.span
    beyond = first < first_bond(replica, starts, rod - 1)
    return beyond and first_bond(replica, starts, rod) < first + replica.span


@inlined
def half_life_of(replica: Any, table: Any, first: int, last: int, bond: Any) -> Any:
    """That of a bond, for a rod whose path runs from `first` to `last`."""
    if bond < first or bond > last:
        return ZERO
    return table[np.uint32(replica.bonds - 1 if bond == last else min(bond, replica.bonds - 2))]
