"""Ensembles as they develop in time."""

import os
from collections.abc import Sequence
from functools import partial
from typing import Any

import xarray as xr
from numpy.typing import ArrayLike

from ..methods.work import Job, Setup, Subensemble
from ..results import datasets
from ..results.series import Samples
from ..running.run import Run
from ..system import machine
from ..system.quoting import shown
from . import arguments, sweeps
from .options import checked_options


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
    grid = sweeps.started_lattices(
        particles, k=k, v=v, alpha=alpha, beta=beta, length=length, model=model, theta=theta
    )
    options = checked_options(
        grid.geometry,
        in_time=True,
        replicas=replicas,
        seed=seed,
        method=method,
        backend=backend,
        threads=threads,
        devices=devices,
        progress=progress,
        checkpoint=checkpoint,
        executor=executor,
    )
    sample_times, positions = _sample_times(times), arguments.flag("positions", positions)
    result_bytes = grid.size * (2000 + 120 * options.replicas * len(sample_times))
    machine.require_memory(
        result_bytes,
        f"{grid.size:,} points with replicas={options.replicas:,} and {len(sample_times):,} times",
        "use fewer replicas, times or points",
    )
    jobs = [
        Job(index, point, burn_in=0, cycles=point.geometry.cycles_until(point, sample_times[-1]))
        for index, point in enumerate(grid.points())
    ]
    subensembles = _subensembles(jobs, options.replicas, positions)
    _check_size(Setup(options.method, 0, sample_times), subensembles, result_bytes)

    samples = Samples(grid, options.replicas, sample_times)
    call = {**grid.call, "times": list(sample_times), "positions": positions}
    with Run("evolve", call, options, burn_in=[]) as run:
        run.complete(Setup(options.method, run.seed, sample_times), subensembles, samples.take)
    attributes = datasets.attributes("evolve", run.call, run.pool.provenance)
    return datasets.labelled(samples.dataset()).assign_attrs(attributes)


def _sample_times(times: Any) -> tuple[float, ...]:
    checked = arguments.sweep("times", times, partial(arguments.real, low=0, high=1e18))
    values = arguments.listed(checked)
    if values != sorted(values):
        raise ValueError(f"times must increase, not {shown(values)}")
    return tuple(values)


def _subensembles(jobs: list[Job], replicas: int, positions: bool) -> list[Subensemble]:
    """Replica 0 runs apart if its positions are wanted, so that no other needs room for them."""
    if not positions:
        return [Subensemble(job, 0, replicas) for job in jobs]
    first = [Subensemble(job, 0, 1, takes_snapshots=True) for job in jobs]
    return first + [Subensemble(job, 1, replicas - 1) for job in jobs if replicas > 1]


def _check_size(setup: Setup, subensembles: list[Subensemble], result_bytes: int) -> None:
    method = setup.method
    for job in (each.job for each in subensembles):
        if not method.within_limits(setup, job):
            raise ValueError(
                f"times up to {setup.times[-1]:g} take about {job.events:.2g} events a "
                f"replica, and the limit is {method.most_events(job.point):.2g}; use earlier times"
            )
    largest = max(method.state_bytes(setup, each) for each in subensembles)
    kept = sum(method.state_bytes(setup, each) for each in subensembles if each.takes_snapshots)
    machine.require_memory(
        result_bytes + 3 * largest + 2 * kept,
        "the rods' positions",
        "use fewer or earlier times, or a shorter lattice",
    )
