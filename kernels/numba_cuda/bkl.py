"""The algorithm of Bortz, Kalos and Lebowitz under numba.cuda, one replica to a warp.

It makes the choices of the CPU's kernel from the same random numbers. Every lane holds the clock
and the lattice's ends. The lanes draw 32 events at a time, search the tree together, and recompute
the rates of the 32 rods around the one that moved. Lane 0 alone writes the move.
"""

import math
from typing import Any

import numpy as np

from ..arithmetic import count_one
from ..catalog import WARP
from ..jit import inlined
from ..layout import CLOCK_RANGE, FULL, HEAD, LEFT, RIGHT, SAMPLE, TAIL, TICK
from ..philox import draw, halves
from ..rods import Ends, bond, is_touched, lacks_room, move, neighbour, rate
from .intrinsics import ALL_LANES, RECORD, cuda, libdevice
from .logarithm import half_lives
from .tree import choose, top_size, update

_LN2 = math.log(2)
_u32 = np.uint32


@inlined
def _leaf(replica: Any, rod: int) -> Any:
    return _u32(rod & (replica.capacity - 1))


@inlined
def _rod_at(replica: Any, ends: Ends, leaf: Any) -> int:
    return ends.head + _leaf(replica, leaf - ends.head)


@inlined
def _refresh(replica: Any, tables: Any, positions: Any, ends: Ends, tree: Any, group: Any) -> float:
    """Recompute the rates of one group of leaves, and return the total rate."""
    leaf, leaves, value = _u32(group * WARP + cuda.threadIdx.x), _u32(replica.capacity), 0.0
    if leaf < leaves:
        value = rate(replica, tables, positions, ends, _rod_at(replica, ends, leaf))
    return update(tree, leaves, group, value)


