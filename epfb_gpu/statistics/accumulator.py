"""Collecting the outcomes of a steady-state run, point by point."""

import math
from dataclasses import dataclass, field

import numpy as np

from ..kernels.moments import add_moments
from ..methods.method import Method
from ..methods.work import Job, Outcome, Subensemble
from ..model.grid import Grid
from . import drift
from .estimator import ROUNDING, Covariance, bessel
from .profiles import Profiles

_ENOUGH_TO_JUDGE = 8  # an error bar from fewer replicas is too often small by luck


@dataclass
class _Sums:
    """What has arrived for a point that is not finished. `totals` go by their first replica."""

    moments: np.ndarray
    totals: dict[int, np.ndarray] = field(default_factory=dict)
    count: int = 0


class Accumulator:
    """Turns outcomes into results as soon as a point has all its replicas.

    With a `precision`, a point that misses it is kept open, and `wanted` then asks for more of its
    replicas, up to `cap`. What has not finished is NaN.

    Attributes
    ----------
    elapsed, rate, rods
        Each replica's measured time and its two numbers of `SteadyState`, as ``[point, replica]``.
    mean_rate, mean_rods, covariance
        The ensemble's estimates of those two, by point.
    replicas, stationary, precise
        By point: the replicas that have finished, and whether drift and precision are in order.
    """

    def __init__(
        self,
        grid: Grid,
        jobs: list[Job],
        *,
        method: Method,
        replicas: int,
        precision: float | None,
        cap: int,
    ) -> None:
        self.jobs, self.least_replicas, self.precision = jobs, replicas, precision
        self._method, self._cap = method, cap
        self._open: dict[int, _Sums] = {}
        self._targets = np.full(len(jobs), replicas)
        self.elapsed, self.rate, self.rods = (
            np.full((len(jobs), replicas), np.nan) for _ in range(3)
        )
        self.mean_rate, self.mean_rods = np.full((2, len(jobs)), np.nan)
        self.covariance = Covariance(*np.full((3, len(jobs)), np.nan))
        self.replicas = np.zeros(len(jobs), np.int64)
        self.stationary, self.precise = np.zeros((2, len(jobs)), bool)
        self.profiles = Profiles(grid, errors=True)
        for job in jobs:
            if job.point.at_rest:
                self._rest(job)

    def wanted(self) -> list[Subensemble]:
        """The replicas that are still to be run."""
        if more := self._targets.max() - self.elapsed.shape[1]:
            self.elapsed, self.rate, self.rods = (
                np.pad(each, ((0, 0), (0, more)), constant_values=np.nan)
                for each in (self.elapsed, self.rate, self.rods)
            )
        counts = zip(self.jobs, self.replicas.tolist(), self._targets.tolist(), strict=True)
        return [Subensemble(job, has, target - has) for job, has, target in counts if has < target]

    @property
    def begun(self) -> bool:
        """Whether any point has results."""
        return bool(self.replicas.any())

    def take(self, outcome: Outcome) -> None:
        """Add an outcome to its point's sums."""
        moments = outcome.arrays["moments"]
        sums = self._open.setdefault(outcome.index, _Sums(np.zeros_like(moments)))
        sums.moments = add_moments(sums.moments, moments)
        sums.totals[outcome.first] = outcome.arrays["totals"].copy()
        sums.count += outcome.count
        if sums.count == self._targets[outcome.index]:
            self._close(self.jobs[outcome.index], sums)

    def _rest(self, job: Job) -> None:
        index, point, count = job.index, job.point, self.least_replicas
        profile = point.geometry.resting_profile(point)
        self.profiles.put(index, point, profile, np.zeros_like(profile))
        self.replicas[index] = count
        self.elapsed[index, :count] = self.rate[index, :count] = self.mean_rate[index] = 0
        self.rods[index, :count] = self.mean_rods[index] = point.particles + profile.sum()
        for each in self.covariance:
            each[index] = 0
        self.stationary[index] = self.precise[index] = True

    def _close(self, job: Job, sums: _Sums) -> None:
        index, count = job.index, sums.count
        totals = np.concatenate([sums.totals[first] for first in sorted(sums.totals)])
        times, loads = totals.sum(axis=1).T
        self.replicas[index] = count
        self.elapsed[index, :count] = times
        self.rate[index, :count] = job.cycles / times
        self.rods[index, :count] = loads / times + job.point.particles  # a ring records no load
        self.stationary[index] = drift.stationary(job, self._method, totals)
        relative_variance = self._estimate(job, sums)

        if self.precision is not None:
            judged = count >= _ENOUGH_TO_JUDGE
            shortfall = relative_variance / self.precision**2 if judged else math.inf
            self.precise[index] = shortfall <= 1
            if shortfall > 1 and count < self._cap:
                # A tenth to spare, and no more than 16 times on the word of one estimate.
                more = count * min(1.1 * shortfall, 16) if judged else 1
                self._targets[index] = min(16 * math.ceil(more / 16), self._cap)
                return
        del self._open[index]

    def _estimate(self, job: Job, sums: _Sums) -> float:
        """Record the ratios of sums and their errors, and give the rate's relative variance.

        The columns of the moments are the time, the load and then each position.
        """
        index, count = job.index, sums.count
        plain, squares, with_time = sums.moments.sum(axis=0)
        time, time_squared = plain[0], squares[0]
        means, weight = plain / time, bessel(count) / time**2
        variances = weight * np.maximum(
            squares - 2 * means * with_time + means**2 * time_squared, 0
        )
        rate, relative = count * job.cycles / time, weight * max(time_squared - time**2 / count, 0)
        self.mean_rate[index], self.mean_rods[index] = rate, means[1] + job.point.particles
        self.covariance.rate[index] = relative * rate**2
        self.covariance.both[index] = -rate * weight * (with_time[1] - means[1] * time_squared)
        self.covariance.rods[index] = variances[1]
        errors = np.maximum(np.sqrt(variances[2:]), ROUNDING * means[2:].max(initial=0))
        self.profiles.put(index, job.point, means[2:], errors)
        return relative
