"""The steady states of a grid's points: their checks, their burn-ins and their measurement."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from typing import Any

import xarray as xr

from ..measurements.catalog import grouped
from ..measurements.measurement import Measurement
from ..methods import ring_starts, scouts
from ..methods.catalog import SCOUTS, shared_out
from ..methods.work import Job, Setup, Subensemble
from ..model.dead_ends import check_has_steady_state
from ..model.grid import Grid
from ..model.point import Point
from ..results import datasets
from ..results.steady import steady_dataset
from ..running.options import Options
from ..running.run import Run
from ..statistics import burn_in
from ..statistics.accumulator import Accumulator, PairedAccumulator
from ..statistics.findings import Findings
from ..statistics.precision import DEFAULT_EVENTS, Plan, cycles_for
from ..statistics.settling import Settling, has_scouts, measured, quickest_first
from ..system import machine, messages
from ..system.quoting import duration
from . import memory

_NOTICEABLE_SECONDS, _LONG_SECONDS = 3, 120
_PAIRED = "paired"  # the `Point.common` of all points of a paired run

# Points that are ready to be measured, with their burn-ins by index.
_Settled = tuple[Setup, dict[int, Settling]]


@dataclass(frozen=True, kw_only=True)
class Sampling:
    """How long a steady state is measured. See `simulate`.

    `events` is None only if a `precision` is to choose them.
    """

    events: int | None
    burn_in: int | None
    precision: float | None
    max_replicas: int
    estimator: str
    paired: bool = False

    @property
    def controlled(self) -> bool:
        return self.estimator == "controlled"

    @property
    def call(self) -> dict[str, Any]:
        """For the record of a call. Released ones have no `paired`."""
        return {name: x for name, x in asdict(self).items() if name != "paired" or self.paired}


class Sweep:
    """Refuses points that cannot be run. Then `begin` and `complete` it, for its `dataset`.

    Attributes
    ----------
    shares
        The points by their methods.
    cap
        The most replicas that a point may get.
    jobs
        With the burn-ins that were asked for, or else the formula's, which also tell scouts when to
        give up.
    accumulator
        The results so far, once it has begun.
    """

    accumulator: Accumulator

    def __init__(
        self,
        grid: Grid,
        options: Options,
        sampling: Sampling,
        measurements: tuple[Measurement, ...],
    ) -> None:
        self._grid, self._sampling, self._measurements = grid, sampling, measurements
        self._replicas = options.replicas
        has_controls = sampling.controlled and any(each.has_controls for each in options.methods)
        has_controls = has_controls and not grid.geometry.periodic
        keeps_sums = sampling.paired and sampling.precision is not None
        room = memory.replicas_that_fit(
            grid, options.replicas, has_controls, measurements, keeps_sums
        )
        self.cap = max(options.replicas, min(sampling.max_replicas, room))
        if sampling.paired:
            grid = replace(grid, unrecorded=grid.unrecorded | {"common": _PAIRED})
        self._points = points = list(grid.points())
        for point in points:
            check_has_steady_state(point)
        self.shares = shared_out(points, options.methods, measurements)
        started = points if sampling.burn_in else list(map(_steady_if_known, points))
        self._plan(started, [_planned_burn_in(point, sampling.burn_in) for point in started])
        self._may_scout = sampling.burn_in is None
        for method, share in self.shares.items():
            setup = Setup(method, 0, measurements=measurements)
            _check_run_length([self.jobs[n] for n in share], setup, sampling.paired)

    def _plan(self, points: list[Point], burn_ins: list[int]) -> None:
        events = self._sampling.events or DEFAULT_EVENTS
        self.jobs = [
            Job(index, point, cycles, cycles_for(events, point))
            for index, (point, cycles) in enumerate(zip(points, burn_ins, strict=True))
        ]

    def set_burn_ins(self, cycles: list[int]) -> None:
        """In place of those of the `jobs`."""
        if cycles != [job.burn_in for job in self.jobs]:
            self._plan([job.point for job in self.jobs], cycles)

    def go_on_as_begun(self, run: Run) -> None:
        """Take the burn-ins of a run's checkpoint, and the ways of its format's version."""
        if run.format_version == 1:
            self._sampling = replace(self._sampling, estimator="plain", events=run.call["events"])
        if run.format_version < 3:
            self._plan(self._points, run.burn_in)
        self.set_burn_ins(run.burn_in)
        self._may_scout &= run.format_version >= (3 if self._grid.geometry.periodic else 2)

    def begin(self, run: Run) -> None:
        """Take the points that a checkpoint has whole."""
        sampling, grid = self._sampling, self._grid
        plan = Plan(
            replicas=self._replicas,
            cap=self.cap,
            events=sampling.events,
            precision=sampling.precision,
            prefers_replicas=run.began_on_gpus,
            tries_quickly=run.tries_quickly and not sampling.paired,
        )
        # xarray's first dataset costs it a second of imports, which must not fall after a Ctrl-C.
        self._frame = datasets.frame(grid)
        with_controls = sampling.controlled and any(each.has_controls for each in self.shares)
        self.accumulator = found = (PairedAccumulator if sampling.paired else Accumulator)(
            grid, self.jobs, plan, with_controls, self._measurements, run.keep_findings
        )
        moving = found.replicas == 0
        for arrays in run.recall_findings():
            found.put(Findings(**arrays))
        if (done := found.replicas[moving] > 0).any():
            run.say_resuming(f"{done.mean():.1%} done")

    def complete(self, run: Run) -> None:
        """Measure the points group by group, or all together if they are paired."""
        settled = self._settled(run)
        for groups in [list(settled)] if self._sampling.paired else ([each] for each in settled):
            for setup, found in groups:
                for index, settling in found.items():
                    self.accumulator.begin(index, setup.method, settling)
            self._measure(run, groups)

    def dataset(self) -> xr.Dataset:
        """The results so far, without labels and attributes."""
        found = steady_dataset(self._grid, self._frame, self.accumulator)
        return datasets.with_methods(found, self._grid, self.shares)

    def _settled(self, run: Run) -> Iterator[_Settled]:
        """A burn-in that is not measured is as planned."""
        for method, share in self.shares.items():
            controlled = self._sampling.controlled and method.has_controls
            for own, indices in grouped(share, self._measurements).items():
                setup = Setup(method, run.seed, controlled=controlled, measurements=own)
                left = [self.jobs[n] for n in indices if not self.accumulator.replicas[n]]
                suited = {x.index: x for x in left if self._may_scout and not x.point.starts_steady}
                for group in quickest_first(list(suited.values())):
                    _announce_scouts(run, [job for job in group if has_scouts(job.point, method)])
                    yield setup, measured(run, group, method)
                if others := [job for job in left if job.index not in suited]:
                    yield setup, {job.index: Settling(job.burn_in) for job in others}

    def _measure(self, run: Run, groups: list[_Settled]) -> None:
        """Run rounds until no point wants more."""
        accumulator, is_first = self.accumulator, True
        while wanted := accumulator.wanted():
            for setup, found in groups:
                own = [each for each in wanted if each.job.index in found]
                if is_first and self._sampling.burn_in is None:
                    _announce_burn_in(run, setup, own)
                if not is_first and accumulator.plan.events is None:
                    _announce_longer_runs(run, setup, own)
                run.complete(setup, own, accumulator.take, catch_up=accumulator.catch_up)
            is_first = False


def _announce_scouts(run: Run, jobs: list[Job]) -> None:
    expected = [job.burn_in * job.point.period for job in jobs]
    seconds = run.seconds_for(Setup(SCOUTS, run.seed), 2 * scouts.PAIRS * sum(expected))
    if sum(expected) > 0.9 * sum(job.events for job in jobs) and seconds > _NOTICEABLE_SECONDS:
        messages.log.info(
            f"measuring the default burn-in, which may reach {max(expected):.2g} events a replica; "
            f"expect about {duration(seconds)} or less for that. Set burn_in to skip it"
        )


def _announce_burn_in(run: Run, setup: Setup, subensembles: list[Subensemble]) -> None:
    discarded = [each.job.burn_in * each.job.point.period for each in subensembles]
    total = sum(each.job.events for each in subensembles)
    seconds = run.seconds_for(setup, sum(each.count * each.job.events for each in subensembles))
    if sum(discarded) > 0.9 * total and seconds > _NOTICEABLE_SECONDS:
        messages.log.info(
            f"the default burn-in, up to {max(discarded):.2g} events a replica, dwarfs the "
            f"measured events; expect about {duration(seconds)}. Set burn_in to change it"
        )


def _announce_longer_runs(run: Run, setup: Setup, subensembles: list[Subensemble]) -> None:
    seconds = run.seconds_for(setup, sum(each.count * each.job.events for each in subensembles))
    if seconds > _LONG_SECONDS:
        messages.log.info(f"the precision needs longer runs: {duration(seconds)} or more")


def _steady_if_known(point: Point) -> Point:
    return replace(point, start="steady") if ring_starts.is_known(point) else point


def _planned_burn_in(point: Point, events: int | None) -> int:
    if point.at_rest or point.starts_steady:
        return 0
    return burn_in.default_cycles(point) if events is None else -(-events // point.period)


def _check_run_length(jobs: list[Job], setup: Setup, paired: bool) -> None:
    method = setup.method
    if paired:
        discarded, cycles = max(job.burn_in for job in jobs), max(job.cycles for job in jobs)
        jobs = [replace(job, burn_in=discarded, cycles=cycles) for job in jobs]
    for job in jobs:
        if not (method.within_limits(setup, job) or job.point.at_rest):
            limit = method.most_events(job.point)
            raise ValueError(
                f"events plus burn_in must be at most {limit:.2g} for method {method.name!r} at "
                f"length {job.point.length}, but are {job.events:.2g}, of which the burn-in "
                f"is {job.burn_in * job.point.period:.2g}; lower events or give a shorter burn_in"
            )
    longest = Subensemble(max(jobs, key=lambda job: job.point.period), 0, 1)
    machine.require_memory(
        4 * method.state_bytes(setup, longest),
        f"one replica of length {longest.job.point.length:,}",
        "use a shorter lattice",
    )
