"""The public functions that follow ensembles in time."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import xarray as xr
from numpy.typing import ArrayLike

from ..methods.catalog import IN_TIME
from ..model import arguments
from ..model.grid import Grid
from ..simulation.time_course import time_course
from . import sweeps
from .options import checked_options, checked_recording
from .rings import rings
from .signals import weighted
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
    configurations: bool = False,
    weights: ArrayLike | None = None,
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
    configurations : bool
        Also record where the rods of every replica are, on the fixed lattice whatever the model.
    weights : array, optional
        A number for each of the length − k + 1 positions, or for those of the longest lattice. It
        adds the series ``signal``, the sum of the weights at the rods' positions.
    method : {"auto", "wavefront", "bkl"}
        Both are exact. "auto" is the wavefront, except where few events happen on a lattice of
        10,000 sites or more. The other parameters are those of `simulate`.

    Returns
    -------
    xarray.Dataset
        ``particles``, ``reduced_length``, ``entries``, ``exits``, ``left_end`` and ``right_end``
        along ``time`` for each replica, with drop-off also ``drops``, and their ``_mean`` and
        ``_sem``. On request, ``positions`` along ``time`` and ``rod``, the leading rod first and
        NaN past the last, ``configurations`` likewise for each ``replica``, and
        ``density_profile`` with its ``_sem`` along ``time`` and ``site``.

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
    configurations: bool = False,
    weights: ByTrack | None = None,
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
    weights : array or mapping of name to array, optional
        A number for each position of a track. A single array serves every track.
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


def evolve_ring(
    *,
    times: ArrayLike,
    particles: ArrayLike | None = None,
    density: ArrayLike | None = None,
    k: ArrayLike = 1,
    v: ArrayLike = 0,
    length: ArrayLike | None = None,
    rates: ArrayLike | None = None,
    model: str | Sequence[str] = "epfb",
    theta: ArrayLike = 0.5,
    backward: ArrayLike = 0,
    pause: ArrayLike = 0,
    unpause: ArrayLike = 1,
    slide: ArrayLike | None = None,
    start: str | ArrayLike | None = "steady",
    positions: bool = False,
    profile: bool = False,
    configurations: bool = False,
    weights: ArrayLike | None = None,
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
    """Sample rods on a ring at given times, with BKL.

    Parameters
    ----------
    particles, density, length, rates
        As in `simulate_ring`.
    start : {"steady", "even", "jammed"} or sequence
        A sample of the steady state for each replica, rods evenly spread (as also with None), rods
        in one block that ends at the last site, or their positions in any order. Positions make
        `particles` needless.
    weights : array, optional
        A number for each site. The other parameters are those of `evolve`.

    Returns
    -------
    xarray.Dataset
        As `evolve`, but its series is ``hops``: those of all rods since time 0, less those back.
        Every position is that of a rod's left end, from 1 to the length, whatever the model.
    """
    return _followed("evolve_ring", _ring, locals())


def _ring(given: dict[str, Any]) -> Grid:
    start = given["start"]
    if given["particles"] is None and given["density"] is None and not arguments.is_single(start):
        given = given | {"particles": arguments.length_of(start)}
    return rings(given, arguments.flag("profile", given["profile"]))


def _followed(function: str, grid_of: Callable[[Any], Grid], given: dict[str, Any]) -> xr.Dataset:
    grid = weighted(started(grid_of(given), given), given["weights"])
    return time_course(function, grid, checked_options(given, IN_TIME), checked_recording(given))
