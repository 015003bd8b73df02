"""The public functions that simulate steady states."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import xarray as xr
from numpy.typing import ArrayLike

from ..measurements.catalog import wanted
from ..methods.catalog import METHODS
from ..model.grid import Grid
from ..simulation.steady import steady_state
from . import sweeps
from .options import checked_options, checked_sampling


def simulate(
    *,
    k: ArrayLike = 1,
    v: ArrayLike = 0,
    alpha: ArrayLike = 1,
    beta: ArrayLike | str = 1,
    length: ArrayLike = 500,
    model: str | Sequence[str] = "epfb",
    theta: ArrayLike = 0.5,
    replicas: float = 64,
    events: float | None = None,
    burn_in: float | None = None,
    seed: int | None = None,
    method: str = "auto",
    backend: str = "auto",
    threads: int | None = None,
    devices: int | Sequence[int] | None = None,
    progress: bool | str = "auto",
    precision: float | None = None,
    max_replicas: float = 10_000,
    checkpoint: str | os.PathLike[str] | None = None,
    executor: Any = None,
    estimator: str = "controlled",
    contacts: bool = False,
) -> xr.Dataset:
    """Simulate the steady state of rods driven through an open lattice.

    A replica's numbers depend only on the seed, its point's parameters, its index, the method and
    the run length.

    Parameters
    ----------
    k, v, alpha : number or sequence
        Rod size, interaction (positive repels) and entry rate. Always dimensions.
    beta : number, sequence, "1-alpha" or "alpha"
        Exit rate. This and the next three are leading dimensions when given a sequence.
    length : int or sequence
        Sites of the fixed lattice, N.
    model : {"epfb", "fixed"} or sequence
        The lattice with fluctuating boundaries, or the fixed one that it maps onto.
    theta : number or sequence
        Making a contact has rate ``exp(-2 theta v)``, breaking one ``exp(2 (1 - theta) v)``.
    replicas : int
        Independent runs of each point.
    events : int, optional
        Measured events of each replica, at least. By default 10**7, unless `precision` is given:
        then the run length is chosen too.
    burn_in : int, optional
        Events discarded first. By default scouts measure it for each point.
    seed : int, optional
        Any non-negative integer. By default one is drawn and recorded.
    method : {"auto", "wavefront", "bkl"}
        Both are exact. "auto" takes the wavefront, which is much faster, wherever it can run.
    backend : {"auto", "numba-cuda", "cupy", "cpu"}
        "auto" takes the first of these that works.
    threads : int, optional
        CPU threads: all allowed by default, or one for each task of an `executor`.
    devices : int or sequence, optional
        GPU indices, all by default.
    progress : {"auto", True, False}
        "auto" shows a bar in a terminal or notebook.
    precision : float, optional
        Run each point until its ``current_sem`` is at most this fraction of its ``current_mean``.
    max_replicas : int
        Where `precision` gives up, with a warning.
    checkpoint : path, optional
        A folder in which to keep progress. The same call goes on from there.
    executor : dask.distributed.Client or concurrent.futures.Executor, optional
        Run the batches on its workers.
    estimator : {"controlled", "plain"}
        "plain" is the ratio of sums over the replicas. "controlled" takes the known part of their
        noise out of it. This changes means, errors and profiles, never a replica's own numbers.
    contacts : bool
        Also measure ``contact_profile`` and its ``_sem``: the probability of a rod at a position
        with another exactly k ahead. No other number changes.

    Returns
    -------
    xarray.Dataset
        ``current``, ``density``, ``reduced_length``, ``reduced_density`` and ``reduced_current``
        for each replica, their ``_mean`` and ``_sem``, ``density_profile`` with its ``_sem``,
        ``stationary``, ``well_sampled``, ``controlled``, ``burn_in_measured``, the errors'
        ``current_allowance`` and ``density_allowance`` for rare queues, and the run's lengths.

    Raises
    ------
    ValueError, TypeError
        For a bad argument, before any work.
    BackendUnavailable
        If a backend that was asked for by name cannot run.

    Warns
    -----
    StationarityWarning
        If a point was still drifting, or is not ``well_sampled``.
    """
    return _simulated("simulate", sweeps.open_lattices, locals())


def simulate_ring(
    *,
    particles: ArrayLike,
    k: ArrayLike = 1,
    v: ArrayLike = 0,
    length: ArrayLike = 500,
    model: str | Sequence[str] = "epfb",
    theta: ArrayLike = 0.5,
    replicas: float = 64,
    events: float | None = None,
    burn_in: float | None = None,
    seed: int | None = None,
    method: str = "auto",
    backend: str = "auto",
    threads: int | None = None,
    devices: int | Sequence[int] | None = None,
    progress: bool | str = "auto",
    precision: float | None = None,
    max_replicas: float = 10_000,
    checkpoint: str | os.PathLike[str] | None = None,
    executor: Any = None,
    estimator: str = "controlled",
) -> xr.Dataset:
    """Simulate the steady state of rods on a ring, with BKL.

    Parameters
    ----------
    particles : int or sequence
        Rods on the ring: the last dimension before ``replica``. The other parameters are those of
        `simulate`, but for `contacts`. Model "epfb" runs monomers on the reduced ring, and "fixed"
        runs the rods.

    Returns
    -------
    xarray.Dataset
        As `simulate`, without profiles. ``current`` is hops per unit time and bond. Rings have
        neither scouts nor controls: the burn-in is a formula, and every estimate is plain.
    """
    return _simulated("simulate_ring", sweeps.rings, locals())


def simulate_tracks(
    rates: ArrayLike | Mapping[str, ArrayLike],
    *,
    k: ArrayLike = 1,
    v: ArrayLike = 0,
    alpha: ArrayLike | Mapping[str, float] = 1,
    beta: ArrayLike | str | None = None,
    model: str | Sequence[str] = "epfb",
    theta: ArrayLike = 0.5,
    replicas: float = 64,
    events: float | None = None,
    burn_in: float | None = None,
    seed: int | None = None,
    method: str = "auto",
    backend: str = "auto",
    threads: int | None = None,
    devices: int | Sequence[int] | None = None,
    progress: bool | str = "auto",
    precision: float | None = None,
    max_replicas: float = 10_000,
    checkpoint: str | os.PathLike[str] | None = None,
    executor: Any = None,
    estimator: str = "controlled",
    contacts: bool = False,
) -> xr.Dataset:
    """Simulate the steady state of tracks on which every position has its own rate.

    Parameters
    ----------
    rates : array or mapping of name to array
        ``rates[i]`` is the rate of leaving position i + 1, and the last is the exit rate. Tracks
        may differ in length. A single array is named "track". See `read_rates`.
    alpha : number, sequence or mapping of name to number
        A mapping makes it a coordinate along ``track`` instead of a dimension.
    beta : optional
        Replaces each track's last rate. The other parameters are those of `simulate`.

    Returns
    -------
    xarray.Dataset
        As `simulate`, with a leading dimension ``track``, and with ``transit_time``,
        ``coverage_profile`` and ``rates``. ``density`` is rods per position. The profiles of all
        tracks lie end to end along ``site``, which has coordinates ``site_track`` and ``position``.
    """
    return _simulated("simulate_tracks", sweeps.tracks, locals())


def _simulated(function: str, grid_of: Callable[[Any], Grid], given: dict[str, Any]) -> xr.Dataset:
    grid, options = grid_of(given), checked_options(given, METHODS)
    return steady_state(function, grid, options, checked_sampling(given), wanted(given))
