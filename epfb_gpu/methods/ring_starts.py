"""Random starts for a ring: samples of its steady state where that is known, which need no burn-in.

If 1 + between = make + release, a state with n contacts has the weight (make/release)^n (Katz,
Lebowitz and Spohn). That holds at v = 0, and at θ = 0 and 1. It holds for any factors if hops back
are as fast as hops forward. So all states with c clusters of rods are equally likely, and a sample
is a choice of c, of where to cut the rods into c clusters, and of where to cut the holes.

A time course begins at a moment, and a steady state's count at an *event*. A state is seen at
events in proportion to its rate, and a sample that left that out would bias the current of short
runs. So such a sample has the first rod of its first cluster about to hop.
"""

import math

import numpy as np
from scipy.special import gammaln

from ..model.point import Point
from ..model.states import step_factors

_AT_ONCE = 1 << 20  # random numbers
_KIND, _TURN, _DIRECTION, _OTHERS = range(4)  # a replica's; those for the cuts follow


def is_known(point: Point) -> bool:
    """Whether the point is a ring whose steady state is that of `drawn`."""
    if not point.geometry.periodic:
        return False
    is_balanced = math.isclose(1 + point.between, point.make + point.release, rel_tol=1e-11)
    is_uniform = point.hop_rates is None and not point.pause
    is_free = is_balanced or point.backward == 1 or point.particles == 1
    return point.at_rest or (is_uniform and is_free)


def turned(point: Point, seed: int, first: int, count: int) -> np.ndarray:
    """Some replicas' rods, evenly spread and turned at random. They may lie in the second lap.

    Every hop adds 1 to the sum of the positions. Without the turn, all replicas would for ever have
    the same sum modulo the length after so many events, and their profile would be biased.
    """
    source = np.random.PCG64(point.stream(seed, "turn")).advance(first)
    turns = (source.random_raw((count, 1)) % point.length).astype(np.int64)
    return point.starting_positions() + turns


def drawn(point: Point, seed: int, first: int, count: int, at_events: bool) -> np.ndarray:
    """Some replicas' samples of the steady state, as `Subensemble.starts`."""
    if not point.particles:
        return np.zeros((count, 0), np.int32)
    width = _OTHERS + point.period
    source = np.random.PCG64(point.stream(seed, "start")).advance(first * width)
    kinds, chunk = _kinds(point, at_events), _AT_ONCE // width + 1
    starts, backward = (
        np.empty((count, point.particles), np.int32),
        point.by_position("backward")[0],
    )
    for rows in np.split(starts, range(chunk, count, chunk)):
        uniforms = (source.random_raw((len(rows), width)) >> 11) * 2.0**-53
        places = _arranged(point, kinds, uniforms)
        is_back = uniforms[:, [_DIRECTION]] * (1 + backward) >= 1  # the hop that is next
        turn = (uniforms[:, [_TURN]] * point.length).astype(np.int64)
        rows[:, ::-1] = np.sort((np.where(is_back, -places, places) + turn) % point.length + 1)
    return starts


def _kinds(point: Point, at_events: bool) -> np.ndarray:
    """The chances of ``[clusters − 1, first cluster has several rods, first gap is wide]``."""
    rods, holes = point.particles, point.period - point.particles
    clusters = np.arange(1, max(min(rods, holes), 1) + 1)
    ways = -clusters * math.log(point.make / point.release)
    shares = []
    for things in rods, max(holes, 1):  # C(things − 1, c − 1) ways to cut them into c parts
        ways = ways - gammaln(clusters) - gammaln(things - clusters + 1)
        single = (clusters - 1) / (things - 1) if things > 1 else np.ones(1)
        shares.append(np.stack([single, 1 - single], axis=1))
    chances = np.einsum("c,ca,cb->cab", np.exp(ways - ways.max()), *shares)
    # Each state appears once for each of its clusters.
    chances *= step_factors(point)[:, 1:] if at_events else 1 / clusters[:, None, None]
    return chances / chances.sum()


def _arranged(point: Point, kinds: np.ndarray, uniforms: np.ndarray) -> np.ndarray:
    """The rods' places, which count backwards from the far end of the first gap."""
    rods, holes = point.particles, point.period - point.particles
    kind = np.searchsorted(kinds.cumsum()[:-1], uniforms[:, _KIND], side="right")
    cuts, is_long, is_wide = np.unravel_index(kind, kinds.shape)
    for_rods, for_holes = np.split(uniforms[:, _OTHERS:], [rods], axis=1)
    heads, gaps = _parts(for_rods, cuts, is_long), _parts(for_holes, cuts, is_wide)
    ahead = np.zeros(heads.shape, np.int64)
    if holes:  # a cluster's first rod has its whole gap ahead
        ahead[heads] = np.diff(np.flatnonzero(gaps), append=gaps.size)
    return -np.cumsum(ahead + point.k, axis=1)


def _parts(uniforms: np.ndarray, cuts: np.ndarray, is_first_longer: np.ndarray) -> np.ndarray:
    """Cut each row at random, and mark where each part begins. The first has one thing or more."""
    keys = uniforms.copy()
    keys[:, 1:2] = np.where(is_first_longer, 2, -1)[:, np.newaxis]
    keys[:, :1] = -2
    begins = np.empty(keys.shape, bool)
    is_chosen = np.arange(keys.shape[1]) <= cuts[:, np.newaxis]
    np.put_along_axis(begins, keys.argsort(axis=1), is_chosen, axis=1)
    return begins
