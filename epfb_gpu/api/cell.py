"""The public function that simulates a whole cell."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..measurements.catalog import wanted
from ..methods.catalog import METHODS
from ..model import arguments
from ..model.limits import MAX_RATE, MIN_RATE
from ..results import datasets
from ..simulation.cell import Cell, whole_cell
from ..system.quoting import shown, whole_name
from . import sweeps
from .options import checked_options, checked_sampling
from .usable import Usable

_MOST = 1e12  # ribosomes, or copies of a track

OneByTrack = float | Mapping[str, ArrayLike]


def simulate_cell(
    rates: ArrayLike | Mapping[str, ArrayLike],
    *,
    copies: float | Mapping[str, float],
    ribosomes: float,
    affinity: float | Mapping[str, float],
    k: int,
    v: float = 0,
    beta: float | None = None,
    model: str = "epfb",
    theta: float = 0.5,
    drop_off: OneByTrack = 0,
    drop_off_hit: OneByTrack = 0,
    drop_off_blocked: OneByTrack = 0,
    attach: OneByTrack = 0,
    backward: OneByTrack = 0,
    pause: OneByTrack = 0,
    unpause: OneByTrack = 1,
    slide: float | None = None,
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
    """Simulate the steady state of tracks that compete for one pool of ribosomes.

    The number of free ribosomes is taken as constant, which is exact for a large cell.

    Parameters
    ----------
    rates : array or mapping of name to array
        As for `simulate_tracks`.
    copies : number or mapping of name to number
        The mRNAs of each track in the cell. A mean need not be a whole number.
    ribosomes : number
        Free and bound ones together.
    affinity : number or mapping of name to number
        A track's ``alpha`` is this times the number of free ribosomes. The other parameters are
        those of `simulate_tracks`, with one value each. No other rate depends on the pool.

    Returns
    -------
    xarray.Dataset
        As `simulate_tracks`, with ``copies`` and ``production`` (copies × current) by track, and
        ``free_ribosomes``. Its error is part of every ``_sem``. The attribute ``left_out`` names
        the tracks that had no copy number or no affinity.

    Raises
    ------
    ValueError, TypeError
        For a bad argument, before any work, or if the tracks hold more than all the ribosomes.

    Warns
    -----
    UserWarning
        If tracks were left out, or if the pool is too small for the method.
    """
    given = dict(locals())
    tracks = sweeps.named_arrays("rates", rates)
    usable = Usable("rates", tracks)
    by_name = usable.values("copies", copies, "a copy number")
    affinities = usable.values("affinity", affinity, "an affinity")
    ribosomes = arguments.real("ribosomes", ribosomes, 1, _MOST)
    least, most = 10 * MIN_RATE / ribosomes, MAX_RATE / ribosomes  # for alpha's own limits
    recorded = {
        "copies": _checked("copies", by_name, usable.names, 1 / _MOST, _MOST),
        "affinity": _checked("affinity", affinities, usable.names, least, most),
    }
    if isinstance(beta, str):
        raise ValueError(f"in a cell, beta must be one number or None, not {shown(beta)}")
    given |= {"rates": {name: tracks[name] for name in usable.names}}
    grid = sweeps.tracks(given | {"alpha": dict.fromkeys(usable.names, 1)})
    sweeps.check_one_each(grid, "a cell")
    del grid.call["alpha"]
    grid.call.update(recorded, ribosomes=ribosomes)
    arrays = {name: np.array([*each.values()]) for name, each in recorded.items()}
    cell = Cell(grid, arrays["copies"], arrays["affinity"], ribosomes)
    options, sampling = checked_options(given, METHODS), checked_sampling(given)
    arguments.whole("in a cell, replicas", options.replicas, 2)
    usable.warn()
    result = whole_cell(cell, options, sampling, wanted(given, grid))
    return result.assign_attrs(datasets.left_out(usable.left_out))


def _checked(
    parameter: str, values: dict[str, Any], names: list[str], low: float, high: float
) -> dict[str, float]:
    checked = {}
    for name in names:
        label = f"the {parameter} of track {whole_name(name)}"
        arguments.number(label, values[name], "one number, or come from a mapping by track")
        checked[name] = arguments.real(label, values[name], low, high, or_zero=True)
    return checked
