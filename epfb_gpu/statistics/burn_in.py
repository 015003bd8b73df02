"""A formula for the cycles in which a point forgets its start; see ``docs/statistics.md``.

It says when scouts and brackets give up (see `settling`), and is the burn-in of older checkpoints.
Only arithmetic on the point's own parameters goes in, so the answer is the same everywhere.
"""

import math
from typing import Any

import numpy as np

from ..model.parameters import BY_SITE
from ..model.point import Point

_E_FOLDS = 12
_AT_LEAST = 100
# Where theory does not locate the coexistence line, assume that the currents which the two sides
# of a domain wall can carry differ by at least this fraction.
_UNKNOWN_IMBALANCE = 0.05


def default_cycles(point: Point) -> int:
    """The default burn-in, rounded up to two digits."""
    cycles = math.ceil(_AT_LEAST + settling_cycles(point))
    step = 10 ** (len(str(cycles)) - 2)
    return -(-cycles // step) * step


def settling_cycles(point: Point) -> float:
    """Cycles in which the slowest mode decays by `_E_FOLDS` factors of e."""
    if point.starts_steady:
        return 0
    if not (point.only_hops and point.has_usual_factors):
        return _any_rules(point)
    if point.geometry.periodic:
        return _ring(point)
    k, sites = point.k, point.positions
    # The Kardar-Parisi-Zhang time of the maximal-current phase, which no other phase exceeds
    # unless a domain wall wanders.
    fluctuations = _E_FOLDS * 0.14 * sites**1.5 / (k * (math.sqrt(k) + 1))
    jump, imbalance, known = _wall(point)
    if known:
        slowest = _wall_cycles(sites, jump, imbalance, besides=fluctuations)
    else:
        wall = _wall_cycles(sites, jump, imbalance)
        slowest = 2 * fluctuations + wall + _clustering(point, sites / k)
    return 2 * point.filling_cycles + slowest


def _wall_cycles(sites: int, jump: float, imbalance: float, besides: float = 0) -> float:
    """Until a `_wall` has drifted to its place, or has diffused and taken some cycles `besides`."""
    diffusing = _E_FOLDS * sites**2 * jump / math.pi**2
    if not (imbalance**2):
        return besides + diffusing
    drifting = 2 * sites * jump / imbalance + _E_FOLDS * 4 * jump / imbalance**2
    return min(besides + diffusing, drifting)


def _wall(point: Point) -> tuple[float, float, bool]:
    """The wall between the phases that entry and exit impose.

    Returns its jump in density, the relative difference of the two currents, and whether these
    are known well enough to rule out the maximal-current phase's slow modes.
    """
    k, coupling = point.k, abs(point.v)
    if point.hop_rates is not None:
        # No stretch carries less than about a quarter of what one rod at a time would.
        passage = np.concatenate([[0], np.cumsum(1 / point.bond_rates()[1:])])
        window = min(k + 1, len(passage) - 1)
        slowest = float(np.max(passage[window:] - passage[:-window]))
        if point.alpha * slowest * max(point.make, 1 / point.release, 1) <= 0.5:
            return 1 / k, 0.5, True
        return 1 / k, _UNKNOWN_IMBALANCE, False
    triple_point = 1 / (math.sqrt(k) + 1)
    entry, leaving = min(point.alpha, triple_point), min(point.beta, triple_point)
    currents = [x * (1 - x) / (1 + (k - 1) * x) for x in (entry, leaving)]
    jump = max((1 - leaving) / k - entry / (1 + (k - 1) * entry), 0)
    imbalance = 1 - min(currents) / max(currents)
    if coupling == 0:
        return jump, imbalance, True
    if min(point.alpha, point.beta) >= 1 and point.theta == 0.5:
        return 0, 0, False
    if point.alpha * max(point.make, 1) <= 0.25 * leaving * min(point.release, 1):
        return 1 / k, 0.5, point.theta <= 0.5 or point.v > 0
    least = min(_UNKNOWN_IMBALANCE, max(imbalance, coupling))
    return min(jump + coupling / k, 1 / k), max(imbalance - 3 * coupling, least), False


def _any_rules(point: Point) -> float:
    """As if a wall had to diffuse across the lattice, unless the rods drop off sooner."""
    rods, hop = point.positions / point.k, point.hop_rate
    mean = {name: float(point.by_position(name).mean()) for name in BY_SITE}
    events = (
        hop + mean["backward"] + 2 * (mean["pause"] + mean["drop_off"])
    )  # of a rod, in unit time
    time = (point.positions**2 / math.pi**2 + point.positions + _clustering(point, rods)) / hop
    if mean["pause"] and mean["unpause"]:
        time += 1 / mean["unpause"]
    if least := point.by_position("drop_off").min():
        time = min(time, 2 / least)
    return 2 * point.filling_cycles + _E_FOLDS * time * events / point.k


def _clustering(point: Point, rods: float) -> float:
    """Attraction gathers rods into clusters of about e^-v, which exchange them one at a time."""
    return 2 * min(math.exp(-point.v), rods) ** 2 if point.v < 0 else 0


def ring_e_fold(sites: Any, rods: Any) -> Any:
    """Cycles in which the slowest mode of monomers on a ring falls by e. Takes arrays too."""
    density = rods / sites
    return sites**1.5 * (density * (1 - density)) ** 0.5 / 13


def _ring(point: Point) -> float:
    sites, e_fold = point.period, ring_e_fold(point.period, point.particles)
    uniform = _E_FOLDS * e_fold * (2 if point.v else 1) + _clustering(point, sites / 2)
    if point.hop_rates is None:
        return uniform
    return uniform + _wall_cycles(sites, 1, _UNKNOWN_IMBALANCE)  # between two slow sites
