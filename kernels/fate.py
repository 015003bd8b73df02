"""A cell of a wave at v = 0, if rods drop off or pause. For scalars and for vectors.

A rod enters with an exponential *life*, which it uses up at its rate of dropping off. Once that is
spent it is a *ghost*. A ghost takes no time, but never gets ahead of its leader, so that the rods
behind it see the last real rod ahead.

A rod arrives at a position unpaused. However long it is then blocked, the rest of its wait is one
exponential time, to which a second and longer one is added by chance. ``docs/wavefront.md`` has the
formulas, and ``methods/fates.py`` works out the numbers of each `Site`.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .arithmetic import above_zero, fma, halvings, where_positive
from .cell import ZERO
from .clocks import Clock, after, chosen, difference, finite, positive, ready_at
from .jit import inlined

LN2, _MEAN_DRAW = np.float32(math.log(2)), np.float32(1 / math.log(2))
_ONE, _TWO, _TINY = np.float32(1), np.float32(2), np.float32(1e-30)
_SERIES = tuple(np.array([1 / 120, -1 / 24, 1 / 6, -1 / 2], np.float32))
_LONG, _STEP = np.float32(20), np.float32(1 / 32)
# Flipped in the high word of a replica's stream, these give its second waits and its lives.
SECOND_WAITS, LIVES = np.uint32(1 << 31), np.uint32(1 << 30)


class Site(NamedTuple):
    """The numbers of one bond, in the order of the rows of ``sites``."""

    drop: Any  # the rate of dropping off while the way is free
    drop_blocked: Any  # and while it is not
    longer: Any  # the mean of the second time, over that of the first
    chance: Any  # of a second time, for a rod that was not blocked
    more_chance: Any  # for one that was blocked for ever
    switching: Any  # pause + unpause
    share: Any  # pause / switching
    lasting: Any  # switching / (switching + drop)


class Fate(NamedTuple):
    """What becomes of a cell's rod.

    `wait` takes the place of the plain wave's, and is negative if the rod is gone before its way is
    free. The next five are what the cell adds to its sums; see `layout`.
    """

    wait: Any
    dwell: Any
    contacts: Any
    draws: Any
    drops: Any
    paused: Any
    life: Any


@inlined
def _saturation(x: Any) -> Any:
    """1 − e^(−x), to all its digits also for a small x: a series, and then five doublings of x."""
    x = min(x, _LONG) * _STEP
    found = x * fma(fma(fma(fma(x, _SERIES[0], _SERIES[1]), x, _SERIES[2]), x, _SERIES[3]), x, _ONE)
    for _ in range(5):
        found = found * (_TWO - found)
    return found


@inlined
def fate(
    with_drops: bool, with_paused: bool, site: Site, half_life: Any, blocked: Any, drawn: Any,
    second: Any, life: Any, behind: Any,
) -> Fate:  # fmt: skip
    """That of a rod which has a `life` left, and arrives `behind` its leader's crossing.

    `behind` is how much later the leader crosses this same bond. The two switches are constants.
    """
    held, left, luck = blocked, life, drawn - _MEAN_DRAW
    if with_drops:
        left = fma(-blocked, site.drop_blocked, life)
        rate = where_positive(left, site.drop, site.drop_blocked)
        until = where_positive(left, left, life) / max(rate, _TINY)
        held = where_positive(left, blocked, until)
    if with_paused:
        settled = _saturation(held * site.switching)
        chance = min(fma(settled, site.more_chance, site.chance), _ONE)
        # Beyond any point, an exponential number is as good as new.
        more = above_zero(second - halvings(max(chance, _TINY)))
        drawn = fma(more, site.longer, drawn)
        luck = fma(fma(chance, -_MEAN_DRAW, more), site.longer, luck)
    wait = drawn * half_life
    if not with_drops:
        stay = fma(drawn, half_life, blocked)
        return Fate(wait, stay, blocked, luck, blocked, stay * site.share, life)

    free = where_positive(left, min(wait, until), ZERO)
    paused = free
    if with_paused:  # from the balance of the pauses that begin and end
        unreturned = where_positive(left, _ONE - site.lasting, _ONE)
        paused = fma(-settled / site.switching, unreturned, fma(free, site.lasting, held))
    return Fate(
        wait=where_positive(half_life, max(free + (held - blocked), behind - blocked), -blocked),
        dwell=held + free,
        contacts=held,
        draws=where_positive(life, luck, ZERO),
        drops=fma(held, site.drop_blocked, free * site.drop),
        paused=above_zero(paused) * site.share,
        life=above_zero(fma(-wait, site.drop, left)),
    )


@inlined
def life_of(drawn: Any) -> Any:
    """A new rod's life, from a draw. It is never 0, which would be a ghost's."""
    return positive(drawn) * LN2


@inlined
def fate_in_time(
    with_drops: bool, with_paused: bool, site: Site, half_life: Any, drawn: Any, second: Any,
    life: Any, arrived: Clock, ready: Clock, leader: Clock,
) -> tuple[Clock, Any]:  # fmt: skip
    """When a rod crosses a bond that its `leader` crossed before, and the life that it has left.

    If it drops off here, the time is that of its drop, and the life is negative.
    """
    blocked = difference(ready, arrived)
    found = fate(
        with_drops, with_paused, site, finite(half_life), blocked, positive(drawn), second, life,
        ZERO,
    )  # fmt: skip
    if not with_drops:
        return after(ready, found.wait), life
    cut_short = blocked - found.contacts
    wait = where_positive(cut_short, found.contacts, above_zero(found.wait))
    own = after(chosen(cut_short, arrived, ready), wait)
    return ready_at(own, leader, ZERO), where_positive(found.life, found.life, -life)
