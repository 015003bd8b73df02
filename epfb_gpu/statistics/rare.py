"""What error bars must allow for the long stays of which a run has seen few or none.

The spread between replicas shows only what has happened. If a rare queue is missing from a run,
both the mean and its error come out wrong. So each variance gets an allowance for the stays that
`kernels.host.queues` expects. ``docs/statistics.md`` says how well that works.
"""

from typing import Any

import numpy as np

from ..kernels.host import queues
from ..kernels.host.stays import DURATION, MOST_STAYS, REACHED_ROWS
from ..measurements.measurement import Measurement
from ..model.limits import MAX_LENGTH
from ..model.point import Point, bond_rates
from .ensembles import over_positions
from .estimator import ROUNDING, Estimate
from .extra_stays import ExtraStays

_LONGER = 4  # how much longer a long queue may last than the longest stays that a run shows
_SKEWED = 3.5  # allowances: the error of a sum of about 100 stays, beyond which skew matters little
_FEW_JAMS = 100  # contacts that may start a jam; most do not, and a jam can last far longer
_FEW_BURSTS = 100  # whose count is too skewed for its scatter to be a safe error
_BURST = 100  # rods that pass together, if the current is as noisy as a count of such groups
_MATTERS = 0.1  # the part of the current or of the rods that missed stays would change
_PLACES = (1 << MAX_LENGTH.bit_length()) - 1  # bits that hold the number of any bond


class Allowances:
    """The variances to add for some points on open lattices. Arrays go by point.

    A point's replicas took a `time` for so many `rods` in all. They `found` an estimate of those
    departures, and a `density` profile with a `variance`.

    Attributes
    ----------
    of_rods, of_density
        For the number of rods, and for the density profile.
    well_sampled
        False if a state that would matter is too rare for the run to have seen it.
    """

    def __init__(
        self,
        points: list[Point],
        time: np.ndarray,
        rods: np.ndarray,
        found: Estimate,
        density: np.ndarray,
        variance: np.ndarray,
    ) -> None:
        k, bonds = np.array([(each.k, each.period) for each in points]).T.copy()
        make, release = np.array([(each.make, each.release) for each in points]).T.copy()
        rods, (count, positions) = np.maximum(rods, 1), density.shape
        samples = queues.Sample(k, make, release, time, rods)
        extras = None if points[0].only_hops else ExtraStays(points, time, rods, density)
        by_bond = np.zeros((count, queues.ROWS, positions + 1))
        by_bond[:, queues.BARE] = extras.waits if extras else 1 / bond_rates(points)
        at_entry = density[:, : k.max()].cumsum(axis=1)[np.arange(count), k.clip(max=positions) - 1]
        by_bond[:, queues.DENSITY, 0] = np.maximum(1 - at_entry, 0)  # room to enter
        by_bond[:, queues.DENSITY, 1:] = np.minimum(density, 1)
        # For exponential stays this ratio is their mean length. The common, short queues show it.
        shown = np.fmax.reduce(variance / (density + 1e-300), axis=1, initial=0) * time / 2

        heads, reached = (
            np.zeros((count, 2, 3, positions + 1)),
            np.empty((3, REACHED_ROWS, positions + 1)),
        )
        necks, (jamming, lost, missed_time) = np.empty(count, np.int64), np.empty((3, count))
        queues.find_heads(samples, bonds, _LONGER * shown, by_bond, heads, necks, jamming)
        orders = _longest_first(heads[:, :, DURATION])
        queues.worst_stays(
            samples, bonds, necks, by_bond, heads, orders, reached, lost, missed_time
        )
        by_position = by_bond[:, queues.BLOCKED :, 1:].swapaxes(0, 1)
        self._blocked, staying, missed = by_position / time[:, np.newaxis]
        # Rods that attract take a long stay with them from position to position.
        carried = np.sqrt(over_positions(staying**2) * np.maximum(1 / release, 1))
        in_all, self._extras = np.minimum(over_positions(staying), carried), extras
        if extras:
            self._blocked, staying = (
                np.maximum(x, extras.staying) for x in (self._blocked, staying)
            )
            in_all, lost = np.maximum(in_all, extras.of_rods), np.maximum(lost, extras.lost)
            missed_time = np.maximum(missed_time, extras.missed_time)
        self._staying = staying

        # While the bottleneck stands still, all that is counted in unit time falls alike.
        relative = np.divide(found.of_rate, found.rate**2, out=0 * time, where=found.rate > 0)
        shared = _added(lost / time, relative)
        self._shared = shared[:, np.newaxis]
        self.of_density = _added(staying, variance) + self._shared * density**2
        self.of_rods = _added(in_all, found.of_rods) + shared * found.rods**2

        least = ROUNDING * density.max(axis=1, keepdims=True)
        self.well_sampled = (
            (jamming >= _FEW_JAMS)
            & ~(relative > np.maximum(1 / _FEW_BURSTS, _BURST / rods))  # NaN for a single replica
            & (missed_time <= _MATTERS * time)
            & (over_positions(missed) <= _MATTERS * found.rods)
            & (missed <= np.maximum(density, least)).all(axis=1)
        )

    def of_flow(self, flow: str, found: Estimate) -> np.ndarray:
        """For the rate of one of `observables.FLOWS`."""
        own = (
            _added(self._extras.of_flow(flow, found.rate, self._staying), found.of_rate)
            if self._extras
            else 0
        )
        return own + self._shared[:, 0] * found.rate**2

    def of_profile(
        self, what: Measurement, profile: np.ndarray, variance: np.ndarray
    ) -> np.ndarray:
        """For the profile of a measurement."""
        own = what.while_blocked * self._blocked
        if self._extras:
            own = own + self._extras.of_profile(what, self._staying)
        return _added(own, variance) + self._shared * profile**2


