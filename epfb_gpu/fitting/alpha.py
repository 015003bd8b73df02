"""The search for the entry rate that gives a track its measured density."""

import math
from dataclasses import replace

import numpy as np

from ..model.limits import MAX_RATE, MIN_RATE
from ..model.point import Point
from .corrections import allowances
from .trials import RODS, RODS_ERROR, Digest, Search, Size, Trial, scouted

# Entries of a result's `Digest.by_track`.
ALPHA, ALPHA_SEM, VERDICT = range(3)
# Verdicts. Checkpoints keep these numbers.
CONVERGED, UNSETTLED, SATURATED, NO_DENSITY = range(4)

_SHORT_CYCLES, _MOST_CYCLES = 1024, 2**20  # the latter at a precision of `_USUAL_PRECISION`
_USUAL_PRECISION = 1e-3
_MOST_STEPS = 40
_ENDLESS = 1e4  # times the rate at which a rod clears the entry: more alpha changes nothing
_SURE = 3  # standard errors
_VAGUE = 0.1  # a relative error beyond which the density is too flat to trust a straight line


def _result(alpha: float, error: float, verdict: int) -> Digest:
    return Digest(np.zeros((0, 0)), np.array([alpha, error, verdict]))


def search(point: Point, density: float, replicas: int, precision: float) -> Search:
    """Newton's method within a bracket, until alpha has a relative error of `precision`.

    The slope comes from a second trial at a slightly larger alpha, with the same random numbers.
    """
    if not density > 0:
        return _result(0, 0, CONVERGED) if density == 0 else _result(np.nan, np.nan, NO_DENSITY)
    waits, rods = 1 / point.bond_rates()[1:], density * point.positions
    clearing = waits[: point.k].sum()
    endless = min(_ENDLESS / clearing * max(1 / point.make, 1), MAX_RATE / 2)
    alpha = _bounded(waits.sum() / rods - clearing, endless)  # as if no rod were ever blocked
    low, high, cycles = 0.0, math.inf, _SHORT_CYCLES
    most_cycles = _MOST_CYCLES * max(_USUAL_PRECISION / precision, 1) ** 2
    near = math.sqrt(precision / 10)  # over this, a straight line is off by far less than the error

    for _ in range(_MOST_STEPS):
        settling = yield from scouted(replace(point, alpha=alpha))
        size = Size(replicas, max(settling.burn_in(cycles), point.filling_cycles), cycles)
        pair = [Trial(replace(point, alpha=each), size) for each in (alpha, alpha * (1 + near))]
        digests = yield pair
        here, beside = (each.by_track for each in digests)
        rare = allowances(pair[0].point, size, digests[0])
        excess, noise = here[RODS] - rods, math.sqrt(here[RODS_ERROR] ** 2 + rare.of_rods[0])
        slope = (beside[RODS] - here[RODS]) / math.log1p(near)  # by the logarithm of alpha
        if alpha >= endless and excess < _SURE * noise:
            return _result(np.nan, np.nan, SATURATED)
        if abs(excess) > _SURE * noise:
            low, high = (alpha, high) if excess < 0 else (low, alpha)

        if slope > 0 and abs(excess) < max(_SURE * noise, near * slope):
            error = noise / slope
            if error <= precision or cycles >= most_cycles:
                found = alpha * math.exp(np.clip(-excess / slope, -1, 1))
                trusted = error < _VAGUE and not settling.apart
                return _result(found, found * error, CONVERGED if trusted else UNSETTLED)
            growth = min(1.3 * (error / precision) ** 2, 64)
            cycles = math.ceil(min(cycles * max(growth, 2), most_cycles))
        # The inverse of the number of rods is nearly a straight line in 1/alpha.
        wait = (1 + excess / slope * here[RODS] / rods) / alpha if slope > 0 else 0
        alpha = _bounded(wait, endless)
        if not low < alpha < high:
            alpha = _within(low, high, endless)
    return _result(alpha, np.nan, UNSETTLED)


def _bounded(wait: float, endless: float) -> float:
    """The alpha of a mean wait to enter."""
    return max(1 / max(wait, 1 / endless), MIN_RATE)


def _within(low: float, high: float, endless: float) -> float:
    """The middle of a bracket, or a value past its one end that is known."""
    if high == math.inf:
        return endless
    return math.sqrt(low * high) if low else max(high / 4, MIN_RATE)
