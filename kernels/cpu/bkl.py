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
from ..layout import CLOCK_RANGE, FULL, HEAD, HOP, LEADER, SAMPLE, TAIL, TICK, UNIFORM_ROWS
from ..philox import draw, halves
from ..rods import Rods, lacks_room, moves, neighbour, within_lap
from .intrinsics import lowest_bit
from .logarithm import half_lives
from .tree import ONE, descend, descend_together, update

_FEW = 2  # lanes, whose trees are quicker searched one by one
PADDING = 40  # nodes between two lanes' trees, so that they fall on other lines of the cache
_LN2 = math.log(2)
_CALLS = 64  # of the generator, made at a time. Each serves two events.
_EVENTS = 2 * _CALLS

LANE = np.dtype(
    [
        ("row", np.uint64),  # of its replica
        ("tick", np.int64),  # or -1 while it has no replica
        ("until", np.int64),  # the tick at which it next needs attention
        ("now", np.float64),
        ("due", np.float64),  # the next sample time, or -inf if a growing lattice must be watched
        ("block", np.int64),  # of calls, from which it has the waits at rate 1 and the choices
        ("waits", np.float64, _EVENTS),
        ("choices", np.float64, _EVENTS),
    ]
)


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
    samples: Any
    snapshots: Any
    occupied: Any
    weights: Any
    signal: Any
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
def _draw_block(key: Any, stream: Any, block: int, waits: Any, choices: Any) -> None:
    for call in range(_CALLS):  # the compiler vectorises this
        words = draw(key, stream, block * _CALLS + call, 0)
        waits[2 * call], waits[2 * call + 1] = (
            half_lives(words[0]) * _LN2,
            half_lives(words[2]) * _LN2,
        )
        choices[2 * call] = (words[1] + 0.5) * 2.0**-32
        choices[2 * call + 1] = (words[3] + 0.5) * 2.0**-32


@inlined
def _settle(of: Everything, lane: Any, tick: int) -> None:
    """Book the time so far to a tick. Counting from here, short stays keep their digits."""
    rods, books = _rods(of, lane.row), _books(of, lane.row, tick)
    books.dwell[0] += lane.now * books.is_open
    for seat in range(rods.replica.capacity if books.is_open else 0):
        book_stay(rods, books, np.uint64(seat), lane.now)
    books.since[:] = lane.now = 0


@inlined
def _plant(rods: Rods, tree: Any) -> None:
    leaves = len(rods.positions)
    for seat in range(leaves):
        tree[leaves + seat] = moves(rods, np.uint64(seat)).total
    for node in range(leaves - 1, 0, -1):
        tree[node] = tree[2 * node] + tree[2 * node + 1]


@inlined
def _take_samples(rods: Rods, times: Any, notes: Notes, lane: Any, then: float) -> None:
    """Those that are due before the next event of a time course, which may end there."""
    cursor = rods.cursor
    cursor[FULL] = lacks_room(rods)
    while not cursor[FULL] and cursor[SAMPLE] < len(times) and then > times[cursor[SAMPLE]]:
        note(rods, notes, cursor[SAMPLE], 0, 1)
        cursor[SAMPLE] += 1
    if cursor[SAMPLE] == len(times):
        lane.tick = rods.replica.finish
    else:
        lane.due = -math.inf if rods.replica.most_sites else times[cursor[SAMPLE]]


@inlined
def _next_time(lane: Any, total: float) -> float:
    return (
        lane.now + lane.waits[np.uint64(lane.tick & (_EVENTS - 1))] / total
        if total > 0
        else math.inf
    )


