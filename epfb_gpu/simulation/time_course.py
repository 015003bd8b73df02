"""A time course, from a checked grid to its dataset."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ..methods import ring_starts
from ..methods.catalog import BKL, Shares, shared_out
from ..methods.method import Method
from ..methods.work import Job, Setup, Subensemble
from ..model.grid import Grid
from ..model.point import Point
from ..results import datasets
from ..results.series import Recording, Samples
from ..running import header
from ..running.options import Options
from ..running.run import Run
from ..system import machine, messages
from . import memory, partial
from .warm_up import WarmUp

# The wavefront is given up for BKL if a replica has over so many cells, and so many to an event.
_MANY_CELLS, _CELLS_TO_AN_EVENT = 2e8, 500


def time_course(function: str, grid: Grid, options: Options, recording: Recording) -> xr.Dataset:
    """Follow the grid's points for the public function of that name; see `partial.offered`."""
    times, replicas = recording.times, options.replicas
    sites = grid.profile_shape[1] * recording.profile
    result_bytes = memory.time_course_bytes(grid, replicas, len(times), sites)
    points = list(grid.points())
    shares = shared_out(points, _preferred(options, points, times[-1]))
    if recording.profile and (growing := [point for point in points if point.geometry.grows]):
        reach = int(max(point.geometry.reach(point, times[-1]) for point in growing))
        result_bytes = memory.time_course_bytes(grid, replicas, len(times), max(sites, reach))
    if recording.configurations:
        rods = max(point.geometry.most_rods(point, times[-1]) for point in points)
        result_bytes = memory.with_configurations(result_bytes, grid, replicas, len(times), rods)
    _check_run_size(shares, replicas, recording, result_bytes)
    warm_ups = {
        method: WarmUp({n: x for n, x in share.items() if _warms_up(x)}, method, replicas)
        for method, share in shares.items()
    }

    call = {**grid.call, "times": list(times), "positions": recording.positions}
    # Released calls lack these keys.
    call |= {name: True for name in ("profile", "configurations") if getattr(recording, name)}
    with Run(function, call, options, list(shares), burn_in=[]) as run:
        # xarray's first dataset costs it a second of imports, which must not fall after a Ctrl-C.
        frame = datasets.frame(grid)
        samples = Samples(grid, points, replicas, recording)

        def build() -> xr.Dataset:
            return datasets.with_methods(samples.dataset(frame), grid, shares)

        with partial.offered(run, build, lambda: bool(samples.finished.any())) as dataset:
            for method, share in shares.items():
                setup = Setup(method, run.seed, times, profiled=recording.profile)
                for group in _starts(run, share, warm_ups[method]):
                    wanted = []
                    for index, starts in group.items():
                        whole = _ensemble(setup, index, points[index], replicas, starts)
                        samples.begin(index, _rods_at_first(whole))
                        wanted += _with_snapshots(whole, recording)
                    run.complete(setup, wanted, samples.take)
            result = dataset()
    if unsettled := [index for each in warm_ups.values() for index in each.unsettled]:
        marked = np.isin(np.arange(grid.size), unsettled).reshape(grid.shape)
        messages.warn(
            f"the start of {datasets.which(xr.DataArray(marked, grid.axes))} had not settled: "
            "lattices that began jammed still differed from those that did not",
            messages.StationarityWarning,
        )
    return result


def _warms_up(point: Point) -> bool:
    return point.starts_steady and not ring_starts.is_known(point)


def _starts(run: Run, share: dict[int, Point], warm_up: WarmUp) -> Iterator[dict[int, Any]]:
    """`Subensemble.starts` by point, group by group."""
    if ready := {index: None for index, point in share.items() if not _warms_up(point)}:
        yield ready
    yield from warm_up.starts(run)


def _initial_rods(point: Point) -> int:
    """For a steady start, at most."""
    if point.starts_steady:
        return point.geometry.most_rods(point, 0)
    return point.particles if point.start is None else len(point.starting_positions())


def _rods_at_first(whole: Subensemble) -> np.ndarray | int:
    starts = whole.starts
    return _initial_rods(whole.job.point) if starts is None else np.count_nonzero(starts, axis=1)


def _job(setup: Setup, index: int, point: Point, rods: int) -> Job:
    ticks = setup.method.ticks_until(point, rods, setup.times[-1])
    cycles = int(setup.method.events_until(point, ticks) // point.period)
    return Job(index, point, burn_in=0, cycles=max(cycles, 1))


def _ensemble(
    setup: Setup, index: int, point: Point, replicas: int, starts: np.ndarray | None
) -> Subensemble:
    rods = _initial_rods(point) if starts is None else starts.shape[1]
    return Subensemble(_job(setup, index, point, rods), 0, replicas, starts=starts)


def _with_snapshots(whole: Subensemble, recording: Recording) -> list[Subensemble]:
    """If only replica 0 takes snapshots, it runs on its own, so that no other needs room."""
    if recording.configurations or not recording.positions:
        return [replace(whole, takes_snapshots=recording.configurations)]
    first = replace(whole.part(0, 1), takes_snapshots=True)
    return [first, whole.part(1, whole.count)] if whole.count > 1 else [first]


def _preferred(options: Options, points: list[Point], time: float) -> tuple[Method, ...]:
    """The allowed methods. Only BKL if a checkpoint began on it, or the wavefront is hopeless.

    The wavefront passes every rod over every bond, so a glimpse of a long lattice is mostly idle.
    """
    if len(options.methods) == 1 or not any(map(options.methods[0].supports, points)):
        return options.methods
    if options.checkpoint and header.method(options.checkpoint) == BKL.name:
        return (BKL,)
    method, cells, events = options.methods[0], [], []
    for point in points:
        rods = _initial_rods(point)
        cells.append(method.events_until(point, method.ticks_until(point, rods, time)))
        most = min(rods + point.alpha * time, point.geometry.most_rods(point, time))
        events.append(point.length + most * point.hop_rate * time)
    is_idle = max(cells) > _MANY_CELLS and sum(cells) > _CELLS_TO_AN_EVENT * sum(events)
    if points[0].starts_steady or not is_idle:
        return options.methods
    messages.log.info(
        "using method='bkl', since few events happen on this long lattice; "
        "name a method if runs with other times must have the same trajectories"
    )
    return (BKL,)


def _check_run_size(shares: Shares, replicas: int, recording: Recording, result_bytes: int) -> None:
    time, sizes, starts = recording.times[-1], [], 0
    for method, share in shares.items():
        setup = Setup(method, 0, recording.times, profiled=recording.profile)
        for index, point in share.items():
            job = _job(setup, index, point, rods := _initial_rods(point))
            if not method.within_limits(setup, job):
                raise ValueError(
                    f"times up to {time:g} take about {job.events:.2g} events a replica, "
                    f"and the limit is {method.most_events(point):.2g}; use earlier times"
                )
            tick = method.ticks_until(point, rods, time)
            last = Subensemble(job, 0, 1, recording.positions or recording.configurations, tick)
            together = method.cpu_width(last, replicas) if recording.configurations else 1
            sizes.append(together * method.state_bytes(setup, last))
            starts += 4 * replicas * rods * point.starts_steady
    machine.require_memory(
        result_bytes + starts + 3 * max(sizes) + 2 * sum(sizes) * recording.positions,
        "the rods' positions",
        "use fewer or earlier times, or a shorter lattice",
    )
