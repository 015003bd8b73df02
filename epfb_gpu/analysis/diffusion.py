"""How fast the variance of a count grows.

At long times the variance is Δt plus a constant, so Δ is its slope. The slope from lag τ to lag 2τ
is measured for τ = T/2, T/4, T/8 and so on, where T is the last time, each from every origin that
leaves room for it. A short lag has many origins and a small error, but its slope may not yet be Δ.

The slope has *settled* if it is seen to stop changing, or if the lattice has forgotten its number
of rods within T/2. ``docs/fluctuations.md`` says how well that works.
"""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..results.datasets import which
from ..statistics.burn_in import ring_e_fold
from ..system import messages
from . import courses

_LAGS = 8
_AT_ONCE = 1 << 16  # samples, which fit the cache
_AGREED, _EXCLUDED = 3.3, 2  # errors, within which slopes agree and beyond which one is ruled out
# The slope is taken at so many doublings of the shortest lag that agrees with all longer ones. It
# is never taken at less than T/16, where a weak, slow mode could hide in the longer lags' errors.
_MARGIN, _SHORTEST = 2, 3
_KPZ = 2 ** (1 / 3)  # until it settles, a long lattice's slope changes by this in each doubling
_FORGOTTEN, _ENOUGH = 2.5, 32  # errors within which a correlation is 0, and replicas to tell that


class Windows(NamedTuple):
    """For one lag τ: the indices of the origins, and of the times about τ and 2τ after each.

    Index 0 is time 0 itself, at which every count is 0. The second parts add up to a `duration`.
    """

    lag: float
    origins: np.ndarray
    middles: np.ndarray
    ends: np.ndarray
    duration: float


def diffusion(dataset: xr.Dataset, name: str) -> xr.Dataset:
    """The growth of a count's variance per unit time, at long times.

    Parameters
    ----------
    dataset : xarray.Dataset
        A time course. Some 30 evenly spaced times serve best.
    name : str
        A count, such as "exits" or "hops".

    Returns
    -------
    xarray.Dataset
        ``diffusion`` and ``diffusion_sem`` for each point. Errors need three replicas.

    Raises
    ------
    ValueError
        If the series is absent, or there is a single time or a single replica.

    Warns
    -----
    StationarityWarning
        If the times are too short to show that the growth has settled.
    """
    array = courses.series(dataset, name, "diffusion")
    times, frame = courses.increasing_times(array, "diffusion"), courses.points(array)
    windows = _windows(times)
    found, error = frame.values.copy(), frame.values.copy()
    unsettled, rods = xr.zeros_like(frame, bool), dict[Any, np.ndarray]()
    if "particles" in dataset.data_vars and dataset.particles.dims == array.dims:
        rods.update(courses.ensembles(dataset.particles))
    least, may_rest = ((xr.zeros_like(frame) + x).values for x in _facts(frame))
    for index, values in courses.ensembles(array):
        slopes = _slopes(values, windows)
        rate = max(abs(values[:, -1].mean()) / times[-1], slopes[-1].mean())  # of events
        lag = _settled_lag(slopes[[each.lag * rate >= least[index] for each in windows]])
        found[index], error[index] = slopes[lag or 0].mean(), _error(slopes[lag or 0])
        has_forgotten = index in rods and _forgets(rods[index], windows[0])
        if slopes[0].any():
            unsettled.values[index] = lag is None and not has_forgotten
        else:  # nothing was counted, perhaps because no rod has got there yet
            unsettled.values[index] = not may_rest[index]
    if unsettled.any():
        messages.warn(
            f"the times are too short for the variance of {name} to show a settled slope at "
            f"{which(unsettled)}, so its diffusion constant may be far off; run to later times, "
            "with 30 or more of them and with more replicas",
            messages.StationarityWarning,
        )
    label = f"diffusion constant of {name}"
    mean = frame.copy(data=found).rename("diffusion").assign_attrs(long_name=label, units="1/time")
    return courses.result(dataset, "diffusion", name, mean, error)