@inlined
def _attend(of: Everything, key: Any, stop: int, times: Any, lane: Any, total: float) -> bool:
    """Do all that is rare before a lane's next event. False if it has none."""
    rods, tick = _rods(of, lane.row), lane.tick
    replica, block = rods.replica, tick // _EVENTS
    limit, has_ended = min(stop, replica.finish), lane.block >= 0 and tick % replica.period == 0
    if not len(times) and (has_ended or (tick < limit and lane.now * total > CLOCK_RANGE)):
        _settle(of, lane, tick - has_ended)
    if tick >= limit:
        return False
    if block != lane.block:
        lane.block = block
        _draw_block(halves(key), halves(replica.stream), block, lane.waits, lane.choices)
    lane.until = min(limit, (tick // replica.period + 1) * replica.period, (block + 1) * _EVENTS)
    if len(times):
        row, weights = lane.row, of.weights[replica.table]
        notes = Notes(of.samples[row], of.snapshots[row], of.occupied, weights, of.signal[row])
        _take_samples(rods, times, notes, lane, _next_time(lane, total))
    return lane.tick < limit and not rods.cursor[FULL]


@inlined
def _find_work(
    of: Everything, key: Any, stop: int, times: Any, lane: Any, tree: Any, taken: int
) -> int:
    """`_attend` to a lane, and give it the next replica while it has no event.

    So many replicas have been `taken`, before and after.
    """
    while lane.tick < 0 or not _attend(of, key, stop, times, lane, tree[1]):
        if lane.tick >= 0:
            of.cursors[lane.row, TICK], of.clocks[lane.row] = lane.tick, lane.now
            lane.tick = lane.until = -1
        if taken == len(of.records):
            break
        if of.cursors[taken, TICK] < min(stop, of.records[taken].finish):
            lane.row, lane.tick, lane.now = taken, of.cursors[taken, TICK], of.clocks[taken]
            lane.block, lane.due = -1, math.inf
            _plant(_rods(of, lane.row), tree)
        taken += 1
    return taken


@inlined
def _fire(rods: Rods, books: Books, mover: Any, target: float, now: float, tree: Any) -> None:
    """Make a move, and renew the rates."""
    leader, leaves = neighbour(rods, LEADER, mover), np.uint64(len(rods.positions))
    third = fire(rods, books, mover, target, now)
    for seat in (leader, mover, third):
        update(tree, leaves + seat, moves(rods, seat).total, ONE)


@inlined
def _hops_in_bulk(rods: Rods, books: Books, seat: Any, now: float, tree: Any) -> bool:
    """`_fire` at a fraction of its cost, if the rod only hops and has two more on either side."""
    replica, positions, factors, head = (
        rods.replica,
        rods.positions,
        rods.factors,
        rods.cursor[HEAD],
    )
    leaves, size, step = np.uint64(len(positions)), replica.size, replica.removed
    mask = np.uint64(replica.capacity) - ONE
    rod = head + np.int64((seat - np.uint64(head)) & mask)
    if not head + 1 < rod < rods.cursor[TAIL] - 2:
        return False
    ahead, behind = (seat - ONE) & mask, (seat + ONE) & mask
    leader, here, follower = positions[ahead], positions[seat] + 1, positions[behind]
    front, gap = positions[(ahead - ONE) & mask] - leader - size, leader - here - size
    back, is_touched = here - follower - size, follower - positions[(behind + ONE) & mask] == size
    first = factors[np.uint64(min(front, 2) + 3 * (gap == 0))]
    own, last = factors[np.uint64(min(gap, 2))], factors[np.uint64(min(back, 2) + 3 * is_touched)]
    shift = step * (rod + 1 - replica.particles)
    if replica.last > UNIFORM_ROWS - 1:
        first *= rods.rates[within_lap(replica, leader - shift + step), HOP]
        own *= rods.rates[within_lap(replica, here - shift), HOP]
        last *= rods.rates[within_lap(replica, follower - shift - step), HOP]

    # One neighbour has the same parent as the rod. Within a group of 16 leaves, the second walk
    # renews all but the first one's lowest sums.
    top = (leaves >> np.uint64(2)) - ONE if (ahead ^ behind) < np.uint64(16) <= mask else ONE
    tree[leaves + seat] = own
    update(tree, leaves + ahead, first, top)
    update(tree, leaves + behind, last, ONE)
    if books.is_open and replica.bonds > 1:
        books.dwell[within_lap(replica, here - 1 - shift)] += now - books.since[seat]
    books.since[seat], positions[seat] = now, here
    return True


@functools.cache
def kernel(with_extras: bool, with_contacts: bool, with_drops: bool, with_paused: bool) -> Any:
    """The kernel with these switches."""
    only_hops = not (with_extras or with_contacts)

    def bkl(
        replicas: Any, rates: Any, factors: Any, key: Any, stop: int, times: Any, cursors: Any,
        clocks: Any, positions: Any, since: Any, links: Any, halted: Any, flows: Any, dwell: Any,
        contacts: Any, drops: Any, paused: Any, samples: Any, snapshots: Any, occupied: Any,
        weights: Any, signal: Any, lanes: Any, trees: Any, nodes: Any, targets: Any,
    ) -> None:  # fmt: skip
        """Run every replica up to tick `stop`, or to its end. The last four are working space."""
        of = Everything(
            replicas, rates, factors, cursors, clocks, positions, since, links, halted, flows,
            dwell, contacts, drops, paused, samples, snapshots, occupied, weights, signal,
            with_extras, with_contacts, with_drops, with_paused,
        )  # fmt: skip
        count, leaves, taken = np.uint64(len(lanes)), np.uint64(positions.shape[1]), 0
        clock_range = math.inf if len(times) else CLOCK_RANGE
        for lane in lanes:
            lane.tick = lane.until = -1
        while True:
            running = 0
            for n in range(count):
                lane, tree = lanes[n], trees[n]
                then = _next_time(lane, tree[1])
                if lane.tick == lane.until or lane.now * tree[1] > clock_range or then > lane.due:
                    taken = _find_work(of, key, stop, times, lane, tree, taken)
                    then = _next_time(lane, tree[1])
                lane.now, running = then, running + (lane.tick >= 0)
                targets[n] = lane.choices[np.uint64(lane.tick & (_EVENTS - 1))] * tree[1]
            if not running:
                return
            if running > _FEW:
                descend_together(trees, lowest_bit(np.int64(leaves)), nodes, targets)
            for n in range(count):
                lane, tree = lanes[n], trees[n]
                if lane.tick < 0:
                    continue
                if running <= _FEW:
                    nodes[n], targets[n] = descend(tree, leaves, targets[n])
                if tree[nodes[n]] == 0:  # rounding overshot, once in 1e16 events
                    nodes[n], targets[n] = descend(tree, leaves, 0.0)
                seat = nodes[n] - leaves
                rods, books = _rods(of, lane.row), _books(of, lane.row, lane.tick)
                if not (only_hops and _hops_in_bulk(rods, books, seat, lane.now, tree)):
                    _fire(rods, books, seat, targets[n], lane.now, tree)
                lane.tick += 1

    return cpu_kernel(bkl, with_extras, with_contacts, with_drops, with_paused)
