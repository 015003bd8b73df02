"""Time courses on the wavefront, on the CPU. The packs are those of `wavefront`.

Each wave is computed for all lanes at once. What is read off it (see `sampling`) concerns single
cells, and is done replica by replica. A rod adds the same to the signal all along a stretch of
equal weights, so its stay there can be noted at once. ``watched[wave, quad]`` has a bit for each
row and lane, which is set where such a stretch ends, or everywhere if there is a profile.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from ..cell import ZERO
from ..clocks import Clock
from ..fate import Switches, TimedFates
from ..jit import cpu_kernel, inlined
from ..layout import FREE, HEAD, QUAD, TAIL
from ..paths import first_bond, half_life_of, head_in, last_bond, leaves, opens_bonds
from ..philox import halves
from ..sampling import (
    Sightings,
    horizon,
    note_drop,
    note_passage,
    note_stay,
    samples_before,
    time_of,
)
from .fated_wave import move_lives
from .intrinsics import LANES, align_stack, exceeding, load, lowest_bit, spread, store
from .ruler import UNKNOWN, Ruler, read_off
from .timed_wave import Clocks, coupled_wave, fated_wave, fill_margin, free_wave
from .wave import Scratch, Segments, Source, move_up
from .wavefront import fill_round_keys, first_places, spread_over_lanes

# Rows of the tallies, after the latest samples of an exit (HEAD) and of an entry (TAIL).
_HEAD_ROD = 2
TALLIES = 3


class Pack(NamedTuple):
    """The replicas of a pack, and their rows of the kernel's arrays."""

    replicas: Any
    width: int
    rows: int
    half_life: Any
    clocks: Clocks
    passed: Any
    dues: Any
    passages: Any
    occupied: Any
    weights: Any
    signal: Any
    ended: Any
    tallies: Any
    fates: TimedFates


@inlined
def _place(pack: Pack, member: int, slot: int) -> tuple[int, int]:
    """A slot's row and lane."""
    if slot < pack.rows:
        return slot, member
    segment, row = divmod(slot, pack.rows)
    return row, segment * pack.width + member


@inlined
def _clock(pack: Pack, row: int, lane: int) -> Clock:
    return Clock(pack.clocks.values[row + 1, lane], pack.clocks.errors[row + 1, lane])


@inlined
def _give_rates(pack: Pack, member: int, tables: Any, starts: Any, rod: int, slot: int) -> None:
    """Set a slot's half-lives to those of a rod's path."""
    replica, (row, lane) = pack.replicas[member], _place(pack, member, slot)
    table = tables[replica.table]
    first, last = first_bond(replica, starts, rod), last_bond(replica, rod)
    for wave in range(replica.span):
        bond = slot * replica.span + wave
        pack.half_life[wave, row, lane] = half_life_of(replica, table, first, last, bond)


@inlined
def _renew_rates(pack: Pack, member: int, tables: Any, starts: Any, cycle: int, anew: bool) -> None:
    """Give their rates to the slots that differ from the cycle before, or `anew` to all."""
    replica, head = pack.replicas[member], pack.tallies[_HEAD_ROD, member]
    for rod in range(head, 1 + (cycle if anew else min(max(head, replica.particles), cycle))):
        if rod == head:
            changed = head <= replica.particles or replica.added > 0
        else:
            changed = opens_bonds(replica, starts, rod, cycle - rod)
        if anew or changed:
            _give_rates(pack, member, tables, starts, rod, cycle - rod)


@inlined
def _note_passage(pack: Pack, member: int, times: Any, column: int, slot: int) -> None:
    row, lane = _place(pack, member, slot)
    time, least = time_of(pack.replicas[member], _clock(pack, row, lane)), pack.tallies[column]
    least[member] = note_passage(times, pack.passages[member], column, time, least[member])


