"""The means, errors and profiles of a time course, from the replicas of several runs."""

import xarray as xr

from ..model.geometries import Geometry
from ..model.observables import PROFILES
from ..statistics.profiles import ERROR, occupation_error
from . import datasets, series
from .alignment import Sites, spread_over


def with_means_in_time(
    result: xr.Dataset, frame: xr.Dataset, runs: list[xr.Dataset], geometry: Geometry
) -> xr.Dataset:
    """Add the ensemble's values to a `result` that has the replicas of all `runs`."""
    result = series.with_means(result, geometry)
    if not (count := _replicas(result)).all():
        result["replicas"] = count
    names = [each.name for each in PROFILES if all(each.name in run for run in runs)]
    has_rates = all("rates" in run for run in runs)
    if not (names or has_rates):
        return result
    sites = Sites(frame, runs, geometry)
    result = result.assign_coords(sites.coordinates)
    for name in names:
        total, count = 0 * sites.spread(runs[0], name).fillna(0), xr.DataArray(0)
        for run in runs:
            profile = _with_empty_sites(sites.spread(run, name), frame, run)
            weight = sites.by_site(spread_over(frame, _replicas(run), 0)) * profile.notnull()
            total, count = total + profile.fillna(0) * weight, count + weight
        count = count.transpose(*total.dims)
        result[name] = total / count.where(count > 0)
        if name == "density_profile":
            result[ERROR] = total.dims, occupation_error(result[name].values, count.values)
    return result.assign(sites.rates(runs)) if has_rates else result


def _replicas(run: xr.Dataset) -> xr.DataArray:
    counted = run[datasets.recognise(run).geometry.counts[0]]
    return counted.isel(time=0, drop=True).count("replica")


def _with_empty_sites(profile: xr.DataArray, frame: xr.Dataset, run: xr.Dataset) -> xr.DataArray:
    """No rod is beyond the longest lattice that a run of k-DEEP has reached."""
    if "model" not in run.coords or "length" not in run.coords or (run.model != "deep").all():
        return profile
    longest = run.length + (run.k - 1) * run.exits.max(["replica", "time"])
    sites = xr.DataArray(range(1, profile.sizes["site"] + 1), dims="site")
    beyond = sites > spread_over(frame, longest.where(run.model == "deep"))
    return profile.where(~beyond, 0)
