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


@inlined
def _choose(tree: Any, leaves: Any, target: float) -> Any:
    node = _ONE
    while node < np.uint64(leaves):
        node += node
        lower = tree[node]
        node += np.uint64(target >= lower)
        target = target - lower if target >= lower else target
    return np.int64(node) - leaves


@inlined
def _set(tree: Any, leaves: Any, rod: int, value: float) -> None:
    node = np.uint64(leaves + (rod & (leaves - 1)))
    tree[node] = value
    while node > _ONE:
        value += tree[node ^ _ONE]
        node >>= _ONE
        tree[node] = value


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
    positions: Any, since: Any, dwell: Any, samples: Any, film: Any, tree: Any,
) -> float:  # fmt: skip
    """Run one replica up to tick `stop`, which lies within its present period."""
    ends = cursor[HEAD], cursor[TAIL], cursor[LEFT], cursor[RIGHT]
    tick, sample, leaves = cursor[TICK], cursor[SAMPLE], np.int64(me.capacity)
    profiled = tick >= me.burn_in and me.bonds > 1
    stream = halves(me.stream)
    words = draw(key, stream, tick >> 1, 0)
    while tick < stop:
        for_time, for_choice = (words[2], words[3]) if tick & 1 else (words[0], words[1])
        if tick & 1:
            words = draw(key, stream, (tick + 1) >> 1, 0)
        total = tree[1]
        then = now + half_lives(for_time) * _LN2 / total if total > 0 else math.inf
        if len(times):
            while sample < len(times) and then > times[sample]:
                _record(me, ends, sample, positions, samples, film)
                sample += 1
            if sample == len(times):
                tick = me.finish
                break
        now = then
        leaf = _choose(tree, leaves, (for_choice + 0.5) * 2.0**-32 * total)
        if tree[leaves + leaf] == 0:  # rounding overshot, once in 1e16 events
            leaf = _choose(tree, leaves, 0.0)
        rod = ends[0] + ((leaf - ends[0]) & (leaves - 1))
        if rod == ends[1]:
            if rod - ends[0] + 4 > leaves:
                cursor[FULL], tick = 1, me.finish
                break
        elif profiled:
            dwell[bond(me, positions[leaf], rod)] += now - since[leaf]
        since[leaf] = now
        ends, positions[leaf] = move(me, ends, positions[leaf], rod)
        own = rate(me, tables, positions, ends, rod)
        if me.ring and rod == ends[1] - 1:
            _set(tree, leaves, rod, own)
        else:  # one of its neighbours has the same parent, and carries the change up the tree
            tree[np.uint64(leaves + leaf)] = own
        for step in -1, 1:
            other = neighbour(me, ends, rod + step)
            _set(tree, leaves, other, rate(me, tables, positions, ends, other))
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
    positions: Any, since: Any, dwell: Any, samples: Any, film: Any, tree: Any,
) -> None:  # fmt: skip
    """Run every replica up to tick `stop`, or to its end. `tree` is working space."""
    for row in range(len(replicas)):
        me, cursor = replicas[row], cursors[row]
        limit, leaves = min(stop, me.finish), me.capacity
        if cursor[TICK] >= limit:
            continue
        ends = cursor[HEAD], cursor[TAIL], cursor[LEFT], cursor[RIGHT]
        for rod in range(ends[0], ends[0] + leaves):
            tree[leaves + (rod & (leaves - 1))] = rate(me, tables, positions[row], ends, rod)
        for node in range(leaves - 1, 0, -1):
            tree[node] = tree[2 * node] + tree[2 * node + 1]
        while cursor[TICK] < limit:
            tick = cursor[TICK]
            clocks[row] = _advance(
                me, tables, halves(key), min(limit, (tick // me.period + 1) * me.period), times,
                cursor, clocks[row], positions[row], since[row],
                dwell[row, int(tick >= me.midpoint)], samples[row], film[row], tree,
            )  # fmt: skip
