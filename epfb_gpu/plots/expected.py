"""The theory curve that belongs to a measured one."""

import numpy as np
import xarray as xr

from .. import theory
from ..results.datasets import has_extras, recognise
from . import selection
from .style import logarithmic

_POINTS = 200
_FAR_OFF = 0.05
_BULK = "density", "reduced_density"

Curve = tuple[np.ndarray, np.ndarray, str]


def curve(part: xr.Dataset, y: str, x: str) -> Curve | None:
    """Abscissae, values and the theory's name, for a dataset with one sweep. None if unknown."""
    geometry, in_time = recognise(part)
    ring = geometry.periodic
    needed = "length", "theta", *(("particles",) if ring else ("alpha", "beta"))
    if in_time or has_extras(part) or any(name not in part.coords for name in needed):
        return None
    given = {name: part[name].values for name in ("k", "v", *needed)}
    if x in _BULK and not (part.k.size > 1 or part.v.size > 1 or part.theta.size > 1):
        values = _bulk(given, np.linspace(0, 1, _POINTS) / part.k.item())
        abscissae = values[x]
    elif x in part.dims and x != "model" and part.sizes[x] > 1:
        given = _refined(given, x)
        values = _bulk(given, given["particles"] / given["length"]) if ring else _open(given)
        abscissae = given[x]
    else:
        return None
    if y not in values:
        return None
    ordinates, v, abscissae = np.broadcast_arrays(values[y], given["v"], abscissae)
    known = np.isfinite(ordinates)
    if known.sum() < 2:
        return None
    mean_field = "MCAK" if ring or x in _BULK else "MCAK maximal current"
    return abscissae, ordinates, mean_field if v[known].any() else "hard rods, long lattice"


def miss(found: Curve, part: xr.Dataset, y: str, x: str) -> float:
    """The largest share of a measured value by which MCAK misses it, if that is worth a word."""
    abscissae, ordinates, name = found
    mean, error = selection.estimate(part, y)
    places, order = selection.abscissae(part, x)[0], abscissae.argsort()
    off = abs(mean - np.interp(places, abscissae[order], ordinates[order]))
    noise = 0 if error is None else 2 * error.fillna(0)
    is_far = (part.v != 0) & (mean > 0) & (off > _FAR_OFF * mean + noise)
    return float((off / mean).where(is_far, 0).max()) if "MCAK" in name else 0


def _refined(given: dict[str, np.ndarray], x: str) -> dict[str, np.ndarray]:
    """The parameters on a fine grid along `x`. A tied exit rate follows."""
    coarse = given[x]
    fine = (np.geomspace if logarithmic(coarse) else np.linspace)(coarse[0], coarse[-1], _POINTS)
    fine = np.unique(fine.round()) if coarse.dtype.kind in "iu" else fine
    return {n: np.interp(fine, coarse, each) if each.ndim else each for n, each in given.items()}


def _currents(current: np.ndarray, density: np.ndarray, k: np.ndarray) -> dict[str, np.ndarray]:
    return {
        "current": current,
        "density": density,
        "reduced_current": theory.reduced_current(current, density, k),
        "reduced_density": theory.reduced_density(density, k),
    }


def _bulk(given: dict[str, np.ndarray], density: np.ndarray) -> dict[str, np.ndarray]:
    """A uniform stretch of this density. At v = 0 the MCAK is the hard-rod relation."""
    k, v = given["k"], given["v"]
    monomers = theory.reduced_density(density, k)
    current = theory.rod_current(theory.mcak_current(monomers, v), monomers, k)
    return _currents(np.where((v == 0) | (given["theta"] == 0.5), current, np.nan), density, k)


def _open(given: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Hard rods in every phase, and interacting ones where the ends hardly limit the current."""
    alpha, beta, k, v = (given[name] for name in ("alpha", "beta", "k", "v"))
    saturated = (np.minimum(alpha, beta) >= 1) & (given["theta"] == 0.5) & (v != 0)
    largest = theory.mcak_max_current(k, np.where(saturated, v, np.nan))
    current = np.where(v == 0, theory.hard_rod_open_current(alpha, beta, k), largest)
    density = np.where(v == 0, theory.hard_rod_density(alpha, beta, k), np.nan)
    reduced_length = given["length"] * (1 - (k - 1) * density)
    return _currents(current, density, k) | {"reduced_length": reduced_length}
