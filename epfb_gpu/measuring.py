"""A steady-state run, from a checked grid to its dataset."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from . import burn_in, datasets, machine, notices, packing
from .grids import Grid
from .ledger import Ledger
from .options import Options, Sampling
from .point import Point
from .running.run import Run
from .work import Job, Setup, Share

# Per replica: seven results, their two sources, and temporary copies. Per point: its objects.
_REPLICA_BYTES, _SITE_BYTES, _POINT_BYTES = 140, 32, 2000


class _StaysHere(functools.partial[xr.Dataset]):
    """Pickled as None, so that the exception that holds it can still leave a worker process."""

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()


def steady_state(
    function: str, grid: Grid, given: Mapping[str, Any], methods: tuple[str, ...]
) -> xr.Dataset:
    """Simulate the grid's points. `given` holds the public function's arguments.

    An exception that stops the work, such as `KeyboardInterrupt`, gets an attribute ``partial``: a
    function that gives the dataset of the points that finished, if there are any.
    """
    options, sampling = Options.checked(given, methods), Sampling.checked(given)
    cap = _replicas_that_fit(grid, options.replicas, sampling.max_replicas)
    points = list(grid.points())
    planned = [_burn_in(point, sampling.burn_in) for point in points]
    _check_run_length(_jobs(points, planned, sampling.events), options.method)

    with Run(function, grid.call | sampling.call(), options, planned) as run:
        jobs = _jobs(points, run.burn_in, sampling.events)
        if sampling.burn_in is None:
            _announce_burn_in(run, jobs, options.replicas)
        ledger = Ledger(grid, jobs, options.method, options.replicas, sampling.precision, cap)

        def dataset(**extra: Any) -> xr.Dataset:
            attributes = datasets.provenance(function, run.call, *run.pool.provenance)
            return datasets.labelled(ledger.dataset()).assign_attrs(attributes | extra)

        try:
            while shares := ledger.shares():
                run.complete(shares, ledger.take)
            result = dataset()
        except BaseException as error:
            if ledger.begun:
                error.partial = _StaysHere(dataset, partial=1)  # type: ignore[attr-defined]
            raise
    if not result.stationary.all():
        notices.warn(
            f"{_which(~result.stationary)} had not settled, so the error bars there do not cover "
            "the bias; see the variable 'stationary', and raise burn_in",
            notices.StationarityWarning,
        )
    if sampling.precision is not None and not result.precision_met.all():
        notices.warn(
            f"{_which(~result.precision_met)} missed precision={sampling.precision:g} at the cap "
            f"of {cap:,} replicas; see the variable 'precision_met', and raise events"
            + " or max_replicas"
            * (cap >= sampling.max_replicas)
        )
    return result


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


def _check_run_length(jobs: list[Job], method: str) -> None:
    setup = Setup(method, 0)
    for job in jobs:
        limit = packing.most_events(setup, job)
        if job.events > limit and not job.point.at_rest:
            raise ValueError(
                f"events plus burn_in must be at most {limit:.2g} for method {method!r} at length "
                f"{job.point.length}, but are {job.events:.2g}, of which the burn-in is "
                f"{job.burn_in * job.point.period:.2g}; lower events or give a shorter burn_in"
            )
    longest = Share(max(jobs, key=lambda job: job.point.period), 0, 1)
    machine.require_memory(
        4 * packing.state_bytes(setup, longest),
        f"one replica of length {longest.job.point.length:,}",
        "use a shorter lattice",
    )


def _announce_burn_in(run: Run, jobs: list[Job], replicas: int) -> None:
    moving = [job for job in jobs if not job.point.at_rest]
    discarded = [job.burn_in * job.point.period for job in moving]
    total = sum(job.events for job in moving)
    seconds = run.seconds_for(replicas * total)
    if sum(discarded) > 0.9 * total and seconds > 3:
        notices.say(
            f"the default burn-in, up to {max(discarded):.2g} events a replica, dwarfs the "
            f"measured events; expect about {notices.duration(seconds)}. Set burn_in to change it"
        )


def _which(marked: xr.DataArray) -> str:
    first = marked[np.unravel_index(marked.values.argmax(), marked.shape)]
    where = ", ".join(f"{name}={first[name].item()!r}" for name in marked.dims)
    return f"{int(marked.sum())} of {marked.size} points (the first at {where})"
