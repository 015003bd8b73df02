"""Drops: the rods that drop off from each position in unit time."""

import numpy as np

from ..model.observables import DROPS, Profile
from ..model.parameters import DROP_OFFS
from ..model.point import Point
from ..model.states import drop_rates
from .measurement import Measurement, by_position


class Drops(Measurement):
    """Kernels sum their rate over time, so that rare ones are known without being seen."""

    name = DROPS
    needs = DROP_OFFS
    profile = Profile("drop_profile", "drop-off profile", "1/time")
    since = 3

    def of_states(self, point: Point, rods: np.ndarray, times: np.ndarray) -> np.ndarray:
        return by_position(point, rods, drop_rates(point, rods) * times[:, np.newaxis])

    def possible(self, point: Point) -> np.ndarray:
        """Near either end there is no room for the rod that hits or blocks."""
        has_leader = point.ahead(np.ones(point.positions))
        hit, blocked = point.by_position("drop_off_hit"), point.by_position("drop_off_blocked")
        return 1.0 * (
            point.by_position("drop_off") + hit * has_leader[::-1] + blocked * has_leader > 0
        )
