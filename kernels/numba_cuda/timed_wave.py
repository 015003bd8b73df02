"""One tile of a time course's wave: `wave` with the cells' times in place of their gaps.

A tile has two halves. The first needs the tile ahead, and the second the tile behind.
"""

from typing import Any, NamedTuple

import numpy as np

from ..cell import NEVER, ZERO, Factors, between
from ..clocks import Clock, after, difference, finite, positive, ready_at
from ..fate import TimedFates, fate_in_time
from ..jit import inlined
from .fated_wave import load_sites, second_draws, site_of
from .intrinsics import load_quad, store_quad
from .wave import AHEAD, BEHIND, NOTHING, Block, Carry, bare_waits, exchange, relax


class FromAhead(NamedTuple):
    """The carries of the first half: the cell ahead's last time, when it is ready, and its fire."""

    crossed: Clock
    ready: Clock
    fired: Any


@inlined
def beyond_the_exit() -> FromAhead:
    """The first tile's carries in the first half."""
    return FromAhead(Clock(ZERO, ZERO), Clock(ZERO, ZERO), ZERO)


@inlined
def before_the_entry() -> Carry:
    """The first tile's carries in the second half."""
    return Carry(ZERO, NEVER)


@inlined
def _from_ahead(block: Block, clock: Clock, carry: Clock) -> tuple[Clock, Clock]:
    value, next_value = exchange(block, AHEAD, clock.value, carry.value)
    error, next_error = exchange(block, AHEAD, clock.error, carry.error)
    return Clock(value, error), Clock(next_value, next_error)


@inlined
def get_ready(block: Block, clocks: Any, half_life: Any, carry: Clock) -> Any:
    """When each cell's crossing becomes possible."""
    a, b, c, d = clocks
    ahead, carry = _from_ahead(block, a, carry)
    ready = (
        ready_at(a, b, half_life[0]),
        ready_at(b, c, half_life[1]),
        ready_at(c, d, half_life[2]),
        ready_at(d, ahead, half_life[3]),
    )
    return ready, carry


@inlined
def positive_waits(drawn: Any, half_life: Any) -> Any:
    """The bare waits, which are 0 only for idle and closed bonds."""
    return bare_waits(
        (positive(drawn[0]), positive(drawn[1]), positive(drawn[2]), positive(drawn[3])),
        (finite(half_life[0]), finite(half_life[1]), finite(half_life[2]), finite(half_life[3])),
    )


@inlined
def find_leaders(
    block: Block, kind: int, factors: Factors, ready: Any, bare: Any, carry: FromAhead
) -> Any:
    """How much later each cell's leader is ready, and when it would fire."""
    a, b, c, d = ready
    ahead, next_ready = _from_ahead(block, a, carry.ready)
    leads = difference(ahead, d), difference(d, c), difference(c, b), difference(b, a)
    leaders, fired = relax(block, kind, AHEAD, factors, _turned(bare), leads, carry.fired)
    return _turned(leads), _turned(leaders), FromAhead(carry.crossed, next_ready, fired)


@inlined
def _turned(quad: Any) -> Any:
    return quad[3], quad[2], quad[1], quad[0]


@inlined
def find_waits(
    block: Block, kind: int, factors: Factors, bare: Any, leads: Any, leaders: Any, carry: Carry
) -> Any:
    """Each cell's wait, given both neighbours."""
    behind, gap = exchange(block, BEHIND, leads[3], carry.gap)
    own_leads = behind, leads[0], leads[1], leads[2]
    followers, fired = relax(block, kind, BEHIND, factors, bare, own_leads, carry.fired)
    waits = (
        between(kind, factors, bare[0], followers[0], leaders[0]),
        between(kind, factors, bare[1], followers[1], leaders[1]),
        between(kind, factors, bare[2], followers[2], leaders[2]),
        between(kind, factors, bare[3], followers[3], leaders[3]),
    )
    return waits, Carry(gap, fired)


@inlined
def fire(ready: Any, waits: Any) -> Any:
    """The times of the crossings."""
    a, b, c, d = ready
    return after(a, waits[0]), after(b, waits[1]), after(c, waits[2]), after(d, waits[3])


@inlined
def _fated_cell(fates: TimedFates, cell: int, given: Any) -> Any:
    sites, half_life, drawn, second, lives, arrived, ready, values, errors = given
    return fate_in_time(
        fates.can, site_of(sites, cell), half_life[cell], drawn[cell],
        second[cell], lives[cell], arrived[cell], ready[cell], Clock(values[cell], errors[cell]),
    )  # fmt: skip


@inlined
def fire_fated(
    run: Any, cycle: int, wave: Any, quad: Any, half_life: Any, drawn: Any, arrived: Any, ready: Any
) -> Any:
    """`fire` for rods that drop off or pause. It also tells whether one has dropped off."""
    fates, second, lives, values, errors = run.fates, NOTHING, NOTHING, NOTHING, NOTHING
    sites, row = load_sites(fates.sites, np.uint32(wave * run.quads + quad)), np.uint32(2 * wave)
    if fates.can.pause:
        second = second_draws(run, cycle, wave, quad)
    if fates.can.drop:
        lives = load_quad(fates.lives, quad)
        values, errors = load_quad(fates.trail[row], quad), load_quad(fates.trail[row + 1], quad)
    given = sites, half_life, drawn, second, lives, arrived, ready, values, errors
    (a, e), (b, f) = _fated_cell(fates, 0, given), _fated_cell(fates, 1, given)
    (c, g), (d, h) = _fated_cell(fates, 2, given), _fated_cell(fates, 3, given)
    if fates.can.drop:
        store_quad(fates.lives, quad, (e, f, g, h))
        store_quad(fates.trail[row], quad, (a.value, b.value, c.value, d.value))
        store_quad(fates.trail[row + 1], quad, (a.error, b.error, c.error, d.error))
    return (a, b, c, d), min(min(e, f), min(g, h)) < ZERO
