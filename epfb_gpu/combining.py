"""One dataset from several runs."""

import json
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from . import datasets, observables, transient
from .arguments import shown
from .grids import DIMENSIONS
from .observables import ROUNDING, Covariance, bessel

# What the pooling of steady states reads: of each replica, and of each point.
_STEADY, _SUMMARIES = ("elapsed", "events", "density"), ("replicas", "burn_in", "stationary")


def combine(datasets: Iterable[xr.Dataset]) -> xr.Dataset:
    """Pool runs that have other seeds or other points, such as those of a job array.

    Parameters
    ----------
    datasets : iterable of xarray.Dataset
        Results of one function and method, whole or cut to some of their points. They may differ
        in seed, replicas, events and the values along their dimensions.

    Returns
    -------
    xarray.Dataset
        Every point that any of them has, with the replicas of all. A point that none has is NaN,
        with 0 ``replicas``. The attribute ``seed`` lists the seeds, and ``seed_index`` says which
        of them a replica has. Positions for a kymograph are left out.

    Raises
    ------
    ValueError
        If the runs are incompatible, or two have the same point with the same seed.
    """
    if isinstance(datasets, xr.Dataset | str) or not isinstance(datasets, Iterable):
        raise TypeError(f"combine takes a list of datasets, not {type(datasets).__name__}")
    runs = [_checked(number, each) for number, each in enumerate(datasets, 1)]
    if not runs:
        raise ValueError("combine needs at least one dataset, not none")
    for number, run in enumerate(runs[1:], 2):
        _check_compatible(runs[0], run, number)
    return _pooled(runs)


def _checked(number: int, run: Any) -> xr.Dataset:
    if not isinstance(run, xr.Dataset):
        raise TypeError(f"dataset {number} must be a Dataset, not {shown(run)}; load reads files")
    needed = transient.SERIES if "time" in run.coords else _STEADY
    lacking = [name for name in ("function", "method", "seed") if name not in run.attrs]
    lacking += [name for name in needed if name not in run or "replica" not in run[name].dims]
    if "time" not in run.coords:
        summaries = [*_SUMMARIES, *["density_profile_sem"] * ("density_profile" in run)]
        lacking += [name for name in summaries if name not in run]
    dimensions = ["k", "v", *(name for name in ("track", "site", "time") if name in run.coords)]
    lacking += [f"{name} as a dimension" for name in dimensions if name not in run.dims]
    if lacking:
        raise ValueError(
            f"dataset {number} is not a whole simulation result: it lacks {', '.join(lacking)}"
        )
    if "replicas" in run and (run.elapsed.count("replica") != run.replicas).any():
        raise ValueError(f"dataset {number} has lost some of its replicas; combine whole runs")
    return run


def _check_compatible(first: xr.Dataset, other: xr.Dataset, number: int) -> None:
    def traits(run: xr.Dataset) -> dict[str, Any]:
        call = json.loads(run.attrs.get("call", "{}"))
        found = {name: run.attrs[name] for name in ("function", "method")}
        for name in DIMENSIONS:
            if name in run.dims:
                found[name] = "a dimension"
            elif name in run.coords:
                tie = call.get(name) if isinstance(call.get(name), str) else "given by track"
                found[name] = tie if run[name].ndim else run[name].item()
        if "time" in run.coords:
            found |= {"times": run.time.values.tolist(), "particles": call.get("particles")}
        return found

    ours, theirs = traits(first), traits(other)
    for name in ours | theirs:
        if ours.get(name) != theirs.get(name):
            sweepable = name in ("beta", "length", "model", "theta")
            raise ValueError(
                f"the runs are incompatible: {name} is {shown(ours.get(name))} in dataset 1 and "
                f"{shown(theirs.get(name))} in dataset {number}"
                + f". To make it a dimension, give {name} as a sequence in each run"
                * sweepable
            )


def _union(runs: list[xr.Dataset]) -> xr.Dataset:
    """The coordinates of all the runs' points."""
    coordinates: dict[Any, Any] = {}
    dimensions = datasets.point_dimensions(runs[0])
    for name in dimensions:
        each = [run[name].values.tolist() for run in runs]
        values = list(dict.fromkeys(value for some in each for value in some))
        keep_order = name in ("track", "model") or values == each[0]
        coordinates[name] = np.array(values, object) if name == "track" else values
        coordinates[name] = coordinates[name] if keep_order else sorted(values)
    for name, coordinate in ((str(n), each) for n, each in runs[0].coords.items()):
        if not coordinate.dims or name == "time":
            coordinates[name] = coordinate.variable
        elif name not in dimensions and (along := coordinate.dims[0]) in dimensions:
            found: dict[Any, Any] = {}
            for run in runs:
                for key, value in zip(run[along].values, run[name].values, strict=True):
                    if found.setdefault(key, value) != value:
                        raise ValueError(f"the runs are incompatible: {name} differs for {key!r}")
            coordinates[name] = along, [found[key] for key in coordinates[str(along)]]
    return xr.Dataset(coords=coordinates)


def _on(frame: xr.Dataset, array: xr.DataArray, fill: Any = np.nan) -> xr.DataArray:
    """An array spread over the frame's points, without coordinates."""
    shared = {name: frame[name].values for name in datasets.point_dimensions(frame)}
    shared = {name: values for name, values in shared.items() if name in array.dims}
    spread = array.reset_coords(drop=True).reindex(shared, fill_value=fill)
    return spread.drop_vars(list(spread.coords)).transpose(*shared, ...)


