"""One dataset from several runs."""

import json
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from ..measurements.catalog import PROFILES
from ..model.parameters import (
    ALWAYS_DIMENSIONS,
    BY_SITE,
    DIMENSIONS,
    FITS,
    OPTIONAL,
    PARAMETERS,
    TURNOVER,
)
from ..system.messages import log
from ..system.quoting import shown
from . import alignment, datasets, pooling, repeats, time_pooling

# What pooling reads of each point in a steady state.
_SUMMARIES = "replicas", "burn_in", "stationary"


def combine(datasets: Iterable[xr.Dataset]) -> xr.Dataset:
    """Pool runs that have other seeds or other points, such as those of a job array.

    Parameters
    ----------
    datasets : iterable of xarray.Dataset
        Results of one function, whole or cut to some of their points. They may differ in seed,
        replicas, events, method and the values along their dimensions.

    Returns
    -------
    xarray.Dataset
        Every point that any of them has, with the replicas of all. A point that none has is NaN,
        with 0 ``replicas``. The attribute ``seed`` lists the seeds, and ``seed_index`` says which
        of them a replica has. If methods differ, ``method`` lists one for each seed. Positions for
        a kymograph are left out, and so is a profile, a signal or the configurations if some run
        lacks them. A point whose replicas another run has too is taken once.

    Raises
    ------
    ValueError
        If the runs are incompatible, or two have the same point with the same seed and method,
        and neither holds all of the other's replicas.
    """
    if isinstance(datasets, xr.Dataset | str) or not isinstance(datasets, Iterable):
        raise TypeError(f"combine takes a list of datasets, not {type(datasets).__name__}")
    runs = list(datasets)
    return combine_titled(runs, [f"dataset {number}" for number in range(1, len(runs) + 1)])


def combine_titled(runs: list[xr.Dataset], titles: list[str]) -> xr.Dataset:
    """`combine`, with what messages call each run."""
    if not runs:
        raise ValueError("combine needs at least one dataset, not none")
    for title, run in zip(titles, runs, strict=True):
        _check_whole(title, run)
    for title, run in zip(titles[1:], runs[1:], strict=True):
        _check_compatible(runs[0], run, titles[0], title)
    _mention_losses(runs, titles)
    _check_weights(runs, titles)
    return _pooled(repeats.taken_once(runs, titles, _by_replica(runs[0])), titles)


def _by_replica(run: xr.Dataset) -> list[str]:
    """What pooling reads of each replica. The first is NaN for one that does not exist."""
    geometry, in_time = datasets.recognise(run)
    if in_time:
        return list(geometry.counts)
    return ["elapsed", "events", *([] if geometry.periodic else ["density"])]


def _check_whole(title: str, run: Any) -> None:
    if not isinstance(run, xr.Dataset):
        raise TypeError(f"{title} must be a Dataset, not {shown(run)}; load reads files")
    if run.attrs.get("function") in ("exact", *FITS, *datasets.ANALYSES):
        raise ValueError(f"{title} is from {run.attrs['function']}, and has no replicas to pool")
    if run.attrs.get("function") == "simulate_cell":
        raise ValueError(
            f"{title} is from simulate_cell, and each such run has entry rates of its own; give "
            "one run more replicas, or an executor"
        )
    geometry, in_time = datasets.recognise(run)
    lacking = [name for name in ("function", "method", "seed") if name not in run.attrs]
    lacking += [n for n in _by_replica(run) if n not in run or "replica" not in run[n].dims]
    if not in_time:
        needed = [*_SUMMARIES, geometry.sites_coordinate]
        if geometry.periodic:
            needed.append("particles")
        if datasets.has_extras(run):  # see `pooling`
            needed.append("current")
        if any(name in run for name in TURNOVER):
            needed += "entry_current", "drop_current"
        if "density_profile" in run:
            needed.append("density_profile_sem")
        lacking += [name for name in needed if name not in run]
    dimensions = ["k", "v", *(name for name in ("track", "site", "time") if name in run.coords)]
    lacking += [f"{name} as a dimension" for name in dimensions if name not in run.dims]
    if lacking:
        raise ValueError(f"{title} is not a whole simulation result: it lacks {', '.join(lacking)}")
    if not in_time and (run.elapsed.count("replica") != run.replicas).any():
        raise ValueError(f"{title} has lost some of its replicas; combine whole runs")


