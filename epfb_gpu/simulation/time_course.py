"""A time course, from a checked grid to its dataset."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import xarray as xr

from ..api.options import Recording
from ..methods.catalog import BKL
from ..methods.method import Method
from ..methods.work import Job, Setup, Subensemble
from ..model.grid import Grid
from ..model.point import Point
from ..results import datasets
from ..results.series import Samples
from ..running import header
from ..running.options import Options
from ..running.run import Run
from ..system import machine, messages
from ..system.quoting import counted
from . import partial
from .warm_up import WarmUp

# Of a point's objects; of a replica at a time; of a site at a time, with its error and coverage.
_POINT_BYTES, _SAMPLE_BYTES, _SITE_BYTES = 2000, 120, 40
# The wavefront is given up for BKL if a replica has over so many cells, and so many to an event.
_MANY_CELLS, _CELLS_TO_AN_EVENT = 2e8, 500


def time_course(
    function: str, grid: Grid, options: Options, recording: Recording, *, any_method: bool
) -> xr.Dataset:
    """Follow the grid's points for the public function of that name; see `partial.offered`."""
    times, replicas = recording.times, options.replicas
    result_bytes = _check_result_size(grid, replicas, recording, sites=grid.profile_shape[1])
    points = list(grid.points())
    if any_method:
        options = replace(options, method=_chosen_method(options, points, times[-1]))
    setup = Setup(options.method, 0, times, profiled=recording.profile)
    if recording.profile and (growing := [point for point in points if point.geometry.grows]):
        reach = max(point.geometry.reach(point, times[-1]) for point in growing)
        result_bytes = max(result_bytes, _check_result_size(grid, replicas, recording, int(reach)))
    _check_run_size(setup, points, replicas, recording, result_bytes)
    warm_up = WarmUp(points, options.method, replicas) if points[0].starts_steady else None

    call = {**grid.call, "times": list(times), "positions": recording.positions}
    call |= {"profile": True} if recording.profile else {}  # a call of version 1 has no such key
    with Run(function, call, options, burn_in=[]) as run:
        setup = replace(setup, seed=run.seed)
        # xarray's first dataset costs it a second of imports, which must not fall after a Ctrl-C.
        frame = datasets.frame(grid)
        samples = Samples(grid, points, replicas, times, recording.positions, recording.profile)

        def dataset() -> xr.Dataset:
            found = datasets.labelled(samples.dataset(frame))
            return found.assign_attrs(datasets.attributes(function, run.call, run.pool.provenance))

        with partial.offered(dataset, lambda: bool(samples.finished.any())):
            groups: Iterable[dict[int, np.ndarray] | dict[int, None]]
            groups = warm_up.starts(run) if warm_up else [dict.fromkeys(range(len(points)))]
            for group in groups:
                wanted = []
                for index, starts in group.items():
                    whole = _ensemble(setup, index, points[index], replicas, starts)
                    samples.begin(index, setup.method.starting_positions(whole))
                    wanted += _with_first_apart(whole) if recording.positions else [whole]
                run.complete(setup, wanted, samples.take)
            result = dataset()
    if warm_up and warm_up.unsettled:
        marked = np.isin(np.arange(grid.size), warm_up.unsettled).reshape(grid.shape)
        messages.warn(
            f"the start of {datasets.which(xr.DataArray(marked, grid.axes))} had not settled: "
            "lattices that began empty and jammed still differed, and it began empty",
            messages.StationarityWarning,
        )
    return result


def _initial_rods(point: Point) -> int:
    """For a steady start, at most."""
    if point.starts_steady:
        return point.length // point.k
    return point.particles if point.start is None else len(point.starting_positions())


def _job(setup: Setup, index: int, point: Point, rods: int) -> Job:
    ticks = setup.method.ticks_until(point, rods, setup.times[-1])
    cycles = int(setup.method.events_until(point, ticks) // point.period)
    return Job(index, point, burn_in=0, cycles=max(cycles, 1))


def _ensemble(
    setup: Setup, index: int, point: Point, replicas: int, starts: np.ndarray | None
) -> Subensemble:
    rods = _initial_rods(point) if starts is None else starts.shape[1]
    return Subensemble(_job(setup, index, point, rods), 0, replicas, starts=starts)


def _with_first_apart(whole: Subensemble) -> list[Subensemble]:
    """Replica 0 takes snapshots on its own, so that no other needs room for them."""
    first = replace(whole.part(0, 1), takes_snapshots=True)
    return [first, whole.part(1, whole.count)] if whole.count > 1 else [first]


def _chosen_method(options: Options, points: list[Point], time: float) -> Method:
    """The default, unless a checkpoint began on BKL or the wavefront would be hopelessly slow.

    The wavefront passes every rod over every bond, so a glimpse of a long lattice is mostly idle.
    """
    if options.checkpoint and header.method(options.checkpoint) == BKL.name:
        return BKL
    method, cells, events = options.method, [], []
    for point in points:
        rods = _initial_rods(point)
        cells.append(method.events_until(point, method.ticks_until(point, rods, time)))
        most = min(rods + point.alpha * time, point.geometry.most_rods(point, time))
        events.append(point.length + most * point.hop_rate * time)
    is_idle = max(cells) > _MANY_CELLS and sum(cells) > _CELLS_TO_AN_EVENT * sum(events)
    if points[0].starts_steady or not is_idle:
        return method
    messages.log.info(
        "using method='bkl', since few events happen on this long lattice; "
        "name a method if runs with other times must have the same trajectories"
    )
    return BKL


def _check_result_size(grid: Grid, replicas: int, recording: Recording, sites: int) -> int:
    """Refuse a dataset that is too large, and give its bytes."""
    (rows, _), times = grid.profile_shape, len(recording.times)
    size = grid.size * (_POINT_BYTES + _SAMPLE_BYTES * replicas * times)
    points = counted(grid.size, "point")
    what = f"{points} with replicas={replicas:,} and {counted(times, 'time')}"
    remedy = "use fewer replicas, times or points"
    machine.require_memory(size, what, remedy)
    if recording.profile:
        size += _SITE_BYTES * rows * times * sites
        what = f"profiles of {sites:,} sites at {counted(times, 'time')}, for {points},"
        machine.require_memory(size, what, "use fewer times or points, or leave out the profile")
    return size


def _check_run_size(
    setup: Setup, points: list[Point], replicas: int, recording: Recording, result_bytes: int
) -> None:
    method, time, sizes, starts = setup.method, setup.times[-1], [], 0
    for index, point in enumerate(points):
        job = _job(setup, index, point, rods := _initial_rods(point))
        if not method.within_limits(setup, job):
            raise ValueError(
                f"times up to {time:g} take about {job.events:.2g} events a replica, "
                f"and the limit is {method.most_events(point):.2g}; use earlier times"
            )
        last = Subensemble(job, 0, 1, recording.positions, method.ticks_until(point, rods, time))
        sizes.append(method.state_bytes(setup, last))
        starts += 4 * replicas * rods * point.starts_steady
    machine.require_memory(
        result_bytes + starts + 3 * max(sizes) + 2 * sum(sizes) * recording.positions,
        "the rods' positions",
        "use fewer or earlier times, or a shorter lattice",
    )
