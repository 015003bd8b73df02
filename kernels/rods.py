"""The rules of BKL's models, for the CPU and numba.cuda.

The fixed lattice, the EPFB, k-DEEP and the ring differ only in five numbers of the replica's record
(``size``, ``need``, ``removed``, ``added``, ``ring``). Positions are in the frame of the substrate,
so the EPFB's lattice shrinks by moving its left end and grows by moving its right end.

Rod ``n`` is kept at index ``n & (capacity - 1)``. `ends` is ``(head, tail, left, right)``.
"""

from typing import Any

from .jit import inlined


@inlined
def bond(me: Any, position: int, rod: int) -> int:
    """The rod's position on the fixed lattice, which is the bond that it waits to cross."""
    return position - me.removed * (rod + 1)


@inlined
def neighbour(me: Any, ends: Any, rod: int) -> int:
    """`rod`, wrapped around if the lattice is a ring."""
    if me.ring:
        return ends[1] - 1 if rod < 0 else 0 if rod == ends[1] else rod
    return rod


@inlined
def rate(me: Any, tables: Any, positions: Any, ends: Any, rod: int) -> float:
    """The rate of a rod's next move: entry for the tail, and 0 for rods that are not there."""
    head, tail, left, right = ends
    mask = me.capacity - 1
    here, leader = positions[rod & mask], positions[(rod - 1) & mask]
    gap, behind = leader - here - me.size, here - positions[(rod + 1) & mask] - me.size
    base = 1.0
    if not head < rod < tail - 1:
        if rod < head or rod > tail or (rod == tail and me.ring):
            return 0.0
        if me.ring:
            if tail == 1:  # a lone rod makes no contact with itself
                return 1.0
            if rod == 0:
                gap = positions[tail - 1] + me.ring - here - me.size
            if rod == tail - 1:
                behind = here + me.ring - positions[0] - me.size
        else:
            if rod == tail:
                gap = leader - left - me.need + 1
            if rod == head:
                gap = 2
            if rod >= tail - 1:
                behind = 1
            if rod == tail or here == right:
                base = me.alpha if rod == tail else me.beta
                return base * _contacts(me, gap, behind)
    if me.table >= 0:
        base = tables[me.table, bond(me, here, rod)]
    return base * _contacts(me, gap, behind)


@inlined
def _contacts(me: Any, gap: int, behind: int) -> float:
    # Sums of products, because a processor cannot predict these conditions.
    ahead = (gap > 1) + (gap == 1) * me.make
    return ahead * ((behind > 0) + (behind == 0) * me.release)


@inlined
def move(me: Any, ends: Any, position: int, rod: int) -> tuple[Any, int]:
    """The lattice's ends and the rod's position after it enters, hops or exits."""
    head, tail, left, right = ends
    if rod == tail:
        return (head, tail + 1, left + me.removed, right), left + me.removed
    if position == right:
        return (head + 1, tail, left, right + me.added), position
    return ends, position + 1
