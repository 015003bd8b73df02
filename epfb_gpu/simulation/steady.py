"""A steady-state run, from a checked grid to its dataset."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace

import xarray as xr

from ..measurements.catalog import grouped, switches
from ..measurements.measurement import Measurement
from ..methods import ring_starts, scouts
from ..methods.catalog import SCOUTS, shared_out
from ..methods.method import Method
from ..methods.work import Job, Setup, Subensemble
from ..model.dead_ends import check_has_steady_state
from ..model.grid import Grid
from ..model.point import Point
from ..results import datasets
from ..results.datasets import which
from ..results.steady import steady_dataset
from ..running.options import Options
from ..running.run import Run
from ..statistics import burn_in
from ..statistics.accumulator import Accumulator
from ..statistics.findings import Findings
from ..statistics.precision import DEFAULT_EVENTS, Plan, cycles_for
from ..statistics.settling import Settling, has_scouts, measured, quickest_first
from ..system import machine, messages
from ..system.quoting import counted, duration
from . import memory, partial

_NOTICEABLE_SECONDS, _LONG_SECONDS = 3, 120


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

    @property
    def controlled(self) -> bool:
        return self.estimator == "controlled"


def steady_state(
    function: str,
    grid: Grid,
    options: Options,
    sampling: Sampling,
    measurements: tuple[Measurement, ...],
) -> xr.Dataset:
    """Simulate the grid's points for the public function of that name; see `partial.offered`."""
    may_control = not grid.geometry.periodic and any(each.has_controls for each in options.methods)
    replicas, may_control = options.replicas, may_control and sampling.controlled
    room = memory.replicas_that_fit(grid, replicas, may_control, measurements)
    cap = max(replicas, min(sampling.max_replicas, room))
    points = list(grid.points())
    for point in points:
        check_has_steady_state(point)
    shares = shared_out(points, options.methods, measurements)
    started = points if sampling.burn_in else list(map(_steady_if_known, points))
    planned = [_planned_burn_in(point, sampling.burn_in) for point in started]
    jobs = _jobs(started, planned, sampling)
    for method, share in shares.items():
        _check_run_length([jobs[n] for n in share], Setup(method, 0, measurements=measurements))

    call = grid.call | asdict(sampling) | switches(measurements)
    with Run(function, call, options, list(shares), burn_in=planned) as run:
        if run.format_version == 1:
            sampling = replace(sampling, estimator="plain", events=run.call["events"])
        if run.format_version < 3 or run.burn_in != planned:
            jobs = _jobs(points if run.format_version < 3 else started, run.burn_in, sampling)
        controlling = [method for method in shares if sampling.controlled and method.has_controls]
        plan = Plan(
            replicas=replicas,
            cap=cap,
            events=sampling.events,
            precision=sampling.precision,
            prefers_replicas=run.began_on_gpus,
            tries_quickly=run.tries_quickly,
        )
        # xarray's first dataset costs it a second of imports, which must not fall after a Ctrl-C.
        frame = datasets.frame(grid)
        accumulator = Accumulator(
            grid, jobs, plan, bool(controlling), measurements, run.keep_findings
        )
        _recall(run, accumulator)

        def build() -> xr.Dataset:
            return datasets.with_methods(steady_dataset(grid, frame, accumulator), grid, shares)

        measured_since = 3 if grid.geometry.periodic else 2
        may_scout = sampling.burn_in is None and run.format_version >= measured_since
        with partial.offered(run, build, lambda: accumulator.begun) as dataset:
            groups = (
                (m, *each) for m in shares for each in grouped(shares[m], measurements).items()
            )
            for method, own, indices in groups:
                setup = Setup(method, run.seed, controlled=method in controlling, measurements=own)
                left = [jobs[index] for index in indices if not accumulator.replicas[index]]
                for found in _settlings(run, left, method, may_scout):
                    for index, settling in found.items():
                        accumulator.begin(index, method, settling)
                    _measure(run, setup, accumulator, announces=sampling.burn_in is None)
            result = dataset()
    _warn_of_flags(result, sampling, cap)
    return result


def _recall(run: Run, accumulator: Accumulator) -> None:
    """Take the points that a checkpoint has whole."""
    moving = accumulator.replicas == 0
    for arrays in run.recall_findings():
        accumulator.put(Findings(**arrays))
    if (done := accumulator.replicas[moving] > 0).any():
        run.say_resuming(f"{done.mean():.1%} done")