class RingAllowances:
    """Those for the profiles of some rings, which need none for their currents. See `Allowances`.

    A queue on a ring is no longer than all its rods, or all its holes. So each position allows for
    a few of the longest stays that there are so far ahead of it, or so far behind.
    """

    def __init__(
        self, points: list[Point], time: np.ndarray, density: np.ndarray, variance: np.ndarray
    ) -> None:
        from scipy.ndimage import maximum_filter1d

        self._staying = np.zeros_like(density)
        shown = np.nan_to_num(variance / (density + 1e-300)) * time[:, np.newaxis] / 2
        for row, point in enumerate(points):
            sites, covered = slice(point.length), point.particles * point.k
            stays = np.maximum(
                1 / point.bond_rates()[1:] + point.pause_lengths(), shown[row, sites]
            )
            ahead, behind = (
                maximum_filter1d(stays[::way], reach, mode="wrap", origin=-(reach // 2))[::way]
                for reach, way in ((covered, 1), (point.length - covered + 1, -1))
            )
            longest = np.maximum(ahead * (1 - density[row, sites]), behind * density[row, sites])
            self._staying[row, sites] = MOST_STAYS * longest / time[row]
        self.of_density = _added(self._staying, variance)

    def of_profile(
        self, what: Measurement, profile: np.ndarray, variance: np.ndarray
    ) -> np.ndarray:
        """For the profile of a measurement."""
        return _added(self._staying, variance)


def _longest_first(durations: np.ndarray) -> np.ndarray:
    """The order along the last axis, by the first 8 digits and then by the place.

    Floats above 0 have the order of their bits, and NumPy sorts integers far faster than indices.
    """
    keys = (~durations.view(np.int64) & ~_PLACES) | np.arange(durations.shape[-1])
    keys.sort()
    return keys & _PLACES


def _added(allowance: Any, variance: Any) -> Any:
    """The allowance adds to a small error in full, and to a large one only in quadrature."""
    return allowance * (allowance + 2 * np.fmin(_SKEWED * allowance, np.sqrt(variance)))
