"""The rules of BKL's models, for the CPU and numba.cuda.

The fixed lattice, the EPFB, k-DEEP and the ring differ only in five numbers of the replica's record
(``size``, ``need``, ``removed``, ``added``, ``ring``). Positions are in the frame of the substrate,
so the EPFB's lattice shrinks by moving its left end and grows by moving its right end. On a
ring they go on counting from lap to lap.

Each rod has a *seat*: its index in the replica's arrays, and its leaf in the tree of rates. Seats
form a circle. Behind the last rod comes one that is `WAITING` to enter, and then `VACANT` seats.
If rods only hop, rod ``n`` has seat ``n & (capacity - 1)``. In a kernel ``with_extras`` they may
come and go anywhere, so ``links[side, seat]`` names each seat's leader and follower.

``rates[row, column]`` has the base rates; see `layout`. ``factors`` has those of
`model.states.step_factors`, in one row.
"""

from typing import Any, NamedTuple

import numpy as np

from .arithmetic import unfused
from .jit import inlined
from .layout import (
    ATTACH,
    ATTACH_UP_TO,
    BACKWARD,
    DROP_OFF,
    DROP_OFF_BLOCKED,
    DROP_OFF_HIT,
    DROPPED,
    ENTRY_SEAT,
    FOLLOWER,
    HEAD,
    HOP,
    LANDED,
    LEADER,
    LEFT,
    PAUSE,
    RIGHT,
    TAIL,
    UNPAUSE,
    VACANT,
    WAITING,
)

_u64 = np.uint64
_ONE, _TWO, _THREE = _u64(1), _u64(2), _u64(3)
_ALMOST = 1 - 2.0**-50


class Rods(NamedTuple):
    """One replica's record and arrays. `with_extras` is a constant."""

    replica: Any
    rates: Any
    factors: Any
    cursor: Any
    positions: Any
    links: Any
    halted: Any
    with_extras: bool


class Moves(NamedTuple):
    """The rates of a seat's moves, each added to those before it."""

    hop: Any
    back: Any
    drop: Any
    flip: Any  # to pause, or to end a pause
    total: Any  # with the attachments ahead of it


@inlined
def neighbour(rods: Rods, side: int, seat: Any) -> Any:
    """The seat of the `LEADER` or the `FOLLOWER`."""
    if rods.with_extras:
        return _u64(rods.links[side, seat])
    last = _u64(rods.replica.particles if rods.replica.ring else rods.replica.capacity) - _ONE
    if side == LEADER:
        return min(seat - _ONE, last)
    return _u64(0) if seat == last else seat + _ONE


@inlined
def within_lap(replica: Any, position: int) -> Any:
    """A position on the fixed lattice that is above 0, and on a ring is brought into its range."""
    if replica.lap:
        return _u64(position - 1) % _u64(replica.lap) + _ONE
    return _u64(position)


@inlined
def bond(rods: Rods, seat: Any) -> Any:
    """A rod's position on the fixed lattice, which is the bond that it waits to cross."""
    replica, head, position = rods.replica, rods.cursor[HEAD], rods.positions[seat]
    if not rods.with_extras:
        rod = head + ((np.int64(seat) - head) & (replica.capacity - 1))
        position -= replica.removed * (rod + 1 - replica.particles)
    return within_lap(replica, position) if position > 0 else _u64(0)


@inlined
def _up_to_two(gap: int) -> Any:
    """Also 2 if it is negative. A sum, because a processor could not predict a branch here."""
    return _u64(gap != 0) + _u64(_u64(gap) > _ONE)


@inlined
def room(rods: Rods, ahead: int, behind: int) -> Any:
    """The empty sites between two positions: 0, 1, or 2 for more or if one of them has no rod."""
    gap = ahead - behind - rods.replica.size
    return _up_to_two(gap + rods.replica.ring if gap < 0 else gap)


@inlined
def _attach_up_to(rods: Rods, position: int) -> float:
    row = min(position, rods.replica.last - 1)
    further = unfused(position - row, rods.rates[_u64(row), ATTACH])
    return rods.rates[_u64(row), ATTACH_UP_TO] + further


@inlined
def _row(rods: Rods, position: int, bond: Any) -> Any:
    last = _u64(rods.replica.last)
    return last if position == rods.cursor[RIGHT] else min(_u64(bond), last - _ONE)


@inlined
def _landings(rods: Rods, seat: Any) -> tuple[int, int, float, float, float]:
    """The first and last position ahead of a seat where a rod fits, and the rates of landing.

    Those are at the first, at all but the last, and at all.
    """
    replica, here = rods.replica, rods.positions[seat]
    leader = rods.positions[neighbour(rods, LEADER, seat)]
    low = max(here + replica.size, 1)
    high = rods.cursor[RIGHT] if leader == VACANT else leader - replica.size
    if high < low or not replica.attaches:
        return low, high, 0.0, 0.0, 0.0
    first = unfused(rods.rates[_row(rods, low, low), ATTACH], replica.make if here > 0 else 1.0)
    last = first if high == low else rods.rates[_row(rods, high, high), ATTACH]
    last = unfused(last, 1.0 if leader == VACANT else replica.make)
    if high == low:
        return low, high, last, last, last
    most = first + (_attach_up_to(rods, high - 1) - _attach_up_to(rods, low))
    return low, high, first, most, most + last


