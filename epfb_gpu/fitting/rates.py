"""The search for the rates behind one profile. ``docs/fitting.md`` describes it.

Trials for one purpose share their random numbers. The simulated profile is then a smooth function
of the rates, so steps converge as on an equation without noise, and small differences are real.
"""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from ..model.limits import MAX_RATE
from ..model.point import Point
from ..statistics.precision import rods_for
from . import corrections, rate_errors
from .corrections import Mixer, Simulated, rms, within_limits
from .genes import Gene
from .trials import STAY, STAY_ERROR, Digest, Search, Size, Trial, scouted

# Rows of a result's `Digest.by_site`, and entries of its `by_track`.
RATES, RATES_SEM, AT_LIMIT, FITTED = range(4)
CURRENT, VERDICT = range(2)
# Verdicts. Checkpoints keep these numbers.
CONVERGED, UNSETTLED, JAMMED, IMPOSSIBLE, NO_READS, FEW_READS = range(6)

_LEAST_READS = 10  # on a whole track
_LIMIT = 1000  # no wait is shorter than the median stay over this
_JAMMED_COVERAGE, _JAM_RODS, _JAM_SITES = 0.8, 5, 20
_LITTLE_ROOM = 0.1
# The first trials' cycles. Noisy counts get by with fewer, as long as so many rods pass in all.
_SHORT_CYCLES, _QUICK_CYCLES, _QUICK_RODS = 1024, 256, 4096
# After some steps without progress, go on from the best waits with a shorter one. Then give up.
_MOST_STEPS, _STEPS_TO_A_RETREAT, _STEPS_IN_VAIN = 40, 3, 10
_SMALL_STEP = 0.3  # of the simulation's error
_MOST_ERRORS = 4  # between the profile aimed at and that of fresh random numbers
_ROUNDING = 1e-5  # the least relative error of a stay

Steps = Generator[list[Trial], list[Digest], "_Solution"]


class _Solution(NamedTuple):
    """Waits and the next ones, their simulated profile with its error, and the step in errors."""

    waits: np.ndarray
    proposed: np.ndarray
    found: Simulated
    noise: np.ndarray
    distance: float

    @property
    def settled(self) -> bool:
        """Attraction amplifies small differences, so shared random numbers leave some noise."""
        return self.distance < 2


def no_result(sites: int) -> Digest:
    """Of a gene that has not been fitted."""
    return Digest(np.full((4, sites), np.nan), np.array([np.nan, NO_READS]))


def search(gene: Gene, replicas: int, precision: float | None, tries_quickly: bool) -> Search:
    """Fit a gene, until the simulated profile has a relative error of `precision`."""
    if not np.nansum(gene.observed):
        return no_result(len(gene.observed))
    filled = np.where(gene.measured, gene.observed, np.nanmean(gene.observed))
    waits, current = corrections.first_waits(gene.point, filled)
    least = max(float(np.median(filled[filled > 0])) / current / _LIMIT, 1 / MAX_RATE)
    has_few_reads = gene.one_read and np.nansum(gene.reads) < _LEAST_READS - 1e-6
    verdict = FEW_READS if has_few_reads else _crowding(gene.point.k, filled)

    precision = precision or min(1e-4 * math.sqrt(len(waits)), 1e-3)
    cycles = _first_cycles(gene, replicas, precision) if tries_quickly else _SHORT_CYCLES
    size = Size(replicas, 3 * gene.point.filling_cycles + 100, cycles)
    solution = yield from _solve(gene, within_limits(waits, least), least, size)
    errors = np.full(len(waits), np.nan)
    if solution.settled and verdict == CONVERGED:
        settling = yield from scouted(gene.with_waits(solution.waits, "scouts"))
        cycles *= _shortfall(gene, solution, precision)
        longer = Size(replicas, max(settling.burn_in(cycles), size.burn_in), cycles)
        if longer != size:
            solution = yield from _solve(gene, solution.waits, least, size := longer)
        if settling.apart:
            verdict = UNSETTLED
    waits = np.where(solution.proposed <= least, least, solution.waits)
    free = gene.measured & (waits > least)
    point = gene.with_waits(waits, "check")
    (digest,) = yield [Trial(point, size)]
    found = corrections.simulated(point, digest)
    unseen = np.sqrt(corrections.allowances(point, size, digest).of_density[0])
    if solution.settled and verdict == CONVERGED:
        relative = free / solution.found.density
        noise = rate_errors.Noise(
            simulation=solution.noise * relative,
            counting=np.hypot(np.sqrt(gene.one_read * solution.found.density), unseen) * relative,
            unmeasured=waits[gene.measured].std() / waits[gene.measured].mean() * ~gene.measured,
        )
        errors = yield from rate_errors.errors(gene, waits, noise, least, size)

    scores = (found.density - gene.observed) / np.hypot(solution.noise, unseen)
    off = rms(scores[free]) / math.sqrt(2)
    at_limit = gene.measured & ~free
    # On a crowded track, a site that is too full takes the room that the others' rates depend on.
    is_crowded = corrections.room(point.k, found.density).min() < _LITTLE_ROOM
    if verdict == CONVERGED and at_limit.any() and is_crowded:
        verdict = JAMMED
    if verdict == CONVERGED and (np.isnan(errors).any() or off > _MOST_ERRORS):
        verdict = UNSETTLED
    sem = np.where(free & (verdict == CONVERGED), rate_errors.of_rates(gene, waits, errors), np.nan)
    by_site = np.array([1 / waits, sem, at_limit, found.density])
    return Digest(by_site, np.array([found.current, verdict]))