def _replicas(frame: xr.Dataset, runs: list[xr.Dataset], seeds: list[str]) -> dict[str, Any]:
    """The per-replica variables of all runs, with those that exist first along ``replica``."""
    names = [str(name) for name, each in runs[0].items() if "replica" in each.dims]
    marker = "entries" if "time" in frame.coords else "elapsed"
    indices, taken = [], dict[int, Any]()
    for number, run in enumerate(runs, 1):
        there = run[marker].notnull()
        there = there.any("time") if "time" in there.dims else there
        own = np.array([seeds.index(seed) for seed in run.seed.split(",")])
        index = there.copy(data=own[run.get("seed_index", 0 * there).transpose(*there.dims)])
        indices.append(_on(frame, index.where(there, -1), -1))
        for seed in own:
            used = (indices[-1] == seed).any("replica")
            if (used & taken.get(seed, False)).any():
                raise ValueError(
                    f"dataset {number} repeats a point that an earlier one has with the same seed, "
                    f"{seeds[seed]}, so they hold the same replicas; give each run its own seed"
                )
            taken[seed] = used | taken.get(seed, False)
    seed_index = xr.concat(indices, "replica")
    most = max(int((seed_index >= 0).sum("replica").max()), 1)
    order = seed_index.copy(data=np.argsort(seed_index.values < 0, kind="stable"))[..., :most]
    joined = {"seed_index": seed_index}
    for name in set(names) - {"seed_index"}:
        parts = [_on(frame, run[name], 0 if name == "events" else np.nan) for run in runs]
        joined[name] = xr.concat([part.transpose(*order.dims, ...) for part in parts], "replica")
    return {
        name: (each.dims, np.take_along_axis(each.values, _like(order, each), order.ndim - 1))
        for name in dict.fromkeys([*names, "seed_index"])
        for each in [joined[name]]
    }


def _like(order: xr.DataArray, array: xr.DataArray) -> np.ndarray:
    return order.values.reshape(order.shape + (1,) * (array.ndim - order.ndim))


def _pooled(runs: list[xr.Dataset]) -> xr.Dataset:
    frame = _union(runs)
    seeds = list(dict.fromkeys(seed for run in runs for seed in run.seed.split(",")))
    result = frame.assign(_replicas(frame, runs, seeds))
    result = result.assign_coords(replica=np.arange(result.sizes["replica"]))
    if "time" in frame.coords:
        result = transient.with_means(result)
    else:
        result = _with_steady_means(result, frame, runs)
    attributes = {**runs[0].attrs, "seed": ",".join(seeds)}
    for name in ("backend", "device"):
        attributes[name] = ", ".join(dict.fromkeys(run.attrs.get(name, "unknown") for run in runs))
    calls = [json.loads(run.attrs.get("calls", f"[{run.attrs.get('call', '')}]")) for run in runs]
    attributes["calls"] = json.dumps([call for some in calls for call in some])
    attributes.pop("partial", None)
    if (result.seed_index < 0).all("replica").any():
        attributes["partial"] = 1
    return datasets.labelled(result).assign_attrs(attributes)


def _weights(run: xr.Dataset) -> xr.DataArray:
    """A replica counts by its time. Those of a point at rest have none, and count alike."""
    return run.elapsed.where(run.elapsed != 0, 1)


def _with_steady_means(result: xr.Dataset, frame: xr.Dataset, runs: list[xr.Dataset]) -> xr.Dataset:
    weights, count = _weights(result), result.elapsed.count("replica")
    weights = weights / weights.sum("replica", min_count=1)
    rates = result.events / observables.period(frame) / _weights(result)
    rods = result.density * frame["track_length" if "track" in frame.dims else "length"]
    rate, mean_rods = ((weights * each).sum("replica", min_count=1) for each in (rates, rods))
    a, b = weights * (rates - rate), weights * (rods - mean_rods) * ("particles" not in frame.dims)
    factor = xr.where(rate == 0, 0, count.copy(data=bessel(count.values)))
    covariance = Covariance(*(factor * each.sum("replica") for each in (a * a, a * b, b * b)))
    burn_ins = [_on(frame, run.burn_in.where(run.replicas > 0)) for run in runs]
    drifting = sum(_on(frame, ~run.stationary & (run.replicas > 0), False) for run in runs)
    result = result.assign(observables.estimates(frame, rate, mean_rods, covariance)).assign(
        replicas=count,
        burn_in=xr.concat(burn_ins, "run").min("run").fillna(0).astype(np.int64),
        stationary=(count > 0) & (drifting == 0),
    )
    if all("density_profile" in run for run in runs):
        result = _with_profiles(result, frame, runs, factor)
    return result


def _with_profiles(
    result: xr.Dataset, frame: xr.Dataset, runs: list[xr.Dataset], factor: xr.DataArray
) -> xr.Dataset:
    """Pool profiles from each run's mean and error.

    The residuals' correlation with a replica's time is not stored. Leaving it out changes an
    error bar by less than the error bar's own uncertainty.
    """
    tracks = "track" in frame.dims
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
        return _on(frame, array.reindex(site=result.site.values))

    total = by_site(_weights(result).sum("replica"))
    shares = [by_site(_on(frame, _weights(run).sum("replica"), 0)) / total for run in runs]
    for name in ["density_profile", *["coverage_profile"] * tracks]:
        terms = [profile(run, name) * share for run, share in zip(runs, shares, strict=True)]
        result[name] = xr.concat(terms, "run").sum("run", min_count=1).transpose(..., "site")
    mean, residuals = result.density_profile, []
    for run, share in zip(runs, shares, strict=True):
        count = by_site(_on(frame, run.replicas, 0)).clip(min=1)
        within = (profile(run, "density_profile_sem") * share) ** 2 * (count - 1) / count
        squares = by_site(_on(frame, (_weights(run) ** 2).sum("replica"), 0)) / total**2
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
