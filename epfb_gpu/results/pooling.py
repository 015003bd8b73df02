"""The means and errors of a steady state, from the replicas of several runs."""

from functools import partial

import numpy as np
import xarray as xr

from ..measurements.catalog import MEASUREMENTS, PROFILES
from ..model.geometries import Geometry, Lattices
from ..model.observables import DEPARTURES, DROPS, ENTRIES, EXITS
from ..statistics import controlled
from ..statistics.estimator import ROUNDING, Estimate, Totals, bessel, means_and_errors
from ..system.messages import log
from ..system.quoting import share
from . import datasets
from .alignment import Sites, spread_over
from .datasets import CONTROL_NAMES, CURRENTS

_FITTED_AT_ONCE = 1 << 15  # replicas, which bounds the temporary copies


def _weights(run: xr.Dataset) -> xr.DataArray:
    """A replica counts by its time. Those of a point at rest have none, and count alike."""
    return run.elapsed.where(run.elapsed != 0, 1)


def _exits(result: xr.Dataset, current_of_one: xr.DataArray, cycles: xr.DataArray) -> xr.DataArray:
    """Each replica's, from its current. The standard rods have one a cycle, if that was dropped."""
    if "current" not in result:
        return cycles
    exits = result.current * result.elapsed / current_of_one
    return exits.round().where(abs(exits - exits.round()) < 1e-14 * exits, exits)  # as counted


def with_controls_in_all_or_none(runs: list[xr.Dataset]) -> list[xr.Dataset]:
    """Plain runs get controls of NaN, so that the points which they lack can stay controlled."""
    if not any(name in run for run in runs for name in CONTROL_NAMES):
        return runs
    return [
        run.assign({name: run.elapsed * np.nan for name in CONTROL_NAMES if name not in run})
        for run in runs
    ]


def with_steady_means(
    result: xr.Dataset, frame: xr.Dataset, runs: list[xr.Dataset], geometry: Geometry
) -> xr.Dataset:
    """Add the ensemble's values to a `result` that has the replicas of all `runs`."""
    dimensions, lattices = datasets.point_dimensions(frame), datasets.lattices(frame, geometry)
    by_point = partial(xr.DataArray, dims=dimensions)
    cycles = result.events / by_point(geometry.period(lattices))
    exits = _exits(result, by_point(geometry.current(lattices, np.ones(lattices.k.shape))), cycles)
    counts = {EXITS: exits}
    if CURRENTS[DROPS] in result:
        counts |= {flow: result[CURRENTS[flow]] * result.elapsed for flow in (ENTRIES, DROPS)}
        counts[DEPARTURES] = exits + counts[DROPS]
    count = result.elapsed.count("replica")
    if geometry.periodic:
        rods = 0 * result.elapsed + by_point(lattices.particles)
    else:
        rods = result.density * by_point(geometry.sites(lattices))
    is_resting = (result.elapsed == 0).any("replica")
    factor = xr.where(is_resting, 0, count.copy(data=bessel(count.values)))
    found, times = {}, result.elapsed.values
    for flow, own in counts.items():
        found[flow] = _plain(result, geometry, own, rods, factor)
        totals = Totals(times, rods.values * times, own.values)
        is_controlled = _control(found[flow], result, cycles.values, totals)
    _say_if_mixed(frame, runs, is_controlled)

    total = _weights(result).sum("replica")
    fractions = [spread_over(frame, _weights(run).sum("replica"), 0) / total for run in runs]
    rare = {}
    if any("well_sampled" in run for run in runs):
        rare["well_sampled"] = _in_all(frame, runs, "well_sampled", default=True)
        names = {key: f"{name}_allowance" for key, name in CURRENTS.items() if key in counts}
        names["density"] = "density_allowance"
        rare |= {name: _allowance(frame, runs, fractions, name) for name in names.values()}
        allowed = {
            key: rare[name].transpose(*dimensions).values ** 2 for key, name in names.items()
        }
        allowed[DEPARTURES] = allowed[EXITS] + allowed.get(DROPS, 0)
        of_rods = allowed["density"] * geometry.sites(lattices) ** 2
        found = {flow: each.widened(allowed[flow], of_rods) for flow, each in found.items()}

    means = means_and_errors(geometry, lattices, found)
    burn_ins = [spread_over(frame, run.burn_in.where(run.replicas > 0)) for run in runs]
    result = result.assign(datasets.along(dimensions, means)).assign(
        replicas=count,
        burn_in=xr.concat(burn_ins, "run").min("run").fillna(0).astype(np.int64),
        stationary=_in_all(frame, runs, "stationary"),
        controlled=(dimensions, is_controlled),
        burn_in_measured=_in_all(frame, runs, "burn_in_measured"),
    )
    result = result.assign(rare)
    if all("density_profile" in run for run in runs):
        result = _with_profiles(result, frame, runs, geometry, factor, fractions)
        _sum_to_the_rods(result, geometry, lattices, found[EXITS].rods, is_controlled)
    return result


