"""Collecting the outcomes of a steady-state run, and estimating many points at a time."""

import numpy as np

from ..kernels.layout import CONTROLS
from ..measurements.measurement import Measurement
from ..methods.method import Method
from ..methods.work import OF_CONTROLS, Job, Outcome, Subensemble
from ..model.grid import Grid
from . import controlled, drift, plain
from .ensembles import Arrivals, Ensembles
from .estimator import ROUNDING, Estimate
from .precision import Effort, Plan
from .profiles import Profiles
from .rare import Allowances
from .settling import Settling


class Accumulator:
    """Turns outcomes into results, which are up to date after `catch_up`.

    A point that misses the plan's precision stays open, and `wanted` then asks for more replicas or
    longer ones. What has not finished is NaN.

    Attributes
    ----------
    jobs
        Those that the results are of. Until a point has results, its job is as first planned.
    elapsed, rate, rods
        Each replica's measured time and its two numbers of `SteadyState`, as ``[point, replica]``.
    controls
        ``[point, replica, control]``, or None if the run is not controlled. NaN if unfit for use.
    estimate
        The ensemble's values, by point.
    allowed
        The parts of its variances that allow for rare stays: of the rate, and of the rods.
    replicas, controlled, burn_in_measured, precise, well_sampled
        By point: the replicas that have finished, and the flags of the dataset.
    """

    def __init__(
        self,
        grid: Grid,
        jobs: list[Job],
        plan: Plan,
        with_controls: bool,
        measurements: tuple[Measurement, ...],
    ) -> None:
        self.jobs, self.plan = list(jobs), plan
        points = len(jobs)
        self._running: dict[int, tuple[Job, Effort]] = {}
        self._arrivals = Arrivals()
        self._settling: dict[int, Settling] = {}
        self._methods: dict[int, Method] = {}
        self._drift = np.zeros(points)
        self.elapsed, self.rate, self.rods = (
            np.full((points, plan.replicas), np.nan) for _ in range(3)
        )
        self.controls = (
            np.full((points, plan.replicas, CONTROLS), np.nan) if with_controls else None
        )
        self.estimate = Estimate(*np.full((len(Estimate._fields), points), np.nan))
        self.replicas = np.zeros(points, np.int64)
        self.allowed = np.full((2, points), np.nan)
        flags = np.zeros((4, points), bool)
        self.controlled, self.burn_in_measured, self.precise, self.well_sampled = flags
        self.profiles = Profiles(grid, measurements, errors=True)
        for job in jobs:
            if job.point.at_rest:
                self._rest(job)

    def begin(self, index: int, method: Method, settling: Settling) -> None:
        """Ask for a point's first replicas."""
        self._methods[index], self._settling[index] = method, settling
        is_controlled = self.controls is not None and method.has_controls
        self._ask(index, self.plan.first(self.jobs[index].point, settling, is_controlled))

    def _ask(self, index: int, effort: Effort) -> None:
        burn_in = effort.burn_in(self._settling[index])
        job = Job(index, self.jobs[index].point, burn_in, effort.cycles)
        self._running[index] = job, effort

    def wanted(self) -> list[Subensemble]:
        """The replicas that are still to be run."""
        most = max((effort.replicas for _, effort in self._running.values()), default=0)
        if (more := most - self.elapsed.shape[1]) > 0:
            self.elapsed, self.rate, self.rods = (
                _widened(each, more) for each in (self.elapsed, self.rate, self.rods)
            )
            self.controls = None if self.controls is None else _widened(self.controls, more)
        return [
            Subensemble(job, first := self._arrivals.count(index), effort.replicas - first)
            for index, (job, effort) in self._running.items()
        ]

    @property
    def begun(self) -> bool:
        """Whether any point has results."""
        self.catch_up()
        return bool(self.replicas.any())

    def stationary(self) -> np.ndarray:
        """Whether each point has results, and no drift that stands out in this sweep."""
        return (self.replicas > 0) & ~drift.drifting(self._drift, self.replicas)

    def take(self, outcome: Outcome) -> None:
        """Add an outcome to its point's sums."""
        job, effort = self._running[outcome.index]
        unfit = OF_CONTROLS if self._settling[outcome.index].apart else ()
        self._arrivals.add(job, effort.replicas, outcome, without=unfit)
        if self._arrivals.is_full:
            self.catch_up()

    def catch_up(self) -> None:
        """Estimate the points that have all their replicas, and decide whether they need more."""
        for group in self._arrivals.finished():
            found = self._record(group)
            variances = np.array([found.of_rate, self.estimate.of_rate[group.indices]])
            relative = (variances / found.rate**2).T.tolist()
            for job, arrays, own in zip(group.jobs, group.arrays, relative, strict=True):
                if following := self._following(*self._running.pop(job.index), own):
                    self._ask(job.index, following)
                    if following.cycles == job.cycles:
                        self._arrivals.keep(job.index, following.replicas, arrays)

    def _following(self, job: Job, effort: Effort, variances: list[float]) -> Effort | None:
        """Note whether a point has met the precision, and if not, say what to run next.

        The variances are the current's relative ones, without its allowance and with it. An
        allowance shrinks faster than the rest of an error, so it counts only once that is met.
        """
        index, replicas = job.index, effort.replicas
        shortfalls = [self.plan.shortfall(replicas, each) for each in variances]
        missed = [each for each in shortfalls if each > 1]
        is_rare = self.plan.precision is not None and not self.well_sampled[index]
        self.precise[index] = not (missed or is_rare)
        if not (missed or is_rare):
            return None
        if effort.is_quick:
            return self.plan.usual(job.point, self._settling[index])
        if is_rare:
            return self.plan.for_rare_states(job, replicas)
        return self.plan.following(job, self._methods[index], replicas, missed[0])

    def _rest(self, job: Job) -> None:
        index, count = job.index, self.plan.replicas
        rods = self.profiles.put_at_rest(index, job.point)
        self.replicas[index], self.allowed[:, index] = count, 0
        self.precise[index] = self.well_sampled[index] = True
        self.elapsed[index, :count] = self.rate[index, :count] = 0
        self.rods[index, :count] = rods
        self.estimate.put(index, Estimate(0, rods, 0, 0, 0))

    def _record(self, group: Ensembles) -> Estimate:
        """Gives the estimates without their allowances."""
        indices, count, (times, loads, exits) = group.indices, group.replicas, group.totals
        particles = np.array([point.particles for point in group.points])  # a ring records no load
        self.elapsed[indices, :count] = times
        self.rate[indices, :count] = exits / times
        self.rods[indices, :count] = loads / times + particles[:, np.newaxis]
        self._drift[indices] = drift.scores(group.cycles, *group.halves)
        for job in group.jobs:
            index, settling = job.index, self._settling[job.index]
            self.jobs[index], self.burn_in_measured[index] = job, settling.measured
            if drift.is_certain(job, self._methods[index], settling, count):
                self._drift[index] = np.inf

        moments, controls = group.summed("moments"), None
        if self.controls is not None and "controls" in group.names:
            controls = self.controls[indices, :count] = group.by_replica("controls")
        if controls is not None and count >= controlled.LEAST_REPLICAS:
            self.controlled[indices] = True
            fit = controlled.Regression(controls, group.cycles[:, np.newaxis], group.totals)
            found = fit.estimate()
            density, variance = fit.profiles(moments[..., 2:], group.summed("products"))
            density, variance = controlled.summing_to(found.rods, density, variance)
        else:
            found, density, variance = plain.estimate(group.totals, moments)
            found = found._replace(rods=found.rods + particles)
        self.allowed[:, indices], self.well_sampled[indices] = 0, True
        if not group.points[0].geometry.periodic:  # a ring has no slow bond, and no profile
            time, passed = times.sum(axis=1), count * group.cycles
            rare = Allowances(group.points, time, passed, found, density, variance)
            self.allowed[:, indices] = rare.of_rate, rare.of_rods
            self.well_sampled[indices] = rare.well_sampled
            self._record_profiles(group, rare, density, variance)
        self.estimate.put(indices, found.widened(*self.allowed[:, indices]))
        self.replicas[indices] = count
        return found

    def _record_profiles(
        self, group: Ensembles, rare: Allowances, density: np.ndarray, seen: np.ndarray
    ) -> None:
        rounding = ROUNDING * density.max(axis=1, keepdims=True)
        error = np.maximum(np.sqrt(seen + rare.of_density), rounding)
        rows = [(job, np.s_[row, : job.point.positions]) for row, job in enumerate(group.jobs)]
        for job, own in rows:
            self.profiles.put(job.index, job.point, density[own], error[own])
        for each in self.profiles.measurements:
            possible = np.zeros_like(density)
            for job, own in rows:
                possible[own] = each.possible(job.point)
            sums = plain.ratios(group.summed(each.moments), group.replicas)
            profile, seen = (columns[:, 2:] * possible for columns in sums)
            error = np.sqrt(seen + rare.of_profile(profile, seen, each.while_blocked))
            error = np.maximum(error, rounding) * possible
            for job, own in rows:
                self.profiles.put_measured(job.index, each, profile[own], error[own])


def _widened(array: np.ndarray, replicas: int) -> np.ndarray:
    """With room for more replicas along the second axis."""
    widths = [(0, replicas if axis == 1 else 0) for axis in range(array.ndim)]
    return np.pad(array, widths, constant_values=np.nan)
