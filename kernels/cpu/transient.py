"""Time courses on the wavefront, on the CPU. The packs are those of `wavefront`.

Each wave is computed for all lanes at once. What is read off it (see `sampling`) concerns single
cells, and is done replica by replica.
"""

import functools
from typing import Any, NamedTuple

from ..cell import NEVER, ZERO
from ..clocks import Clock
from ..fate import Switches, TimedFates
from ..jit import cpu_kernel, inlined
from ..layout import FREE, HEAD, QUAD, TAIL
from ..paths import first_bond, half_life_of, head_in, last_bond, leaves, opens_bonds
from ..philox import halves
from ..sampling import horizon, note_drop, note_passage, note_stay, time_of
from .fated_wave import move_lives
from .intrinsics import align_stack, exceeding, load, lowest_bit, spread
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
def _close_cycle(pack: Pack, member: int, times: Any, cycle: int) -> None:
    head = pack.tallies[_HEAD_ROD, member]
    if leaves(pack.replicas[member], head, cycle):
        if not pack.fates.can.drop or pack.fates.lives[_place(pack, member, cycle - head)] > 0:
            _note_passage(pack, member, times, HEAD, cycle - head)
        pack.tallies[_HEAD_ROD, member] = head + 1
    pack.ended[member] = _is_over(pack, member, times, cycle - head)


@inlined
def _note_stays(pack: Pack, times: Any, occupied: Any, wave: int) -> None:
    """Add to the profiles, for the crossings of this wave that have passed a sample time."""
    for row in range(pack.rows):
        lanes = exceeding(load(pack.clocks.values, row + 1), load(pack.dues, row))
        while lanes:
            lane = lowest_bit(lanes)
            lanes &= lanes - 1
            segment, member = lane >> lowest_bit(pack.width), lane & (pack.width - 1)
            if member >= len(pack.replicas) or pack.ended[member]:
                pack.dues[row, lane] = NEVER
                continue
            replica = pack.replicas[member]
            bond = (segment * pack.rows + row) * replica.span + wave
            time = time_of(replica, _clock(pack, row, lane))
            pack.passed[row, lane], pack.dues[row, lane] = note_stay(
                replica, times, occupied[replica.profile], bond, time, pack.passed[row, lane]
            )


@inlined
def _note_drops(pack: Pack, times: Any) -> None:
    """Count the rods that have dropped off in this wave, and make ghosts of them."""
    for row in range(pack.rows):
        lanes = exceeding(spread(ZERO), load(pack.fates.lives, row))
        while lanes:
            lane = lowest_bit(lanes)
            lanes &= lanes - 1
            member, pack.fates.lives[row, lane] = lane & (pack.width - 1), ZERO
            time = time_of(pack.replicas[member], _clock(pack, row, lane))
            pack.passed[row, lane], pack.dues[row, lane] = note_drop(
                times, pack.passages[member], time
            )


@inlined
def _is_running(pack: Pack) -> bool:
    running = False
    for flag in pack.ended:
        running |= flag == 0
    return running


@functools.cache
def kernel(kind: int, split: bool, with_drops: bool, with_paused: bool) -> Any:
    """The kernel for one sign of v, for packs that are split or not, and with these switches."""
    places_of = first_places(split)

    def transient(
        replicas: Any, tables: Any, starts: Any, key: Any, start: int, stop: int, resumes: bool,
        width: int, times: Any, half_life: Any, crossings: Any, passed: Any, dues: Any,
        passages: Any, occupied: Any, ended: Any, sites: Any, lives: Any, trail: Any, tallies: Any,
        work: Any, constants: Any, words: Any, round_keys: Any,
    ) -> None:  # fmt: skip
        """Run cycles `start` to `stop` of every pack. The last five arrays are working space.

        If it `resumes`, `half_life` does not yet have the rates of the earlier cycles.
        """
        span, rows = half_life.shape[1:3]
        scratch = Scratch(bares=work[0], delays=work[1], leaders=work[2], followers=work[3])
        segments, profiled = Segments(width, spare=constants), replicas[0].profile >= 0
        align_stack()
        fill_round_keys(key, round_keys)
        for number in range(len(crossings)):
            own = slice(number * width, (number + 1) * width)
            clocks = Clocks(crossings[number, 0], crossings[number, 1])
            can = Switches(with_drops, with_drops, with_paused)
            fates = TimedFates(sites[number], lives[number], trail[number], can)
            pack = Pack(
                replicas[own], width, rows, half_life[number], clocks, passed[number],
                dues[number], passages[own], ended[own], tallies, fates,
            )  # fmt: skip
            members, places = len(pack.replicas), rows // QUAD * span
            stream, first, factors = spread_over_lanes(
                pack.replicas, width, places, constants, words
            )
            for member in range(members):
                tallies[HEAD, member] = tallies[TAIL, member] = 0
                tallies[_HEAD_ROD, member] = head_in(pack.replicas[member], start)
            for cycle in range(start, min(stop, pack.replicas[0].finish)):
                if not _is_running(pack):
                    break
                for member in range(members):
                    if not pack.ended[member]:
                        anew = resumes and cycle == start
                        _renew_rates(pack, member, tables, starts, cycle, anew)
                if profiled:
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
                    if profiled:
                        _note_stays(pack, times, occupied, wave)
                    if with_drops:
                        _note_drops(pack, times)
                    for member in range(members if wave == 0 else 0):
                        if not pack.ended[member] and cycle >= pack.replicas[member].particles:
                            _note_passage(pack, member, times, TAIL, 0)
                for member in range(members):
                    if not pack.ended[member]:
                        _close_cycle(pack, member, times, cycle)

    return cpu_kernel(transient, kind + 1, split, with_drops, with_paused)
