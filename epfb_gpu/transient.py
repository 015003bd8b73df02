"""Ensembles as they develop in time."""

import math
import os
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from . import arguments, datasets, grids, machine, packing
from .observables import bessel
from .options import Options
from .point import Point
from .running.run import Run
from .work import Job, Outcome, Setup, Share

SERIES = "particles", "reduced_length", "entries", "exits", "left_end", "right_end"


def evolve(
    *,
    times: ArrayLike,
    k: ArrayLike = 1,
    v: ArrayLike = 0,
    alpha: ArrayLike = 1,
    beta: ArrayLike | str = 1,
    length: ArrayLike = 500,
    model: str | Sequence[str] = "epfb",
    theta: ArrayLike = 0.5,
    particles: int = 0,
    positions: bool = False,
    replicas: float = 64,
    seed: int | None = None,
    method: str = "auto",
    backend: str = "auto",
    threads: int | None = None,
    devices: int | Sequence[int] | None = None,
    progress: bool | str = "auto",
    checkpoint: str | os.PathLike[str] | None = None,
    executor: Any = None,
) -> xr.Dataset:
    """Sample ensembles at given times, with BKL.

    More or later sample times do not change a trajectory.

    Parameters
    ----------
    times : number or increasing sequence
        When to sample, from 0 on.
    model : {"epfb", "fixed", "deep"} or sequence
        "deep" is k-DEEP: monomers on a lattice of initially `length` sites, to which each exit
        adds k − 1.
    particles : int
        Rods at time 0, evenly spread.
    positions : bool
        Also record where the rods of replica 0 are, for a kymograph. The other parameters are
        those of `simulate`.

    Returns
    -------
    xarray.Dataset
        ``particles``, ``reduced_length``, ``entries``, ``exits``, ``left_end`` and ``right_end``
        along ``time`` for each replica, and their ``_mean`` and ``_sem``. On request,
        ``positions`` along ``time`` and ``rod``, the leading rod first and NaN past the last.
    """
    options = Options.checked(locals(), ("bkl",))
    grid = grids.started_lattices(
        particles, k=k, v=v, alpha=alpha, beta=beta, length=length, model=model, theta=theta
    )
    moments, filmed = _sample_times(times), arguments.flag("positions", positions)
    size = grid.size * (2000 + 120 * options.replicas * len(moments))
    what = f"{grid.size:,} points with replicas={options.replicas:,} and {len(moments):,} times"
    machine.require_memory(size, what, "use fewer replicas, times or points")
    jobs = [
        Job(index, point, 0, _cycles(point, moments[-1]))
        for index, point in enumerate(grid.points())
    ]
    shares = [Share(job, 0, 1, filmed=True) for job in jobs if filmed]
    if options.replicas > filmed:
        shares += [Share(job, int(filmed), options.replicas - filmed) for job in jobs]
    _check_size(Setup("bkl", 0, moments), shares, size)

    samples = np.zeros((grid.size, options.replicas, len(moments), 2), np.int64)
    films: dict[int, np.ndarray] = {}

    def take(outcome: Outcome) -> None:
        samples[outcome.index, outcome.first :][: outcome.count] = outcome.arrays["samples"]
        if "film" in outcome.arrays:
            films[outcome.index] = outcome.arrays["film"][0]

    call = {**grid.call, "times": list(moments), "positions": filmed}
    with Run("evolve", call, options, [], moments) as run:
        run.complete(shares, take)

    frame = datasets.frame(grid).assign_coords(
        time=list(moments), replica=np.arange(options.replicas)
    )
    head, tail = (
        xr.DataArray(
            each.reshape(*grid.shape, *each.shape[1:]), dims=(*grid.axes, "replica", "time")
        )
        for each in np.moveaxis(samples, -1, 0)
    )
    result = with_means(frame.assign(_series(frame, grid.particles, head, tail)))
    if filmed:
        film = _film(films, samples[:, 0, :, 1] - samples[:, 0, :, 0])
        result["positions"] = (*grid.axes, "time", "rod"), film.reshape(grid.shape + film.shape[1:])
        result = result.assign_coords(rod=np.arange(film.shape[-1]))
    attributes = datasets.provenance("evolve", run.call, *run.pool.provenance)
    return datasets.labelled(result).assign_attrs(attributes)


def _sample_times(times: Any) -> tuple[float, ...]:
    checked = arguments.sweep("times", times, partial(arguments.real, low=0, high=1e18))
    moments = arguments.listed(checked)
    if moments != sorted(moments):
        raise ValueError(f"times must increase, not {arguments.shown(moments)}")
    return tuple(moments)


def _cycles(point: Point, time: float) -> int:
    """A guess at the cycles up to `time`, for the progress bar and the size of batches."""
    passed = time * min(point.alpha, point.beta, (math.sqrt(point.k) + 1) ** -2)
    if point.model == "deep":
        passed *= (point.length + (point.k - 1) * passed / 2) / point.period
    return math.ceil(passed) + 1


def _check_size(setup: Setup, shares: list[Share], results: int) -> None:
    for share in shares:
        limit = packing.most_events(setup, share.job)
        if share.job.events > limit or packing.capacity(setup, share.job.point) > 2**30:
            raise ValueError(
                f"times up to {setup.times[-1]:g} take about {share.job.events:.2g} events a "
                f"replica, and the limit is {limit:.2g}; use earlier times"
            )
    sizes = [(packing.state_bytes(setup, share), share.filmed) for share in shares]
    machine.require_memory(
        results + 3 * max(sizes)[0] + 2 * sum(size for size, filmed in sizes if filmed),
        "the rods' positions",
        "use fewer or earlier times, or a shorter lattice",
    )


def _series(
    frame: xr.Dataset, start: int, head: xr.DataArray, tail: xr.DataArray
) -> dict[str, xr.DataArray]:
    """Rods are numbered in order of entry: `head` is the leading one, `tail` the next to enter."""
    step, rods, entries = frame.k - 1, tail - head, tail - start
    crawls, grows = frame.model == "epfb", frame.model == "deep"
    values = (
        rods,
        frame.length + step * xr.where(grows, head, -rods),
        entries,
        head,
        1 + entries * step * crawls,
        frame.length + step * (head * (crawls | grows) - start * crawls),
    )
    return {name: each.transpose(*head.dims) for name, each in zip(SERIES, values, strict=True)}


def with_means(dataset: xr.Dataset) -> xr.Dataset:
    """Add each series' mean and standard error over the replicas that are not NaN."""
    for name in SERIES:
        series = dataset[name]
        count = series.count("replica")
        variance = ((series - series.mean("replica")) ** 2).mean("replica")
        dataset[f"{name}_mean"] = series.mean("replica")
        dataset[f"{name}_sem"] = (variance * bessel(count.values) / count) ** 0.5
    return dataset


def _film(films: dict[int, np.ndarray], rods: np.ndarray) -> np.ndarray:
    """Positions as ``[point, time, rod]``, given the number of `rods` ``[point, time]``."""
    film = np.full((*rods.shape, max(int(rods.max()), 1)), np.nan)
    for index, frames in films.items():
        most = rods[index].max()
        there = np.arange(most) < rods[index, :, np.newaxis]
        film[index, :, :most] = np.where(there, frames[:, :most], np.nan)
    return film
