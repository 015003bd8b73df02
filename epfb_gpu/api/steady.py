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
from .rings import rings
from .sweeps import ByTrack


def simulate(
    *,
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
    paired: bool = False,
) -> xr.Dataset:
    """Simulate the steady state of rods driven through an open lattice.

    A replica's numbers depend only on the seed, its point's parameters, its index, the method, the
    run length and `paired`.

    Parameters
    ----------
    k, v, alpha : number or sequence
        Rod size, interaction (positive repels) and entry rate. Always dimensions.
    beta : number, sequence, "1-alpha" or "alpha"
        Exit rate. This and all up to `slide` are leading dimensions when given a sequence.
    length : int or sequence
        Sites of the fixed lattice, N.
    model : {"epfb", "fixed"} or sequence
        The lattice with fluctuating boundaries, or the fixed one that it maps onto.
    theta : number or sequence
        Making a contact has rate ``exp(-2 theta v)``, breaking one ``exp(2 (1 - theta) v)``.
    drop_off, drop_off_hit, drop_off_blocked : number or sequence
        The rate at which a rod leaves from where it stands, and what is added to that while
        another touches it from behind, and while it touches the rod in front.
    attach : number or sequence
        The rate at which a rod lands, at each position where one fits.
    backward : number or sequence
        The rate of a hop back.
    pause, unpause : number or sequence
        The rates at which a rod stops and starts again.
    slide : number or sequence, optional
        The factor on a hop that breaks one contact and makes another. By default the product of
        those two factors.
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
    paired : bool
        Run all points on the same random numbers, for the same burn-in, cycles and replicas: those
        of the point that needs most. `compare` then gives their differences far more precisely.

    Returns
    -------
    xarray.Dataset
        ``current``, ``density``, ``reduced_length``, ``reduced_density`` and ``reduced_current``
        for each replica, their ``_mean`` and ``_sem``, ``density_profile`` with its ``_sem``,
        ``stationary``, ``well_sampled``, ``controlled``, ``burn_in_measured``, the errors'
        ``current_allowance`` and ``density_allowance`` for rare queues, and the run's lengths.
        ``current`` counts the rods that leave by the exit. With drop-off or `attach` there are also
        ``entry_current`` and ``drop_current``, with drop-off ``drop_profile``, and with `pause`
        ``paused_profile``.

    Raises
    ------
    ValueError, TypeError
        For a bad argument or a point without a steady state, before any work.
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
    """Simulate the steady state of rods on a ring, with BKL.

    Parameters
    ----------
    particles : int or sequence
        Rods on the ring: the last dimension before ``replica``.
    density : number or sequence
        Rods per site, in place of `particles`. It is then the dimension, and ``particles`` is a
        coordinate with the nearest whole number of rods.
    length : int or sequence, optional
        Sites of the ring, by default 500.
    rates : array, optional
        In place of `length`: ``rates[i]`` is the rate of a hop forward from site i + 1.
    burn_in : int, optional
        By default a ring starts in its steady state where that is known, and elsewhere its burn-in
        is measured. One that is given begins with the rods evenly spread. The other parameters are
        those of `simulate`. Model "epfb" runs monomers on the reduced ring, and "fixed" the rods.

    Returns
    -------
    xarray.Dataset
        As `simulate`, but with profiles only if it has `rates` or `contacts`. ``current`` is hops
        per unit time and bond, less those back. Every estimate is plain.
    """
    return _simulated("simulate_ring", rings, locals())


def simulate_tracks(
    rates: ArrayLike | Mapping[str, ArrayLike],
    *,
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
    paired: bool = False,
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
        Replaces each track's last rate.
    drop_off, drop_off_hit, drop_off_blocked, attach, backward, pause, unpause
        Each may also be a mapping of name to one number, or to an array as long as that track. A
        sequence is always a sweep. The other parameters are those of `simulate`.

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
    return steady_state(function, grid, options, checked_sampling(given), wanted(given, grid))
