"""Contacts: the probability of a rod at a position, with another exactly k ahead."""

import numpy as np

from ..model.observables import Profile
from ..model.point import Point
from .measurement import Measurement


class Contacts(Measurement):
    """The part of the dwell in which a rod touches its leader."""

    name = "contacts"
    help = "also measure where rods touch the one ahead"
    profile = Profile("contact_profile", "contact profile", "1")
    since = 2
    while_blocked = 1

    def of_states(self, point: Point, rods: np.ndarray, times: np.ndarray) -> np.ndarray:
        followers = rods[:, 1:]
        states, columns = np.nonzero((rods[:, :-1] - followers == point.k) & (followers > 0))
        return np.bincount(followers[states, columns] - 1, times[states], point.positions)

    def possible(self, point: Point) -> np.ndarray:
        """Near the exit there is no room for a leader."""
        return point.ahead(np.ones(point.positions))
