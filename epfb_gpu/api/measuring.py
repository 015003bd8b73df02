"""A steady-state run, from a checked grid to its dataset."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import numpy as np
import xarray as xr

from ..methods.method import Method
from ..methods.work import Job, Setup, Subensemble
from ..model.grid import Grid
from ..model.point import Point
from ..results import datasets
from ..results.steady import steady_dataset
from ..running.options import Options
from ..running.run import Run
from ..statistics import burn_in
from ..statistics.accumulator import Accumulator
from ..system import machine, messages
from ..system.quoting import duration
from .options import Sampling

# Per replica: seven results, their two sources, and temporary copies. Per point: its objects.
_REPLICA_BYTES, _SITE_BYTES, _POINT_BYTES = 140, 32, 2000


class _PartialResult:
    """An exception's ``partial``: call it for the dataset of the points that had finished."""

    def __init__(self, dataset: Callable[[], xr.Dataset]) -> None:
        self._dataset = dataset

    def __call__(self) -> xr.Dataset:
        return self._dataset().assign_attrs(partial=1)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle as None, so that the exception can still leave a worker process."""
        return type(None), ()


def steady_state(function: str, grid: Grid, options: Options, sampling: Sampling) -> xr.Dataset:
    """Simulate the grid's points for the public function of that name.

    An exception that stops the work, such as `KeyboardInterrupt`, gets an attribute ``partial`` if
    any point had finished.
    """
    cap = _replicas_that_fit(grid, options.replicas, sampling.max_replicas)
    points = list(grid.points())
    planned = [_burn_in(point, sampling.burn_in) for point in points]
    _check_run_length(_jobs(points, planned, sampling.events), options.method)

    with Run(function, grid.call | asdict(sampling), options, burn_in=planned) as run:
        jobs = _jobs(points, run.burn_in, sampling.events)
        if sampling.burn_in is None:
            _announce_burn_in(run, jobs, options.replicas)
        # xarray's first dataset costs it a second of imports, which must not fall after a Ctrl-C.
        frame = datasets.frame(grid)
        accumulator = Accumulator(
            grid,
            jobs,
            method=options.method,
            replicas=options.replicas,
            precision=sampling.precision,
            cap=cap,
        )

        def dataset() -> xr.Dataset:
            found = datasets.labelled(steady_dataset(grid, frame, accumulator))
            return found.assign_attrs(datasets.attributes(function, run.call, run.pool.provenance))

        try:
            while subensembles := accumulator.wanted():
                run.complete(subensembles, accumulator.take)
            result = dataset()
        except BaseException as error:
            if accumulator.begun:
                error.partial = _PartialResult(dataset)  # type: ignore[attr-defined]
            raise
    _warn_of_flags(result, sampling, cap)
    return result


def _warn_of_flags(result: xr.Dataset, sampling: Sampling, cap: int) -> None:
    if not result.stationary.all():
        messages.warn(
            f"{_which(~result.stationary)} had not settled, so the error bars there do not cover "
            "the bias; see the variable 'stationary', and raise burn_in",
            messages.StationarityWarning,
        )
    if sampling.precision is not None and not result.precision_met.all():
        remedy = "events or max_replicas" if cap >= sampling.max_replicas else "events"
        messages.warn(
            f"{_which(~result.precision_met)} missed precision={sampling.precision:g} at the cap "
            f"of {cap:,} replicas; see the variable 'precision_met', and raise {remedy}"
        )


def _replicas_that_fit(grid: Grid, replicas: int, max_replicas: int) -> int:
    """Refuse a sweep that is too large, and give the cap on replicas for a precision."""
    rows, sites = grid.profile_shape
    fixed = grid.size * _POINT_BYTES + rows * sites * _SITE_BYTES
    machine.require_memory(
        fixed + grid.size * replicas * _REPLICA_BYTES,
        f"{grid.size:,} points with replicas={replicas:,} and profiles of {sites:,} sites",
        "use fewer replicas or points, or split the sweep",
    )
    fitting = (machine.memory() - fixed) // (grid.size * _REPLICA_BYTES)
    return max(replicas, min(max_replicas, fitting))


def _burn_in(point: Point, events: int | None) -> int:
    if point.at_rest:
        return 0
    return burn_in.default_cycles(point) if events is None else -(-events // point.period)


def _jobs(points: list[Point], burn_ins: list[int], events: int) -> list[Job]:
    """At least two cycles are measured, so that there are two halves to compare."""
    return [
        Job(index, point, cycles, max(2, -(-events // point.period)))
        for index, (point, cycles) in enumerate(zip(points, burn_ins, strict=True))
    ]


def _check_run_length(jobs: list[Job], method: Method) -> None:
    setup = Setup(method, 0)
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


def _announce_burn_in(run: Run, jobs: list[Job], replicas: int) -> None:
    moving = [job for job in jobs if not job.point.at_rest]
    discarded = [job.burn_in * job.point.period for job in moving]
    total = sum(job.events for job in moving)
    seconds = run.seconds_for(replicas * total)
    if sum(discarded) > 0.9 * total and seconds > 3:
        messages.log.info(
            f"the default burn-in, up to {max(discarded):.2g} events a replica, dwarfs the "
            f"measured events; expect about {duration(seconds)}. Set burn_in to change it"
        )


def _which(marked: xr.DataArray) -> str:
    first = marked[np.unravel_index(marked.values.argmax(), marked.shape)]
    where = ", ".join(f"{name}={first[name].item()!r}" for name in marked.dims)
    return f"{int(marked.sum())} of {marked.size} points (the first at {where})"
