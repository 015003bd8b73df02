"""The algorithm of Bortz, Kalos and Lebowitz on the CPU, one event at a time.

Rates are the leaves of a binary tree of sums, so choosing an event and updating the three rates
that it changes cost O(log M). Sums are recomputed, never adjusted, so the tree is a function of the
configuration alone: it does not drift, and it need not be saved.
"""

import math
from typing import Any

import numpy as np

from .jit import cpu_kernel, inlined
from .layout import FULL, HEAD, LEFT, RIGHT, SAMPLE, TAIL, TICK
from .logarithm import half_lives
from .philox import draw, halves
from .rods import bond, move, neighbour, rate

_LN2 = math.log(2)
_ONE = np.uint64(1)  # unsigned indices spare Numba its test for negative ones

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
def _choose(tree: Any, leaves: Any, target: float) -> Any:
    """The leaf at which the sum of the rates passes `target`."""
    node = _ONE
    while node + node < np.uint64(leaves):  # two levels at a time, so that their loads overlap
        node += node
        lower, left, right = tree[node], tree[node + node], tree[(node + _ONE) << _ONE]
        node += np.uint64(target >= lower)
        target, lower = (target - lower, right) if target >= lower else (target, left)
        node += node + np.uint64(target >= lower)
        target = target - lower if target >= lower else target
    if node < np.uint64(leaves):
        node += node + np.uint64(target >= tree[node + node])
    return node - np.uint64(leaves)


@inlined
def _set(tree: Any, leaves: Any, rod: Any, value: float, top: Any) -> None:
    """Give a rod its rate, and renew the sums above it until a node is at most `top`."""
    node = np.uint64(leaves + (np.int64(rod) & (leaves - 1)))
    tree[node] = value
    while node > top:
        value += tree[node ^ _ONE]
        node >>= _ONE
        tree[node] = value


@inlined
def _update(me: Any, tables: Any, positions: Any, ends: Any, rod: int, tree: Any) -> None:
    """Renew the rates of a rod that has moved, and of its neighbours."""
    leaves, own = np.int64(me.capacity), rate(me, tables, positions, ends, rod)
    if me.ring and rod == ends[1] - 1:
        _set(tree, leaves, rod, own, _ONE)
    else:  # one of its neighbours has the same parent, and carries the change up the tree
        tree[leaves + (rod & (leaves - 1))] = own
    for step in -1, 1:
        other = neighbour(me, ends, rod + step)
        _set(tree, leaves, other, rate(me, tables, positions, ends, other), _ONE)


@inlined
def _hop_in_bulk(size: int, hops: Any, positions: Any, leaf: Any, tree: Any, leaves: Any) -> None:
    """`move` and `_update`, on a uniform lattice and with two more rods on either side."""
    mask = np.uint64(leaves - 1)
    ahead, behind = (leaf - _ONE) & mask, (leaf + _ONE) & mask
    leader, here, follower = positions[ahead], positions[leaf] + 1, positions[behind]
    first_gap, gap = positions[(ahead - _ONE) & mask] - leader - size, leader - here - size
    touched = follower - positions[(behind + _ONE) & mask] == size
    positions[leaf] = here
    tree[np.uint64(leaves) + leaf] = hops[np.uint64(min(gap, 2))]
    # Within one group of 16 leaves, the second walk renews all but the first one's lowest sums.
    top = np.uint64(leaves >> 2) - _ONE if (ahead ^ behind) < np.uint64(16) <= mask else _ONE
    _set(tree, leaves, ahead, hops[np.uint64(min(first_gap, 2) + 3 * (gap == 0))], top)
    _set(tree, leaves, behind, hops[np.uint64(min(here - follower - size, 2) + 3 * touched)], _ONE)


@inlined
def _settle(me: Any, ends: Any, now: float, positions: Any, since: Any, dwell: Any) -> None:
    """Book the time up to `now` and count from there, so that short stays keep their digits."""
    dwell[0] += now
    if me.bonds > 1:
        for rod in range(ends[0], ends[1]):
            index = rod & (me.capacity - 1)
            dwell[bond(me, positions[index], rod)] += now - since[index]


@inlined
def _record(me: Any, ends: Any, sample: int, positions: Any, samples: Any, film: Any) -> None:
    samples[sample, 0], samples[sample, 1] = ends[0], ends[1]
    if me.filmed:
        for rod in range(ends[0], ends[1]):
            film[sample, rod - ends[0]] = positions[rod & (me.capacity - 1)]