def _crowding(k: int, density: np.ndarray) -> int:
    """The verdict on a profile that no rates can give, or that hardly depends on them."""
    if corrections.room(k, density).min() <= 0:
        return IMPOSSIBLE
    stretch = max(_JAM_RODS * k, _JAM_SITES)
    most_rods = 1 - corrections.room(stretch, density).min()
    covered = k * most_rods / min(stretch, len(density) + k - 1)
    return JAMMED if covered > _JAMMED_COVERAGE else CONVERGED


def _noise(digest: Digest, found: Simulated) -> np.ndarray:
    """The error of a simulated profile. Through the current, each site shares in the others'."""
    relative = digest.by_site[STAY_ERROR] / digest.by_site[STAY]
    shared = np.minimum(relative, 1) @ found.density / found.density.sum()
    return found.density * np.maximum(relative, max(shared / 2, _ROUNDING))


def _solve(gene: Gene, waits: np.ndarray, least: float, size: Size) -> Steps:
    """Step until the waits stop moving, or else give the best that were tried."""
    mixer, best, in_vain = None, None, 0
    for _ in range(_MOST_STEPS):
        point = gene.with_waits(waits, "fit")
        (digest,) = yield [Trial(point, size)]
        found = corrections.simulated(point, digest)
        noise, proposed = _noise(digest, found), _proposed(gene, point, waits, found, least)
        tolerance = noise / found.current / found.factor
        mixer = mixer or Mixer(tolerance)
        mixed = within_limits(mixer.next_waits(waits, proposed - waits), least)
        mixed[proposed <= least] = least
        distance = max(rms((each - waits) / tolerance) for each in (proposed, mixed))
        if best is None or distance < best.distance:
            best, in_vain = _Solution(waits, proposed, found, noise, distance), 0
        elif (in_vain := in_vain + 1) % _STEPS_TO_A_RETREAT == 0:
            mixer, mixed = None, best.waits + (best.proposed - best.waits) / (1 + in_vain)
        if distance < _SMALL_STEP or in_vain == _STEPS_IN_VAIN:
            break
        # A long wait shrinks in several steps, since one guess may be far off on a crowded track.
        is_long = waits * found.factor * found.current > found.density / 10
        waits = np.maximum(mixed, waits / 3 * is_long)
    assert best is not None
    return best


def _proposed(
    gene: Gene, point: Point, waits: np.ndarray, found: Simulated, least: float
) -> np.ndarray:
    """The next waits. A site that is too full even at the limit is left as it is."""
    held = ~gene.measured | ((waits <= least) & (found.density > gene.observed))
    aim = np.where(held, found.density, gene.observed)
    proposed = within_limits(waits + corrections.change_of_waits(point, found, aim), least)
    proposed[held] = least
    proposed[~gene.measured] = proposed[gene.measured].mean()
    return proposed


def _enough(gene: Gene, density: np.ndarray, precision: float) -> np.ndarray:
    """The error to allow in a simulated profile. Counts need no less than a tenth of their own."""
    return np.maximum(precision * density, np.sqrt(gene.one_read * density) / 10)


def _first_cycles(gene: Gene, replicas: int, precision: float) -> int:
    seen = gene.observed[gene.observed > 0]
    rods = rods_for(float(np.median(_enough(gene, seen, precision) / seen)), is_controlled=True)
    return min(max(math.ceil(max(rods, _QUICK_RODS) / replicas), _QUICK_CYCLES), _SHORT_CYCLES)


def _shortfall(gene: Gene, solution: _Solution, precision: float) -> int:
    """By what factor the trials that gave a solution were too short."""
    errors = solution.noise / _enough(gene, solution.found.density, precision)
    return max(1, math.ceil(float(np.median(errors[gene.observed > 0])) ** 2))
