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


# The arithmetic is on bare variables: aligning coordinates would cost more than a short run.


def _sites(frame: xr.Dataset) -> xr.Variable:
    if "track" in frame.dims:
        return frame.track_length.variable + _shrinkage(frame)
    return frame.length.variable.to_base_variable()


def _shrinkage(frame: xr.Dataset) -> xr.Variable:
    return frame.k.variable.to_base_variable() - 1


def period(frame: xr.Dataset) -> xr.Variable:
    """Events in a cycle, as `Point.period`."""
    if "particles" in frame.dims:
        return _sites(frame) - _shrinkage(frame) * frame.particles.variable.to_base_variable()
    return _sites(frame) - _shrinkage(frame) + 1


def _observe(frame: xr.Dataset, rate: xr.Variable, rods: xr.Variable) -> dict[str, xr.Variable]:
    length, ring, tracks = _sites(frame), "particles" in frame.dims, "track" in frame.dims
    reduced_length, events = length - rods * _shrinkage(frame), period(frame)
    hops, bonds = (events, reduced_length) if ring else (events - 2, reduced_length - 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        values = {
            "current": rate * hops / length if ring else rate,
            "density": rods / (frame.track_length.variable if tracks else length),
            "reduced_length": reduced_length,
            "reduced_density": rods / reduced_length,
            "reduced_current": rate * hops / bonds.where(hops > 0, 1),
        }
        if tracks:
            values["transit_time"] = rods / rate  # Little's law
    return {name: value.transpose(*rate.dims) for name, value in values.items()}


def observe(frame: xr.Dataset, rate: xr.DataArray, rods: xr.DataArray) -> dict[str, xr.Variable]:
    """The observables. `rate` and `rods` must be in the order of the coordinates in `frame`."""
    return _observe(frame, rate.variable, rods.variable)


def estimates(
    frame: xr.Dataset, rate: xr.DataArray, rods: xr.DataArray, covariance: Covariance
) -> dict[str, xr.Variable]:
    """Means and standard errors, by the delta method."""
    # Complex-step derivatives: exact to rounding, with no second set of formulas to keep right.
    step = 1e-100
    by_rate = _observe(frame, rate.variable + step * 1j, rods.variable)
    by_rods = _observe(frame, rate.variable, rods.variable + step * 1j)
    moving = rate.variable > 0
    of_rate, of_both, of_rods = (each.variable for each in covariance)
    floor = (ROUNDING * rods.variable * ("particles" not in frame.dims)) ** 2
    of_rods = of_rods.where(~(of_rods < floor), floor)
    result = {}
    for name, mean in observe(frame, rate, rods).items():
        a, b = (each[name].imag.where(moving, 0) / step for each in (by_rate, by_rods))
        variance = a * a * of_rate + 2 * a * b * of_both + b * b * of_rods
        result[f"{name}_mean"] = mean
        result[f"{name}_sem"] = (variance.clip(min=0) ** 0.5).where(mean.notnull())
    return result


def bessel(replicas: np.ndarray | int) -> np.ndarray:
    """n / (n − 1), and NaN for one replica."""
    return replicas / np.where(np.greater(replicas, 1), np.subtract(replicas, 1), np.nan)
