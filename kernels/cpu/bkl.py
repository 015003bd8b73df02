"""The algorithm of Bortz, Kalos and Lebowitz on the CPU, one event at a time.

Rates are the leaves of a `tree`, so choosing an event and updating the three rates that it changes
cost O(log M).
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..jit import cpu_kernel, inlined
from ..layout import CLOCK_RANGE, FULL, HEAD, LEFT, RIGHT, SAMPLE, TAIL, TICK
from ..philox import draw, halves
from ..rods import Ends, bond, is_touched, lacks_room, move, neighbour, rate
from .logarithm import half_lives
from .tree import ONE, choose, update

_LN2 = math.log(2)

# Rows of the working space. For a block of calls of the generator, each of which serves two events:
# their waits at rate 1, and their uniform numbers for choosing. Then the number of that block, and
# a hop's rate by its gap ahead and contact behind.
_WAITS, _CHOICES, _DRAWN, _HOPS = 0, 2, 4, 5
_BLOCK = 64
WORK = 6, _BLOCK


@inlined
def _draw_block(key: Any, stream: Any, block: int, work: Any) -> None:
    for call in range(work.shape[1]):  # the compiler vectorises this
        words = draw(key, stream, block * _BLOCK + call, 0)
        work[_WAITS, call] = half_lives(words[0]) * _LN2
        work[_WAITS + 1, call] = half_lives(words[2]) * _LN2
        work[_CHOICES, call] = (words[1] + 0.5) * 2.0**-32
        work[_CHOICES + 1, call] = (words[3] + 0.5) * 2.0**-32


@inlined
def _refresh_around(
    replica: Any, tables: Any, positions: Any, ends: Ends, rod: int, tree: Any
) -> None:
    """Renew the rates of a rod that has moved, and of its neighbours."""
    leaves, own = np.int64(replica.capacity), rate(replica, tables, positions, ends, rod)
    if replica.ring and rod == ends.tail - 1:
        update(tree, leaves, rod, own, ONE)
    else:  # one of its neighbours has the same parent, and carries the change up the tree
        tree[leaves + (rod & (leaves - 1))] = own
    for step in -1, 1:
        other = neighbour(replica, ends, rod + step)
        update(tree, leaves, other, rate(replica, tables, positions, ends, other), ONE)


@inlined
def _hop_in_bulk(size: int, hops: Any, positions: Any, leaf: Any, tree: Any, leaves: Any) -> None:
    """`move` and `_refresh_around`, on a uniform lattice and with two more rods on either side."""
    mask = np.uint64(leaves - 1)
    ahead, behind = (leaf - ONE) & mask, (leaf + ONE) & mask
    leader, here, follower = positions[ahead], positions[leaf] + 1, positions[behind]
    first_gap, gap = positions[(ahead - ONE) & mask] - leader - size, leader - here - size
    touched = follower - positions[(behind + ONE) & mask] == size
    positions[leaf] = here
    tree[np.uint64(leaves) + leaf] = hops[np.uint64(min(gap, 2))]
    # Within one group of 16 leaves, the second walk renews all but the first one's lowest sums.
    top = np.uint64(leaves >> 2) - ONE if (ahead ^ behind) < np.uint64(16) <= mask else ONE
    update(tree, leaves, ahead, hops[np.uint64(min(first_gap, 2) + 3 * (gap == 0))], top)
    update(tree, leaves, behind, hops[np.uint64(min(here - follower - size, 2) + 3 * touched)], ONE)


@inlined
def _settle(
    replica: Any, ends: Ends, now: float, measured: bool, positions: Any, since: Any, dwell: Any,
    contacts: Any,
) -> None:  # fmt: skip
    """Book the time up to `now` and count from there, so that short stays keep their digits."""
    if measured:
        dwell[0] += now
    for rod in range(ends.head, ends.tail):
        index = rod & (replica.capacity - 1)
        if measured and replica.bonds > 1:
            here, stay = bond(replica, positions[index], rod), now - since[index]
            dwell[here] += stay
            if len(contacts) and rod > ends.head and is_touched(replica, positions, ends, rod - 1):
                contacts[here] += stay
        since[index] = 0


class Notes(NamedTuple):
    """Where a replica notes its rods at the sample times."""

    samples: Any
    snapshots: Any
    occupied: Any


@inlined
def _record(replica: Any, ends: Ends, sample: int, positions: Any, records: Notes) -> None:
    records.samples[sample, HEAD], records.samples[sample, TAIL] = ends.head, ends.tail
    if replica.takes_snapshots or replica.profile >= 0:
        for rod in range(ends.head, ends.tail):
            position = positions[rod & (replica.capacity - 1)]
            if replica.takes_snapshots:
                records.snapshots[sample, rod - ends.head] = position
            if replica.profile >= 0:
                records.occupied[replica.profile, sample, bond(replica, position, rod) - 1] += 1


@inlined
def _advance(
    replica: Any, tables: Any, key: Any, stop: int, times: Any, cursor: Any, now: float,
    positions: Any, since: Any, dwell: Any, contacts: Any, records: Notes, tree: Any, work: Any,
) -> float:  # fmt: skip
    """Run one replica up to tick `stop`, which lies within its present period."""
    ends = Ends(cursor[HEAD], cursor[TAIL], cursor[LEFT], cursor[RIGHT])
    tick, sample, leaves = cursor[TICK], cursor[SAMPLE], np.int64(replica.capacity)
    profiled = tick >= replica.burn_in and replica.bonds > 1
    block = int(work[_DRAWN, 0])
    while tick < stop:
        if tick // (2 * _BLOCK) != block:
            work[_DRAWN, 0] = block = tick // (2 * _BLOCK)
            _draw_block(key, halves(replica.stream), block, work)
        call, odd, total = tick >> 1 & (_BLOCK - 1), tick & 1, tree[1]
        if now * total > CLOCK_RANGE and not len(times):
            _settle(replica, ends, now, tick >= replica.burn_in, positions, since, dwell, contacts)
            now = 0.0
        then = now + work[_WAITS + odd, call] / total if total > 0 else math.inf
        if len(times):
            if lacks_room(replica, ends):
                cursor[FULL] = 1
                break
            while sample < len(times) and then > times[sample]:
                _record(replica, ends, sample, positions, records)
                sample += 1
            if sample == len(times):
                tick = replica.finish
                break
        now = then
        leaf = choose(tree, leaves, work[_CHOICES + odd, call] * total)
        if tree[np.uint64(leaves) + leaf] == 0:  # rounding overshot, once in 1e16 events
            leaf = choose(tree, leaves, 0.0)
        rod = ends.head + ((np.int64(leaf) - ends.head) & (leaves - 1))
        if profiled and rod != ends.tail:
            here = bond(replica, positions[leaf], rod)
            dwell[np.uint64(here)] += now - since[leaf]
            if len(contacts) and is_touched(replica, positions, ends, rod):
                behind = here - replica.size - replica.removed
                contacts[behind] += now - since[(rod + 1) & (leaves - 1)]
        since[leaf] = now
        if replica.table < 0 and ends.head + 1 < rod < ends.tail - 2:
            _hop_in_bulk(replica.size, work[_HOPS], positions, leaf, tree, leaves)
        else:
            ends, positions[leaf] = move(replica, ends, positions[leaf], rod)
            _refresh_around(replica, tables, positions, ends, rod, tree)
        tick += 1
    cursor[HEAD], cursor[TAIL], cursor[LEFT], cursor[RIGHT] = ends
    cursor[TICK], cursor[SAMPLE] = tick, sample
    if tick % replica.period == 0 and not len(times):
        _settle(replica, ends, now, tick > replica.burn_in, positions, since, dwell, contacts)
        now = 0.0
    return now


@cpu_kernel
def bkl(
    replicas: Any, tables: Any, key: Any, stop: int, times: Any, cursors: Any, clocks: Any,
    positions: Any, since: Any, dwell: Any, contacts: Any, samples: Any, snapshots: Any,
    occupied: Any, tree: Any, work: Any,
) -> None:  # fmt: skip
    """Run every replica up to tick `stop`, or to its end. `tree` and `work` are working space."""
    for row in range(len(replicas)):
        replica, cursor = replicas[row], cursors[row]
        limit, leaves = min(stop, replica.finish), replica.capacity
        if cursor[TICK] >= limit:
            continue
        ends = Ends(cursor[HEAD], cursor[TAIL], cursor[LEFT], cursor[RIGHT])
        work[_DRAWN, 0] = -1
        for gap, factor in enumerate((0.0, replica.make, 1.0)):
            work[_HOPS, gap], work[_HOPS, gap + 3] = factor, factor * replica.release
        for rod in range(ends.head, ends.head + leaves):
            tree[leaves + (rod & (leaves - 1))] = rate(replica, tables, positions[row], ends, rod)
        for node in range(leaves - 1, 0, -1):
            tree[node] = tree[2 * node] + tree[2 * node + 1]
        records, cursor[FULL] = Notes(samples[row], snapshots[row], occupied), 0
        while cursor[TICK] < limit and not cursor[FULL]:
            tick = cursor[TICK]
            until = min(limit, (tick // replica.period + 1) * replica.period)
            half = int(tick >= replica.midpoint)
            clocks[row] = _advance(
                replica, tables, halves(key), until, times, cursor, clocks[row], positions[row],
                since[row], dwell[row, half], contacts[row, half], records, tree, work,
            )  # fmt: skip
