"""Pauses: the probability of a paused rod at a position."""

import numpy as np

from ..model.observables import Profile
from ..model.point import Point
from .measurement import Measurement, by_position


class Paused(Measurement):
    """The part of the dwell in which a rod is paused."""

    name = "paused"
    needs = ("pause",)
    profile = Profile("paused_profile", "profile of paused rods", "1")
    since = 3

    def of_states(self, point: Point, rods: np.ndarray, times: np.ndarray) -> np.ndarray:
        return by_position(point, rods, (rods < 0) * times[:, np.newaxis])

    def at_rest(self, point: Point) -> np.ndarray:
        return point.geometry.resting_profile(point) * point.paused_share()

    def possible(self, point: Point) -> np.ndarray:
        return 1.0 * (point.by_position("pause") > 0)