def _plain(
    result: xr.Dataset,
    geometry: Geometry,
    counts: xr.DataArray,
    rods: xr.DataArray,
    factor: xr.DataArray,
) -> Estimate:
    """From each replica's `counts` of one flow. `factor` is Bessel's, or 0 for a point at rest."""
    weights, rates = _weights(result), counts / _weights(result)
    weights = weights / weights.sum("replica", min_count=1)
    rate, mean_rods = ((weights * each).sum("replica", min_count=1) for each in (rates, rods))
    a, b = weights * (rates - rate), weights * (rods - mean_rods)
    if geometry.periodic:  # the number of rods is fixed, and any spread is rounding
        b = 0 * b
    covariance = [factor * each.sum("replica") for each in (a * a, a * b, b * b)]
    return Estimate(*(each.values for each in (rate, mean_rods, *covariance)))


def _or(run: xr.Dataset, name: str, default: float) -> xr.DataArray:
    """A variable by point, which older files lack."""
    return run.get(name, xr.full_like(run.stationary, default, type(default)))


def _in_all(
    frame: xr.Dataset, runs: list[xr.Dataset], name: str, default: bool = False
) -> xr.DataArray:
    """Whether each point has results, and the flag is true in every run that has some."""
    having = [spread_over(frame, run.replicas > 0, False) for run in runs]
    flags = [spread_over(frame, _or(run, name, default), True) for run in runs]
    against = sum(has & ~flag for has, flag in zip(having, flags, strict=True))
    return xr.concat(having, "run").any("run") & (against == 0)


def _allowance(
    frame: xr.Dataset, runs: list[xr.Dataset], fractions: list[xr.DataArray], name: str
) -> xr.DataArray:
    """Allowances pool as errors do. That is more than one long run would have needed."""
    parts = [spread_over(frame, _or(run, name, 0.0)) for run in runs]
    squares = [(part * fraction) ** 2 for part, fraction in zip(parts, fractions, strict=True)]
    return xr.concat(squares, "run").sum("run", min_count=1) ** 0.5


def _control(found: Estimate, result: xr.Dataset, cycles: np.ndarray, totals: Totals) -> np.ndarray:
    """Replace the plain estimate of each point all of whose replicas have controls. Says which."""
    if CONTROL_NAMES[0] not in result:
        return np.zeros(found.rate.shape, bool)
    controls = np.stack([result[name].values for name in CONTROL_NAMES], axis=-1)
    counts = np.isfinite(totals.times).sum(axis=-1)
    usable = np.isfinite(controls).all(axis=-1).sum(axis=-1) == counts
    usable &= counts >= controlled.LEAST_REPLICAS
    for count in np.unique(counts[usable]):
        alike, most = np.argwhere(usable & (counts == count)), _FITTED_AT_ONCE // count + 1
        for first in range(0, len(alike), most):
            points = tuple(alike[first : first + most].T)
            own = *points, slice(count)
            sums = Totals(*(each[own] for each in totals))
            found.put(points, controlled.Regression(controls[own], cycles[own], sums).estimate())
    return usable