def _settlings(
    run: Run, jobs: list[Job], method: Method, may_scout: bool
) -> Iterator[dict[int, Settling]]:
    """The burn-ins, group by group. One that is not measured is as planned."""
    suited = {job.index: job for job in jobs if may_scout and not job.point.starts_steady}
    for group in quickest_first(list(suited.values())):
        _announce_scouts(run, [job for job in group if has_scouts(job.point, method)])
        yield measured(run, group, method)
    if others := [job for job in jobs if job.index not in suited]:
        yield {job.index: Settling(job.burn_in) for job in others}


def _announce_scouts(run: Run, jobs: list[Job]) -> None:
    expected = [job.burn_in * job.point.period for job in jobs]
    seconds = run.seconds_for(Setup(SCOUTS, run.seed), 2 * scouts.PAIRS * sum(expected))
    if sum(expected) > 0.9 * sum(job.events for job in jobs) and seconds > _NOTICEABLE_SECONDS:
        messages.log.info(
            f"measuring the default burn-in, which may reach {max(expected):.2g} events a replica; "
            f"expect about {duration(seconds)} or less for that. Set burn_in to skip it"
        )


def _measure(run: Run, setup: Setup, accumulator: Accumulator, announces: bool) -> None:
    """Run rounds until no point wants more. It `announces` a burn-in that will take long."""
    is_first = True
    while subensembles := accumulator.wanted():
        if is_first and announces:
            _announce_burn_in(run, setup, subensembles)
        if not is_first and accumulator.plan.events is None:
            seconds = run.seconds_for(setup, sum(s.count * s.job.events for s in subensembles))
            if seconds > _LONG_SECONDS:
                messages.log.info(f"the precision needs longer runs: {duration(seconds)} or more")
        run.complete(setup, subensembles, accumulator.take, catch_up=accumulator.catch_up)
        is_first = False


def _announce_burn_in(run: Run, setup: Setup, subensembles: list[Subensemble]) -> None:
    discarded = [each.job.burn_in * each.job.point.period for each in subensembles]
    total = sum(each.job.events for each in subensembles)
    seconds = run.seconds_for(setup, sum(each.count * each.job.events for each in subensembles))
    if sum(discarded) > 0.9 * total and seconds > _NOTICEABLE_SECONDS:
        messages.log.info(
            f"the default burn-in, up to {max(discarded):.2g} events a replica, dwarfs the "
            f"measured events; expect about {duration(seconds)}. Set burn_in to change it"
        )


def _warn_of_flags(result: xr.Dataset, sampling: Sampling, cap: int) -> None:
    if not result.stationary.all():
        messages.warn(
            f"{which(~result.stationary)} had not settled, so the error bars there do not cover "
            "the bias; see the variable 'stationary', and raise burn_in",
            messages.StationarityWarning,
        )
    # The profile of a point that is still filling up says little about its rare states.
    sampled = result.get("well_sampled", True) | ~result.stationary
    if not sampled.all():
        messages.warn(
            f"{which(~sampled)} may have states that matter but were too rare for this run, so "
            "the results there can be far off; see the variable 'well_sampled', and raise events "
            "or use milder rates or a smaller |v|",
            messages.StationarityWarning,
        )
    if sampling.precision is not None and (missed := ~result.precision_met & sampled).any():
        remedy = "events or max_replicas" if cap >= sampling.max_replicas else "events"
        messages.warn(
            f"{which(missed)} missed precision={sampling.precision:g} at the cap "
            f"of {counted(cap, 'replica')}; see the variable 'precision_met', and raise {remedy}"
        )


def _steady_if_known(point: Point) -> Point:
    return replace(point, start="steady") if ring_starts.is_known(point) else point


def _planned_burn_in(point: Point, events: int | None) -> int:
    """Cycles: those asked for, or else the formula's, which also tell scouts when to give up."""
    if point.at_rest or point.starts_steady:
        return 0
    return burn_in.default_cycles(point) if events is None else -(-events // point.period)


def _jobs(points: list[Point], burn_ins: list[int], sampling: Sampling) -> list[Job]:
    return [
        Job(index, point, cycles, cycles_for(sampling.events or DEFAULT_EVENTS, point))
        for index, (point, cycles) in enumerate(zip(points, burn_ins, strict=True))
    ]


def _check_run_length(jobs: list[Job], setup: Setup) -> None:
    method = setup.method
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
