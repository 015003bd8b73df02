"""One wave of a pack whose rods drop off or pause, on the CPU. It is `wave` with a `fate`."""

from typing import Any, NamedTuple

from ..arithmetic import above_zero, below_zero, xor
from ..cell import ZERO
from ..fate import LIVES, SECOND_WAITS, Site, Switches, fate, life_of
from ..jit import inlined
from ..layout import ENTRY_FLOW, EXIT_FLOW, QUAD
from .intrinsics import load, load_words, quarters, spread, store, uniforms
from .logarithm import half_lives
from .wave import (
    Arrays,
    Scratch,
    Segments,
    Source,
    add,
    close,
    draw_quad,
    draw_wave,
    from_below,
    move_up,
)


class Fates(NamedTuple):
    """What such a pack has besides; see `layout`."""

    sites: Any
    lives: Any
    reached: Any
    recent_drops: Any
    recent_paused: Any
    can: Switches


@inlined
def _other(source: Source, flipped: Any, first_place: Any) -> Source:
    stream = source.stream[0], xor(source.stream[1], flipped, 0)
    return Source(source.key, source.round_keys, stream, source.cycle, source.span, first_place)


@inlined
def move_lives(source: Source, lives: Any, segments: Segments) -> None:
    """Start a cycle: the rods take their lives along, and the one that enters gets a new one."""
    drawn = quarters(half_lives(draw_quad(_other(source, LIVES, 0), 0, 0)))[0]
    move_up(lives, len(lives), segments, life_of(drawn))


@inlined
def draw_both(can: Switches, source: Source, wave: int, rows: int, scratch: Scratch) -> None:
    """A wave's draws go to ``bares``, and the words for its second times to ``delays``.

    In one loop with the cells, AVX2 would run out of registers.
    """
    quads, draws = rows // QUAD, scratch.bares
    draw_wave(source, wave, quads, draws)
    for quad in range(quads):
        (a, b, c, d), row = quarters(half_lives(load_words(draws, quad))), quad * QUAD
        store(draws, row, a)
        store(draws, row + 1, b)
        store(draws, row + 2, c)
        store(draws, row + 3, d)
    if can.pause:
        draw_wave(_other(source, SECOND_WAITS, source.first_place), wave, quads, scratch.delays)


@inlined
def site_in(sites: Any, row: int) -> Site:
    """That of a row, from a wave's ``[number, row, lane]``."""
    step = sites.shape[1]
    return Site(
        load(sites, row), load(sites, step + row), load(sites, 2 * step + row),
        load(sites, 3 * step + row), load(sites, 4 * step + row), load(sites, 5 * step + row),
        load(sites, 6 * step + row), load(sites, 7 * step + row),
    )  # fmt: skip


@inlined
def begin_cycle(
    source: Source, gaps: Any, fates: Fates, scratch: Scratch, segments: Segments
) -> None:
    """Give the entering rod a life, and set each rod's times against its leader's."""
    rows, last = len(fates.lives), fates.reached[len(fates.reached) - 1]
    move_lives(source, fates.lives, segments)
    for row in range(rows):
        store(scratch.leaders, row, load(gaps, row) - load(last, row))


@inlined
def end_cycle(
    pack: Any, cycle: int, recent: Any, fates: Fates, flows: Any, segments: Segments
) -> None:
    """Book the cycle's time to the entry, and count the rods that have entered and left."""
    span, rows = fates.reached.shape[:2]
    rest = load(fates.reached[span - 1], 0) - load(fates.reached[0], 0)
    add(recent, 0, rest * from_below(segments, spread(ZERO), 1.0))
    for member in range(len(pack)):
        replica = pack[member]
        if replica.burn_in <= cycle < replica.finish:
            segment, row = divmod((replica.bonds - 1) // span, rows)
            own = flows[member, int(cycle >= replica.midpoint)]
            own[ENTRY_FLOW] += 1
            own[EXIT_FLOW] += fates.lives[row, segment * segments.width + member] > 0


@inlined
def fated_wave(
    split: bool, source: Source, wave: int, arrays: Arrays, fates: Fates, scratch: Scratch,
    segments: Segments,
) -> None:  # fmt: skip
    """A wave, in a single pass. ``scratch.followers`` must be 0."""
    rows, shift, lag = len(arrays.half_life), int(wave > 0), spread(ZERO)
    sites, reached = fates.sites[wave], fates.reached[wave]
    drops, paused = fates.recent_drops[wave], fates.recent_paused[wave]
    arrivals = fates.reached[wave - 1] if wave else scratch.followers
    offsets = scratch.leaders  # which turn the leader's times into a rod's own
    draw_both(fates.can, source, wave, rows, scratch)
    for row in range(rows):
        gap, arrived = load(arrays.gaps, row + shift), load(arrivals, row)
        blocked, behind = above_zero(gap), load(reached, row) + load(offsets, row) - arrived
        found = fate(
            fates.can, site_in(sites, row), load(arrays.half_life, row), blocked,
            load(scratch.bares, row), uniforms(load(scratch.delays, row)), load(fates.lives, row),
            behind,
        )  # fmt: skip
        add(arrays.recent, row, found.dwell)
        add(arrays.recent_draws, row, found.draws)
        if arrays.with_contacts:
            add(arrays.recent_contacts, row, found.contacts)
        if fates.can.pause:
            add(paused, row, found.paused)
        if fates.can.drop:
            add(drops, row, found.drops)
            store(fates.lives, row, found.life)
            store(reached, row, arrived + (blocked + found.wait))
        store(arrays.gaps, row, (blocked + found.wait) + lag)
        lag = below_zero(gap) - found.wait
    close(split, arrays.gaps, rows, lag, segments)
