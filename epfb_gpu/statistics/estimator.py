"""The values and standard errors of a steady state's observables.

Each follows from two numbers, the `rate` of its flow and `rods` (see `SteadyState`), and its error
from the covariance of those two.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..model.geometries import Geometry, Lattices
from ..model.observables import DEPARTURES, EXITS, Observable, SteadyState

# Kernels keep waits in float32, so no density's error bar is smaller than this, relatively. A short
# stay can be the difference of two long ones, so a profile's errors go by its largest value.
ROUNDING = 2e-7


class Totals(NamedTuple):
    """Each replica's measured time, load, and exits or other flow; see `kernels.moments`."""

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


def _with_flows(geometry: Geometry, by_flow: Mapping[str, Any]) -> list[tuple[Observable, Any]]:
    """The observables whose flows are known. If only the exits are, no rod leaves otherwise."""
    known = {DEPARTURES: by_flow[EXITS], **by_flow}
    return [(each, known[each.flow]) for each in geometry.observables if each.flow in known]


def _value(observable: Observable, state: SteadyState) -> np.ndarray:
    assert observable.steady
    with np.errstate(all="ignore"):  # a jam's transit time is infinite, and a missing point NaN
        value = observable.steady(state)
    return value if np.shape(value) == state.rate.shape else np.full(state.rate.shape, value)


def observe(
    geometry: Geometry, lattices: Lattices, rates: Mapping[str, np.ndarray], rods: np.ndarray
) -> dict[str, np.ndarray]:
    """The geometry's observables, from the `rates` of some flows. There may be a last axis more."""
    if rods.ndim > np.ndim(lattices.k):
        lattices = Lattices(*(each[..., np.newaxis] for each in lattices))
    return {
        each.name: _value(each, SteadyState(geometry, lattices, rate, rods))
        for each, rate in _with_flows(geometry, rates)
    }


def means_and_errors(
    geometry: Geometry, lattices: Lattices, estimates: Mapping[str, Estimate]
) -> dict[str, np.ndarray]:
    """Each observable's ``_mean`` and ``_sem``, by the delta method."""
    result, step = {}, 1e-100
    for each, found in _with_flows(geometry, estimates):
        state = SteadyState(geometry, lattices, found.rate, found.rods)
        floor = 0 if geometry.periodic else (ROUNDING * state.rods) ** 2
        of_rods = np.where(found.of_rods < floor, floor, found.of_rods)
        # Complex-step derivatives: exact to rounding, with no second set of formulas to keep right.
        by_rate = _value(each, state._replace(rate=state.rate + step * 1j))
        by_rods = _value(each, state._replace(rods=state.rods + step * 1j))
        mean, is_resting = _value(each, state), (found.of_rate == 0) & (found.of_rods == 0)
        with np.errstate(all="ignore"):
            a, b = (
                np.where(is_resting & (found.rate == 0), 0, by.imag) / step
                for by in (by_rate, by_rods)
            )
            variance = a * a * found.of_rate + 2 * a * b * found.of_both + b * b * of_rods
        error = np.where(np.isinf(mean), 0, np.sqrt(variance.clip(min=0)))
        result[f"{each.name}_mean"] = mean
        result[f"{each.name}_sem"] = np.where(np.isnan(mean), np.nan, error)
    return result


def bessel(replicas: np.ndarray | int) -> np.ndarray:
    """n / (n − 1), and NaN for one replica."""
    return replicas / np.where(np.greater(replicas, 1), np.subtract(replicas, 1), np.nan)
