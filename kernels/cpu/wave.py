"""One wave of a pack, on the CPU. `wavefront` describes packs and their arrays.

``gaps[r + 1]`` is how much later row ``r + 1`` fired than row ``r`` in the previous wave. Wave 0
reads them one row lower, because every rod then moves up a slot.
"""

from typing import Any, NamedTuple

from ..arithmetic import above_zero, below_zero, fma
from ..cell import NEVER, ZERO, Factors, between, lead, next_follower, next_leader
from ..jit import inlined
from ..layout import QUAD
from ..philox import OPENING, ROUNDS, address, mix, opening
from .intrinsics import (
    LANES,
    differ,
    join,
    load,
    load_words,
    quarters,
    slide,
    spread,
    store,
    store_words,
)
from .logarithm import half_lives


class Source(NamedTuple):
    """Where a cycle's random numbers lie. `stream` and `first_place` go by lane."""

    key: Any
    round_keys: Any
    stream: Any
    cycle: int
    span: int
    first_place: Any


class Arrays(NamedTuple):
    """The pack's gaps, and one wave's rows of half-lives and of recent sums.

    `with_contacts` is a constant once the functions here are inlined.
    """

    gaps: Any
    half_life: Any
    recent: Any
    recent_draws: Any
    recent_contacts: Any
    with_contacts: bool


class Scratch(NamedTuple):
    """Row by row: bare waits, delays, and the times of the leaders and of the followers.

    The rows of `bares` first hold the random words from which those waits are made.
    """

    bares: Any
    delays: Any
    leaders: Any
    followers: Any


class Segments(NamedTuple):
    """The lanes from one segment of a split pack to the next, and two rows to shift them in."""

    width: int
    spare: Any


@inlined
def draw_quad(source: Source, wave: int, quad: int) -> Any:
    """`philox.draw`, with the later rounds' keys read from memory to leave registers free."""
    place, keys = source.first_place + (quad * source.span + wave), source.round_keys
    words = opening(address(source.stream, source.cycle, place), source.key)
    for number in range(OPENING, ROUNDS):
        words = mix(words, (keys[2 * number], keys[2 * number + 1]))
    return join(words)


@inlined
def draw_wave(source: Source, wave: int, quads: int, words: Any) -> None:
    """All of a wave's random words. In one loop with the cells, AVX2 would run out of registers."""
    for quad in range(quads):
        store_words(words, quad, draw_quad(source, wave, quad))


@inlined
def from_below(segments: Segments, values: Any, edge: Any) -> Any:
    """Each segment gets the values of the one before it, and the first gets `edge`."""
    return slide(segments.spare, spread(edge), values, LANES - segments.width)


@inlined
def from_above(segments: Segments, values: Any) -> Any:
    """Each segment gets the values of the one after it, and the last gets 0."""
    return slide(segments.spare, values, spread(ZERO), segments.width)


@inlined
def move_up(values: Any, rows: int, segments: Segments, first: Any) -> None:
    """Start a cycle for numbers that go with the rods. The entering rod gets the `first`."""
    below = from_below(segments, load(values, rows - 1), first)
    for row in range(rows):
        own = load(values, row)
        store(values, row, below)
        below = own


@inlined
def add(sums: Any, row: int, values: Any) -> None:
    """Add to a row."""
    store(sums, row, load(sums, row) + values)


@inlined
def _book(arrays: Arrays, row: int, blocked: Any, stay: Any, lag: Any) -> None:
    if arrays.with_contacts:
        add(arrays.recent_contacts, row, blocked)
    add(arrays.recent, row, stay)
    store(arrays.gaps, row, stay + lag)


@inlined
def close(split: bool, gaps: Any, rows: int, lag: Any, segments: Segments) -> None:
    """Complete the gaps at both ends of each segment."""
    if split:
        lag = lag + from_above(segments, load(gaps, 0))
        store(gaps, 0, from_below(segments, lag, ZERO))
    else:
        store(gaps, 0, ZERO)
    store(gaps, rows, lag)


@inlined
def _free_cell(arrays: Arrays, row: int, shift: int, drawn: Any, lag: Any) -> Any:
    add(arrays.recent_draws, row, drawn)
    gap, life = load(arrays.gaps, row + shift), load(arrays.half_life, row)
    blocked = above_zero(gap)
    _book(arrays, row, blocked, fma(drawn, life, blocked), lag)
    return fma(-drawn, life, below_zero(gap))


