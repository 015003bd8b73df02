"""The rare stays of rods that do more than hop, which `rare` adds to those in queues.

There are two kinds. Few rods may reach a position at all, since most have dropped off. And a pause
may be rare and long, and hold up the whole lattice while it lasts.
"""

import numpy as np

from ..kernels.host.stays import FEW, MOST_STAYS, SAFETY
from ..measurements.measurement import Measurement
from ..model.observables import DROPS, ENTRIES
from ..model.parameters import DROP_OFFS
from ..model.point import Point, padded

_MANY = 300  # stays, whose sum is hardly skewed


def _weight(seen: np.ndarray) -> np.ndarray:
    """The stays by which to widen an error, if a run has `seen` so many. There may be more."""
    return MOST_STAYS / (1 + seen / _MANY)


def _weight_of_expected(number: np.ndarray) -> np.ndarray:
    """The same for a `number` that is known in advance; see `kernels.host.stays.weighed`."""
    return np.minimum(np.minimum(np.sqrt(number), SAFETY * number), _weight(number))


def _waits(point: Point) -> np.ndarray:
    """A lone rod's mean stay before each bond. At one that is closed for good, that of a hop."""
    rates = point.bond_rates()
    rates[1:] = rates[1:] * (1 - point.paused_share()) + point.by_position("drop_off")
    rates[1:] += (rates[1:] == 0) * point.by_position("drop_off_hit")
    return 1 / np.where(rates > 0, rates, point.hop_rate)


class ExtraStays:
    """Allowances for some points, which took a `time` for so many `rods` to leave.

    Attributes
    ----------
    waits
        By bond, what stands for 1/rate in the model of queues.
    staying, of_rods
        For the density profile, and for the number of rods.
    lost, missed_time
        The time by which pauses widen an error, and the time that unseen ones would have taken.
    """

    def __init__(
        self, points: list[Point], time: np.ndarray, rods: np.ndarray, density: np.ndarray
    ) -> None:
        self._points, self._time, self._rods = points, time[:, np.newaxis], rods[:, np.newaxis]
        self.waits = padded([_waits(point) for point in points], 0)
        share = self.waits[:, 1:] / self._time  # of the time, that one rod's stay takes
        visits = share * _weight(np.divide(density, share, out=0 * share, where=share > 0))

        lengths = padded([point.pause_lengths() for point in points], 0)
        numbers = self._by_position("pause") * np.maximum(density, visits) * self._time
        self._paused = lengths * _weight_of_expected(numbers) / self._time
        order = np.argsort(-lengths, axis=1, kind="stable")
        longest = np.take_along_axis(lengths, order, axis=1)
        as_long = np.take_along_axis(numbers, order, axis=1).cumsum(axis=1)
        self.lost = (longest * _weight_of_expected(as_long)).max(axis=1)
        is_last_as_long = np.diff(longest, axis=1, append=0) < 0
        self.missed_time = (longest * as_long * (as_long < FEW) * is_last_as_long).max(axis=1)

        held = (self.lost / time)[:, np.newaxis] * (self.waits[:, 1:] > 0)
        self.staying = np.maximum(visits, held) * (1 - density).clip(0)
        most = np.array([point.length // point.k for point in points])
        queued = np.minimum(1 + longest[:, 0] * rods / time, most)
        self.of_rods = np.maximum(visits.max(axis=1), self.lost / time * queued)

    def _by_position(self, parameter: str) -> np.ndarray:
        return padded([point.by_position(parameter) for point in self._points], 0)

    def _drops(self, staying: np.ndarray) -> np.ndarray:
        """They come at their highest rate while a rod stays, but no faster than the rods do."""
        pushed = np.array([[max(point.release, 1) ** 2] for point in self._points])
        highest = sum(map(self._by_position, DROP_OFFS)) * pushed
        return np.minimum(highest * staying, (MOST_STAYS + self._rods * staying) / self._time)

    def of_flow(self, flow: str, rate: np.ndarray, staying: np.ndarray) -> np.ndarray:
        """For a flow with this `rate`, given the allowance for the density profile."""
        if flow == DROPS:
            return self._drops(staying).max(axis=1)
        is_open = [(point.alpha if flow == ENTRIES else point.beta) > 0 for point in self._points]
        return _weight(np.abs(rate) * self._time[:, 0]) / self._time[:, 0] * is_open

    def of_profile(self, what: Measurement, staying: np.ndarray) -> np.ndarray | float:
        """For a measurement of these moves."""
        if what.needs == DROP_OFFS:
            return self._drops(staying)
        return self._paused if what.needs == ("pause",) else 0
