"""The means and errors of a steady state, from the replicas of several runs."""

import numpy as np
import xarray as xr

from ..model.geometries import Geometry
from ..model.observables import SteadyState
from ..statistics.estimator import ROUNDING, Covariance, bessel, estimates
from . import datasets
from .alignment import spread_over


def _weights(run: xr.Dataset) -> xr.DataArray:
    """A replica counts by its time. Those of a point at rest have none, and count alike."""
    return run.elapsed.where(run.elapsed != 0, 1)


def with_steady_means(
    result: xr.Dataset, frame: xr.Dataset, runs: list[xr.Dataset], geometry: Geometry
) -> xr.Dataset:
    """Add the ensemble's values to a `result` that has the replicas of all `runs`."""
    dimensions, lattices = datasets.point_dimensions(frame), datasets.lattices(frame, geometry)
    period = xr.DataArray(geometry.period(lattices), dims=dimensions)
    sites = xr.DataArray(geometry.sites(lattices), dims=dimensions)
    weights, count = _weights(result), result.elapsed.count("replica")
    weights = weights / weights.sum("replica", min_count=1)
    rates, rods = result.events / period / _weights(result), result.density * sites
    rate, mean_rods = ((weights * each).sum("replica", min_count=1) for each in (rates, rods))
    a, b = weights * (rates - rate), weights * (rods - mean_rods)
    if geometry.periodic:  # the number of rods is fixed, and any spread is rounding
        b = 0 * b
    factor = xr.where(rate == 0, 0, count.copy(data=bessel(count.values)))
    covariance = [factor * each.sum("replica") for each in (a * a, a * b, b * b)]
    state = SteadyState(geometry, lattices, rate.values, mean_rods.values)
    means = estimates(state, Covariance(*(each.values for each in covariance)))

    burn_ins = [spread_over(frame, run.burn_in.where(run.replicas > 0)) for run in runs]
    drifting = sum(spread_over(frame, ~run.stationary & (run.replicas > 0), False) for run in runs)
    result = result.assign(datasets.along(dimensions, means)).assign(
        replicas=count,
        burn_in=xr.concat(burn_ins, "run").min("run").fillna(0).astype(np.int64),
        stationary=(count > 0) & (drifting == 0),
    )
    if all("density_profile" in run for run in runs):
        result = _with_profiles(result, frame, runs, geometry, factor)
    return result


def _with_profiles(
    result: xr.Dataset,
    frame: xr.Dataset,
    runs: list[xr.Dataset],
    geometry: Geometry,
    factor: xr.DataArray,
) -> xr.Dataset:
    """Pool profiles from each run's mean and error.

    The residuals' correlation with a replica's time is not stored. Leaving it out changes an
    error bar by less than the error bar's own uncertainty.
    """
    tracks = geometry.has_site_rates
    if tracks:
        lengths = frame.track_length.values
        result = result.assign_coords(datasets.track_sites(frame.track.values, lengths))
        owner = xr.DataArray(np.repeat(np.arange(len(lengths)), lengths), dims="site")
        starts = dict(zip(frame.track.values, np.cumsum(lengths) - lengths, strict=True))
    else:
        result = result.assign_coords(site=np.arange(1, max(run.site.max() for run in runs) + 1))

    def by_site(array: xr.DataArray) -> xr.DataArray:
        array = array.drop_vars(list(array.coords))
        return array.isel(track=owner) if tracks else array

    def profile(run: xr.Dataset, name: str) -> xr.DataArray:
        array = run[name]
        if tracks:
            array = array.isel(site=run.site_track.to_index().isin(run.track.values))
            offsets = array.site_track.to_index().map(starts).to_numpy()
            array = array.assign_coords(site=offsets + array.position.values)
        return spread_over(frame, array.reindex(site=result.site.values))

    total = by_site(_weights(result).sum("replica"))
    fractions = [
        by_site(spread_over(frame, _weights(run).sum("replica"), 0)) / total for run in runs
    ]
    for name in (each.name for each in geometry.profiles):
        if not all(name in run for run in runs):
            continue
        terms = [
            profile(run, name) * fraction for run, fraction in zip(runs, fractions, strict=True)
        ]
        result[name] = xr.concat(terms, "run").sum("run", min_count=1).transpose(..., "site")
    mean, residuals = result.density_profile, []
    for run, fraction in zip(runs, fractions, strict=True):
        count = by_site(spread_over(frame, run.replicas, 0)).clip(min=1)
        within = (profile(run, "density_profile_sem") * fraction) ** 2 * (count - 1) / count
        squares = by_site(spread_over(frame, (_weights(run) ** 2).sum("replica"), 0)) / total**2
        between = (profile(run, "density_profile") - mean) ** 2 * squares
        residuals.append(within.fillna(0) + between.fillna(0))
    error = (sum(residuals) * by_site(factor)) ** 0.5
    sizes = lengths if tracks else np.array([mean.sizes["site"]])
    peaks = np.fmax.reduceat(mean.values, np.cumsum(sizes) - sizes, axis=-1)
    peak = mean.copy(data=np.repeat(peaks, sizes, axis=-1)).where(mean.notnull())
    floor = ROUNDING * peak * (by_site(factor) != 0)
    result["density_profile_sem"] = np.maximum(error, floor).transpose(*mean.dims)
    if tracks:
        rates = xr.concat([profile(run, "rates") for run in runs], "run")
        result["rates"] = rates.max("run")
        if (differs := result.rates != rates.min("run")).any():
            name = result.site_track[differs.values][0].item()
            raise ValueError(f"the runs are incompatible: the rates of track {name!r} differ")
    return result