def _facts(frame: xr.DataArray) -> tuple[Any, Any]:
    """By point, the least events in a lag that can show a settled slope, and if it may be at rest.

    Over a shorter lag, a slope changes too slowly for that to be seen.
    """
    if {"particles", "length", "k"} <= {*frame.coords}:
        sites = frame.length - (frame.k - 1) * frame.particles
        cycles = ring_e_fold(sites, frame.particles)
        return sites * (cycles / 4).clip(1), cycles == 0
    return 1, (frame.coords.get("alpha", 1) == 0) | (frame.coords.get("beta", 1) == 0)


def _windows(times: np.ndarray) -> list[Windows]:
    """The longest lag first. With uneven times, a window is as near to its lag as they allow."""
    times, found = np.r_[0, times], list[Windows]()
    origins = np.flatnonzero(np.diff(times, append=np.inf))
    for lag in times[-1] / 2 ** np.arange(1, _LAGS + 1):
        fitting = origins[times[origins] + 2 * lag <= times[-1] * (1 + 1e-9)]
        middles, ends = (_nearest(times, times[fitting] + n * lag) for n in (1, 2))
        if found:  # where the times are too few, a window would stand for quite another lag
            first, both = (times[each] - times[fitting] for each in (middles, ends))
            kept = (first >= lag / 2) & (first < both) & (both <= 2.5 * lag)
        else:  # whatever the times are, there is the longest window
            middles, kept = middles.clip(1, len(times) - 2), np.ones(1, bool)
        if not kept.any():
            break
        duration = (times[ends] - times[middles])[kept].sum()
        found.append(Windows(lag, fitting[kept], middles[kept], ends[kept], duration))
    return found


def _nearest(times: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    return np.searchsorted((times[1:] + times[:-1]) / 2, wanted)


def _slopes(values: np.ndarray, windows: list[Windows]) -> np.ndarray:
    """Each replica's part in the slope at each lag, as ``[lag, replica]``."""
    replicas, mean = len(values), values.mean(axis=0)
    slopes, step = np.empty((len(windows), replicas)), _AT_ONCE // values.shape[1] + 1
    for first in range(0, replicas, step):
        own = np.pad(values[first : first + step] - mean, [(0, 0), (1, 0)]).T.copy()
        for row, (_, origins, middles, ends, duration) in zip(slopes, windows, strict=True):
            growth = (own[ends] - own[origins]) ** 2 - (own[middles] - own[origins]) ** 2
            row[first : first + step] = growth.sum(axis=0) / duration
    return slopes * replicas / (replicas - 1)


def _error(parts: np.ndarray) -> float:
    return float(np.sqrt(courses.variance_of_mean(parts.var() * len(parts), len(parts))))


def _settled_lag(slopes: np.ndarray) -> int | None:
    """Which slope to take, if the longest ones agree so closely that they cannot be drifting."""
    means, agreeing, has_settled = slopes.mean(axis=1), 0, False
    for short in range(1, len(slopes)):
        changes = np.abs(means[:short] - means[short])
        errors = np.array([_error(long - slopes[short]) for long in slopes[:short]])
        if not (changes <= _AGREED * errors).all():
            break
        drift = means[short] * (1 - _KPZ ** np.arange(-short, 0.0))
        agreeing, has_settled = short, has_settled or (changes + _EXCLUDED * errors < drift).any()
    return min(max(agreeing - _MARGIN, 0), _SHORTEST) if has_settled else None


def _forgets(rods: np.ndarray, longest: Windows) -> bool:
    """Whether the numbers of rods at the middle and at the end of the run are uncorrelated."""
    first, second = (rods[:, each[0] - 1] for each in (longest.middles, longest.ends))
    scale = first.std() * second.std() / np.sqrt(len(rods))
    return len(rods) >= _ENOUGH and abs(np.cov(first, second)[0, 1]) < _FORGOTTEN * scale