@inlined
def _refresh_around(
    replica: Any, tables: Any, positions: Any, ends: Ends, tree: Any, rod: int
) -> float:
    """Refresh the groups of the leader, the rod and the follower: mostly one and the same."""
    group = _u32(_leaf(replica, neighbour(replica, ends, rod - 1)) // WARP)
    last = _u32(_leaf(replica, neighbour(replica, ends, rod + 1)) // WARP)
    own, passed = _u32(_leaf(replica, rod) // WARP), False
    while True:
        total = _refresh(replica, tables, positions, ends, tree, group)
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
def _record(
    replica: Any, ends: Ends, positions: Any, sample: int, samples: Any, snapshots: Any,
    occupied: Any,
) -> None:  # fmt: skip
    if cuda.threadIdx.x == 0:
        samples[sample, HEAD], samples[sample, TAIL] = ends.head, ends.tail
    rod = ends.head + cuda.threadIdx.x
    while (replica.takes_snapshots or replica.profile >= 0) and rod < ends.tail:
        position = positions[_leaf(replica, rod)]
        if replica.takes_snapshots:
            snapshots[sample, _u32(rod - ends.head)] = position
        if replica.profile >= 0:
            site = _u32(bond(replica, position, rod) - 1)
            count_one(occupied, (_u32(replica.profile), _u32(sample), site))
        rod += WARP


@inlined
def _settle(
    replica: Any, ends: Ends, now: float, measured: bool, positions: Any, since: Any, dwell: Any,
    contacts: Any, with_contacts: bool,
) -> None:  # fmt: skip
    """Book the time up to `now` and count from there, so that short stays keep their digits."""
    if measured and cuda.threadIdx.x == 0:
        dwell[0] += now
    rod = ends.head + cuda.threadIdx.x
    while rod < ends.tail:
        leaf = _leaf(replica, rod)
        if measured and replica.bonds > 1:
            here, stay = _u32(bond(replica, positions[leaf], rod)), now - since[leaf]
            dwell[here] += stay
            if with_contacts and rod > ends.head and is_touched(replica, positions, ends, rod - 1):
                contacts[here] += stay
        since[leaf] = 0
        rod += WARP


def variant(with_contacts: bool = False) -> Any:
    """The kernel, with contacts or not."""

    def bkl(
        replicas: Any, tables: Any, key: Any, stop: int, resumes: int, times: Any, cursors: Any,
        clocks: Any, positions: Any, since: Any, dwell: Any, contacts: Any, samples: Any,
        snapshots: Any, occupied: Any, trees: Any,
    ) -> None:  # fmt: skip
        """Run every replica up to tick `stop`. If it `resumes`, `trees` is all zeros."""
        row, first_lane = _u32(cuda.blockIdx.x), cuda.threadIdx.x == 0
        copy = cuda.local.array(1, RECORD)  # which the compiler keeps in registers
        copy[0] = replicas[row]
        replica, cursor = copy[0], cursors[row]
        own_positions, own_since, tree = positions[row], since[row], trees[row]
        ends = Ends(cursor[HEAD], cursor[TAIL], cursor[LEFT], cursor[RIGHT])
        tick, sample, limit = cursor[TICK], cursor[SAMPLE], min(stop, replica.finish)
        leaves = _u32(replica.capacity)
        top = top_size(leaves)

        now, total, due = clocks[row], 0.0, times[sample] if sample < len(times) else math.inf
        for rod in range(ends.head // WARP * WARP if resumes else ends.tail, ends.tail + 1, WARP):
            total = _refresh(
                replica, tables, own_positions, ends, tree, _u32(_leaf(replica, rod) // WARP)
            )
        reset = (tick // replica.period + 1) * replica.period
        while tick < limit and not lacks_room(replica, ends):
            measured = tick >= replica.burn_in
            profiled = measured and replica.bonds > 1
            late = _u32(tick >= replica.midpoint)
            half, touching = dwell[row, late], contacts[row, late]
            waits, choices = _draw_events(key, replica.stream, tick)
            events = np.int32(min(min(limit, reset) - tick, WARP))
            tick += events
            for event in range(events):
                if lacks_room(replica, ends):
                    tick -= events - event
                    break
                if now * total > CLOCK_RANGE and not len(times):
                    _settle(
                        replica, ends, now, measured, own_positions, own_since, half, touching,
                        with_contacts,
                    )  # fmt: skip
                    now = 0.0
                wait = cuda.shfl_sync(ALL_LANES, waits, event)
                then = now + wait / total if total > 0 else math.inf
                if then > due:
                    while sample < len(times) and then > times[sample]:
                        _record(
                            replica, ends, own_positions, sample, samples[row], snapshots[row],
                            occupied,
                        )  # fmt: skip
                        sample += 1
                    if sample == len(times):
                        tick = replica.finish
                        break
                    due = times[sample]
                now = then
                # Fused into the search's subtraction, the product could leave a negative remainder.
                target = libdevice.dmul_rn(cuda.shfl_sync(ALL_LANES, choices, event), total)
                leaf = choose(tree, top, leaves, target)
                rod, position = _rod_at(replica, ends, leaf), own_positions[leaf]
                enters = rod == ends.tail
                ends, moved = move(replica, ends, position, rod)
                cuda.syncwarp()
                if first_lane:
                    if profiled and not enters:
                        here = _u32(bond(replica, position, rod))
                        half[here] += now - own_since[leaf]
                        if with_contacts and is_touched(replica, own_positions, ends, rod):
                            behind = _u32(here - replica.size - replica.removed)
                            touching[behind] += now - own_since[_leaf(replica, rod + 1)]
                    own_since[leaf], own_positions[leaf] = now, moved
                cuda.syncwarp()
                total = _refresh_around(replica, tables, own_positions, ends, tree, rod)
            if tick == reset:
                _settle(
                    replica, ends, now, measured, own_positions, own_since, half, touching,
                    with_contacts,
                )  # fmt: skip
                now, reset = 0.0, reset + replica.period
        cuda.syncwarp()
        if first_lane:
            cursor[HEAD], cursor[TAIL], cursor[LEFT], cursor[RIGHT] = ends
            cursor[TICK], cursor[SAMPLE], clocks[row] = tick, sample, now
            cursor[FULL] = tick < limit

    return bkl
