"""The results of a steady-state run so far, and the replicas that its points still want."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..kernels.layout import CONTROLS
from ..measurements.measurement import Measurement
from ..methods.method import Method
from ..methods.work import OF_CONTROLS, Job, Outcome, State, Subensemble
from ..model.grid import Grid
from ..model.observables import EXITS
from ..model.parameters import TURNOVER
from . import drift
from .ensembles import Arrivals, Ensembles
from .findings import OTHER_FLOWS, Findings, OtherFlow, Summary, by_flow, findings_of
from .precision import Effort, Plan
from .profiles import Profiles
from .settling import Settling

# If rods do more than hop, the current may be all but 0, and no run would reach a precision. So a
# point whose relative error is above this gets no more than one that is not well sampled.
_RESOLVED = 0.25


class _Round(NamedTuple):
    """What a point has run. More replicas of as many cycles add to these arrays."""

    cycles: int
    arrays: State


class Accumulator:
    """Turns outcomes into results, which are up to date after `catch_up`.

    A point that misses the plan's precision stays open, and `wanted` then asks for more replicas or
    longer ones. The indices and the `Findings` of those that are done are passed to `keep`.

    Attributes
    ----------
    points, table, summary, replicas
        By point. The `table` has the columns of `Findings.summaries`.
        Until it has replicas, its run lengths are as first planned and its values NaN.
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
        # Memory is taken only as results are written, when their statistics have given some back.
        self._with_flows = grid.has(TURNOVER)
        others = len(OTHER_FLOWS) * self._with_flows
        self._values = np.empty((3 + others, len(jobs), plan.replicas))
        self._controls = np.empty((len(jobs), plan.replicas, CONTROLS * with_controls))
        columns = len(Summary._fields) + others * len(OtherFlow._fields)
        self.table = np.full((columns, len(jobs)), np.nan)
        self.summary, self.replicas = by_flow(self.table)[EXITS], np.zeros(len(jobs), np.int64)
        self.summary.burn_in[:] = [job.burn_in for job in jobs]
        self.summary.cycles[:] = [job.cycles for job in jobs]
        self.profiles = Profiles(grid, measurements, errors=True)
        for job in jobs:
            if job.point.at_rest:
                self._rest(job)

    def _rest(self, job: Job) -> None:
        index, count, summary = job.index, self.plan.replicas, self.summary
        rods = self.profiles.put_at_rest(index, job.point)
        self.table[:, index], self.replicas[index] = 0, count
        summary.precision_met[index] = summary.well_sampled[index] = True
        self._values[:, index], self._controls[index] = 0, np.nan
        self._values[2, index] = summary.rods[index] = rods

    def begin(self, index: int, method: Method, settling: Settling) -> None:
        """Ask for a point's first replicas."""
        self._methods[index], self._settling[index] = method, settling
        is_controlled = self._controls.size > 0 and method.has_controls
        self._go_on(index, self.plan.first(self.points[index], settling, is_controlled), None)

    def _go_on(self, index: int, effort: Effort | None, last: _Round | None) -> None:
        """Act on what a point needs next, if anything."""
        if effort:
            self._ask(index, effort, effort.burn_in(self._settling[index]), last)

    def _ask(self, index: int, effort: Effort, burn_in: int, last: _Round | None) -> None:
        self._running[index] = Job(index, self.points[index], burn_in, effort.cycles), effort
        if last and last.cycles == effort.cycles:
            self._arrivals.keep(index, effort.replicas, last.arrays)

    def wanted(self) -> list[Subensemble]:
        """The replicas that are still to be run."""
        self._make_room(max((effort.replicas for _, effort in self._running.values()), default=0))
        return [
            Subensemble(job, first := self._arrivals.count(index), effort.replicas - first)
            for index, (job, effort) in self._running.items()
        ]

    def _make_room(self, replicas: int) -> None:
        if (more := replicas - self._values.shape[-1]) > 0:
            self._values = np.pad(self._values, [(0, 0), (0, 0), (0, more)], "empty")
            self._controls = np.pad(self._controls, [(0, 0), (0, more), (0, 0)], "empty")

    def by_replica(self) -> tuple[np.ndarray, np.ndarray]:
        """`Findings.replica_values` as ``[row, point, replica]``, and the `replica_controls`.

        Replicas that a point does not have are NaN, and so are controls that are unfit for use.
        """
        most = max(int(self.replicas.max()), self.plan.replicas)
        values, controls = self._values[..., :most], self._controls[:, :most]
        missing = np.arange(most) >= self.replicas[:, np.newaxis]
        values[:, missing] = controls[missing] = np.nan
        return values, controls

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
            found = findings_of(group, self.profiles.measurements, self._with_flows)
            self._judge(group, found.summary)
            self.put(found)
            done = np.array([self._is_done(job.index) for job in group.jobs])
            if done.any():
                kept = found if done.all() else Findings(*(each[done] for each in found))
                self._keep(group.indices[done].tolist(), kept._asdict())

    def _is_done(self, index: int) -> bool:
        return index not in self._running

    def _judge(self, group: Ensembles, summary: Summary) -> None:
        """Fill in what depends on how the points were run, and ask for what they still need."""
        variances = np.array([summary.of_rate, summary.estimate.of_rate])
        with np.errstate(divide="ignore", invalid="ignore"):  # no rod may have reached the exit
            variances = np.where(variances == 0, 0, variances / summary.rate**2)
        shortfalls = self.plan.shortfalls(group.replicas, *variances).tolist()
        is_unresolved = bool(group.counts) & ~(variances[1] < _RESOLVED**2)
        is_rare = ((summary.well_sampled == 0) | is_unresolved) & (self.plan.precision is not None)
        summary.precision_met[:] = is_met = np.less_equal(shortfalls, 1) & ~is_rare
        summary.burn_in_measured[:] = [self._settling[job.index].measured for job in group.jobs]
        for row, (job, has_enough) in enumerate(zip(group.jobs, is_met.tolist(), strict=True)):
            index, count = job.index, group.replicas
            method, settling = self._methods[index], self._settling[index]
            _, effort = self._running.pop(index)
            if drift.is_certain(job, method, settling, count):
                summary.drift[row] = np.inf
            if has_enough:
                following = None
            elif effort.is_quick:
                following = self.plan.usual(job.point, settling)
            elif is_rare[row]:
                following = self.plan.for_rare_states(job, count)
            else:
                following = self.plan.following(job, method, count, shortfalls[row])
            self._go_on(index, following, _Round(job.cycles, group.arrays[row]))

    def put(self, found: Findings) -> None:
        """Record some points' results."""
        indices, count = found.summary.place.astype(np.int64), found.replica_values.shape[-1]
        self._make_room(count)
        self.table[:, indices], self.replicas[indices] = found.summaries.T, count
        self._values[:, indices, :count] = found.replica_values.swapaxes(0, 1)
        controls = found.replica_controls
        self._controls[indices, :count] = controls if controls.size else np.nan
        if found.profiles.size:
            points = {index: self.points[index] for index in indices.tolist()}
            self.profiles.put_rows(points, found.profiles)


class PairedAccumulator(Accumulator):
    """Gives all points the effort of the one that needs most, and the longest burn-in.

    All must `begin` before any is `wanted`. None is done before the others, so none is kept.
    """

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._needs: dict[int, tuple[Effort | None, _Round | None]] = {}

    def _go_on(self, index: int, effort: Effort | None, last: _Round | None) -> None:
        self._needs[index] = effort, last if self.plan.precision else None

    def _is_done(self, index: int) -> bool:
        return False

    def wanted(self) -> list[Subensemble]:
        needs, self._needs = self._needs, {}
        if efforts := [effort for effort, _ in needs.values() if effort]:
            effort = max(efforts, key=lambda each: (each.replicas * each.cycles, each.cycles))
            burn_in = max(map(effort.burn_in, self._settling.values()))
            for index in sorted(needs):
                self._ask(index, effort, burn_in, needs[index][1])
        return super().wanted()