def _check_compatible(first: xr.Dataset, other: xr.Dataset, first_title: str, title: str) -> None:
    def traits(run: xr.Dataset) -> dict[str, Any]:
        call = json.loads(run.attrs.get("call", "{}"))
        found = {"function": run.attrs["function"], **OPTIONAL}
        for name in (*DIMENSIONS, "start_alpha"):
            if name in run.dims:
                found[name] = "a dimension"
            elif name in BY_SITE and name in run.data_vars:
                found[name] = "given by site"
            elif name in run.coords:
                along = "given by density" if name == "particles" else "given by track"
                tie = call.get(name) if isinstance(call.get(name), str) else along
                found[name] = tie if run[name].ndim else run[name].item()
        geometry, in_time = datasets.recognise(run)
        found["rates"] = "given by site" if geometry.periodic and "rates" in call else None
        if in_time:
            found["times"] = run.time.values.tolist()
            found.setdefault("particles", call.get("particles"))
            found["start"] = call.get("start") or "empty"  # but for those particles
        return found

    ours, theirs = traits(first), traits(other)
    for name in ours | theirs:
        if ours.get(name) != theirs.get(name):
            problem = (
                f"the runs are incompatible: {name} is {shown(ours.get(name))} in {first_title} "
                f"and {shown(theirs.get(name))} in {title}"
            )
            if name in PARAMETERS and name not in ALWAYS_DIMENSIONS:
                problem += f". To make it a dimension, give {name} as a sequence in each run"
            raise ValueError(problem)


def _check_weights(runs: list[xr.Dataset], titles: list[str]) -> None:
    """Signals are pooled only if every run has one, and must then mean the same."""
    if not all("signal" in run for run in runs):
        return
    known: dict[str, str] = {}  # by the track's name, or the lattice's positions
    for title, run in zip(titles, runs, strict=True):
        digests = (each for call in datasets.calls(run) for each in call.get("weights", {}).items())
        if any(known.setdefault(lattice, digest) != digest for lattice, digest in digests):
            raise ValueError(
                f"the runs are incompatible: {title} has other weights than an earlier one. To "
                "pool the rest, drop the variable signal"
            )


def _mention_losses(runs: list[xr.Dataset], titles: list[str]) -> None:
    for name in (*(each.name for each in PROFILES), "signal", "configurations"):
        lacking = [title for title, run in zip(titles, runs, strict=True) if name not in run]
        if 0 < len(lacking) < len(runs):
            log.info(f"{name} is left out, since {lacking[0]} has none")


def _pooled(runs: list[xr.Dataset], titles: list[str]) -> xr.Dataset:
    runs = pooling.with_controls_in_all_or_none(runs)
    frame = alignment.union(runs)
    geometry, in_time = datasets.recognise(frame)
    seeds = list(dict.fromkeys(source for run in runs for source in alignment.sources(run)))
    marker = _by_replica(runs[0])[0]
    if all("configurations" in run for run in runs):
        frame["rod"] = rods = np.arange(max(run.sizes.get("rod", 0) for run in runs))
        runs = [run.reindex(rod=rods) for run in runs]
    result = frame.assign(alignment.joined_replicas(frame, runs, titles, seeds, marker))
    result = result.assign_coords(replica=np.arange(result.sizes["replica"]))
    if in_time:
        result = time_pooling.with_means_in_time(result, frame, runs, geometry)
    else:
        result = pooling.with_steady_means(result, frame, runs, geometry)
    attributes = {**runs[0].attrs, "seed": ",".join(source.seed for source in seeds)}
    if len({source.method for source in seeds}) > 1:
        attributes["method"] = ",".join(source.method for source in seeds)
    attributes["format_version"] = datasets.FORMAT_VERSION
    for name in ("backend", "device"):
        attributes[name] = ", ".join(dict.fromkeys(run.attrs.get(name, "unknown") for run in runs))
    attributes["calls"] = json.dumps([call for run in runs for call in datasets.calls(run)])
    attributes.pop("partial", None)
    attributes.pop("left_out", None)
    names = [name for run in runs for name in json.loads(run.attrs.get("left_out", "[]"))]
    if names:  # what one run left out, another may have had
        there = {*np.ravel(result.track.values)}
        attributes |= datasets.left_out(
            [name for name in dict.fromkeys(names) if name not in there]
        )
    if (result.seed_index < 0).all("replica").any():
        attributes["partial"] = 1
    return datasets.labelled(result).assign_attrs(attributes)