@inlined
def _is_over(pack: Pack, member: int, times: Any, front: int) -> bool:
    """Whether every slot up to `front` has passed the last sample time."""
    limit = horizon(pack.replicas[member], times)
    for slot in range(-1, front):  # one of the two ends is mostly the earliest
        row, lane = _place(pack, member, front if slot < 0 else slot)
        if _clock(pack, row, lane).value <= limit:
            return False
    return True


@inlined
def _note_stay(pack: Pack, times: Any, wave: int, row: int, lane: int, sample: Any) -> None:
    """That of a cell's rod, up to its crossing in this wave. Its `sample` may be `UNKNOWN`."""
    segment, member = lane >> lowest_bit(pack.width), np.uint64(lane & (pack.width - 1))
    place = np.uint64(row), np.uint64(lane)  # Numba checks no unsigned index for its sign
    replica, passed = pack.replicas[member], pack.passed[place]
    if sample == UNKNOWN:
        sample = samples_before(times, time_of(replica, _clock(pack, row, lane)), np.uint32(passed))
    profile = pack.occupied[np.uint32(max(replica.profile, 0))]
    seen = Sightings(profile, pack.weights[np.uint32(replica.table)], pack.signal[member])
    bond = (segment * pack.rows + row) * replica.span + wave
    pack.passed[place], pack.dues[place] = note_stay(
        replica, times, seen, bond, passed, np.uint32(max(sample, passed))
    )


@inlined
def _note_stays(
    pack: Pack, times: Any, ruler: Ruler, watched: Any, running: int, wave: int, spare: Any
) -> None:
    """For the crossings of this wave that have passed a sample time."""
    for quad in range(len(watched)):
        if not watched[quad]:
            continue
        cells = 0
        for part in range(QUAD):
            row = quad * QUAD + part
            lanes = exceeding(load(pack.clocks.values, row + 1), load(pack.dues, row))
            cells |= lanes << (part * LANES)
        cells &= watched[quad] & running
        for part in range(QUAD if cells else 0):
            store(spare, part, read_off(ruler, load(pack.clocks.values, quad * QUAD + part + 1)))
        while cells:
            part, lane = lowest_bit(cells) // LANES & (QUAD - 1), lowest_bit(cells) & (LANES - 1)
            cells &= cells - 1
            _note_stay(pack, times, wave, quad * QUAD + part, lane, spare[part, lane])


@inlined
def _note_drops(pack: Pack, times: Any, wave: int, notes_stays: bool) -> None:
    """Count the rods that have dropped off in this wave, and make ghosts of them."""
    for row in range(pack.rows):
        lanes = exceeding(spread(ZERO), load(pack.fates.lives, row))
        while lanes:
            lane = lowest_bit(lanes)
            lanes &= lanes - 1
            member, pack.fates.lives[row, lane] = lane & (pack.width - 1), ZERO
            if notes_stays and not pack.ended[member]:
                _note_stay(pack, times, wave, row, lane, UNKNOWN)
            time = time_of(pack.replicas[member], _clock(pack, row, lane))
            pack.passed[row, lane], pack.dues[row, lane] = note_drop(
                times, pack.passages[member], time
            )


@inlined
def _close_cycle(pack: Pack, member: int, times: Any, cycle: int, notes_stays: bool) -> None:
    replica, head = pack.replicas[member], pack.tallies[_HEAD_ROD, member]
    if leaves(replica, head, cycle):
        if not pack.fates.can.drop or pack.fates.lives[_place(pack, member, cycle - head)] > 0:
            _note_passage(pack, member, times, HEAD, cycle - head)
        pack.tallies[_HEAD_ROD, member] = head + 1
    if _is_over(pack, member, times, cycle - head):
        for slot in range((cycle - head + 1) * notes_stays):  # rods may be halfway along a stretch
            row, lane = _place(pack, member, slot)
            _note_stay(pack, times, replica.span - 1, row, lane, UNKNOWN)
        pack.ended[member] = True


