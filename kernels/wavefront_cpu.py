"""The wavefront on the CPU: packs of ``LANES`` replicas, one to a vector lane.

The cell in slot ``i`` of wave ``s`` of a cycle crosses bond ``i * span + s``. ``gaps[i + 1]`` is
how much later slot ``i + 1`` fired than slot ``i`` in the previous wave, and ``gaps[0]`` is 0. Wave
0 reads them one slot lower, because every rod then moves up a slot.

Arrays are ``[pack, ..., lane]``, and those with a value per bond ``[pack, wave, slot, lane]``. The
lanes of a pack share ``span`` and the sign of v, and nothing else. Cells past a lane's exit, or
ahead of its first rod, have a half-life of 0 and take no part.
"""

import functools
from typing import Any

import numpy as np

from .arithmetic import fma
from .cell import NEVER, ZERO, before_follower, behind_leader, between, contact_factors
from .jit import cpu_kernel, inlined
from .lanes import LANES, accumulate, load, narrow, spread, store, widen
from .layout import FLUSH, FREE, QUAD
from .logarithm import half_lives
from .philox import draw, halves


# Slots drawn at a time: few enough to stay in the first-level cache. The generator has a loop of
# its own because, fused with the rest, it runs out of registers.
BLOCK = 128


@inlined
def _draw_block(source: Any, wave: int, first: int, last: int) -> None:
    key, stream, cycle, span, words = source
    for quad in range(first // QUAD, last // QUAD):
        drawn = draw(key, stream, cycle, quad * span + wave)
        for cell in range(QUAD):
            store(words, quad * QUAD + cell - first, narrow(drawn[cell]))


@inlined
def _free_wave(source: Any, wave: int, slots: int, rows: Any) -> None:
    """One wave at v = 0, in a single pass."""
    gaps, half_life, recent = rows
    shift, lag = int(wave > 0), spread(ZERO)
    for first in range(0, slots, BLOCK):
        last = min(first + BLOCK, slots)
        _draw_block(source, wave, first, last)
        for slot in range(first, last):
            gap, life = load(gaps, slot + shift), load(half_life, slot)
            drawn = half_lives(load(source[4], slot - first))
            stay = fma(drawn, life, max(gap, ZERO))
            store(recent, slot, load(recent, slot) + stay)
            store(gaps, slot, stay + lag)
            lag = fma(-drawn, life, min(gap, ZERO))
    store(gaps, slots, lag)
    store(gaps, 0, ZERO)


@inlined
def _from_the_exit(
    kind: int, source: Any, wave: int, slots: int, rows: Any, factors: Any, scratch: Any
) -> None:
    """Draw each cell's bare wait and find when its leader would fire."""
    gaps, half_life, _ = rows
    shift, fired, blocked = int(wave > 0), spread(ZERO), spread(ZERO)
    for last in range(slots, 0, -BLOCK):
        first = max(last - BLOCK, 0)
        _draw_block(source, wave, first, last)
        for slot in range(last - 1, first - 1, -1):
            gap = load(gaps, slot + shift)
            bare = half_lives(load(source[4], slot - first)) * load(half_life, slot)
            leader = max(fired + (blocked + min(gap, ZERO)), ZERO)
            store(scratch, 2 * slot, bare)
            store(scratch, 2 * slot + 1, leader)
            fired, blocked = behind_leader(kind, factors, bare, leader), max(gap, ZERO)


@inlined
def _from_the_entry(
    kind: int, wave: int, slots: int, rows: Any, factors: Any, scratch: Any
) -> None:
    """Find when each cell's follower would fire, and then fire the cell."""
    gaps, _, recent = rows
    shift, fired, early, lag = int(wave > 0), spread(NEVER), spread(ZERO), spread(ZERO)
    for slot in range(slots):
        gap, bare = load(gaps, slot + shift), load(scratch, 2 * slot)
        blocked = max(gap, ZERO)
        follower = max(fired - (blocked + early), ZERO)
        wait = between(kind, factors, bare, follower, load(scratch, 2 * slot + 1))
        stay = blocked + wait
        store(recent, slot, load(recent, slot) + stay)
        store(gaps, slot, stay + lag)
        fired, early = before_follower(kind, factors, bare, follower), min(gap, ZERO)
        lag = early - wait
    store(gaps, slots, lag)
    store(gaps, 0, ZERO)


@inlined
def _open_slot(pack: Any, tables: Any, half_life: Any, slot: int) -> None:
    """Give a slot its rates, in the cycle in which the first rod reaches it."""
    span = half_life.shape[0]
    for lane in range(len(pack)):
        for wave in range(min(span, pack[lane].bonds - slot * span)):
            half_life[wave, slot, lane] = tables[pack[lane].table, slot * span + wave]


@inlined
def _flush(pack: Any, cycles: int, recent: Any, dwell: Any, weights: Any) -> None:
    """Empty the float32 sums of the lanes that are due after `cycles` cycles."""
    for row in range(3):  # whether to add a lane to the first half, to the second, and to empty it
        store(weights, row, ZERO)
    halves_due = 0
    for lane in range(len(pack)):
        me = pack[lane]
        if cycles % FLUSH == 0 or cycles in (me.burn_in, me.midpoint, me.finish):
            weights[2, lane] = 1
            if me.burn_in < cycles <= me.finish:
                half = int(cycles > me.midpoint)
                weights[half, lane] = 1
                halves_due |= 1 << half
    rows = recent.size // LANES
    for half in range(2):
        if halves_due >> half & 1:
            weight, totals = load(weights, half), dwell[half]
            for row in range(rows):
                accumulate(totals, row, load(recent, row) * weight)
    keep = np.float32(1) - load(weights, 2)
    for row in range(rows):
        store(recent, row, load(recent, row) * keep)


@inlined
def _next_flush(pack: Any, cycle: int) -> int:
    due = (cycle // FLUSH + 1) * FLUSH
    for lane in range(len(pack)):
        for mark in (pack[lane].burn_in, pack[lane].midpoint, pack[lane].finish):
            if cycle < mark < due:
                due = mark
    return due


@functools.cache
def kernel(kind: int) -> Any:
    """The kernel for one sign of v."""

    def wavefront(
        replicas: Any, tables: Any, key: Any, start: int, stop: int, gaps: Any, half_life: Any,
        recent: Any, dwell: Any, scratch: Any, constants: Any, words: Any,
    ) -> None:  # fmt: skip
        """Run cycles `start` to `stop` of every pack. The last three arrays are working space."""
        span, keys = half_life.shape[1], halves(key)
        for number in range(len(gaps)):
            pack = replicas[number * LANES : (number + 1) * LANES]
            slots = finish = 0
            for lane in range(len(pack)):
                me = pack[lane]
                slots = max(slots, ((me.bonds - 1) // (span * QUAD) + 1) * QUAD)
                finish = max(finish, me.finish)
                words[0, lane], words[1, lane] = halves(me.stream)
                for row, factor in enumerate(contact_factors(me.make, me.release)):
                    constants[row, lane] = factor
            stream = widen(load(words, 0)), widen(load(words, 1))
            factors = (
                load(constants, 0), load(constants, 1), load(constants, 2),
                load(constants, 3), load(constants, 4), load(constants, 5),
            )  # fmt: skip
            due = _next_flush(pack, start)
            for cycle in range(start, min(stop, finish)):
                if cycle < slots:
                    _open_slot(pack, tables, half_life[number], cycle)
                source = keys, stream, cycle, span, words
                for wave in range(span):
                    rows = gaps[number], half_life[number, wave], recent[number, wave]
                    if kind == FREE:
                        _free_wave(source, wave, slots, rows)
                    else:
                        _from_the_exit(kind, source, wave, slots, rows, factors, scratch)
                        _from_the_entry(kind, wave, slots, rows, factors, scratch)
                if cycle + 1 == due:
                    _flush(pack, due, recent[number], dwell[number], constants)
                    due = _next_flush(pack, due)

    return cpu_kernel(wavefront, variant=str(kind + 1))
