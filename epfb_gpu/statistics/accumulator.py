"""The results of a steady-state run so far, and the replicas that its points still want."""

from collections.abc import Callable

import numpy as np

from ..kernels.layout import CONTROLS
from ..measurements.measurement import Measurement
from ..methods.method import Method
from ..methods.work import OF_CONTROLS, Job, Outcome, State, Subensemble
from ..model.grid import Grid
from . import drift
from .ensembles import Arrivals, Ensembles
from .findings import Findings, Summary, findings_of
from .precision import Effort, Plan
from .profiles import Profiles
from .settling import Settling


class Accumulator:
    """Turns outcomes into results, which are up to date after `catch_up`.

    A point that misses the plan's precision stays open, and `wanted` then asks for more replicas or
    longer ones. The indices and the `Findings` of those that are done are passed to `keep`.

    Attributes
    ----------
    points, summary, replicas
        By point. Until it has replicas, its run lengths are as first planned and its values NaN.
    elapsed, rate, rods
        Each replica's measured time and its two numbers of `SteadyState`, as ``[point, replica]``.
    controls
        ``[point, replica, control]``, or None if the run is not controlled. NaN if unfit for use.
    """

    def __init__(
        self,
        grid: Grid,
        jobs: list[Job],
        plan: Plan,
        with_controls: bool,
        measurements: tuple[Measurement, ...],
        keep: Callable[[list[int], State], None],
    ) -> None:
        self.points, self.plan, self._keep = [job.point for job in jobs], plan, keep
        self._running: dict[int, tuple[Job, Effort]] = {}
        self._arrivals = Arrivals()
        self._settling: dict[int, Settling] = {}
        self._methods: dict[int, Method] = {}
        shape = len(jobs), plan.replicas
        self.elapsed, self.rate, self.rods = (np.full(shape, np.nan) for _ in range(3))
        self.controls = np.full((*shape, CONTROLS), np.nan) if with_controls else None
        self._table = np.full((len(Summary._fields), len(jobs)), np.nan)
        self.summary, self.replicas = Summary(*self._table), np.zeros(len(jobs), np.int64)
        self.summary.burn_in[:] = [job.burn_in for job in jobs]
        self.summary.cycles[:] = [job.cycles for job in jobs]
        self.profiles = Profiles(grid, measurements, errors=True)
        for job in jobs:
            if job.point.at_rest:
                self._rest(job)

    def _rest(self, job: Job) -> None:
        index, count, summary = job.index, self.plan.replicas, self.summary
        rods = self.profiles.put_at_rest(index, job.point)
        self._table[:, index], self.replicas[index] = 0, count
        summary.precision_met[index] = summary.well_sampled[index] = True
        self.elapsed[index, :count] = self.rate[index, :count] = 0
        self.rods[index, :count] = summary.rods[index] = rods

    def begin(self, index: int, method: Method, settling: Settling) -> None:
        """Ask for a point's first replicas."""
        self._methods[index], self._settling[index] = method, settling
        is_controlled = self.controls is not None and method.has_controls
        self._ask(index, self.plan.first(self.points[index], settling, is_controlled))

    def _ask(self, index: int, effort: Effort) -> None:
        burn_in = effort.burn_in(self._settling[index])
        self._running[index] = Job(index, self.points[index], burn_in, effort.cycles), effort

    def wanted(self) -> list[Subensemble]:
        """The replicas that are still to be run."""
        self._make_room(max((effort.replicas for _, effort in self._running.values()), default=0))
        return [
            Subensemble(job, first := self._arrivals.count(index), effort.replicas - first)
            for index, (job, effort) in self._running.items()
        ]

    def _make_room(self, replicas: int) -> None:
        if (more := replicas - self.elapsed.shape[1]) > 0:
            self.elapsed, self.rate, self.rods = (
                _widened(each, more) for each in (self.elapsed, self.rate, self.rods)
            )
            self.controls = None if self.controls is None else _widened(self.controls, more)

    @property
    def begun(self) -> bool:
        """Whether any point has results."""
        return bool(self.replicas.any())

    def stationary(self) -> np.ndarray:
        """Whether each point has results, and no drift that stands out in this sweep."""
        return (self.replicas > 0) & ~drift.drifting(self.summary.drift, self.replicas)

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
            found = findings_of(group, self.profiles.measurements)
            self._judge(group, found.summary)
            self.put(found)
            done = np.array([job.index not in self._running for job in group.jobs])
            if done.any():
                kept = found if done.all() else Findings(*(each[done] for each in found))
                self._keep(group.indices[done].tolist(), kept._asdict())

    def _judge(self, group: Ensembles, summary: Summary) -> None:
        """Fill in what depends on how the points were run, and ask for what they still need."""
        variances = np.array([summary.of_rate, summary.estimate.of_rate]) / summary.rate**2
        shortfalls = self.plan.shortfalls(group.replicas, *variances).tolist()
        is_rare = (summary.well_sampled == 0) & (self.plan.precision is not None)
        summary.precision_met[:] = is_met = np.less_equal(shortfalls, 1) & ~is_rare
        summary.burn_in_measured[:] = [self._settling[job.index].measured for job in group.jobs]
        for row, (job, has_enough) in enumerate(zip(group.jobs, is_met.tolist(), strict=True)):
            index, count = job.index, group.replicas
            method, settling = self._methods[index], self._settling[index]
            _, effort = self._running.pop(index)
            if drift.is_certain(job, method, settling, count):
                summary.drift[row] = np.inf
            following: Effort | None
            if has_enough:
                continue
            if effort.is_quick:
                following = self.plan.usual(job.point, settling)
            elif is_rare[row]:
                following = self.plan.for_rare_states(job, count)
            else:
                following = self.plan.following(job, method, count, shortfalls[row])
            if following:
                self._ask(index, following)
                if following.cycles == job.cycles:
                    self._arrivals.keep(index, following.replicas, group.arrays[row])

    def put(self, found: Findings) -> None:
        """Record some points' results."""
        indices, count = found.summary.place.astype(np.int64), found.replica_values.shape[-1]
        self._make_room(count)
        self._table[:, indices], self.replicas[indices] = found.summaries.T, count
        for row, array in enumerate((self.elapsed, self.rate, self.rods)):
            array[indices, :count] = found.replica_values[:, row]
        if self.controls is not None and found.replica_controls.size:
            self.controls[indices, :count] = found.replica_controls
        if found.profiles.size:
            points = {index: self.points[index] for index in indices.tolist()}
            self.profiles.put_rows(points, found.profiles)


def _widened(array: np.ndarray, replicas: int) -> np.ndarray:
    """With room for more replicas along the second axis."""
    widths = [(0, replicas if axis == 1 else 0) for axis in range(array.ndim)]
    return np.pad(array, widths, constant_values=np.nan)
