"""Quantities that the paper reports and the datasets do not hold as they are."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.optimize import brentq

from .. import theory

# Lines are fitted to rates up to this one, which is below the triple point of every k used.
_FITTED_UP_TO = 0.16


class Measured(NamedTuple):
    """Means, their standard errors, and the number of replicas that those errors come from."""

    mean: xr.DataArray
    sem: xr.DataArray
    replicas: int

    def minus(self, other: "Measured") -> "Measured":
        """The difference from an independent estimate, at the points that both have."""
        sem = (self.sem**2 + other.sem**2) ** 0.5
        return Measured(self.mean - other.mean, sem, min(self.replicas, other.replicas))

    def at(self, **where: object) -> "Measured":
        """The estimate at these coordinates."""
        return Measured(self.mean.sel(where), self.sem.sel(where), self.replicas)


def stored(dataset: xr.Dataset, name: str = "current") -> Measured:
    """One of a dataset's own observables, without the dimensions that have a single value."""
    mean, sem = (dataset[f"{name}_{each}"].squeeze(drop=True) for each in ("mean", "sem"))
    return Measured(mean, sem, dataset.sizes["replica"])


def over_replicas(values: xr.DataArray) -> Measured:
    """The mean of one value for each replica."""
    values, count = values.squeeze(drop=True), values.sizes["replica"]
    return Measured(values.mean("replica"), values.std("replica", ddof=1) / count**0.5, count)


def late(dataset: xr.Dataset) -> xr.Dataset:
    """The second half of a time series."""
    return dataset.isel(time=slice(dataset.sizes["time"] // 2, None))


def late_rate(dataset: xr.Dataset, name: str) -> xr.DataArray:
    """How fast a series of each replica grows in the second half of the time."""
    ends = late(dataset).isel(time=[0, -1])
    return (ends[name].diff("time") / ends.time.diff("time")).squeeze("time", drop=True)


def mapped_to_rods(dataset: xr.Dataset) -> tuple[Measured, Measured]:
    """The density and current of rods that the mapping gives for the monomers' own."""
    density, current = stored(dataset, "reduced_density"), stored(dataset, "reduced_current")
    k = dataset.k.squeeze()
    # The mapping's result is within O(k/N) of the rods' observable, and so shares its error.
    return (
        stored(dataset, "density")._replace(mean=theory.rod_density(density.mean, k)),
        stored(dataset)._replace(mean=theory.rod_current(current.mean, density.mean, k)),
    )


def mean_of_ratio_excess(dataset: xr.Dataset) -> Measured:
    """⟨M/Ñ⟩ − ⟨M⟩/⟨Ñ⟩ over the late samples of a time series."""
    steady = late(dataset)
    rods, sites = steady.particles, steady.reduced_length
    mean_rods, mean_sites = (each.mean(["replica", "time"]) for each in (rods, sites))
    ratio = mean_rods / mean_sites
    # The ratio of means, linearised, so that each replica has a share in it.
    linear = ratio + (rods - ratio * sites) / mean_sites
    return over_replicas((rods / sites - linear).mean("time"))


def triple_point(dataset: xr.Dataset) -> tuple[float, float]:
    """The α and the β at which the maximal-current phase ends, for one k and β = 1 − α.

    The current meets its plateau tangentially, but the bulk density does so with a kink. Straight
    lines through the reduced density at small α, and through the density at small β, are extended
    to the plateau's value at α = β = ½.
    """
    k, part = dataset.k.item(), dataset.squeeze()
    middle, half_width = (part.length.item() - k + 1) // 2, k * (part.length.item() // (8 * k))
    bulk = part.density_profile.isel(site=slice(middle - half_width, middle + half_width))
    density = bulk.mean("site")

    def meeting(rate: xr.DataArray, values: xr.DataArray) -> float:
        fitted = (rate > 0) & (rate <= _FITTED_UP_TO)
        slope, intercept = np.polyfit(rate[fitted], values[fitted], 1)
        return float((values.sel(alpha=0.5) - intercept) / slope)

    return meeting(part.alpha, theory.reduced_density(density, k)), meeting(part.beta, density)


def critical_repulsion() -> float:
    """The v at which the MCAK current's maximum at half filling turns into a minimum."""

    def curvature(v: float) -> float:
        return float(np.diff(theory.mcak_current([0.499, 0.5, 0.501], v), 2)[0])

    return float(brentq(curvature, 0, 5))


def mapped_first_maximum(k: int, v: float) -> float:
    """The paper's recipe: the MCAK current's first maximum, mapped to rods afterwards."""
    densities = np.linspace(0, 0.5, 5001)
    currents = theory.mcak_current(densities, v)
    return float(theory.rod_current(currents.max(), densities[currents.argmax()], k))