@inlined
def _dropping(rods: Rods, row: Any, ahead: Any, behind: Any) -> float:
    """The rate of a rod's drop, given its `room` on either side."""
    rates, is_blocked, is_hit = rods.rates[row], ahead == 0, behind == 0
    base = rates[DROP_OFF] + is_hit * rates[DROP_OFF_HIT] + is_blocked * rates[DROP_OFF_BLOCKED]
    for_leader = rods.factors[_TWO + _THREE * _u64(is_blocked)]
    return unfused(base, for_leader * rods.factors[_TWO + _THREE * _u64(is_hit)])


@inlined
def drop_rate(rods: Rods, seat: Any) -> float:
    """That of a rod on the lattice."""
    here = rods.positions[seat]
    ahead = room(rods, rods.positions[neighbour(rods, LEADER, seat)], here)
    behind = room(rods, here, rods.positions[neighbour(rods, FOLLOWER, seat)])
    return _dropping(rods, _row(rods, here, here), ahead, behind)


@inlined
def moves(rods: Rods, seat: Any) -> Moves:
    """Those of any seat. The hop of the one that waits is the entry."""
    replica, here = rods.replica, rods.positions[seat]
    if here == VACANT:
        return Moves(0.0, 0.0, 0.0, 0.0, 0.0)
    behind = room(rods, here, rods.positions[neighbour(rods, FOLLOWER, seat)])
    row = _row(rods, here, bond(rods, seat))
    leader = rods.positions[neighbour(rods, LEADER, seat)]
    if here == WAITING and leader != VACANT:  # as if it stood before the lattice, or else touched
        here = min(rods.cursor[LEFT] + replica.need - 1, leader) - replica.size
    ahead = room(rods, leader, here)
    hop = unfused(rods.rates[row, HOP], rods.factors[ahead + _THREE * _u64(behind == 0)])
    if not rods.with_extras:
        return Moves(hop, hop, hop, hop, hop)

    rates, factors, is_halted = rods.rates[row], rods.factors, rods.halted[seat]
    back = hop + unfused(rates[BACKWARD], factors[behind + _THREE * _u64(ahead == 0)])
    hop, back = (0.0, 0.0) if is_halted else (hop, back)
    drop = back + _dropping(rods, row, ahead, behind)
    flip = drop + rates[_u64(UNPAUSE if is_halted else PAUSE)]
    return Moves(hop, back, drop, flip, flip + _landings(rods, seat)[4])


@inlined
def lacks_room(rods: Rods) -> bool:
    """Whether a growing lattice could outgrow its arrays in one more event.

    Its rods never wrap around in them, so that larger ones make the same choices.
    """
    replica, cursor = rods.replica, rods.cursor
    return replica.most_sites > 0 and (
        cursor[TAIL] + 4 > replica.capacity or cursor[RIGHT] > replica.most_sites
    )


@inlined
def _reseat(rods: Rods, seat: Any, leader: Any) -> None:
    """Take a seat out of the circle, and put it back behind another."""
    leaders, followers = rods.links[LEADER], rods.links[FOLLOWER]
    ahead, behind = neighbour(rods, LEADER, seat), neighbour(rods, FOLLOWER, seat)
    followers[ahead], leaders[behind] = behind, ahead
    behind = neighbour(rods, FOLLOWER, leader)
    leaders[seat], followers[seat] = leader, behind
    followers[leader] = leaders[behind] = seat


@inlined
def _hop(rods: Rods, seat: Any, follower: Any) -> None:
    replica, cursor, here = rods.replica, rods.cursor, rods.positions[seat]
    if here == WAITING:
        cursor[TAIL] += 1
        cursor[LEFT] += replica.removed
        rods.positions[seat], rods.positions[follower] = cursor[LEFT], WAITING
        if rods.with_extras:
            cursor[ENTRY_SEAT] = follower
    elif here == cursor[RIGHT]:
        cursor[HEAD] += 1
        cursor[RIGHT] += replica.added
        rods.positions[seat] = VACANT
    else:
        rods.positions[seat] = here + 1


@inlined
def _land(rods: Rods, seat: Any, target: float) -> Any:
    """Attach a rod ahead of a seat, and give the new rod's."""
    low, high, first, most, _ = _landings(rods, seat)
    if first <= target < most:  # by bisection, between the two
        target += _attach_up_to(rods, low) - first
        low, high = low + 1, high - 1
        while low < high:
            middle = (low + high) >> 1
            low, high = (
                (low, middle) if target < _attach_up_to(rods, middle) else (middle + 1, high)
            )
    leader, waiting = neighbour(rods, LEADER, seat), _u64(rods.cursor[ENTRY_SEAT])
    new = neighbour(rods, FOLLOWER, waiting)
    _reseat(rods, new, leader)
    rods.positions[new] = low if target < first else high
    rods.cursor[LANDED] += 1
    return new


@inlined
def make_move(rods: Rods, seat: Any, rates: Moves, target: float) -> Any:
    """Make the move in whose rate `target` lies.

    That changes the rates of the seat, of the leader that it had, and of the seat that is returned.
    """
    follower, target = neighbour(rods, FOLLOWER, seat), min(target, rates.total * _ALMOST)
    if not rods.with_extras or target < rates.hop:
        _hop(rods, seat, follower)
    elif target < rates.back:
        rods.positions[seat] -= 1
    elif target < rates.drop:
        rods.positions[seat], rods.halted[seat] = VACANT, 0
        _reseat(rods, seat, _u64(rods.cursor[ENTRY_SEAT]))
        rods.cursor[DROPPED] += 1
    elif target < rates.flip:
        rods.halted[seat] ^= 1
    else:
        return _land(rods, seat, target - rates.flip)
    return follower
