"""Contacts: the probability of a rod at a position, with another exactly k ahead."""

import numpy as np

from ..model.observables import Profile
from ..model.point import Point
from ..model.states import room
from .measurement import Measurement, by_position


class Contacts(Measurement):
    """The part of the dwell in which a rod touches its leader."""

    name = "contacts"
    help = "also measure where rods touch the one ahead"
    profile = Profile("contact_profile", "contact profile", "1")
    since = 2
    while_blocked = 1

    def of_states(self, point: Point, rods: np.ndarray, times: np.ndarray) -> np.ndarray:
        ahead, _ = room(point, rods)
        return by_position(point, rods, (ahead == 0) * times[:, np.newaxis])

    def at_rest(self, point: Point) -> np.ndarray:
        density = point.geometry.resting_profile(point)
        return density * (point.ahead(density) > 0)

    def possible(self, point: Point) -> np.ndarray:
        """Near the exit there is no room for a leader."""
        return point.ahead(np.ones(point.positions))
