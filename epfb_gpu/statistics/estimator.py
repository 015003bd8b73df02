"""The values and standard errors of a steady state's observables.

They all follow from two numbers, `rate` and `rods` (see `SteadyState`), and their errors from the
covariance of those two.
"""

from typing import Any, NamedTuple

import numpy as np

from ..model.geometries import Geometry, Lattices
from ..model.observables import SteadyState

# Kernels keep waits in float32, so no density's error bar is smaller than this, relatively. A short
# stay can be the difference of two long ones, so a profile's errors go by its largest value.
ROUNDING = 2e-7


class Totals(NamedTuple):
    """Each replica's measured time, load and exits; see `kernels.moments`."""

    times: np.ndarray
    loads: np.ndarray
    exits: np.ndarray


class Estimate(NamedTuple):
    """An ensemble's `rate` and `rods`, their variances and their covariance. Numbers or arrays."""

    rate: Any
    rods: Any
    of_rate: Any
    of_both: Any
    of_rods: Any

    def put(self, index: Any, one: "Estimate") -> None:
        """Write some points' numbers into these arrays."""
        for array, value in zip(self, one, strict=True):
            array[index] = value

    def widened(self, of_rate: Any, of_rods: Any) -> "Estimate":
        """With these added to its variances."""
        return self._replace(of_rate=self.of_rate + of_rate, of_rods=self.of_rods + of_rods)


def observe(state: SteadyState) -> dict[str, np.ndarray]:
    """The geometry's observables, each in the shape of `state.rate`."""
    values = {}
    with np.errstate(all="ignore"):  # a jam's transit time is infinite, and a missing point NaN
        for observable in state.geometry.observables:
            assert observable.steady
            value = observable.steady(state)
            if np.shape(value) != state.rate.shape:
                value = np.full(state.rate.shape, value)
            values[observable.name] = value
    return values


def observe_replicas(
    geometry: Geometry, lattices: Lattices, rate: np.ndarray, rods: np.ndarray
) -> dict[str, np.ndarray]:
    """`observe` with a last axis of replicas."""
    lattices = Lattices(*(each[..., np.newaxis] for each in lattices))
    return observe(SteadyState(geometry, lattices, rate, rods))


def means_and_errors(
    geometry: Geometry, lattices: Lattices, found: Estimate
) -> dict[str, np.ndarray]:
    """Each observable's ``_mean`` and ``_sem``, by the delta method."""
    state = SteadyState(geometry, lattices, found.rate, found.rods)
    # Complex-step derivatives: exact to rounding, with no second set of formulas to keep right.
    step = 1e-100
    by_rate = observe(state._replace(rate=state.rate + step * 1j))
    by_rods = observe(state._replace(rods=state.rods + step * 1j))
    floor = 0 if state.geometry.periodic else (ROUNDING * state.rods) ** 2
    of_rods = np.where(found.of_rods < floor, floor, found.of_rods)
    result = {}
    for name, mean in observe(state).items():
        with np.errstate(all="ignore"):
            a, b = (np.where(state.rate > 0, by[name].imag, 0) / step for by in (by_rate, by_rods))
            variance = a * a * found.of_rate + 2 * a * b * found.of_both + b * b * of_rods
        result[f"{name}_mean"] = mean
        result[f"{name}_sem"] = np.where(np.isnan(mean), np.nan, np.sqrt(variance.clip(min=0)))
    return result


def bessel(replicas: np.ndarray | int) -> np.ndarray:
    """n / (n − 1), and NaN for one replica."""
    return replicas / np.where(np.greater(replicas, 1), np.subtract(replicas, 1), np.nan)
