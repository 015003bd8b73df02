"""The algorithm of Bortz, Kalos and Lebowitz on the CPU.

The seats' rates are the leaves of a `tree`, so choosing an event and renewing the three rates that
it changes cost O(log M). Each step of that waits for the one before. So several replicas, the
*lanes*, take every step in turn, and the processor works on them at the same time.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from ..books import Books, Notes, book_stay, fire, note
from ..jit import cpu_kernel, expanded, inlined
from ..layout import CLOCK_RANGE, FULL, HEAD, HOP, LEADER, SAMPLE, TAIL, TICK
from ..philox import draw, halves
from ..rods import Rods, lacks_room, moves, neighbour, up_to_two
from ..tree import ONE, choose, renew, update
from .logarithm import half_lives

SIDE_BY_SIDE = 8
_LN2 = math.log(2)

# Rows of a lane's random numbers. For a block of calls of the generator, each of which serves two
# events: their waits at rate 1, and their uniform numbers for choosing.
_WAITS, _CHOICES, _BLOCK = 0, 2, 64
NUMBERS = SIDE_BY_SIDE, 4, _BLOCK
# What a lane has in hand: the block that it has drawn, the tick at which it needs attention or
# -1 once it is done, and the seats whose rates its event changes.
LANE = np.dtype([("block", "i8"), ("until", "i8"), ("seat", "u8"), ("target", "f8")])


class Everything(NamedTuple):
    """The kernel's arrays, and its four switches."""

    records: Any
    rates: Any
    factors: Any
    cursors: Any
    clocks: Any
    positions: Any
    since: Any
    links: Any
    halted: Any
    flows: Any
    dwell: Any
    contacts: Any
    drops: Any
    paused: Any
    with_extras: bool
    with_contacts: bool
    with_drops: bool
    with_paused: bool


@expanded
def _rods(of: Everything, row: Any) -> Rods:
    replica = of.records[row]
    table = np.uint32(replica.table)
    return Rods(
        replica, of.rates[table], of.factors[table], of.cursors[row], of.positions[row],
        of.links[row], of.halted[row], of.with_extras,
    )  # fmt: skip


@inlined
def _books(of: Everything, row: Any, tick: int) -> Books:
    replica = of.records[row]
    half = np.uint64(tick >= replica.midpoint)
    return Books(
        tick >= replica.burn_in, of.since[row], of.dwell[row, half], of.contacts[row, half],
        of.drops[row, half], of.paused[row, half], of.flows[row, half], of.with_contacts,
        of.with_drops, of.with_paused,
    )  # fmt: skip


@inlined
def _draw_block(key: Any, stream: Any, block: int, numbers: Any) -> None:
    for call in range(numbers.shape[1]):  # the compiler vectorises this
        words = draw(key, stream, block * _BLOCK + call, 0)
        numbers[_WAITS, call] = half_lives(words[0]) * _LN2
        numbers[_WAITS + 1, call] = half_lives(words[2]) * _LN2
        numbers[_CHOICES, call] = (words[1] + 0.5) * 2.0**-32
        numbers[_CHOICES + 1, call] = (words[3] + 0.5) * 2.0**-32


@inlined
def _settle(of: Everything, row: Any, tick: int) -> None:
    """Book the time so far to a tick. Counting from here, short stays keep their digits."""
    rods, books, now = _rods(of, row), _books(of, row, tick), of.clocks[row]
    books.dwell[0] += now * books.is_open
    for seat in range(rods.replica.capacity if books.is_open else 0):
        book_stay(rods, books, np.uint64(seat), now)
    books.since[:] = of.clocks[row] = 0


@inlined
def _plant(rods: Rods, tree: Any) -> None:
    leaves = rods.replica.capacity
    for seat in range(leaves):
        tree[leaves + seat] = moves(rods, np.uint64(seat)).total
    for node in range(leaves - 1, 0, -1):
        renew(tree, np.uint64(node))


