"""What error bars must allow for the long stays of which a run has seen few or none.

The spread between replicas shows only what has happened. If a rare queue is missing from a run,
both the mean and its error come out wrong. So each variance gets an allowance for the stays that
`kernels.queues` expects. ``docs/statistics.md`` says how well that works.
"""

from typing import Any

import numpy as np

from ..kernels import queues
from ..kernels.stays import DURATION
from ..model.point import Point
from .estimator import ROUNDING, Estimate

_LONGER = 4  # how much longer a long queue may last than the longest stays that a run shows
_SKEWED = 3.5  # allowances: the error of a sum of about 100 stays, beyond which skew matters little
_FEW_JAMS = 100  # contacts that may start a jam; most do not, and a jam can last far longer
_MATTERS = 0.1  # the part of the current or of the rods that missed stays would change


class Allowances:
    """The variances to add for one point on an open lattice.

    Its replicas took a `time` for so many `rods` in all. They `found` an estimate, and a `density`
    profile with a `variance`.

    Attributes
    ----------
    of_rate, of_rods, of_density
        For the estimate, and for the density profile.
    well_sampled
        False if a state that would matter is too rare for the run to have seen it.
    """

    def __init__(
        self,
        point: Point,
        time: float,
        rods: float,
        found: Estimate,
        density: np.ndarray,
        variance: np.ndarray,
    ) -> None:
        sample = queues.Sample(point.k, point.make, point.release, float(time), float(rods))
        by_bond, heads = np.zeros((queues.ROWS, point.period)), np.empty((2, 3, point.period))
        by_bond[queues.BARE] = 1 / point.bond_rates()
        by_bond[queues.DENSITY, 0] = max(1 - density[: point.k].sum(), 0)  # room to enter
        by_bond[queues.DENSITY, 1:] = np.minimum(density, 1)
        # For exponential stays this ratio is their mean length. The common, short queues show it.
        shown = np.fmax.reduce(variance / (density + 1e-300), initial=0) * time / 2
        neck, jamming = queues.find_heads(sample, _LONGER * shown, by_bond, *heads)
        orders = (-heads[:, DURATION]).argsort(kind="stable")
        reached = np.zeros((3, 3, point.period))
        lost, missed_time = queues.worst_stays(sample, neck, by_bond, heads, orders, reached)
        self._blocked, staying, missed = by_bond[queues.BLOCKED :, 1:] / time

        # While the bottleneck stands still, all that is counted in unit time falls alike.
        self._shared = _added(lost / time, found.of_rate / found.rate**2)
        self.of_rate = self._shared * found.rate**2
        self.of_density = _added(staying, variance) + self._shared * density**2
        # Rods that attract take a long stay with them from position to position.
        in_all = min(staying.sum(), (staying @ staying * max(1 / point.release, 1)) ** 0.5)
        self.of_rods = _added(in_all, found.of_rods) + self._shared * found.rods**2

        self.well_sampled = bool(
            jamming >= _FEW_JAMS
            and missed_time <= _MATTERS * time
            and missed.sum() <= _MATTERS * found.rods
            and (missed <= np.maximum(density, ROUNDING * density.max())).all()
        )

    def of_profile(self, profile: np.ndarray, variance: np.ndarray, gain: float) -> np.ndarray:
        """For a profile whose sum has this `gain` from each unit of time that a rod is blocked."""
        return _added(gain * self._blocked, variance) + self._shared * profile**2


def _added(allowance: Any, variance: Any) -> Any:
    """The allowance adds to a small error in full, and to a large one only in quadrature."""
    return allowance * (allowance + 2 * np.fmin(_SKEWED * allowance, np.sqrt(variance)))
