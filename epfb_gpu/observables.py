"""Every steady-state observable follows from two numbers, and its error from their covariance.

They are `rate`, cycles per unit time, and `rods`, the time average of the number of rods.
"""

from typing import NamedTuple

import numpy as np
import xarray as xr

# Kernels keep waits in float32, so no density's error bar is smaller than this, relatively. A short
# stay can be the difference of two long ones, so a profile's errors go by its largest value.
ROUNDING = 2e-7


class Covariance(NamedTuple):
    """Of the ensemble's estimates of `rate` and `rods`."""

    rate: xr.DataArray
    both: xr.DataArray
    rods: xr.DataArray


def sites(frame: xr.Dataset) -> xr.DataArray:
    """N, from a dataset's coordinates."""
    return frame.track_length + frame.k - 1 if "track" in frame.dims else frame.length


def period(frame: xr.Dataset) -> xr.DataArray:
    """Events in a cycle, as `Point.period`."""
    if "particles" in frame.dims:
        return sites(frame) - (frame.k - 1) * frame.particles
    return sites(frame) - frame.k + 2


def observe(frame: xr.Dataset, rate: xr.DataArray, rods: xr.DataArray) -> dict[str, xr.DataArray]:
    """The observables, given the coordinates in `frame`."""
    length, ring, tracks = sites(frame), "particles" in frame.dims, "track" in frame.dims
    reduced_length = length - rods * (frame.k - 1)
    hops, bonds = (
        (period(frame), reduced_length) if ring else (period(frame) - 2, reduced_length - 1)
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        values = {
            "current": rate * hops / length if ring else rate,
            "density": rods / (frame.track_length if tracks else length),
            "reduced_length": reduced_length,
            "reduced_density": rods / reduced_length,
            "reduced_current": rate * hops / bonds.where(hops > 0, 1),
        }
        if tracks:
            values["transit_time"] = rods / rate  # Little's law
    return {name: value.transpose(*rate.dims) for name, value in values.items()}


def estimates(
    frame: xr.Dataset, rate: xr.DataArray, rods: xr.DataArray, covariance: Covariance
) -> dict[str, xr.DataArray]:
    """Means and standard errors, by the delta method."""
    # Complex-step derivatives: exact to rounding, with no second set of formulas to keep right.
    step = 1e-100
    by_rate, by_rods = (
        observe(frame, rate + step * 1j, rods),
        observe(frame, rate, rods + step * 1j),
    )
    moving = rate > 0
    rods_variance = np.maximum(
        covariance.rods, (ROUNDING * rods * ("particles" not in frame.dims)) ** 2
    )
    result = {}
    for name, mean in observe(frame, rate, rods).items():
        a, b = (each[name].imag.where(moving, 0) / step for each in (by_rate, by_rods))
        variance = a * a * covariance.rate + 2 * a * b * covariance.both + b * b * rods_variance
        result[f"{name}_mean"] = mean
        result[f"{name}_sem"] = (variance.clip(min=0) ** 0.5).where(mean.notnull())
    return result


def bessel(replicas: np.ndarray | int) -> np.ndarray:
    """n / (n − 1), and NaN for one replica."""
    return replicas / np.where(np.greater(replicas, 1), np.subtract(replicas, 1), np.nan)
