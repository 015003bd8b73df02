"""The public face of the master equation."""

from collections.abc import Mapping, Sequence

import xarray as xr
from numpy.typing import ArrayLike

from ..measurements.catalog import wanted
from ..model import states
from ..model.parameters import PARAMETERS
from ..simulation.exact import solved
from . import sweeps
from .sweeps import ByTrack


def exact(
    *,
    k: ArrayLike = 1,
    v: ArrayLike = 0,
    alpha: ArrayLike | Mapping[str, float] = 1,
    beta: ArrayLike | str | None = None,
    length: ArrayLike | None = None,
    rates: ArrayLike | Mapping[str, ArrayLike] | None = None,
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
    """Solve the master equation of small open lattices.

    Parameters
    ----------
    length : int or sequence
        Sites of a uniform lattice. The longest possible are 16, 25, 31 and 38 for k = 1 to 4,
        or 10, 17, 23 and 28 with pauses.
    rates : array or mapping of name to array
        Site rates, as for `simulate_tracks`, instead of `length`.
    beta : optional
        By default 1, or a track's last rate. The other parameters are those of `simulate`.

    Returns
    -------
    xarray.Dataset
        ``current``, ``density``, the reduced quantities and ``density_profile``, and the other
        currents and profiles that `simulate` or `simulate_tracks` would give. It has their
        dimensions, but no ``replica``.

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
    if rates is None and beta is None:
        given["beta"] = PARAMETERS["beta"].default
    grid = sweeps.open_lattices(given) if rates is None else sweeps.tracks(given)
    return solved(grid, wanted(given, grid))
