"""The algorithm of Bortz, Kalos and Lebowitz under numba.cuda, one replica to a warp.

It makes the choices of ``bkl_cpu`` from the same random numbers. Every lane holds the clock and the
lattice's ends. The lanes draw 32 events at a time, search the tree together, and recompute the
rates of the 32 rods around the one that moved. Lane 0 alone writes the move.
"""

import math
from typing import Any

import numpy as np
from numba import types

from .catalog_cuda import WARP
from .intrinsics_cuda import ALL_LANES, RECORDS, cuda, half_lives, libdevice
from .jit import inlined
from .layout import FULL, HEAD, LEFT, RIGHT, SAMPLE, TAIL, TICK
from .philox import draw, halves
from .rods import bond, move, neighbour, rate
from .tree_cuda import choose, top_size, update

_INTEGERS, _REALS = types.int64, types.float64
SIGNATURE = (
    *(RECORDS, types.float32[:, ::1], types.uint64, _INTEGERS, _INTEGERS, _REALS[::1]),
    *(_INTEGERS[:, ::1], _REALS[::1], _INTEGERS[:, ::1], _REALS[:, ::1], _REALS[:, :, ::1]),
    *(_INTEGERS[:, :, ::1], _INTEGERS[:, :, ::1], _REALS[:, ::1]),
)

_LN2 = math.log(2)
_RECORD = RECORDS.dtype
_u32 = np.uint32


@inlined
def _leaf(me: Any, rod: int) -> Any:
    return _u32(rod & (me.capacity - 1))


@inlined
def _rod_at(me: Any, ends: Any, leaf: Any) -> int:
    return ends[0] + _leaf(me, leaf - ends[0])


@inlined
def _refresh(me: Any, tables: Any, positions: Any, ends: Any, tree: Any, group: Any) -> float:
    """Recompute the rates of one group of leaves, and return the total rate."""
    leaf, leaves, value = _u32(group * WARP + cuda.threadIdx.x), _u32(me.capacity), 0.0
    if leaf < leaves:
        value = rate(me, tables, positions, ends, _rod_at(me, ends, leaf))
    return update(tree, leaves, group, value)


@inlined
def _refresh_around(me: Any, tables: Any, positions: Any, ends: Any, tree: Any, rod: int) -> float:
    """Refresh the groups of the leader, the rod and the follower: mostly one and the same."""
    group = _u32(_leaf(me, neighbour(me, ends, rod - 1)) // WARP)
    last = _u32(_leaf(me, neighbour(me, ends, rod + 1)) // WARP)
    own, passed = _u32(_leaf(me, rod) // WARP), False
    while True:
        total = _refresh(me, tables, positions, ends, tree, group)
        passed |= group == own
        if passed and group == last:
            return total
        group = last if passed else own


@inlined
def _draw_events(key: Any, stream: Any, tick: int) -> tuple[float, float]:
    """The Exp(1) wait and the uniform choice of event ``tick + lane``."""
    event = tick + cuda.threadIdx.x
    words = draw(halves(key), halves(stream), event >> 1, _u32(0))
    for_time, for_choice = (words[2], words[3]) if event & 1 else (words[0], words[1])
    return half_lives(for_time) * _LN2, (for_choice + 0.5) * 2.0**-32


@inlined
def _record(me: Any, ends: Any, positions: Any, sample: Any, frame: Any) -> None:
    if cuda.threadIdx.x == 0:
        sample[0], sample[1] = ends[0], ends[1]
    rod = ends[0] + cuda.threadIdx.x
    while me.filmed and rod < ends[1]:
        frame[_u32(rod - ends[0])] = positions[_leaf(me, rod)]
        rod += WARP


@inlined
def _settle(
    me: Any, ends: Any, now: float, measured: bool, positions: Any, since: Any, dwell: Any
) -> None:
    """Book the time up to `now` and count from there, so that short stays keep their digits."""
    if measured and cuda.threadIdx.x == 0:
        dwell[0] += now
    rod = ends[0] + cuda.threadIdx.x
    while rod < ends[1]:
        leaf = _leaf(me, rod)
        if measured and me.bonds > 1:
            dwell[_u32(bond(me, positions[leaf], rod))] += now - since[leaf]
        since[leaf] = 0
        rod += WARP


def bkl(
    replicas: Any, tables: Any, key: Any, stop: int, planted: int, times: Any, cursors: Any,
    clocks: Any, all_positions: Any, all_since: Any, all_dwell: Any, samples: Any, film: Any,
    trees: Any,
) -> None:  # fmt: skip
    """Run every replica up to tick `stop`. Unless `planted`, `trees` is all zeros."""
    row, first_lane = _u32(cuda.blockIdx.x), cuda.threadIdx.x == 0
    copy = cuda.local.array(1, _RECORD)  # which the compiler keeps in registers
    copy[0] = replicas[row]
    me, cursor = copy[0], cursors[row]
    positions, since, tree = all_positions[row], all_since[row], trees[row]
    ends = cursor[HEAD], cursor[TAIL], cursor[LEFT], cursor[RIGHT]
    tick, sample, limit = cursor[TICK], cursor[SAMPLE], min(stop, me.finish)
    leaves = _u32(me.capacity)
    top = top_size(leaves)

    now, total, due = clocks[row], 0.0, times[sample] if sample < len(times) else math.inf
    for rod in range(ends[1] if planted else ends[0] // WARP * WARP, ends[1] + 1, WARP):
        total = _refresh(me, tables, positions, ends, tree, _u32(_leaf(me, rod) // WARP))
    reset = (tick // me.period + 1) * me.period
    while tick < limit:
        profiled = tick >= me.burn_in and me.bonds > 1
        dwell = all_dwell[row, _u32(tick >= me.midpoint)]
        waits, choices = _draw_events(key, me.stream, tick)
        events = np.int32(min(min(limit, reset) - tick, WARP))
        tick += events
        for event in range(events):
            wait = cuda.shfl_sync(ALL_LANES, waits, event)
            then = now + wait / total if total > 0 else math.inf
            if then > due:
                while sample < len(times) and then > times[sample]:
                    _record(me, ends, positions, samples[row, sample], film[row, sample])
                    sample += 1
                if sample == len(times):
                    tick = me.finish
                    break
                due = times[sample]
            now = then
            # Fused into the search's subtraction, the product could leave a negative remainder.
            target = libdevice.dmul_rn(cuda.shfl_sync(ALL_LANES, choices, event), total)
            leaf = choose(tree, top, leaves, target)
            rod, position = _rod_at(me, ends, leaf), positions[leaf]
            enters = rod == ends[1]
            if enters and rod - ends[0] + 4 > leaves:
                if first_lane:
                    cursor[FULL] = 1
                tick = me.finish
                break
            ends, moved = move(me, ends, position, rod)
            cuda.syncwarp()
            if first_lane:
                if profiled and not enters:
                    dwell[_u32(bond(me, position, rod))] += now - since[leaf]
                since[leaf], positions[leaf] = now, moved
            cuda.syncwarp()
            total = _refresh_around(me, tables, positions, ends, tree, rod)
        if tick == reset:
            _settle(me, ends, now, tick > me.burn_in, positions, since, dwell)
            now, reset = 0.0, reset + me.period
    cuda.syncwarp()
    if first_lane:
        cursor[HEAD], cursor[TAIL], cursor[LEFT], cursor[RIGHT] = ends
        cursor[TICK], cursor[SAMPLE], clocks[row] = tick, sample, now
