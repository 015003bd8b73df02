"""The step from some waits to better ones, for a profile that is aimed at.

A *wait* is 1/rate. A rod's mean stay at x is its wait, times a factor if rods interact, plus the
time in which it is blocked by a leader at x + k. So the wait is known once the blocking is.

The blocking is guessed from a queue: the odds that a leader has a rod in contact behind it are
proportional to its own density, over the chance that the k positions up to it are all empty. A
simulation gives the constant at each position. The guess only sets how fast the steps converge,
since they end where the simulated profile is the one aimed at.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..model.limits import MIN_RATE
from ..model.point import Point
from ..statistics.estimator import Estimate
from ..statistics.rare import Allowances
from .trials import BLOCKED, ENTRY, FACTOR, RODS, RODS_ERROR, STAY, STAY_ERROR, Digest, Size

_NO_ROOM, _CROWDED = 1e-9, 0.01  # where a profile leaves less room than the first, take the second
_MOST_BLOCKED = 0.999
_MEMORY = 5  # earlier steps that the next one is mixed from


class Simulated(NamedTuple):
    """A trial's profiles, as probabilities. For the `factor`, see `trials`."""

    current: Any
    density: np.ndarray
    contacts: np.ndarray
    factor: np.ndarray


def current_of(point: Point, entry: Any, stays: np.ndarray) -> np.ndarray:
    """A cycle lasts while a rod enters and clears the first k positions."""
    return 1 / (entry + stays[..., : point.k].sum(axis=-1, keepdims=True))


def simulated(point: Point, *digests: Digest) -> Simulated:
    """What a trial has found. Several trials get a row each, which `change_of_waits` can take."""
    by_site, by_track = digests[0]
    if len(digests) > 1:
        by_site, by_track = (np.stack(each, axis=1) for each in zip(*digests, strict=True))
    current = current_of(point, by_track[ENTRY, ..., np.newaxis], by_site[STAY])
    profiles = current * by_site[STAY], current * by_site[BLOCKED], by_site[FACTOR]
    return Simulated(current if len(digests) > 1 else current[0], *profiles)


def allowances(point: Point, size: Size, digest: Digest) -> Allowances:
    """What the errors of a trial must allow for rare queues, as arrays of one point."""
    found, passed = simulated(point, digest), size.replicas * size.cycles
    rods, error = digest.by_track[[RODS, RODS_ERROR]]
    estimate = Estimate(*np.transpose([[found.current, rods, np.nan, np.nan, error**2]]))
    variance = (found.current * digest.by_site[STAY_ERROR]) ** 2
    given = passed / found.current, float(passed), found.density, variance
    time, passed_in_all, density, variance = (np.array([each]) for each in given)
    return Allowances([point], time, passed_in_all, estimate, density, variance)


def room(k: int, density: np.ndarray) -> np.ndarray:
    """The chance that the k positions after x are all empty, for each x from 0, the entry."""
    before = np.zeros((*density.shape[:-1], density.shape[-1] + 1))
    density.cumsum(axis=-1, out=before[..., 1:])
    after = np.empty_like(before)
    after[..., :-k], after[..., -k:] = before[..., k:], before[..., -1:]
    return 1 - (after - before)


def _some_room(k: int, density: np.ndarray) -> np.ndarray:
    free = room(k, density)
    return np.where(free > _NO_ROOM, free, _CROWDED)


def _contacts(leaders: np.ndarray, odds: np.ndarray) -> np.ndarray:
    return leaders * odds / (1 + odds)


def first_waits(point: Point, aim: np.ndarray) -> tuple[np.ndarray, float]:
    """The waits that the queue alone suggests, and the current."""
    free, leaders = _some_room(point.k, aim), point.ahead(aim)
    current = point.alpha * free[0]
    odds = leaders / free[1:] * min(point.make / point.release, 1)
    return np.maximum(aim - _contacts(leaders, odds), aim / 10) / current, current


def change_of_waits(point: Point, found: Simulated, aim: np.ndarray) -> np.ndarray:
    """What to add to the waits that gave `found`. The sum may be negative."""
    free, free_now = (_some_room(point.k, each) for each in (aim, found.density))
    leaders, leaders_now = point.ahead(aim), point.ahead(found.density)
    per_leader = np.divide(1, leaders_now, out=np.zeros_like(leaders_now), where=leaders_now > 0)
    blocked = np.minimum(found.contacts * per_leader, _MOST_BLOCKED)
    odds_now = blocked / (1 - blocked)
    odds = odds_now * leaders * per_leader * free_now[..., 1:] / free[..., 1:]
    contacts = found.contacts + _contacts(leaders, odds) - _contacts(leaders_now, odds_now)
    current = found.current * free[..., :1] / free_now[..., :1]
    waited_now = (found.density - found.contacts) / found.current
    return ((aim - contacts) / current - waited_now) / found.factor


def within_limits(waits: np.ndarray, least: float) -> np.ndarray:
    """Waits that can be simulated."""
    return np.clip(waits, least, 1 / MIN_RATE)


def rms(values: np.ndarray) -> float:
    """The root of the mean square, and 0 of nothing."""
    return math.sqrt(np.mean(values**2)) if values.size else 0


def misfit(fitted: np.ndarray, observed: np.ndarray) -> float:
    """The median relative difference, over the sites at which something was observed."""
    read = observed > 0
    return float(np.median(np.abs(fitted[read] / observed[read] - 1))) if read.any() else np.nan


class Mixer:
    """Anderson's acceleration, which damps steps that overshoot and extends those that creep.

    `scale` is the size against which each position's change counts.
    """

    def __init__(self, scale: np.ndarray) -> None:
        self._scale = scale
        self._waits: list[np.ndarray] = []
        self._changes: list[np.ndarray] = []

    def next_waits(self, waits: np.ndarray, change: np.ndarray) -> np.ndarray:
        """The mix of this step and the last few whose change should be least."""
        self._waits = [*self._waits[-_MEMORY:], waits / self._scale]
        self._changes = [*self._changes[-_MEMORY:], change / self._scale]
        if len(self._waits) == 1:
            return waits + change
        moves, effects = np.diff(self._waits, axis=0), np.diff(self._changes, axis=0)
        weights, *_ = np.linalg.lstsq(effects.T, self._changes[-1], rcond=1e-3)
        return waits + change - weights @ (moves + effects) * self._scale
