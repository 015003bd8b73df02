"""How long a series remembers its fluctuations."""

import numpy as np
import xarray as xr
from scipy import fft, special

from ..results.datasets import which
from ..system import messages
from . import courses

_AT_ONCE = 1 << 17  # samples, which fit the cache
_FALSE_ALARM = 1e-6  # the chance that a steady series is said to drift


def autocorrelation(dataset: xr.Dataset, name: str) -> xr.Dataset:
    """The correlation between a series' fluctuations at two times, by the lag between them.

    A fluctuation is a replica's difference from the mean of all replicas at that time.

    Parameters
    ----------
    dataset : xarray.Dataset
        A time course of a steady state, with evenly spaced times.
    name : str
        A series, such as "particles" or "signal".

    Returns
    -------
    xarray.Dataset
        ``autocorrelation`` and ``autocorrelation_sem`` for each point, along ``lag``. It is 1 at
        lag 0, and NaN for a series that does not fluctuate. Errors need three replicas.

    Raises
    ------
    ValueError
        If the series is absent, the times are uneven, or there is a single replica.

    Warns
    -----
    StationarityWarning
        If the series' mean drifts.
    """
    array = courses.series(dataset, name, "autocorrelation")
    lags, frame = _lags(courses.increasing_times(array, "autocorrelation")), courses.points(array)
    found, error = np.full((2, *frame.shape, len(lags)), np.nan)
    drifting = xr.zeros_like(frame, bool)
    for index, values in courses.ensembles(array):
        found[index], error[index] = _of_point(values)
        drifting.values[index] = _drifts(values)
    if drifting.any():
        messages.warn(
            f"the mean of {name} drifts at {which(drifting)}, so its autocorrelation is that of no "
            "steady state; use start='steady', or select later times. For a count, use diffusion",
            messages.StationarityWarning,
        )
    lag = xr.Variable("lag", lags, {"long_name": "lag", "units": "time"})
    mean = frame.expand_dims(lag=len(lags), axis=-1).copy(data=found).assign_coords(lag=lag)
    label = f"autocorrelation of {courses.label_of(array)}"
    mean = mean.rename("autocorrelation").assign_attrs(long_name=label, units="1")
    return courses.result(dataset, "autocorrelation", name, mean, error)


def _lags(times: np.ndarray) -> np.ndarray:
    """Rounded as the times are, so that they can be selected by value."""
    steps, step = np.diff(times), (times[-1] - times[0]) / (len(times) - 1)
    allowed = 1e-6 * step + 2e-11 * times[-1]
    if np.ptp(steps) > allowed:
        raise ValueError(
            f"autocorrelation needs evenly spaced times, and these have steps from {steps.min():g} "
            f"to {steps.max():g}; run or select times such as those of numpy.arange"
        )
    return np.array([float(f"{each:.10g}") for each in step * np.arange(len(times))])


def _of_point(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From ``[replica, time]``. Each lag's value is a ratio of two sums over the replicas."""
    replicas, times = values.shape
    mean, size = values.mean(axis=0), fft.next_fast_len(2 * times, real=True)
    scale = np.ptp(values, axis=0).max()
    if not scale:
        return np.full(times, np.nan), np.full(times, np.nan)
    sums, squares, with_first = np.zeros((3, times))
    for rows in np.split(values, range(step := _AT_ONCE // times + 1, replicas, step)):
        spectrum = fft.rfft((rows - mean) / scale, size)
        products = fft.irfft(spectrum.real**2 + spectrum.imag**2, size)[:, :times]
        products /= np.arange(times, 0, -1)  # the pairs of times with each lag
        sums += products.sum(axis=0)
        squares += np.einsum("rl,rl->l", products, products)
        with_first += np.einsum("r,rl->l", products[:, 0], products)
    found = sums / sums[0]
    residuals = (squares - 2 * found * with_first + found**2 * squares[0]).clip(0)
    return found, np.sqrt(courses.variance_of_mean(residuals, replicas)) * replicas / sums[0]


def _drifts(values: np.ndarray) -> bool:
    """Whether the means of the early and of the late half differ."""
    half, replicas = values.shape[1] // 2, len(values)
    change = values[:, -half:].mean(axis=1) - values[:, :half].mean(axis=1)
    limit = -special.stdtrit(replicas - 1, _FALSE_ALARM / 2)
    return bool(abs(change.mean()) > limit * change.std(ddof=1) / np.sqrt(replicas))
