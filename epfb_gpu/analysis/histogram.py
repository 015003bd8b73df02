"""The distribution of a series, or of the gaps between rods."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy import sparse

from ..results.datasets import recognise
from ..statistics.estimator import bessel
from ..system import machine
from ..system.quoting import counted
from . import courses

_UNSEEN = 3  # the error of a rare value is as if so many more replicas had shown it
_VALUE_BYTES = 64  # of one value of one point, with temporary copies


class Frequencies(NamedTuple):
    """The `values` that a point has shown, with their probabilities and the errors of those."""

    values: np.ndarray
    probability: np.ndarray
    error: np.ndarray
    error_of_others: float


def histogram(dataset: xr.Dataset, name: str) -> xr.Dataset:
    """The probability of each value of a series, over all replicas and times.

    Parameters
    ----------
    dataset : xarray.Dataset
        A time course, whole or cut with ``sel``.
    name : str
        A series of whole numbers, such as "particles". Or "gaps", for the empty sites between
        neighbours, if the dataset has ``configurations``.

    Returns
    -------
    xarray.Dataset
        ``probability`` and ``probability_sem`` for each point, along ``value``. That runs from the
        least value that was seen to the greatest.

    Raises
    ------
    ValueError
        If the series is absent or not of whole numbers, or there is a single replica.
    """
    array = courses.series(dataset, name, "histogram", has_gaps=True)
    frame, found, are_gaps = courses.points(array), {}, array.name == "configurations"
    for index, values in courses.ensembles(array):
        values = _gaps(values, frame[index]) if are_gaps else values
        if not np.isnan(values).all():
            found[index] = _frequencies(name, values.reshape(len(values), -1))
    least = min((int(each.values[0]) for each in found.values()), default=0)
    count = max((int(each.values[-1]) for each in found.values()), default=0) - least + 1
    machine.require_memory(
        _VALUE_BYTES * count * frame.size,
        f"a histogram of {counted(count, 'value')} for {counted(frame.size, 'point')}",
        "select fewer times or points, or divide the series by a bin's width and round it",
    )

    probability, error = np.full((2, *frame.shape, count), np.nan)
    for index, own in found.items():
        seen = (own.values - least).astype(np.int64)
        probability[index], error[index] = 0, own.error_of_others
        probability[index][seen], error[index][seen] = own.probability, own.error
    what = "empty sites between neighbours" if are_gaps else courses.label_of(array)
    value = xr.Variable("value", least + np.arange(count), {"long_name": what, "units": "1"})
    mean = frame.expand_dims(value=count, axis=-1).copy(data=probability).assign_coords(value=value)
    mean = mean.rename("probability").assign_attrs(long_name="probability", units="1")
    return courses.result(dataset, "histogram", name, mean, error)


def _gaps(positions: np.ndarray, point: xr.DataArray) -> np.ndarray:
    """The empty sites behind each rod that has a follower, and otherwise NaN."""
    geometry, _ = recognise(point.coords.to_dataset())
    needed = ["k", "model", *(["length"] if geometry.periodic else [])]
    if lacking := [name for name in needed if name not in point.coords]:
        raise ValueError(
            f"the dataset has lost its coordinate {lacking[0]}; select without drop=True"
        )
    gaps = positions[..., :-1] - positions[..., 1:]
    if geometry.periodic:  # the first rod follows the last
        if np.isfinite(positions).sum(axis=-1).max() < point.coords.get("particles", 0):
            raise ValueError("the gaps on a ring need all its rods; select none along rod")
        first, last = positions[..., :1], np.fmin.reduce(positions, axis=-1, keepdims=True)
        gaps = np.concatenate([gaps, last + point.length.item() - first], axis=-1)
    return gaps - geometry.rod_size(point.k.item())


def _frequencies(name: str, samples: np.ndarray) -> Frequencies:
    """From ``[replica, sample]``, in which NaN is no sample. Each is a ratio of two sums."""
    is_there = ~np.isnan(samples)
    sizes, taken = is_there.sum(axis=1), samples[is_there]
    sizes = sizes[sizes > 0]  # a replica may have had no two rods, or may not exist
    replicas, rows = len(sizes), np.r_[0, sizes.cumsum()]
    values = np.unique(taken)
    if len(broken := values[(values != np.round(values)) | ~(np.abs(values) <= 2**53)]):
        raise ValueError(
            f"a histogram needs whole numbers, and {name} has {broken[0]:g}; divide it by a "
            f"bin's width and round it, as in dataset.assign({name}=(dataset.{name} / 0.1).round())"
        )
    counts = sparse.csr_array((np.ones(len(taken)), values.searchsorted(taken), rows))
    counts.sum_duplicates()
    probability = counts.sum(axis=0) / len(taken)
    spread = counts.power(2).sum(axis=0) - 2 * probability * (sizes @ counts)
    spread = (spread + probability**2 * (sizes @ sizes)).clip(0) * bessel(replicas)

    # If few replicas have shown a value, or few anything else, the spread may be small by luck.
    showing = np.bincount(counts.indices)
    alone = np.bincount(counts.indices, counts.data == np.repeat(sizes, np.diff(counts.indptr)))
    few = np.minimum(showing, replicas - alone)
    spread += _UNSEEN * (1 - few / replicas) * np.maximum(spread / np.maximum(few, 1), 1)
    return Frequencies(values, probability, np.sqrt(spread) / len(taken), _UNSEEN**0.5 / len(taken))
