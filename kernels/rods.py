"""The rules of BKL's models, for the CPU and numba.cuda.

The fixed lattice, the EPFB, k-DEEP and the ring differ only in five numbers of the replica's record
(``size``, ``need``, ``removed``, ``added``, ``ring``). Positions are in the frame of the substrate,
so the EPFB's lattice shrinks by moving its left end and grows by moving its right end.

Rod ``n`` is kept at index ``n & (capacity - 1)``.
"""

from typing import Any, NamedTuple

from .jit import inlined


class Ends(NamedTuple):
    """The leading rod, the rod that waits to enter, and the lowest and highest position."""

    head: Any
    tail: Any
    left: Any
    right: Any


@inlined
def bond(replica: Any, position: int, rod: int) -> int:
    """The rod's position on the fixed lattice, which is the bond that it waits to cross."""
    return position - replica.removed * (rod + 1 - replica.particles)


@inlined
def neighbour(replica: Any, ends: Ends, rod: int) -> int:
    """`rod`, wrapped around if the lattice is a ring."""
    if replica.ring:
        return ends.tail - 1 if rod < 0 else 0 if rod == ends.tail else rod
    return rod


@inlined
def rate(replica: Any, tables: Any, positions: Any, ends: Ends, rod: int) -> float:
    """The rate of a rod's next move: entry for the tail, and 0 for rods that are not there."""
    head, tail, left, right = ends
    mask = replica.capacity - 1
    here, leader = positions[rod & mask], positions[(rod - 1) & mask]
    gap, behind = leader - here - replica.size, here - positions[(rod + 1) & mask] - replica.size
    base = 1.0
    if not head < rod < tail - 1:
        if rod < head or rod > tail or (rod == tail and replica.ring):
            return 0.0
        if replica.ring:
            if tail == 1:  # a lone rod makes no contact with itself
                return 1.0
            if rod == 0:
                gap = positions[tail - 1] + replica.ring - here - replica.size
            if rod == tail - 1:
                behind = here + replica.ring - positions[0] - replica.size
        else:
            if rod == tail:
                gap = leader - left - replica.need + 1
            if rod == head:
                gap = 2
            if rod >= tail - 1:
                behind = 1
            if rod == tail or here == right:
                base = replica.alpha if rod == tail else replica.beta
                return base * _contacts(replica, gap, behind)
    if replica.table >= 0:
        base = tables[replica.table, bond(replica, here, rod)]
    return base * _contacts(replica, gap, behind)


@inlined
def _contacts(replica: Any, gap: int, behind: int) -> float:
    # Sums of products, because a processor cannot predict these conditions.
    ahead = (gap > 1) + (gap == 1) * replica.make
    return ahead * ((behind > 0) + (behind == 0) * replica.release)


@inlined
def is_touched(replica: Any, positions: Any, ends: Ends, rod: int) -> bool:
    """Whether a rod on an open lattice has its follower in contact.

    The follower made that contact by its last move, and cannot move until this rod has.
    """
    mask = replica.capacity - 1
    apart = positions[rod & mask] - positions[(rod + 1) & mask]
    return rod + 1 < ends.tail and apart == replica.size


@inlined
def lacks_room(replica: Any, ends: Ends) -> bool:
    """Whether a growing lattice could outgrow its arrays in one more event.

    Its rods never wrap around in them, so that larger ones make the same choices.
    """
    crowded = (ends.tail + 4 > replica.capacity) | (ends.right > replica.most_sites)
    return (replica.most_sites > 0) & crowded


@inlined
def move(replica: Any, ends: Ends, position: int, rod: int) -> tuple[Ends, int]:
    """The lattice's ends and the rod's position after it enters, hops or exits."""
    head, tail, left, right = ends
    if rod == tail:
        return Ends(head, tail + 1, left + replica.removed, right), left + replica.removed
    if position == right:
        return Ends(head + 1, tail, left, right + replica.added), position
    return ends, position + 1
