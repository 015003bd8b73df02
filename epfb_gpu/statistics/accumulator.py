"""Collecting the outcomes of a steady-state run, point by point."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..kernels.layout import CONTROLS
from ..kernels.moments import add_moments
from ..measurements.measurement import Measurement
from ..methods.method import Method
from ..methods.work import SUMS, Job, Outcome, Subensemble
from ..model.grid import Grid
from . import controlled, drift, plain
from .estimator import ROUNDING, Estimate, Totals
from .precision import Effort, Plan
from .profiles import Profiles
from .rare import Allowances
from .settling import Settling


@dataclass
class Arrived:
    """What has come in for a point that is not finished. `rows` go by their first replica."""

    count: int = 0
    sums: dict[str, np.ndarray] = field(default_factory=dict)
    rows: dict[int, dict[str, np.ndarray]] = field(default_factory=dict)

    def add(self, outcome: Outcome) -> None:
        self.count += outcome.count
        own = self.rows[outcome.first] = {}
        for name, array in outcome.arrays.items():
            if name in SUMS:
                self.sums[name] = add_moments(self.sums.get(name, np.zeros_like(array)), array)
            else:
                own[name] = array.copy()  # a view would keep its whole batch alive

    def by_replica(self, name: str) -> np.ndarray:
        return np.concatenate([self.rows[first][name] for first in sorted(self.rows)])

    def summed(self, name: str) -> np.ndarray:
        return self.sums[name].sum(axis=0)

    def totals(self) -> Totals:
        times, loads = self.by_replica("totals").sum(axis=1).T
        return Totals(times, loads, self.by_replica("exits").sum(axis=1))


class Accumulator:
    """Turns outcomes into results as soon as a point has all its replicas.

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
        self._running: dict[int, tuple[Job, int]] = {}  # the job, and the replicas that it needs
        self._arrived: dict[int, Arrived] = {}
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
        self._ask(index, self.plan.first(self.jobs[index].point, settling))

    def _ask(self, index: int, effort: Effort) -> None:
        burn_in = self._settling[index].burn_in(effort.cycles)
        job = replace(self.jobs[index], burn_in=burn_in, cycles=effort.cycles)
        if index not in self._running or self._running[index][0].cycles != job.cycles:
            self._arrived[index] = Arrived()
        self._running[index] = job, effort.replicas

    def wanted(self) -> list[Subensemble]:
        """The replicas that are still to be run."""
        most = max((replicas for _, replicas in self._running.values()), default=0)
        if (more := most - self.elapsed.shape[1]) > 0:
            self.elapsed, self.rate, self.rods = (
                _widened(each, more) for each in (self.elapsed, self.rate, self.rods)
            )
            self.controls = None if self.controls is None else _widened(self.controls, more)
        return [
            Subensemble(job, self._arrived[index].count, replicas - self._arrived[index].count)
            for index, (job, replicas) in self._running.items()
        ]

    @property
    def begun(self) -> bool:
        """Whether any point has results."""
        return bool(self.replicas.any())

    def stationary(self) -> np.ndarray:
        """Whether each point has results, and no drift that stands out in this sweep."""
        return (self.replicas > 0) & ~drift.drifting(self._drift, self.replicas)

    def take(self, outcome: Outcome) -> None:
        """Add an outcome to its point's sums."""
        index = outcome.index
        (job, replicas), arrived = self._running[index], self._arrived[index]
        arrived.add(outcome)
        if arrived.count < replicas:
            return
        if effort := self._following(job, replicas, self._record(job, arrived)):
            self._ask(index, effort)
        else:
            del self._running[index], self._arrived[index]

    def _following(self, job: Job, replicas: int, found: Estimate) -> Effort | None:
        """Note whether a point has met the precision, and if not, say what to run next."""
        index = job.index
        self.precise[index] = False
        if self.plan.precision is not None and not self.well_sampled[index]:
            return self.plan.for_rare_states(job, replicas)
        # An allowance shrinks faster than the rest of an error, so it counts only once that is met.
        for variance in found.of_rate, self.estimate.of_rate[index]:
            if (shortfall := self.plan.shortfall(replicas, variance / found.rate**2)) > 1:
                return self.plan.following(job, self._methods[index], replicas, shortfall)
        self.precise[index] = True
        return None

    def _rest(self, job: Job) -> None:
        index, count = job.index, self.plan.replicas
        rods = self.profiles.put_at_rest(index, job.point)
        self.replicas[index], self.allowed[:, index] = count, 0
        self.precise[index] = self.well_sampled[index] = True
        self.elapsed[index, :count] = self.rate[index, :count] = 0
        self.rods[index, :count] = rods
        self.estimate.put(index, Estimate(0, rods, 0, 0, 0))

    def _record(self, job: Job, arrived: Arrived) -> Estimate:
        """Gives the estimate without its allowances."""
        index, count, settling = job.index, arrived.count, self._settling[job.index]
        totals, moments = arrived.totals(), arrived.summed("moments")
        times, loads, exits = totals
        self.jobs[index], self.replicas[index] = job, count
        self.elapsed[index, :count] = times
        self.rate[index, :count] = exits / times
        self.rods[index, :count] = loads / times + job.point.particles  # a ring records no load
        self.burn_in_measured[index] = settling.measured
        halves = arrived.by_replica("totals"), arrived.by_replica("exits")
        self._drift[index] = drift.score(job, self._methods[index], settling, *halves)

        controls = None
        if self.controls is not None and "products" in arrived.sums and not settling.apart:
            controls = self.controls[index, :count] = arrived.by_replica("controls")
        if controls is not None and count >= controlled.LEAST_REPLICAS:
            self.controlled[index] = True
            fit = controlled.Regression(controls, np.full(count, float(job.cycles)), totals)
            found = fit.estimate()
            density, variance = fit.profile(moments[:, 2:], arrived.summed("products"))
            density, variance = controlled.summing_to(found.rods, density, variance)
        else:
            found, density, variance = plain.estimate(totals, moments)
            found = found._replace(rods=found.rods + job.point.particles)
        self.allowed[:, index], self.well_sampled[index] = 0, True
        if not job.point.geometry.periodic:  # a ring has no slow bond, and no profile
            rare = Allowances(job.point, times.sum(), count * job.cycles, found, density, variance)
            self.allowed[:, index] = rare.of_rate, rare.of_rods
            self.well_sampled[index] = rare.well_sampled
            self._record_profiles(job, arrived, rare, density, variance)
        self.estimate.put(index, found.widened(*self.allowed[:, index]))
        return found

    def _record_profiles(
        self, job: Job, arrived: Arrived, rare: Allowances, density: np.ndarray, seen: np.ndarray
    ) -> None:
        point, rounding = job.point, ROUNDING * density.max()
        error = np.maximum(np.sqrt(seen + rare.of_density), rounding)
        self.profiles.put(job.index, point, density, error)
        for each in self.profiles.measurements:
            sums = plain.ratios(arrived.summed(each.moments), arrived.count)
            profile, seen = (columns[2:] * each.possible(point) for columns in sums)
            error = np.sqrt(seen + rare.of_profile(profile, seen, each.while_blocked))
            error = np.maximum(error, rounding) * each.possible(point)
            self.profiles.put_measured(job.index, each, profile, error)


def _widened(array: np.ndarray, replicas: int) -> np.ndarray:
    """With room for more replicas along the second axis."""
    widths = [(0, replicas if axis == 1 else 0) for axis in range(array.ndim)]
    return np.pad(array, widths, constant_values=np.nan)
