"""What pairing does to the error of a difference; see ``docs/statistics.md``.

A mean is a weighted sum of its replicas, with the estimator's weights. So two means are correlated
as their replicas' residuals are, times the cosine between their weights. That is 1 only if both
have the same replicas and the same controls.
"""

from collections.abc import Callable

import numpy as np
import xarray as xr

from ..results import datasets
from ..statistics.controlled import Regression
from ..statistics.estimator import Totals

Reference = Callable[[xr.DataArray], xr.DataArray]  # gives an array's values at the reference

_FITTED_AT_ONCE = 1 << 15  # replicas, which bounds the temporary copies
_UNSEEN_QUEUES = 3


def is_paired(dataset: xr.Dataset) -> bool:
    """Whether any of the runs in it was."""
    return any(call.get("paired") for call in datasets.calls(dataset))


def check_whole(dataset: xr.Dataset, name: str) -> None:
    """Refuse a dataset that has lost what the functions below read."""
    by_replica = [n for n, each in dataset.items() if "replica" in each.dims]
    there = *by_replica, *({"density_mean"} & {*dataset})
    if lacking := [n for n in (name, "elapsed", "events", "density_mean") if n not in there]:
        raise ValueError(
            f"the run was paired, and its errors need {lacking[0]} as the run gave it; compare "
            "the dataset before you drop variables or select one replica"
        )


def unseen(dataset: xr.Dataset, reference: Reference) -> xr.DataArray:
    """The relative error to allow for queues that were too rare to be seen.

    A change far from the entry acts on the current only through such a queue, which passes on the
    change's delay. In cycles, that is the difference in the number of rods, and about 1 at most.
    """
    sites = dataset[datasets.recognise(dataset).geometry.sites_coordinate]
    rods, cycles = dataset.density_mean * sites, dataset.events.sum("replica") / sites
    delay = abs(rods - reference(rods)).clip(max=1)
    return (_UNSEEN_QUEUES * delay / cycles.where(cycles > 0)).fillna(0)


def correlation(dataset: xr.Dataset, name: str, reference: Reference) -> xr.DataArray:
    """Of each point's mean of a variable by replica with that of its reference."""
    like = dataset[name].transpose(..., "replica").reset_coords(drop=True).drop_vars("replica")
    count = like.sizes["replica"]

    def rows(array: xr.DataArray) -> np.ndarray:
        return array.variable.set_dims(like.sizes).values.reshape(-1, count)

    weights, residuals = _weights_and_residuals(dataset, name, rows)
    places = _places(rows(dataset.seed_index)) if "seed_index" in dataset else None
    weight, residual = (
        xr.DataArray(_at(places, each).reshape(*like.shape[:-1], -1), like.coords, like.dims)
        for each in (weights, residuals)
    )
    is_shared = (weight != 0) & (reference(weight) != 0)
    ours, theirs = residual * is_shared, reference(residual) * is_shared
    return _cosine(weight, reference(weight)) * _cosine(ours, theirs)


def _cosine(first: xr.DataArray, second: xr.DataArray) -> xr.DataArray:
    sizes = ((first**2).sum("replica") * (second**2).sum("replica")) ** 0.5
    return ((first * second).sum("replica") / sizes.where(sizes > 0)).fillna(0)


def _weights_and_residuals(
    dataset: xr.Dataset, name: str, rows: Callable[[xr.DataArray], np.ndarray]
) -> np.ndarray:
    """Both as ``[point, replica]``, and 0 for the replicas that a point does not have."""
    times, events = rows(dataset.elapsed), rows(dataset.events)
    sums = rows(dataset[name] - dataset[f"{name}_mean"]) * times  # the part in the ratio's error
    is_controlled = rows(dataset.get("controlled", xr.DataArray(False)))[:, 0]
    controls = [rows(dataset[each]) for each in datasets.CONTROL_NAMES if each in dataset]
    counts, found = (times > 0).sum(axis=1), np.zeros((2, *times.shape))
    for count in np.unique(counts[counts > 1]):
        alike, most = np.flatnonzero(counts == count), _FITTED_AT_ONCE // count + 1
        for points in np.split(alike, range(most, len(alike), most)):
            own = points, slice(count)
            used = np.zeros((len(points), count, len(datasets.CONTROL_NAMES)))
            for number, control in enumerate(controls):
                used[..., number] = np.where(is_controlled[points, np.newaxis], control[own], 0)
            with np.errstate(divide="ignore"):  # two replicas leave an estimate no freedom
                fit = Regression(used, events[own], Totals(times[own], sums[own], sums[own]))
            found[0][own], found[1][own] = fit.weights(), fit.residuals(sums[own])
    return np.nan_to_num(found)  # a jam's transit time is infinite


def _places(seeds: np.ndarray) -> np.ndarray:
    """After `combine`: a column for each replica of each seed, the same for all points."""
    places, first = np.full(seeds.shape, -1), 0
    for seed in range(seeds.max() + 1):
        numbers = (seeds == seed).cumsum(axis=1)
        places[seeds == seed] = first + numbers[seeds == seed] - 1
        first += numbers.max()
    return places


def _at(places: np.ndarray | None, values: np.ndarray) -> np.ndarray:
    if places is None:
        return values
    spread = np.zeros((len(values), places.max() + 2))  # the last column is for the missing
    np.put_along_axis(spread, places, values, axis=1)
    return spread
