"""The public functions that follow ensembles in time."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import xarray as xr
from numpy.typing import ArrayLike

from ..methods.catalog import IN_TIME
from ..model.grid import Grid
from ..simulation.time_course import time_course
from . import sweeps
from .options import checked_options, checked_recording
from .starts import started
from .sweeps import ByTrack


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
    drop_off: ArrayLike = 0,
    drop_off_hit: ArrayLike = 0,
    drop_off_blocked: ArrayLike = 0,
    attach: ArrayLike = 0,
    backward: ArrayLike = 0,
    pause: ArrayLike = 0,
    unpause: ArrayLike = 1,
    slide: ArrayLike | None = None,
    particles: int | None = None,
    start: str | ArrayLike | None = None,
    start_alpha: float | None = None,
    positions: bool = False,
    profile: bool = False,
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
    """Sample ensembles at given times.

    More or later sample times do not change a method's trajectories.

    Parameters
    ----------
    times : number or increasing sequence
        When to sample, from 0 on.
    model : {"epfb", "fixed", "deep"} or sequence
        "deep" is k-DEEP: monomers on a lattice of initially `length` sites, to which each exit
        adds k − 1. It takes none of the parameters from `drop_off` to `slide`.
    particles : int, optional
        Rods at time 0, evenly spread. By default none.
    start : {"empty", "jammed", "steady"} or sequence, optional
        In place of `particles`: no rods, rods packed against the exit, a sample of the steady state
        for each replica, or positions on the fixed lattice in any order.
    start_alpha : float, optional
        The entry rate before a steady start, by default `alpha`. With ``alpha=0``, a run-off.
    positions : bool
        Also record where the rods of replica 0 are, for a kymograph.
    profile : bool
        Also record the density profile at each time.
    method : {"auto", "wavefront", "bkl"}
        Both are exact. "auto" is the wavefront, except where few events happen on a lattice of
        10,000 sites or more. The other parameters are those of `simulate`.

    Returns
    -------
    xarray.Dataset
        ``particles``, ``reduced_length``, ``entries``, ``exits``, ``left_end`` and ``right_end``
        along ``time`` for each replica, with drop-off also ``drops``, and their ``_mean`` and
        ``_sem``. On request, ``positions`` along ``time`` and ``rod``, the leading rod first and
        NaN past the last, and ``density_profile`` with its ``_sem`` along ``time`` and ``site``.

    Warns
    -----
    StationarityWarning
        If a steady start could not be reached.
    """
    return _followed("evolve", sweeps.open_or_growing, locals())


def evolve_tracks(
    rates: ArrayLike | Mapping[str, ArrayLike],
    *,
    times: ArrayLike,
    k: ArrayLike = 1,
    v: ArrayLike = 0,
    alpha: ArrayLike | Mapping[str, float] = 1,
    beta: ArrayLike | str | None = None,
    model: str | Sequence[str] = "epfb",
    theta: ArrayLike = 0.5,
    drop_off: ByTrack = 0,
    drop_off_hit: ByTrack = 0,
    drop_off_blocked: ByTrack = 0,
    attach: ByTrack = 0,
    backward: ByTrack = 0,
    pause: ByTrack = 0,
    unpause: ByTrack = 1,
    slide: ArrayLike | None = None,
    particles: int | None = None,
    start: str | ArrayLike | None = None,
    start_alpha: float | Mapping[str, float] | None = None,
    positions: bool = False,
    profile: bool = False,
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
    """Sample tracks, on which every position has its own rate, at given times.

    Parameters
    ----------
    rates, alpha, beta, drop_off, drop_off_hit, drop_off_blocked, attach, backward, pause, unpause
        As in `simulate_tracks`.
    start_alpha : number or mapping of name to number, optional
        The other parameters are those of `evolve`. Positions in `start` serve every track.

    Returns
    -------
    xarray.Dataset
        As `evolve`, with a leading dimension ``track``, with ``rates``, and with a
        ``coverage_profile`` beside the density profile. Tracks lie end to end along ``site``, as in
        `simulate_tracks`.
    """
    return _followed("evolve_tracks", sweeps.tracks, locals())


def _followed(function: str, grid_of: Callable[[Any], Grid], given: dict[str, Any]) -> xr.Dataset:
    grid = started(grid_of(given), given["particles"], given["start"], given["start_alpha"])
    return time_course(function, grid, checked_options(given, IN_TIME), checked_recording(given))
