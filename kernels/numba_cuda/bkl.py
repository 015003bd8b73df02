"""The algorithm of Bortz, Kalos and Lebowitz under numba.cuda, one replica to a warp.

It makes the choices of the CPU's kernel from the same random numbers. The lanes draw 32 events at a
time, and every lane holds the clock. Lane 0 alone makes a move, and then three lanes each renew one
of the rates that it has changed.
"""

import math
from typing import Any

import numpy as np

from ..arithmetic import unfused
from ..books import Books, Notes, book_stay, fire, note
from ..catalog import WARP
from ..jit import inlined
from ..layout import CLOCK_RANGE, FULL, LEADER, SAMPLE, TICK
from ..philox import draw, halves
from ..rods import Rods, lacks_room, moves, neighbour
from .intrinsics import ALL_LANES, RECORD, cuda
from .logarithm import half_lives
from .tree import choose, renew

_LN2 = math.log(2)
_u32, _u64 = np.uint32, np.uint64


@inlined
def _plant(rods: Rods, tree: Any) -> None:
    leaves = size = _u32(rods.replica.capacity)
    while size:
        node = _u32(size + cuda.threadIdx.x)
        while node < _u32(2 * size):
            if size == leaves:
                tree[node] = moves(rods, _u64(node - leaves)).total
            else:
                renew(tree, node)
            node = _u32(node + WARP)
        size = _u32(size >> _u32(1))
        cuda.syncwarp()


@inlined
def _renew_rates(rods: Rods, tree: Any, first: Any, second: Any, third: Any) -> None:
    """Three lanes climb the tree from these seats. One stops where it meets an earlier one."""
    lane, leaves = _u32(cuda.threadIdx.x), _u32(rods.replica.capacity)
    seat = _u32(first if lane == 0 else second if lane == 1 else third)
    apart = _u32(leaves if lane == 0 else seat ^ first)
    if lane > 1:
        apart = min(apart, _u32(seat ^ second)) if lane == 2 else _u32(0)
    node = _u32(leaves + seat)
    if apart:
        tree[node] = moves(rods, _u64(seat)).total
    while node > 1:
        node, apart = _u32(node >> _u32(1)), _u32(apart >> _u32(1))
        cuda.syncwarp()
        if apart:
            renew(tree, node)
    cuda.syncwarp()


@inlined
def _draw_events(key: Any, stream: Any, tick: int) -> tuple[float, float]:
    """The Exp(1) wait and the uniform choice of event ``tick + lane``."""
    event = tick + cuda.threadIdx.x
    words = draw(halves(key), halves(stream), event >> 1, _u32(0))
    for_time, for_choice = (words[2], words[3]) if event & 1 else (words[0], words[1])
    return half_lives(for_time) * _LN2, (for_choice + 0.5) * 2.0**-32


@inlined
def _settle(rods: Rods, books: Books, now: float) -> None:
    """Book the time up to `now` and count from there, so that short stays keep their digits."""
    seats, seat = _u32(rods.replica.capacity), _u32(cuda.threadIdx.x)
    if books.is_open and seat == 0:
        books.dwell[0] += now
    while seat < seats:
        book_stay(rods, books, _u64(seat), now)
        seat = _u32(seat + WARP)
    cuda.syncwarp()
    seat = _u32(cuda.threadIdx.x)
    while seat < seats:
        books.since[seat], seat = 0, _u32(seat + WARP)
    cuda.syncwarp()


def variant(
    with_extras: bool = False,
    with_contacts: bool = False,
    with_drops: bool = False,
    with_paused: bool = False,
) -> Any:
    """The kernel with these switches."""

    def bkl(
        replicas: Any, rates: Any, factors: Any, key: Any, stop: int, resumes: int, times: Any,
        cursors: Any, clocks: Any, positions: Any, since: Any, links: Any, halted: Any, flows: Any,
        dwell: Any, contacts: Any, drops: Any, paused: Any, samples: Any, snapshots: Any,
        occupied: Any, weights: Any, signal: Any, trees: Any,
    ) -> None:  # fmt: skip
        """Run every replica up to tick `stop`. If it `resumes`, `trees` is all zeros."""
        row, lane = _u32(cuda.blockIdx.x), cuda.threadIdx.x
        copy = cuda.local.array(1, RECORD)  # which the compiler keeps in registers
        copy[0] = replicas[row]
        replica, cursor, tree = copy[0], cursors[row], trees[row]
        table, leaves = _u32(replica.table), _u32(replica.capacity)
        rods = Rods(
            replica, rates[table], factors[table], cursor, positions[row], links[row], halted[row],
            with_extras,
        )  # fmt: skip
        tick, sample, limit = cursor[TICK], cursor[SAMPLE], min(stop, replica.finish)
        now, due = clocks[row], times[sample] if sample < len(times) else math.inf
        if resumes:
            _plant(rods, tree)
        reset = (tick // replica.period + 1) * replica.period
        while tick < limit and not lacks_room(rods):
            half = _u32(tick >= replica.midpoint)
            books = Books(
                tick >= replica.burn_in, since[row], dwell[row, half], contacts[row, half],
                drops[row, half], paused[row, half], flows[row, half], with_contacts, with_drops,
                with_paused,
            )  # fmt: skip
            waits, choices = _draw_events(key, replica.stream, tick)
            events = np.int32(min(min(limit, reset) - tick, WARP))
            tick += events
            for event in range(events):
                if lacks_room(rods):
                    tick -= events - event
                    break
                total = tree[1]
                if now * total > CLOCK_RANGE and not len(times):
                    _settle(rods, books, now)
                    now = 0.0
                wait = cuda.shfl_sync(ALL_LANES, waits, event)
                then = now + wait / total if total > 0 else math.inf
                if then > due:
                    notes = Notes(
                        samples[row], snapshots[row], occupied, weights[table], signal[row]
                    )
                    while sample < len(times) and then > times[sample]:
                        note(rods, notes, sample, lane, WARP)
                        sample += 1
                    if sample == len(times):
                        tick = replica.finish
                        break
                    due = times[sample]
                now, target = then, unfused(cuda.shfl_sync(ALL_LANES, choices, event), total)
                seat, target = choose(tree, leaves, target)
                leader, third = _u32(neighbour(rods, LEADER, seat)), _u32(0)
                cuda.syncwarp()
                if lane == 0:
                    third = _u32(fire(rods, books, seat, target, now))
                cuda.syncwarp()
                third = _u32(cuda.shfl_sync(ALL_LANES, np.int32(third), 0))
                _renew_rates(rods, tree, leader, _u32(seat), third)
            if tick == reset:
                _settle(rods, books, now)
                now, reset = 0.0, reset + replica.period
        cuda.syncwarp()
        if lane == 0:
            cursor[TICK], cursor[SAMPLE], clocks[row] = tick, sample, now
            cursor[FULL] = tick < limit

    return bkl
