"""A quad of cells whose rods drop off or pause, under numba.cuda; see `fate`.

Each thread works on its own quads alone. `wavefront` describes the workspace.
"""

from typing import Any, NamedTuple

import numpy as np

from ..arithmetic import xor
from ..fate import LIVES, SECOND_WAITS, Site, Switches, fate, life_of
from ..jit import inlined
from ..layout import QUAD
from ..philox import draw
from .intrinsics import load_quad, store_quad
from .logarithm import half_lives, uniform
from .wave import CONTACTS, DRAWS, DWELL, NOTHING, Launch, add, blocked

_u32 = np.uint32


class FatedLaunch(NamedTuple):
    """What such a replica has besides its `Launch`.

    Each row of `sites` goes by wave and slot, as the parts of the workspace do.
    """

    sites: Any
    lives: Any
    can: Switches


@inlined
def parts(run: Launch, fates: FatedLaunch) -> tuple[int, int, int]:
    """Those of the workspace for the drops, for the pauses and for ``reached``."""
    drops = CONTACTS + run.with_contacts
    return drops, drops + fates.can.drop, drops + fates.can.drop + fates.can.pause


@inlined
def _draw_other(run: Any, flipped: Any, cycle: int, place: Any) -> Any:
    return draw(run.key, (run.stream[0], xor(run.stream[1], flipped, _u32(0))), cycle, place)


@inlined
def new_life(run: Any, cycle: int) -> Any:
    """That of the rod which enters. This and the next three serve time courses too."""
    return life_of(half_lives(_draw_other(run, LIVES, cycle, _u32(0))[0]))


@inlined
def second_draws(run: Any, cycle: int, wave: Any, quad: Any) -> Any:
    """The uniform numbers for the second times of a quad's waits."""
    a, b, c, d = _draw_other(run, SECOND_WAITS, cycle, _u32(quad * run.span + wave))
    return uniform(a), uniform(b), uniform(c), uniform(d)


@inlined
def load_sites(sites: Any, index: Any) -> Any:
    """A quad of each of the numbers of a `Site`."""
    return (
        load_quad(sites[0], index), load_quad(sites[1], index), load_quad(sites[2], index),
        load_quad(sites[3], index), load_quad(sites[4], index), load_quad(sites[5], index),
        load_quad(sites[6], index), load_quad(sites[7], index),
    )  # fmt: skip


@inlined
def site_of(quads: Any, cell: int) -> Site:
    """One cell's, from those."""
    return Site(
        quads[0][cell], quads[1][cell], quads[2][cell], quads[3][cell], quads[4][cell],
        quads[5][cell], quads[6][cell], quads[7][cell],
    )  # fmt: skip


@inlined
def _reached(run: Launch, fates: FatedLaunch, wave: Any, quad: Any) -> Any:
    """Where a quad's times are. In the row after the last wave's are their offsets."""
    return _u32((parts(run, fates)[2] * run.span + wave) * run.quads + quad)


@inlined
def set_offsets(run: Launch, fates: FatedLaunch, quad: Any, gaps: Any) -> None:
    """At the start of a cycle, set each rod's times against its leader's."""
    a, b, c, d = load_quad(run.workspace, _reached(run, fates, run.span - 1, quad))
    offsets = gaps[0] - a, gaps[1] - b, gaps[2] - c, gaps[3] - d
    store_quad(run.workspace, _reached(run, fates, run.span, quad), offsets)


@inlined
def book_time(run: Launch, fates: FatedLaunch) -> None:
    """At the end of a cycle, thread 0 books the rest of its time to the entry."""
    first, last = _reached(run, fates, 0, 0) * QUAD, _reached(run, fates, run.span - 1, 0) * QUAD
    rest = run.workspace[_u32(last)] - run.workspace[_u32(first)]
    run.workspace[_u32(DWELL * run.span * run.quads * QUAD)] += rest


@inlined
def _cell(fates: FatedLaunch, cell: int, site: Any, given: Any) -> Any:
    half_life, held, drawn, second, lives, reached, offsets, before = given
    return fate(
        fates.can, site_of(site, cell), half_life[cell], held[cell],
        drawn[cell], second[cell], lives[cell], reached[cell] + offsets[cell] - before[cell],
    )  # fmt: skip


@inlined
def fated_waits(
    run: Launch, fates: FatedLaunch, cycle: int, wave: Any, quad: Any, gaps: Any, drawn: Any
) -> Any:
    """A quad's waits. It also adds to all its sums."""
    workspace, index, part = run.workspace, _u32(wave * run.quads + quad), run.span * run.quads
    site, held = load_sites(fates.sites, index), blocked(gaps)
    drops, paused, _ = parts(run, fates)
    second = lives = reached = offsets = before = NOTHING
    if fates.can.pause:
        second = second_draws(run, cycle, wave, quad)
    if fates.can.drop:
        lives = load_quad(fates.lives, quad)
        reached = load_quad(workspace, _reached(run, fates, wave, quad))
        offsets = load_quad(workspace, _reached(run, fates, run.span, quad))
        if wave:
            before = load_quad(workspace, _reached(run, fates, wave - 1, quad))
    given = load_quad(workspace, index), held, drawn, second, lives, reached, offsets, before
    a, b = _cell(fates, 0, site, given), _cell(fates, 1, site, given)
    c, d = _cell(fates, 2, site, given), _cell(fates, 3, site, given)

    add(workspace, index + DWELL * part, (a.dwell, b.dwell, c.dwell, d.dwell))
    add(workspace, index + DRAWS * part, (a.draws, b.draws, c.draws, d.draws))
    if run.with_contacts:
        add(workspace, index + CONTACTS * part, (a.contacts, b.contacts, c.contacts, d.contacts))
    if fates.can.pause:
        add(workspace, index + paused * part, (a.paused, b.paused, c.paused, d.paused))
    if fates.can.drop:
        add(workspace, index + drops * part, (a.drops, b.drops, c.drops, d.drops))
        store_quad(fates.lives, quad, (a.life, b.life, c.life, d.life))
        reached = (
            before[0] + (held[0] + a.wait), before[1] + (held[1] + b.wait),
            before[2] + (held[2] + c.wait), before[3] + (held[3] + d.wait),
        )  # fmt: skip
        store_quad(workspace, _reached(run, fates, wave, quad), reached)
    return a.wait, b.wait, c.wait, d.wait
