"""What the analyses share: the checks of a time course, its points one by one, and the result."""

import difflib
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from ..model.observables import OBSERVABLES
from ..results import datasets
from ..system.quoting import shown

# What to give a time course, if it lacks one of these.
_REMEDIES = {
    "signal": "give it weights",
    "gaps": "give it configurations=True",
    "drops": "give it a drop-off",
    "hops": "those are counted on a ring, by evolve_ring",
}


def series(dataset: Any, name: Any, function: str, has_gaps: bool = False) -> xr.DataArray:
    """The variable that an analysis works on. That of the gaps is ``configurations``."""
    if not isinstance(dataset, xr.Dataset):
        kind = type(dataset).__name__
        raise TypeError(f"{function} takes a Dataset and a name, not {kind}; load reads files")
    if not datasets.recognise(dataset).in_time:
        raise ValueError(
            f"{function} needs a time course: use evolve, evolve_tracks or evolve_ring"
        )
    offered = {str(each): each for each, own in dataset.items() if _is_series(own)}
    if has_gaps and "configurations" in dataset:
        offered["gaps"] = "configurations"
    if not isinstance(name, str) or name not in offered:
        raise ValueError(_absent(name, list(offered), has_gaps))
    found = dataset[offered[name]]
    if empty := [each for each, size in found.sizes.items() if not size]:
        raise ValueError(f"the dataset has no values along {empty[0]}; select some that it has")
    if found.sizes.get("replica", 1) < 2:
        raise ValueError(
            f"{function} takes its errors from the spread between replicas, and the dataset has "
            "a single replica; run more replicas, and select none of them"
        )
    found = found.astype(int) if found.dtype == bool else found
    return found if "time" in found.dims else found.expand_dims("time")


def _is_series(array: xr.DataArray) -> bool:
    is_known = any(array.name == each.name and each.in_time for each in OBSERVABLES)
    return is_known or ({"replica", "time"} <= {*array.dims} and "rod" not in array.dims)


def _absent(name: Any, offered: list[str], has_gaps: bool) -> str:
    problem = f"the dataset has no series {shown(name)}"
    if str(name) in _REMEDIES and (has_gaps or name != "gaps"):
        return f"{problem}; {_REMEDIES[name]}"
    close = difflib.get_close_matches(str(name), offered, 1)
    hint = f". Did you mean {close[0]!r}?" if close else ""
    return f"{problem}; choose from {', '.join(offered) or 'one that has replicas'}{hint}"


def increasing_times(array: xr.DataArray, function: str) -> np.ndarray:
    """Those of a series, which must be two at least. A replica must have a value at all or none."""
    if array.dtype.kind == "f" and np.any(array.count("time") % array.sizes["time"]):
        raise ValueError(
            f"{function} needs a value at every time, and {array.name} is NaN at some; leave those "
            "out, as with dataset.dropna('time')"
        )
    times = array.time.values.astype(float)
    if len(times) < 2 or (np.diff(times) <= 0).any():
        raise ValueError(
            f"{function} needs two or more increasing times, not {shown(times.tolist())}"
        )
    return times


def points(array: xr.DataArray) -> xr.DataArray:
    """An array of NaN with the dimensions and the coordinates of a series' points."""
    own = [name for name in ("replica", "time", "rod") if name in array.dims]
    return xr.full_like(array.isel(dict.fromkeys(own, 0), drop=True), np.nan, float)


def ensembles(array: xr.DataArray) -> Iterator[tuple[Any, np.ndarray]]:
    """Each point's index, and its values ``[replica, time, ...]``.

    Replicas that a point does not have are left out, and so is a point with fewer than two.
    Configurations are NaN also where there is no rod, so all of those are kept.
    """
    dimensions = points(array).dims
    values = array.transpose(*dimensions, "replica", "time", ...).values
    for index in np.ndindex(values.shape[: len(dimensions)]):
        own = values[index]
        if own.ndim == 2 and (lacking := np.isnan(own).all(axis=1)).any():
            own = own[~lacking]
        if len(own) > 1:
            yield index, own


def variance_of_mean(residuals: np.ndarray, replicas: int) -> np.ndarray:
    """From the sum of the replicas' squared `residuals`, if their mean was taken out beforehand.

    That costs one more degree of freedom than usual, so two replicas give no error.
    """
    return residuals / (replicas * (replicas - 2)) if replicas > 2 else residuals * np.nan


def result(
    source: xr.Dataset, function: str, name: str, mean: xr.DataArray, error: np.ndarray
) -> xr.Dataset:
    """The dataset of an analysis, in which `mean` has its name and its labels."""
    label = {**mean.attrs, "long_name": f"standard error of the {mean.attrs['long_name']}"}
    sem = mean.copy(data=error).assign_attrs(label)
    found = xr.Dataset({mean.name: mean, f"{mean.name}_sem": sem})
    return datasets.derived(found, source, function, {"name": name})


def label_of(array: xr.DataArray) -> str:
    """What a series is, in words."""
    return str(array.attrs.get("long_name", array.name))
