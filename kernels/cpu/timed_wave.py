"""One wave of a time course, on the CPU. It is `wave` with the cells' times in place of their gaps.

Row ``r`` of a pack has its time at index ``r + 1``, between two margins for the neighbouring
segments. Wave 0 reads them one index lower, because every rod then moves up a slot.
"""

from typing import Any, NamedTuple

from ..cell import NEVER, ZERO, Factors, between, next_follower, next_leader
from ..clocks import Clock, after, difference, finite, positive, ready_at
from ..fate import TimedFates, fate_in_time
from ..jit import inlined
from ..layout import QUAD
from .fated_wave import draw_both, site_in
from .intrinsics import load, load_words, quarters, spread, store, uniforms
from .logarithm import half_lives
from .wave import (
    Scratch,
    Segments,
    Source,
    draw_wave,
    find_followers,
    from_above,
    from_below,
    mend_leaders,
)


class Clocks(NamedTuple):
    """Rows of times; see `Clock`."""

    values: Any
    errors: Any


@inlined
def _read(clocks: Clocks, index: int) -> Clock:
    return Clock(load(clocks.values, index), load(clocks.errors, index))


@inlined
def _write(clocks: Clocks, index: int, clock: Clock) -> None:
    store(clocks.values, index, clock.value)
    store(clocks.errors, index, clock.error)


@inlined
def _above(segments: Segments, clock: Clock) -> Clock:
    return Clock(from_above(segments, clock.value), from_above(segments, clock.error))


@inlined
def fill_margin(wave: int, rows: int, clocks: Clocks, segments: Segments) -> None:
    """Give a split pack the margin that the wave reads. At the lattice's ends it stays 0."""
    if wave == 0:
        for part in (clocks.values, clocks.errors):
            store(part, 0, from_below(segments, load(part, rows), ZERO))
    else:
        _write(clocks, rows + 1, _above(segments, _read(clocks, 1)))


@inlined
def free_wave(source: Source, wave: int, half_life: Any, clocks: Clocks, scratch: Scratch) -> None:
    """A wave at v = 0, in a single pass."""
    rows, shift = len(half_life), int(wave > 0)
    draw_wave(source, wave, rows // QUAD, scratch.bares)
    arrived = _read(clocks, shift)
    for quad in range(rows // QUAD):
        drawn = quarters(half_lives(load_words(scratch.bares, quad)))
        for cell in range(QUAD):
            row = quad * QUAD + cell
            freed, life = _read(clocks, row + 1 + shift), load(half_life, row)
            wait = positive(drawn[cell]) * finite(life)
            _write(clocks, row + 1, after(ready_at(arrived, freed, life), wait))
            arrived = freed


@inlined
def fated_wave(
    source: Source, wave: int, half_life: Any, clocks: Clocks, fates: TimedFates, scratch: Scratch
) -> None:
    """`free_wave` for rods that drop off or pause."""
    rows, shift, sites = len(half_life), int(wave > 0), fates.sites[wave]
    trail, arrived = Clocks(fates.trail[2 * wave], fates.trail[2 * wave + 1]), _read(clocks, shift)
    draw_both(fates.can, source, wave, rows, scratch)
    for row in range(rows):
        freed, own = _read(clocks, row + 1 + shift), load(half_life, row)
        crossed, life = fate_in_time(
            fates.can, site_in(sites, row), own, load(scratch.bares, row),
            uniforms(load(scratch.delays, row)), load(fates.lives, row), arrived,
            ready_at(arrived, freed, own), _read(trail, row),
        )  # fmt: skip
        _write(clocks, row + 1, crossed)
        if fates.can.drop:
            _write(trail, row, crossed)
            store(fates.lives, row, life)
        arrived = freed


@inlined
def _get_ready(source: Source, wave: int, half_life: Any, clocks: Clocks, scratch: Scratch) -> None:
    """Draw the bare waits, set the clocks to when each cell is ready, and note their delays."""
    rows, shift = len(half_life), int(wave > 0)
    draw_wave(source, wave, rows // QUAD, scratch.bares)
    arrived = behind = _read(clocks, shift)
    for quad in range(rows // QUAD):
        drawn = quarters(half_lives(load_words(scratch.bares, quad)))
        for cell in range(QUAD):
            row = quad * QUAD + cell
            freed, life = _read(clocks, row + 1 + shift), load(half_life, row)
            ready = ready_at(arrived, freed, life)
            store(scratch.bares, row, positive(drawn[cell]) * finite(life))
            store(scratch.delays, row, difference(ready, behind))
            _write(clocks, row + 1, ready)
            arrived, behind = freed, ready


@inlined
def coupled_wave(
    kind: int, split: bool, source: Source, wave: int, half_life: Any, clocks: Clocks,
    factors: Factors, scratch: Scratch, segments: Segments,
) -> None:  # fmt: skip
    """A wave at v ≠ 0: a pass from the exit, and one from the entry that also fires the cells."""
    bares, delays, leaders, followers = scratch
    rows, leader = len(half_life), spread(ZERO)
    _get_ready(source, wave, half_life, clocks, scratch)
    if split:
        delay = difference(_above(segments, _read(clocks, 1)), _read(clocks, rows))
        store(delays, rows, delay)
        store(delays, 0, from_below(segments, delay, ZERO))
    for row in range(rows - 1, -1, -1):
        store(leaders, row, leader)
        leader = next_leader(kind, factors, load(bares, row), leader, load(delays, row))
    if split:
        mend_leaders(kind, factors, scratch, rows, leader, segments)
        find_followers(kind, factors, scratch, rows, segments)
    follower = spread(NEVER)
    for row in range(rows):
        bare = load(bares, row)
        if split:
            follower = load(followers, row)
        wait = between(kind, factors, bare, follower, load(leaders, row))
        _write(clocks, row + 1, after(_read(clocks, row + 1), wait))
        follower = next_follower(kind, factors, bare, follower, load(delays, row + 1))