@inlined
def _advance(
    me: Any, tables: Any, key: Any, stop: int, times: Any, cursor: Any, now: float,
    positions: Any, since: Any, dwell: Any, samples: Any, film: Any, tree: Any, work: Any,
) -> float:  # fmt: skip
    """Run one replica up to tick `stop`, which lies within its present period."""
    ends = cursor[HEAD], cursor[TAIL], cursor[LEFT], cursor[RIGHT]
    tick, sample, leaves = cursor[TICK], cursor[SAMPLE], np.int64(me.capacity)
    profiled = tick >= me.burn_in and me.bonds > 1
    block = int(work[_DRAWN, 0])
    while tick < stop:
        if tick // (2 * _BLOCK) != block:
            work[_DRAWN, 0] = block = tick // (2 * _BLOCK)
            _draw_block(key, halves(me.stream), block, work)
        call, odd, total = tick >> 1 & (_BLOCK - 1), tick & 1, tree[1]
        then = now + work[_WAITS + odd, call] / total if total > 0 else math.inf
        if len(times):
            while sample < len(times) and then > times[sample]:
                _record(me, ends, sample, positions, samples, film)
                sample += 1
            if sample == len(times):
                tick = me.finish
                break
        now = then
        leaf = _choose(tree, leaves, work[_CHOICES + odd, call] * total)
        if tree[np.uint64(leaves) + leaf] == 0:  # rounding overshot, once in 1e16 events
            leaf = _choose(tree, leaves, 0.0)
        rod = ends[0] + ((np.int64(leaf) - ends[0]) & (leaves - 1))
        if rod == ends[1]:
            if rod - ends[0] + 4 > leaves:
                cursor[FULL], tick = 1, me.finish
                break
        elif profiled:
            dwell[np.uint64(bond(me, positions[leaf], rod))] += now - since[leaf]
        since[leaf] = now
        if me.table < 0 and ends[0] + 1 < rod < ends[1] - 2:
            _hop_in_bulk(me.size, work[_HOPS], positions, leaf, tree, leaves)
        else:
            ends, positions[leaf] = move(me, ends, positions[leaf], rod)
            _update(me, tables, positions, ends, rod, tree)
        tick += 1
    cursor[HEAD], cursor[TAIL], cursor[LEFT], cursor[RIGHT] = ends
    cursor[TICK], cursor[SAMPLE] = tick, sample
    if tick % me.period == 0:
        if tick > me.burn_in:
            _settle(me, ends, now, positions, since, dwell)
        for rod in range(ends[0], ends[1]):
            since[rod & (leaves - 1)] = 0
        now = 0.0
    return now


@cpu_kernel
def bkl(
    replicas: Any, tables: Any, key: Any, stop: int, times: Any, cursors: Any, clocks: Any,
    positions: Any, since: Any, dwell: Any, samples: Any, film: Any, tree: Any, work: Any,
) -> None:  # fmt: skip
    """Run every replica up to tick `stop`, or to its end. The last two are working space."""
    for row in range(len(replicas)):
        me, cursor = replicas[row], cursors[row]
        limit, leaves = min(stop, me.finish), me.capacity
        if cursor[TICK] >= limit:
            continue
        ends = cursor[HEAD], cursor[TAIL], cursor[LEFT], cursor[RIGHT]
        work[_DRAWN, 0] = -1
        for gap, factor in enumerate((0.0, me.make, 1.0)):
            work[_HOPS, gap], work[_HOPS, gap + 3] = factor, factor * me.release
        for rod in range(ends[0], ends[0] + leaves):
            tree[leaves + (rod & (leaves - 1))] = rate(me, tables, positions[row], ends, rod)
        for node in range(leaves - 1, 0, -1):
            tree[node] = tree[2 * node] + tree[2 * node + 1]
        while cursor[TICK] < limit:
            tick = cursor[TICK]
            clocks[row] = _advance(
                me, tables, halves(key), min(limit, (tick // me.period + 1) * me.period), times,
                cursor, clocks[row], positions[row], since[row],
                dwell[row, int(tick >= me.midpoint)], samples[row], film[row], tree, work,
            )  # fmt: skip
