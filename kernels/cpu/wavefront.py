"""The wavefront on the CPU, in packs of ``LANES`` vector lanes.

The cell in slot ``i`` of wave ``s`` of a cycle crosses bond ``i * span + s``. A pack holds `width`
replicas. With fewer than ``LANES`` it is *split*: each replica's slots are cut into segments of
`rows` slots, and lane ``segment * width + replica`` has the slots from ``segment * rows`` on. The
numbers are the same to the bit at every width.

Arrays are ``[pack, ..., lane]``, and those with a value per bond ``[pack, wave, row, lane]``. The
replicas of a pack share ``span`` and the sign of v, and nothing else. Cells past a replica's exit,
and idle ones (see `starts`), have a half-life of 0 and take no part.
"""

import functools
from typing import Any, NamedTuple

from ..cell import ZERO, Factors, contact_factors
from ..fate import Switches
from ..jit import cpu_kernel, inlined
from ..layout import FLUSH, FREE, QUAD
from ..philox import ROUNDS, halves, round_key
from ..starts import bonds_to_open
from .fated_wave import Fates, begin_cycle, end_cycle, fated_wave
from .intrinsics import LANES, accumulate, align_stack, differ, load, spread, store, widen
from .wave import Arrays, Scratch, Segments, Source, coupled_wave, free_wave

# Rows of the weights with which a flush takes each lane: into either half of the dwell, into the
# shifts, and into what is kept of the recent sums.
_FIRST_HALF, _SECOND_HALF, _SHIFT, _KEPT = range(4)


class Sums(NamedTuple):
    """What a pack measures; see `layout`."""

    recent: Any
    dwell: Any
    recent_draws: Any
    draws: Any
    shifts: Any
    recent_contacts: Any
    contacts: Any
    recent_drops: Any
    drops: Any
    recent_paused: Any
    paused: Any


@inlined
def _open(
    pack: Any, width: int, tables: Any, starts: Any, half_life: Any, since: int, cycle: int
) -> None:
    """Give their rates to the bonds that stop being idle in the cycles from `since` to `cycle`."""
    span, rows = half_life.shape[:2]
    for member in range(len(pack)):
        replica = pack[member]
        slots = (replica.bonds - 1) // span + 1
        for slot in range(max(since - replica.particles, 0), min(cycle + 1, slots)):
            first, last = bonds_to_open(replica, starts, slot, cycle - slot)
            if since == cycle > slot:  # the rest is open since the last cycle
                last = min(last, bonds_to_open(replica, starts, slot, cycle - slot - 1)[0])
            for bond in range(first, last):
                segment, row = divmod(slot, rows) if width < LANES else (0, slot)
                lane = segment * width + member
                half_life[bond - slot * span, row, lane] = tables[replica.table, bond]