def _say_if_mixed(frame: xr.Dataset, runs: list[xr.Dataset], is_controlled: np.ndarray) -> None:
    was = np.any([spread_over(frame, _or(run, "controlled", False), False) for run in runs], axis=0)
    if lost := (was & ~is_controlled).sum():
        log.info(
            f"runs without controls give {share(lost, was.size, 'point')} the plain "
            "estimate; see the variable 'controlled'"
        )


def _sum_to_the_rods(
    result: xr.Dataset,
    geometry: Geometry,
    lattices: Lattices,
    rods: np.ndarray,
    is_controlled: np.ndarray,
) -> None:
    """Make each controlled point's profile add up to its number of rods again, in place.

    The errors stay, since the pooled number of rods has at least the controls of any one run.
    """
    density, errors = result.density_profile.values, result.density_profile_sem.values
    positions = lattices.length - lattices.k + 1
    if geometry.has_tracks:
        starts = np.cumsum([0, *result.track_length.values])
    for point in map(tuple, np.argwhere(is_controlled)):
        row, start = (point[1:], starts[point[0]]) if geometry.has_tracks else (point, 0)
        own = *row, slice(start, start + positions[point])
        if np.isfinite(density[own]).sum() == positions[point]:  # not cut to some of its sites
            density[own], _ = controlled.summing_to(rods[point], density[own], errors[own] ** 2)


def _with_profiles(
    result: xr.Dataset,
    frame: xr.Dataset,
    runs: list[xr.Dataset],
    geometry: Geometry,
    factor: xr.DataArray,
    fractions: list[xr.DataArray],
) -> xr.Dataset:
    """Pool profiles from each run's mean and error, and its `fractions` of the time.

    The residuals' correlation with a replica's time is not stored. Leaving it out changes an
    error bar by less than the error bar's own uncertainty.
    """
    sites = Sites(frame, runs, geometry)
    result, by_site, profile = result.assign_coords(sites.coordinates), sites.by_site, sites.spread
    total = by_site(_weights(result).sum("replica"))
    fractions = list(map(by_site, fractions))
    for name in (each.name for each in PROFILES):
        if not all(name in run for run in runs):
            continue
        terms = [
            profile(run, name) * fraction for run, fraction in zip(runs, fractions, strict=True)
        ]
        result[name] = xr.concat(terms, "run").sum("run", min_count=1).transpose(..., "site")
    sizes, density = sites.sizes, result.density_profile
    peaks = np.fmax.reduceat(density.values, np.cumsum(sizes) - sizes, axis=-1)
    peak = density.copy(data=np.repeat(peaks, sizes, axis=-1)).where(density.notnull())
    floor = ROUNDING * peak * (by_site(factor) != 0)
    measured = {each.profile.name: each for each in MEASUREMENTS}
    for name in (each.name for each in PROFILES):
        if name not in result or not all(f"{name}_sem" in run for run in runs):
            continue
        residuals = []
        for run, fraction in zip(runs, fractions, strict=True):
            count = by_site(spread_over(frame, run.replicas, 0)).clip(min=1)
            within = (profile(run, f"{name}_sem") * fraction) ** 2 * (count - 1) / count
            squares = by_site(spread_over(frame, (_weights(run) ** 2).sum("replica"), 0)) / total**2
            between = (profile(run, name) - result[name]) ** 2 * squares
            residuals.append(within.fillna(0) + between.fillna(0))
        error = (sum(residuals) * by_site(factor)) ** 0.5
        if what := measured.get(name):
            error = what.pooled_error(result[name], error, floor)
        else:
            error = np.maximum(error, floor)
        result[f"{name}_sem"] = error.transpose(*density.dims)
    return result.assign(sites.rates(runs)) if "rates" in runs[0] else result
