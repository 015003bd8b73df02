"""The wavefront on the CPU, in packs of ``LANES`` vector lanes.

The cell in slot ``i`` of wave ``s`` of a cycle crosses bond ``i * span + s``. A pack holds `width`
replicas. With fewer than ``LANES`` it is *split*: each replica's slots are cut into segments of
`rows` slots, and lane ``segment * width + replica`` has the slots from ``segment * rows`` on. The
numbers are the same to the bit at every width.

Arrays are ``[pack, ..., lane]``, and those with a value per bond ``[pack, wave, row, lane]``. The
replicas of a pack share ``span`` and the sign of v, and nothing else. Cells past a replica's exit,
or ahead of its first rod, have a half-life of 0 and take no part.
"""

import functools
from typing import Any

import numpy as np

from ..cell import ZERO, Factors, contact_factors
from ..jit import cpu_kernel, inlined
from ..layout import FLUSH, FREE, QUAD
from ..philox import ROUNDS, halves, round_key
from .intrinsics import LANES, accumulate, load, store, widen
from .wave import Arrays, Scratch, Segments, Source, coupled_wave, free_wave


@inlined
def _open_slot(pack: Any, width: int, tables: Any, half_life: Any, slot: int) -> None:
    """Give a slot its rates, in the cycle in which the first rod reaches it."""
    span, rows = half_life.shape[:2]
    segment, row = divmod(slot, rows)
    for member in range(len(pack)):
        replica, lane = pack[member], segment * width + member
        for wave in range(min(span, replica.bonds - slot * span)):
            half_life[wave, row, lane] = tables[replica.table, slot * span + wave]


@inlined
def _flush(pack: Any, width: int, cycles: int, recent: Any, dwell: Any, weights: Any) -> None:
    """Empty the float32 sums of the lanes that are due after `cycles` cycles."""
    for row in range(3):  # whether to add a lane to the first half, to the second, and to empty it
        store(weights, row, ZERO)
    halves_due = 0
    for lane in range(LANES):
        replica = pack[min(lane & (width - 1), len(pack) - 1)]
        if cycles % FLUSH == 0 or cycles in (replica.burn_in, replica.midpoint, replica.finish):
            weights[2, lane] = 1
            if replica.burn_in < cycles <= replica.finish:
                half = int(cycles > replica.midpoint)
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
    for replica in pack:
        for mark in (replica.burn_in, replica.midpoint, replica.finish):
            if cycle < mark < due:
                due = mark
    return due


@inlined
def _spread_over_lanes(pack: Any, width: int, places: int, constants: Any, words: Any) -> Any:
    """Each lane's stream, first place and contact factors. A segment takes up `places` places."""
    for lane in range(LANES):
        replica = pack[min(lane & (width - 1), len(pack) - 1)]
        words[0, lane], words[1, lane] = halves(replica.stream)
        words[2, lane] = lane // width * places
        for row, factor in enumerate(contact_factors(replica.make, replica.release)):
            constants[row, lane] = factor
    factors = Factors(
        load(constants, 0), load(constants, 1), load(constants, 2),
        load(constants, 3), load(constants, 4), load(constants, 5),
    )  # fmt: skip
    return (widen(load(words, 0)), widen(load(words, 1))), widen(load(words, 2)), factors


@inlined
def _vector(place: Any) -> Any:
    return place


@inlined
def _scalar(place: Any) -> Any:
    return 0


@functools.cache
def kernel(kind: int, split: bool) -> Any:
    """The kernel for one sign of v, and for packs that are split or not."""
    first_places = _vector if split else _scalar  # a scalar spares the generator half a round

    def wavefront(
        replicas: Any, tables: Any, key: Any, start: int, stop: int, width: int, gaps: Any,
        half_life: Any, recent: Any, dwell: Any, work: Any, constants: Any, words: Any,
        round_keys: Any,
    ) -> None:  # fmt: skip
        """Run cycles `start` to `stop` of every pack. The last four arrays are working space."""
        span, rows = half_life.shape[1:3]
        scratch = Scratch(bares=work[0], delays=work[1], leaders=work[2], followers=work[3])
        segments = Segments(width, spare=constants)
        for number in range(ROUNDS):
            round_keys[2 * number], round_keys[2 * number + 1] = round_key(halves(key), number)
        for number in range(len(gaps)):
            pack = replicas[number * width : (number + 1) * width]
            places = rows // QUAD * span
            stream, first, factors = _spread_over_lanes(pack, width, places, constants, words)
            finish, due = 0, _next_flush(pack, start)
            for replica in pack:
                finish = max(finish, replica.finish)
            for cycle in range(start, min(stop, finish)):
                if cycle < rows * (LANES // width):
                    _open_slot(pack, width, tables, half_life[number], cycle)
                source = Source(halves(key), round_keys, stream, cycle, span, first_places(first))
                for wave in range(span):
                    # The first row of gaps is a margin, for the row before a segment's first.
                    arrays = Arrays(gaps[number, 1:], half_life[number, wave], recent[number, wave])
                    if kind == FREE:
                        free_wave(split, source, wave, arrays, segments)
                    else:
                        coupled_wave(kind, split, source, wave, arrays, factors, scratch, segments)
                if cycle + 1 == due:
                    _flush(pack, width, due, recent[number], dwell[number], constants)
                    due = _next_flush(pack, due)

    return cpu_kernel(wavefront, variant=f"{kind + 1}{int(split)}")
