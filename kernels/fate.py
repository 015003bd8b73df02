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
from .clocks import Clock, after, difference, either, finite, positive, ready_at
from .jit import inlined

LN2, _MEAN_DRAW = np.float32(math.log(2)), np.float32(1 / math.log(2))
_ONE, _TWO, _TINY = np.float32(1), np.float32(2), np.float32(1e-30)
_SERIES = tuple(np.array([1 / 120, -1 / 24, 1 / 6, -1 / 2], np.float32))
_LONG, _STEP = np.float32(20), np.float32(1 / 32)
# Flipped in the high word of a replica's stream, these give its second waits and its lives.
SECOND_WAITS, LIVES = np.uint32(1 << 31), np.uint32(1 << 30)


class Switches(NamedTuple):
    """What a kernel's rods can do; constants. The second only saves time, and changes no digit."""

    drop: bool
    drop_blocked: bool
    pause: bool


class Site(NamedTuple):
    """The numbers of one bond, in the order of the rows of ``sites``."""

    drop: Any  # the rate of dropping off
    drop_blocked: Any  # what is added to that while the way is not free
    longer: Any  # the mean of the second time, over that of the first
    chance: Any  # of a second time, for a rod that was not blocked
    more_chance: Any  # for one that was blocked for ever
    switching: Any  # pause + unpause
    share: Any  # pause / switching
    lasting: Any  # switching / (switching + drop)


class TimedFates(NamedTuple):
    """The arrays that a time course has for such rods; see `layout`."""

    sites: Any
    lives: Any
    trail: Any
    can: Switches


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
    can: Switches, site: Site, half_life: Any, blocked: Any, drawn: Any, chosen: Any, life: Any,
    behind: Any,
) -> Fate:  # fmt: skip
    """That of a rod which has a `life` left. Its leader crosses this bond `behind` its arrival.

    `drawn` is the exponential number for its wait, and `chosen` a uniform one for the second time.
    """
    held, left, luck = blocked, life, drawn - _MEAN_DRAW
    if can.drop:
        if can.drop_blocked:
            left = fma(-blocked, site.drop_blocked, life)
        until = left / max(site.drop, _TINY)  # its life is spent, counted from its arrival
        if can.drop_blocked:
            until = max(until, life / max(site.drop + site.drop_blocked, _TINY))
        held = min(blocked, until)
    if can.pause:
        settled = _saturation(held * site.switching)
        chance = fma(settled, site.more_chance, site.chance)
        # Below any point, a uniform number is as good as new.
        more = halvings(min(chosen / max(chance, _TINY), _ONE))
        drawn = fma(more, site.longer, drawn)
        luck = fma(fma(chance, -_MEAN_DRAW, more), site.longer, luck)
    wait, stay = drawn * half_life, fma(drawn, half_life, blocked)
    if not can.drop:
        return Fate(wait, stay, blocked, luck, blocked, stay * site.share, life)

    free, dwell = min(wait, until - blocked), min(stay, until)
    drops, paused = dwell * site.drop, dwell
    if can.drop_blocked:
        drops = fma(held, site.drop_blocked, drops)
    if can.pause:  # from the balance of the pauses that begin and end
        unreturned = where_positive(until - blocked, _ONE - site.lasting, _ONE)
        paused = fma(
            -settled / site.switching, unreturned, fma(above_zero(free), site.lasting, held)
        )
    return Fate(
        wait=where_positive(half_life, max(free, behind - blocked), -blocked),
        dwell=dwell,
        contacts=held,
        draws=where_positive(life, luck, ZERO),
        drops=drops,
        paused=above_zero(paused) * site.share,
        life=above_zero(fma(-stay, site.drop, left)),
    )


@inlined
def life_of(drawn: Any) -> Any:
    """A new rod's life, from a draw. It is never 0, which would be a ghost's."""
    return positive(drawn) * LN2


@inlined
def fate_in_time(
    can: Switches, site: Site, half_life: Any, drawn: Any, chosen: Any, life: Any, arrived: Clock,
    ready: Clock, leader: Clock,
) -> tuple[Clock, Any]:  # fmt: skip
    """When a rod crosses a bond that its `leader` crossed before, and the life that it has left.

    If it drops off here, the time is that of its drop, and the life is negative.
    """
    blocked = difference(ready, arrived)
    found = fate(can, site, finite(half_life), blocked, positive(drawn), chosen, life, ZERO)
    if not can.drop:
        return after(ready, found.wait), life
    cut_short = blocked - found.contacts
    wait = where_positive(cut_short, found.contacts, above_zero(found.wait))
    own = after(either(cut_short, arrived, ready), wait)
    return ready_at(own, leader, ZERO), where_positive(found.life, found.life, -life)