@inlined
def _attend(of: Everything, row: Any, key: Any, stop: int, lane: Any, numbers: Any) -> None:
    """End a period or the lane's run, or draw its next block of numbers."""
    replica, tick = of.records[row], of.cursors[row, TICK]
    limit, block = min(stop, replica.finish), tick // (2 * _BLOCK)
    if lane.block >= 0 and tick % replica.period == 0:
        _settle(of, row, tick - 1)
    if tick >= limit:
        lane.until = -1
        return
    if block != lane.block:
        lane.block = block
        _draw_block(halves(key), halves(replica.stream), block, numbers)
    lane.until = min(limit, (tick // replica.period + 1) * replica.period, (block + 1) * 2 * _BLOCK)


@inlined
def _goes_on(rods: Rods, times: Any, notes: Notes, then: float) -> bool:
    """Take the samples that are due before the next event of a time course."""
    cursor = rods.cursor
    if lacks_room(rods):
        cursor[FULL] = 1
        return False
    while cursor[SAMPLE] < len(times) and then > times[cursor[SAMPLE]]:
        note(rods, notes, cursor[SAMPLE], 0, 1)
        cursor[SAMPLE] += 1
    if cursor[SAMPLE] == len(times):
        cursor[TICK] = rods.replica.finish
    return cursor[SAMPLE] < len(times)


@inlined
def _choose(
    of: Everything, row: Any, times: Any, notes: Notes, lane: Any, tree: Any, numbers: Any
) -> None:
    """Find the time and the seat of the lane's next event."""
    tick, total = of.cursors[row, TICK], tree[1]
    call, odd = np.uint64(tick >> 1 & (_BLOCK - 1)), np.uint64(tick & 1)
    if of.clocks[row] * total > CLOCK_RANGE and not len(times):
        _settle(of, row, tick)
    wait = numbers[np.uint64(_WAITS) + odd, call] / total if total > 0 else math.inf
    if len(times) and not _goes_on(_rods(of, row), times, notes, of.clocks[row] + wait):
        lane.until = -1
        return
    of.clocks[row] += wait
    target = numbers[np.uint64(_CHOICES) + odd, call] * total
    lane.seat, lane.target = choose(tree, np.uint64(of.records[row].capacity), target)


@inlined
def _fire(rods: Rods, books: Books, seat: Any, target: float, now: float, tree: Any) -> None:
    """Make a move, and renew the rates."""
    leader, leaves = neighbour(rods, LEADER, seat), np.uint64(rods.replica.capacity)
    third = fire(rods, books, seat, target, now)
    for each in (leader, seat, third):
        update(tree, leaves + each, moves(rods, each).total, ONE)


@inlined
def _hop(rods: Rods, bond: int, gap: int, is_touched: bool) -> float:
    base = rods.rates[np.uint64(min(bond, rods.replica.last - 1)), HOP]
    return base * rods.factors[up_to_two(gap) + np.uint64(3 * is_touched)]


@inlined
def _hops_in_bulk(rods: Rods, books: Books, seat: Any, now: float, tree: Any) -> bool:
    """`_fire` at a fraction of its cost, if the rod only hops and has two more on either side."""
    replica, positions, head = rods.replica, rods.positions, rods.cursor[HEAD]
    leaves, size = np.uint64(replica.capacity), replica.size
    mask = leaves - ONE
    rod = head + np.int64((seat - np.uint64(head)) & mask)
    if not head + 1 < rod < rods.cursor[TAIL] - 2:
        return False
    ahead, behind = (seat - ONE) & mask, (seat + ONE) & mask
    leader, here, follower = positions[ahead], positions[seat] + 1, positions[behind]
    shift = replica.removed * (rod + 1 - replica.particles)
    if books.is_open and replica.bonds > 1:
        books.dwell[np.uint64(here - 1 - shift)] += now - books.since[seat]
    books.since[seat], positions[seat] = now, here

    front, gap = positions[(ahead - ONE) & mask] - leader - size, leader - here - size
    back, is_touched = here - follower - size, follower - positions[(behind + ONE) & mask] == size
    first = _hop(rods, leader - shift + replica.removed, front, gap == 0)
    last = _hop(rods, follower - shift - replica.removed, back, is_touched)
    tree[leaves + seat] = _hop(rods, here - shift, gap, False)
    # One neighbour has the same parent as the rod. Within a group of 16 leaves, the second walk
    # renews all but the first one's lowest sums.
    top = (leaves >> np.uint64(2)) - ONE if (ahead ^ behind) < np.uint64(16) <= mask else ONE
    update(tree, leaves + ahead, first, top)
    update(tree, leaves + behind, last, ONE)
    return True


@functools.cache
def kernel(with_extras: bool, with_contacts: bool, with_drops: bool, with_paused: bool) -> Any:
    """The kernel with these switches."""
    only_hops = not (with_extras or with_contacts)

    def bkl(
        replicas: Any, rates: Any, factors: Any, key: Any, stop: int, times: Any, cursors: Any,
        clocks: Any, positions: Any, since: Any, links: Any, halted: Any, flows: Any, dwell: Any,
        contacts: Any, drops: Any, paused: Any, samples: Any, snapshots: Any, occupied: Any,
        lanes: Any, trees: Any, numbers: Any,
    ) -> None:  # fmt: skip
        """Run every replica up to tick `stop`, or to its end. The last three are working space."""
        of = Everything(
            replicas, rates, factors, cursors, clocks, positions, since, links, halted, flows,
            dwell, contacts, drops, paused, with_extras, with_contacts, with_drops, with_paused,
        )  # fmt: skip
        for first in range(0, len(replicas), len(lanes)):
            count, base = np.uint64(min(len(lanes), len(replicas) - first)), np.uint64(first)
            for n in range(count):
                lanes[n].block, lanes[n].until = -1, cursors[base + n, TICK]
                cursors[base + n, FULL] = 0
                if lanes[n].until < min(stop, replicas[base + n].finish):
                    _plant(_rods(of, base + n), trees[n])
            is_running = True
            while is_running:
                is_running = False
                for n in range(count):
                    row, lane = base + n, lanes[n]
                    if cursors[row, TICK] == lane.until:
                        _attend(of, row, key, stop, lane, numbers[n])
                    if lane.until >= 0:
                        notes = Notes(samples[row], snapshots[row], occupied)
                        _choose(of, row, times, notes, lane, trees[n], numbers[n])
                for n in range(count):
                    if lanes[n].until >= 0:
                        row, seat, is_running = base + n, lanes[n].seat, True
                        rods, books = _rods(of, row), _books(of, row, cursors[row, TICK])
                        cursors[row, TICK] += 1
                        if not (
                            only_hops and _hops_in_bulk(rods, books, seat, clocks[row], trees[n])
                        ):
                            _fire(rods, books, seat, lanes[n].target, clocks[row], trees[n])

    switches = with_extras, with_contacts, with_drops, with_paused
    return cpu_kernel(bkl, variant="".join(str(int(each)) for each in switches))