@inlined
def _add_weighted(totals: Any, values: Any, weight: Any) -> None:
    if differ(weight, spread(ZERO)):
        for row in range(totals.size // LANES):
            accumulate(totals, row, load(values, row) * weight)


@inlined
def _scale(values: Any, weight: Any) -> None:
    for row in range(values.size // LANES):
        store(values, row, load(values, row) * weight)


@inlined
def _flush(pack: Any, width: int, cycles: int, gaps: Any, sums: Sums, weights: Any) -> None:
    """Empty the float32 sums of the lanes that are due after `cycles` cycles."""
    for lane in range(LANES):
        replica = pack[min(lane & (width - 1), len(pack) - 1)]
        burn_in, midpoint, finish = replica.burn_in, replica.midpoint, replica.finish
        due = cycles % FLUSH == 0 or cycles in (burn_in, midpoint, finish)
        weights[_FIRST_HALF, lane] = due and burn_in < cycles <= midpoint
        weights[_SECOND_HALF, lane] = due and midpoint < cycles <= finish
        weights[_SHIFT, lane] = int(cycles == finish) - int(cycles == burn_in)
        weights[_KEPT, lane] = not due
    first, second = load(weights, _FIRST_HALF), load(weights, _SECOND_HALF)
    _add_weighted(sums.draws, sums.recent_draws, first + second)
    _add_weighted(sums.shifts, gaps, load(weights, _SHIFT))
    _scale(sums.recent_draws, load(weights, _KEPT))
    for halves_of, recent in (
        (sums.dwell, sums.recent), (sums.contacts, sums.recent_contacts),
        (sums.drops, sums.recent_drops), (sums.paused, sums.recent_paused),
    ):  # fmt: skip
        _add_weighted(halves_of[0], recent, first)
        _add_weighted(halves_of[1], recent, second)
        _scale(recent, load(weights, _KEPT))


@inlined
def _next_flush(pack: Any, cycle: int) -> int:
    due = (cycle // FLUSH + 1) * FLUSH
    for replica in pack:
        for mark in (replica.burn_in, replica.midpoint, replica.finish):
            if cycle < mark < due:
                due = mark
    return due


@inlined
def spread_over_lanes(pack: Any, width: int, places: int, constants: Any, words: Any) -> Any:
    """Each lane's stream, first place and contact factors. A segment takes up `places` places."""
    for lane in range(LANES):
        replica = pack[min(lane & (width - 1), len(pack) - 1)]
        words[0, lane], words[1, lane] = halves(replica.stream)
        words[2, lane] = lane // width * places
        for row, factor in enumerate(contact_factors(replica)):
            constants[row, lane] = factor
    factors = Factors(
        load(constants, 0), load(constants, 1), load(constants, 2),
        load(constants, 3), load(constants, 4), load(constants, 5), load(constants, 6),
    )  # fmt: skip
    return (widen(load(words, 0)), widen(load(words, 1))), widen(load(words, 2)), factors


@inlined
def _vector(place: Any) -> Any:
    return place


@inlined
def _scalar(place: Any) -> Any:
    return 0


def first_places(split: bool) -> Any:
    """What turns the lanes' first places into a `Source`'s. A scalar spares half a round."""
    return _vector if split else _scalar


@inlined
def fill_round_keys(key: Any, round_keys: Any) -> None:
    """Write down the generator's keys for each round, two words each."""
    for number in range(ROUNDS):
        round_keys[2 * number], round_keys[2 * number + 1] = round_key(halves(key), number)


@functools.cache
def kernel(
    kind: int,
    split: bool,
    with_contacts: bool,
    with_drops: bool,
    with_paused: bool,
    with_blocked: bool,
) -> Any:
    """The kernel for one sign of v, for packs that are split or not, and with these switches."""
    places_of, is_fated = first_places(split), with_drops or with_paused

    def wavefront(
        replicas: Any, tables: Any, starts: Any, key: Any, start: int, stop: int, resumes: bool,
        width: int, gaps: Any, half_life: Any, recent: Any, dwell: Any, recent_draws: Any,
        draws: Any, shifts: Any, recent_contacts: Any, contacts: Any, recent_drops: Any, drops: Any,
        recent_paused: Any, paused: Any, sites: Any, lives: Any, reached: Any, flows: Any,
        work: Any, constants: Any, words: Any, round_keys: Any,
    ) -> None:  # fmt: skip
        """Run cycles `start` to `stop` of every pack. The last four arrays are working space.

        If it `resumes`, `half_life` does not yet have the rates of the earlier cycles.
        """
        span, rows = half_life.shape[1:3]
        scratch = Scratch(bares=work[0], delays=work[1], leaders=work[2], followers=work[3])
        segments = Segments(width, spare=constants)
        align_stack()
        fill_round_keys(key, round_keys)
        for number in range(len(gaps)):
            pack = replicas[number * width : (number + 1) * width]
            places = rows // QUAD * span
            stream, first, factors = spread_over_lanes(pack, width, places, constants, words)
            sums = Sums(
                recent[number], dwell[number], recent_draws[number], draws[number], shifts[number],
                recent_contacts[number], contacts[number], recent_drops[number], drops[number],
                recent_paused[number], paused[number],
            )  # fmt: skip
            fates = Fates(
                sites[number], lives[number], reached[number], sums.recent_drops,
                sums.recent_paused, Switches(with_drops, with_blocked, with_paused),
            )  # fmt: skip
            finish, particles, burn_in, due = 0, 0, stop, _next_flush(pack, start)
            for replica in pack:
                finish, particles = max(finish, replica.finish), max(particles, replica.particles)
                burn_in = min(burn_in, replica.burn_in)
            for cycle in range(start, min(stop, finish)):
                since = 0 if resumes and cycle == start else cycle
                if since < rows * (LANES // width) + particles:
                    _open(pack, width, tables, starts, half_life[number], since, cycle)
                source = Source(halves(key), round_keys, stream, cycle, span, places_of(first))
                # Slots that no rod has reached are idle, and before the measurement nothing counts.
                busy = rows if split or cycle >= burn_in else (cycle // QUAD + 2) * QUAD
                if with_drops:
                    begin_cycle(source, gaps[number, 1:], fates, scratch, segments)
                for wave in range(span):
                    # The first row of gaps is a margin, for the row before a segment's first.
                    arrays = Arrays(
                        gaps[number, 1:],
                        half_life[number, wave, :busy],
                        sums.recent[wave],
                        sums.recent_draws[wave],
                        sums.recent_contacts[wave],
                        with_contacts,
                    )
                    if is_fated:
                        fated_wave(split, source, wave, arrays, fates, scratch, segments)
                    elif kind == FREE:
                        free_wave(split, source, wave, arrays, scratch, segments)
                    else:
                        coupled_wave(kind, split, source, wave, arrays, factors, scratch, segments)
                if with_drops:
                    end_cycle(pack, cycle, sums.recent, fates, flows[number * width :], segments)
                if cycle + 1 == due:
                    _flush(pack, width, due, gaps[number, 2:], sums, constants)
                    due = _next_flush(pack, due)

    return cpu_kernel(
        wavefront, kind + 1, split, with_contacts, with_drops, with_paused, with_blocked
    )