@inlined
def free_wave(
    split: bool, source: Source, wave: int, arrays: Arrays, scratch: Scratch, segments: Segments
) -> None:
    """A wave at v = 0, in a single pass."""
    rows, shift, lag = len(arrays.half_life), int(wave > 0), spread(ZERO)
    draw_wave(source, wave, rows // QUAD, scratch.bares)
    for quad in range(rows // QUAD):
        # A loop over the four would pick each through a table of jumps.
        a, b, c, d = quarters(half_lives(load_words(scratch.bares, quad)))
        lag = _free_cell(arrays, quad * QUAD, shift, a, lag)
        lag = _free_cell(arrays, quad * QUAD + 1, shift, b, lag)
        lag = _free_cell(arrays, quad * QUAD + 2, shift, c, lag)
        lag = _free_cell(arrays, quad * QUAD + 3, shift, d, lag)
    close(split, arrays.gaps, rows, lag, segments)


@inlined
def _cell_from_the_exit(
    kind: int, factors: Factors, arrays: Arrays, scratch: Scratch, row: int, shift: int,
    drawn: Any, ahead: Any,
) -> Any:  # fmt: skip
    """Takes the row's leader and its gap, and gives those of the row before."""
    leader, gap = ahead
    add(arrays.recent_draws, row, drawn)
    bare, behind = drawn * load(arrays.half_life, row), load(arrays.gaps, row - 1 + shift)
    delay = lead(behind, gap)
    store(scratch.bares, row, bare)
    store(scratch.delays, row, delay)
    store(scratch.leaders, row, leader)
    return next_leader(kind, factors, bare, leader, delay), behind


@inlined
def _from_the_exit(
    kind: int, source: Source, wave: int, arrays: Arrays, factors: Factors, scratch: Scratch
) -> Any:
    """Draw each cell's bare wait and find when its leader would fire, as if segments ended in 0.

    Returns the leader's time for the row before the first.
    """
    quads, shift = len(arrays.half_life) // QUAD, int(wave > 0)
    ahead = spread(ZERO), load(arrays.gaps, quads * QUAD - 1 + shift)
    draw_wave(source, wave, quads, scratch.bares)
    for quad in range(quads - 1, -1, -1):
        (a, b, c, d), row = quarters(half_lives(load_words(scratch.bares, quad))), quad * QUAD
        ahead = _cell_from_the_exit(kind, factors, arrays, scratch, row + 3, shift, d, ahead)
        ahead = _cell_from_the_exit(kind, factors, arrays, scratch, row + 2, shift, c, ahead)
        ahead = _cell_from_the_exit(kind, factors, arrays, scratch, row + 1, shift, b, ahead)
        ahead = _cell_from_the_exit(kind, factors, arrays, scratch, row, shift, a, ahead)
    return ahead[0]


@inlined
def mend_leaders(
    kind: int, factors: Factors, scratch: Scratch, rows: int, edge: Any, segments: Segments
) -> None:
    """Pass the leaders' times from segment to segment, as far as that changes them."""
    bares, delays, leaders = scratch.bares, scratch.delays, scratch.leaders
    while True:
        leader = from_above(segments, edge)
        for row in range(rows - 1, -1, -1):
            if not differ(leader, load(leaders, row)):
                return
            store(leaders, row, leader)
            leader = next_leader(kind, factors, load(bares, row), leader, load(delays, row))
        edge = leader


@inlined
def find_followers(
    kind: int, factors: Factors, scratch: Scratch, rows: int, segments: Segments
) -> None:
    """The followers' times in a split pack: a first pass, and then more while they change."""
    bares, delays, followers = scratch.bares, scratch.delays, scratch.followers
    follower, again = spread(NEVER), False
    while True:
        for row in range(rows):
            if again and not differ(follower, load(followers, row)):
                return
            store(followers, row, follower)
            delay = load(delays, row + 1)
            follower = next_follower(kind, factors, load(bares, row), follower, delay)
        follower, again = from_below(segments, follower, NEVER), True


@inlined
def coupled_wave(
    kind: int, split: bool, source: Source, wave: int, arrays: Arrays, factors: Factors,
    scratch: Scratch, segments: Segments,
) -> None:  # fmt: skip
    """A wave at v ≠ 0: a pass from the exit, and one from the entry that also fires the cells."""
    gaps, half_life = arrays.gaps, arrays.half_life
    bares, delays, leaders, followers = scratch
    rows, shift = len(half_life), int(wave > 0)
    if split:
        store(gaps, shift - 1, from_below(segments, load(gaps, rows - 1 + shift), ZERO))
    edge = _from_the_exit(kind, source, wave, arrays, factors, scratch)
    if split:
        store(delays, rows, from_above(segments, load(delays, 0)))
        mend_leaders(kind, factors, scratch, rows, edge, segments)
        find_followers(kind, factors, scratch, rows, segments)
    follower, lag = spread(NEVER), spread(ZERO)
    for row in range(rows):
        gap, bare = load(gaps, row + shift), load(bares, row)
        if split:
            follower = load(followers, row)
        wait = between(kind, factors, bare, follower, load(leaders, row))
        blocked = above_zero(gap)
        _book(arrays, row, blocked, blocked + wait, lag)
        lag = below_zero(gap) - wait
        follower = next_follower(kind, factors, bare, follower, load(delays, row + 1))
    close(split, gaps, rows, lag, segments)
