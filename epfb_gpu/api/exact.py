"""The public face of the master equation."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..model import master_equation
from ..model.observables import SteadyState
from ..results import datasets
from ..running.provenance import Provenance
from ..statistics import estimator
from ..statistics.profiles import Profiles, ahead
from ..system import machine
from ..system.quoting import counted
from . import sweeps
from .arguments import flag
from .counting import Kept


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
    contacts: bool = False,
) -> xr.Dataset:
    """Solve the master equation of small open lattices.

    Parameters
    ----------
    length : int or sequence
        Sites of a uniform lattice. The longest possible are 16, 25, 31 and 38 for k = 1 to 4.
    rates : array or mapping of name to array
        Site rates, as for `simulate_tracks`, instead of `length`.
    beta : optional
        By default 1, or a track's last rate. The other parameters are those of `simulate`.

    Returns
    -------
    xarray.Dataset
        ``current``, ``density``, the reduced quantities and ``density_profile``, and on request
        ``contact_profile``, with the dimensions of `simulate` or `simulate_tracks` but no
        ``replica``.

    Raises
    ------
    ValueError
        At once, if a lattice has more than 125,000 states.
    """
    contacts = flag("contacts", contacts)
    given = {"k": k, "v": v, "alpha": alpha, "model": model, "theta": theta}
    if (length is None) == (rates is None):
        raise ValueError(
            "exact needs either length or rates, of a lattice small enough to have at most "
            f"{master_equation.MAX_STATES:,} states"
        )
    if rates is None:
        grid = sweeps.open_lattices(
            Kept(), length=length, beta=1 if beta is None else beta, **given
        )
    else:
        grid = sweeps.tracks(rates, Kept(), beta=beta, **given)
    machine.require_memory(grid.size * 2000, counted(grid.size, "point"), "split the sweep")
    points = list(grid.points())
    for size in {(point.k, point.positions) for point in points}:
        master_equation.check_size(*size)

    profiles = Profiles(grid, errors=False, with_contacts=contacts)
    rate, rods = np.zeros((2, grid.size))
    for index, point in enumerate(points):
        if point.at_rest:
            profile = point.geometry.resting_profile(point)
            touching = profile * ahead(point, profile)
        else:
            rate[index], profile, touching = master_equation.steady_state(
                point.k, point.bond_rates(), point.make, point.release
            )
        rods[index] = profile.sum()
        profiles.put(index, point, profile)
        profiles.put_contacts(index, touching)
    frame = datasets.frame(grid)
    lattices = datasets.lattices(frame, grid.geometry)
    state = SteadyState(grid.geometry, lattices, rate.reshape(grid.shape), rods.reshape(grid.shape))
    result = frame.assign(datasets.along([*grid.axes], estimator.observe(state)))
    result = datasets.labelled(datasets.with_profiles(result, grid, profiles))
    provenance = Provenance(backend="cpu", device=machine.processor(), versions={})
    call = grid.call | ({"contacts": True} if contacts else {})
    return result.assign_attrs(datasets.attributes("exact", call, provenance))
