"""The public face of the master equation."""

from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr
from numpy.typing import ArrayLike

from ..measurements.catalog import wanted
from ..model import arguments, states
from ..model.grid import Grid
from ..model.parameters import PARAMETERS, taken_by
from ..simulation.exact import solved
from . import sweeps
from .rings import rings
from .sweeps import ByTrack


def exact(
    *,
    k: ArrayLike = 1,
    v: ArrayLike = 0,
    alpha: ArrayLike | Mapping[str, float] = 1,
    beta: ArrayLike | str | None = None,
    length: ArrayLike | None = None,
    rates: ArrayLike | Mapping[str, ArrayLike] | None = None,
    particles: ArrayLike | None = None,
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
    contacts: bool = False,
) -> xr.Dataset:
    """Solve the master equation of small lattices.

    Parameters
    ----------
    length : int or sequence
        Sites of a uniform lattice. The longest possible are 16, 25, 31 and 38 for k = 1 to 4,
        or 10, 17, 23 and 28 with pauses.
    rates : array or mapping of name to array
        Site rates, as for `simulate_tracks`, instead of `length`.
    particles : int or sequence, optional
        Rods on a ring, which has no entry or exit, and on which none drops off or attaches.
    beta : optional
        By default 1, or a track's last rate. The other parameters are those of `simulate`.

    Returns
    -------
    xarray.Dataset
        ``current``, ``density``, the reduced quantities and ``density_profile``, and the other
        currents and profiles that `simulate`, `simulate_tracks` or `simulate_ring` would give.
        It has their dimensions, but no ``replica``.

    Raises
    ------
    ValueError
        At once, if a lattice has more than 125,000 states.
    """
    given = dict(locals())
    if (length is None) == (rates is None):
        raise ValueError(
            "exact needs either length or rates, of a lattice small enough to have at most "
            f"{states.MAX_STATES:,} states"
        )
    if particles is not None:
        grid = _ring(given)
    elif rates is not None:
        grid = sweeps.tracks(given)
    else:
        grid = sweeps.open_lattices(given | {"beta": 1 if beta is None else beta})
    return solved(grid, wanted(given, grid))


def _ring(given: dict[str, Any]) -> Grid:
    of_ends = [name for name in taken_by("exact") if name not in taken_by("simulate_ring")]
    for name in of_ends:
        value = given[name]
        if value is not None and not (
            arguments.is_single(value) and value == PARAMETERS[name].default
        ):
            raise ValueError(
                f"particles makes a ring, which takes no {name}; leave one of them out"
            )
    return rings({name: x for name, x in given.items() if name not in of_ends}, profiled=True)
