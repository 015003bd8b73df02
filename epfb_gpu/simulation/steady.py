"""A steady-state run, from a checked grid to its dataset."""

from dataclasses import asdict, replace

import xarray as xr

from ..api.options import Sampling
from ..methods import scouts
from ..methods.catalog import SCOUTS
from ..methods.method import Method
from ..methods.work import Job, Setup, Subensemble
from ..model.grid import Grid
from ..model.point import Point
from ..results import datasets
from ..results.datasets import which
from ..results.steady import steady_dataset
from ..running.options import Options
from ..running.run import Run
from ..statistics import burn_in
from ..statistics.accumulator import Accumulator
from ..statistics.precision import DEFAULT_EVENTS, Plan, cycles_for
from ..statistics.settling import Scouting, Settling, quickest_first
from ..system import machine, messages
from ..system.quoting import counted, duration
from . import partial

# Per replica: seven results, their two sources, and temporary copies; and the controls, with a
# copy. Per point: its objects.
_REPLICA_BYTES, _CONTROL_BYTES, _SITE_BYTES, _POINT_BYTES = 140, 128, 32, 2000
_NOTICEABLE_SECONDS, _LONG_SECONDS = 3, 120


def steady_state(
    function: str, grid: Grid, options: Options, sampling: Sampling, contacts: bool = False
) -> xr.Dataset:
    """Simulate the grid's points for the public function of that name; see `partial.offered`."""
    method = options.method
    cap = _replicas_that_fit(grid, options.replicas, sampling, method, contacts)
    points = list(grid.points())
    planned = [_planned_burn_in(point, sampling.burn_in) for point in points]
    _check_run_length(_jobs(points, planned, sampling), Setup(method, 0, with_contacts=contacts))

    call = grid.call | asdict(sampling) | ({"contacts": True} if contacts else {})
    with Run(function, call, options, burn_in=planned) as run:
        if run.is_of_first_format:
            sampling = replace(sampling, estimator="plain", events=run.call["events"])
        controlled = sampling.controlled and method.has_controls
        setup = Setup(method, run.seed, controlled=controlled, with_contacts=contacts)
        jobs = _jobs(points, run.burn_in, sampling)
        plan = Plan(
            method=method,
            replicas=options.replicas,
            cap=cap,
            events=sampling.events,
            precision=sampling.precision,
            prefers_replicas=run.began_on_gpus,
        )
        # xarray's first dataset costs it a second of imports, which must not fall after a Ctrl-C.
        frame = datasets.frame(grid)
        accumulator = Accumulator(
            grid, jobs, plan, with_controls=controlled, with_contacts=contacts
        )

        def dataset() -> xr.Dataset:
            found = datasets.labelled(steady_dataset(grid, frame, accumulator))
            return found.assign_attrs(datasets.attributes(function, run.call, run.pool.provenance))

        by_default = sampling.burn_in is None
        scouted = by_default and not (grid.geometry.periodic or run.is_of_first_format)
        moving = [job for job in jobs if not job.point.at_rest]
        with partial.offered(dataset, lambda: accumulator.begun):
            for group in quickest_first(moving) if scouted else [moving]:
                found = _scout(run, group) if scouted else _as_planned(group)
                for index, settling in found.items():
                    accumulator.begin(index, settling)
                if by_default:
                    _announce_burn_in(run, setup, accumulator.wanted())
                _measure(run, setup, accumulator)
            result = dataset()
    _warn_of_flags(result, sampling, cap)
    return result


def _as_planned(jobs: list[Job]) -> dict[int, Settling]:
    return {job.index: Settling(job.burn_in) for job in jobs}


def _scout(run: Run, jobs: list[Job]) -> dict[int, Settling]:
    setup, scouting = Setup(SCOUTS, run.seed), Scouting(jobs)
    expected = [job.burn_in * job.point.period for job in jobs]
    seconds = run.seconds_for(setup, 2 * scouts.PAIRS * sum(expected))
    if sum(expected) > 0.9 * sum(job.events for job in jobs) and seconds > _NOTICEABLE_SECONDS:
        messages.log.info(
            f"measuring the default burn-in, which may reach {max(expected):.2g} events a replica; "
            f"expect about {duration(seconds)} or less for that. Set burn_in to skip it"
        )
    run.complete(setup, scouting.subensembles, scouting.take, title="scouts")
    return scouting.findings()


def _measure(run: Run, setup: Setup, accumulator: Accumulator) -> None:
    """Run rounds until no point wants more."""
    is_first = True
    while subensembles := accumulator.wanted():
        if not is_first and accumulator.plan.events is None:
            seconds = run.seconds_for(setup, sum(s.count * s.job.events for s in subensembles))
            if seconds > _LONG_SECONDS:
                messages.log.info(f"the precision needs longer runs: {duration(seconds)} or more")
        run.complete(setup, subensembles, accumulator.take)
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
    if sampling.precision is not None and not result.precision_met.all():
        remedy = "events or max_replicas" if cap >= sampling.max_replicas else "events"
        messages.warn(
            f"{which(~result.precision_met)} missed precision={sampling.precision:g} at the cap "
            f"of {counted(cap, 'replica')}; see the variable 'precision_met', and raise {remedy}"
        )


def _replicas_that_fit(
    grid: Grid, replicas: int, sampling: Sampling, method: Method, contacts: bool
) -> int:
    """Refuse a sweep that is too large, and give the cap on replicas for a precision."""
    rows, sites = grid.profile_shape
    fixed = grid.size * _POINT_BYTES + rows * sites * _SITE_BYTES * (2 if contacts else 1)
    each = _REPLICA_BYTES + (_CONTROL_BYTES if sampling.controlled and method.has_controls else 0)
    machine.require_memory(
        fixed + grid.size * replicas * each,
        f"{counted(grid.size, 'point')} with replicas={replicas:,} and profiles of "
        f"{counted(sites, 'site')}",
        "use fewer replicas or points, or split the sweep",
    )
    fitting = (machine.memory() - fixed) // (grid.size * each)
    return max(replicas, min(sampling.max_replicas, fitting))


def _planned_burn_in(point: Point, events: int | None) -> int:
    """Cycles: those asked for, or else the formula's, which also tell scouts when to give up."""
    if point.at_rest:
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