@inlined
def _running_cells(pack: Pack) -> int:
    """The bits of a quad whose lanes have a replica that has not ended."""
    cells = 0
    for member in range(len(pack.replicas)):
        cells |= (pack.ended[member] == 0) << member
    for power in range(lowest_bit(pack.width), lowest_bit(QUAD * LANES)):
        cells |= cells << (1 << power)
    return cells


@functools.cache
def kernel(kind: int, split: bool, with_drops: bool, with_paused: bool) -> Any:
    """The kernel for one sign of v, for packs that are split or not, and with these switches."""
    places_of = first_places(split)

    def transient(
        replicas: Any, tables: Any, starts: Any, key: Any, start: int, stop: int, resumes: bool,
        width: int, times: Any, half_life: Any, crossings: Any, passed: Any, dues: Any,
        passages: Any, occupied: Any, weights: Any, signal: Any, watched: Any, ruler: Ruler,
        ended: Any, sites: Any, lives: Any, trail: Any, tallies: Any, work: Any, constants: Any,
        words: Any, round_keys: Any,
    ) -> None:  # fmt: skip
        """Run cycles `start` to `stop` of every pack. The last five arrays are working space.

        If it `resumes`, `half_life` does not yet have the rates of the earlier cycles.
        """
        span, rows = half_life.shape[1:3]
        scratch = Scratch(bares=work[0], delays=work[1], leaders=work[2], followers=work[3])
        segments = Segments(width, spare=constants)
        notes_stays = replicas[0].profile >= 0 or weights.shape[1] > 0
        align_stack()
        fill_round_keys(key, round_keys)
        for number in range(len(crossings)):
            own = slice(number * width, (number + 1) * width)
            clocks = Clocks(crossings[number, 0], crossings[number, 1])
            can = Switches(with_drops, with_drops, with_paused)
            fates = TimedFates(sites[number], lives[number], trail[number], can)
            pack = Pack(
                replicas[own], width, rows, half_life[number], clocks, passed[number],
                dues[number], passages[own], occupied, weights, signal[own], ended[own],
                tallies, fates,
            )  # fmt: skip
            members, places = len(pack.replicas), rows // QUAD * span
            stream, first, factors = spread_over_lanes(
                pack.replicas, width, places, constants, words
            )
            for member in range(members):
                tallies[HEAD, member] = tallies[TAIL, member] = 0
                tallies[_HEAD_ROD, member] = head_in(pack.replicas[member], start)
            for cycle in range(start, min(stop, pack.replicas[0].finish)):
                running = _running_cells(pack)
                if not running:
                    break
                for member in range(members):
                    if not pack.ended[member]:
                        anew = resumes and cycle == start
                        _renew_rates(pack, member, tables, starts, cycle, anew)
                if notes_stays:
                    move_up(pack.passed, rows, segments, ZERO)
                    move_up(pack.dues, rows, segments, ZERO)
                source = Source(halves(key), round_keys, stream, cycle, span, places_of(first))
                if with_drops:
                    move_lives(source, fates.lives, segments)
                for wave in range(span):
                    rates = pack.half_life[wave]
                    if split:
                        fill_margin(wave, rows, clocks, segments)
                    if with_drops or with_paused:
                        fated_wave(source, wave, rates, clocks, fates, scratch)
                    elif kind == FREE:
                        free_wave(source, wave, rates, clocks, scratch)
                    else:
                        coupled_wave(
                            kind, split, source, wave, rates, clocks, factors, scratch, segments
                        )
                    if notes_stays:
                        _note_stays(pack, times, ruler, watched[wave], running, wave, scratch.bares)
                    if with_drops:
                        _note_drops(pack, times, wave, notes_stays)
                    for member in range(members if wave == 0 else 0):
                        if not pack.ended[member] and cycle >= pack.replicas[member].particles:
                            _note_passage(pack, member, times, TAIL, 0)
                for member in range(members):
                    if not pack.ended[member]:
                        _close_cycle(pack, member, times, cycle, notes_stays)

    return cpu_kernel(transient, kind + 1, split, with_drops, with_paused)
