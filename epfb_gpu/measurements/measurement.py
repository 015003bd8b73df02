"""What a measurement provides.

Kernels keep it as a sum for each bond, beside the dwell. That sum over the elapsed time is its
profile, with the plain estimator's error. So `combine` weights each run by its time.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..model.arguments import flag
from ..model.grid import Grid
from ..model.observables import Profile
from ..model.point import Point


@dataclass(frozen=True)
class Measurement(ABC):
    """One profile, from the kernels' arrays to the variables of a dataset.

    Attributes
    ----------
    name
        As `kernels.catalog` has it.
    help
        If public functions have a switch of that name, the help of its flag.
    needs
        In place of a switch, the rates of which the grid must have one. It is 0 at the points where
        all of them are.
    profile
        Its variable. A simulation also has that with ``_sem``.
    since
        The first format of checkpoints that has its arrays.
    site_bytes
        The host's memory for one site of one point, with temporary copies.
    while_blocked
        What its sum gains in each unit of time that a rod is blocked. Its error then allows for
        the rare long stays in a queue.
    """

    name: ClassVar[str]
    help: ClassVar[str] = ""
    needs: ClassVar[tuple[str, ...]] = ()
    profile: ClassVar[Profile]
    since: ClassVar[int]
    site_bytes: ClassVar[int] = 32
    while_blocked: ClassVar[float] = 0

    @property
    def moments(self) -> str:
        """The name of its sums over replicas; see `kernels.moments`."""
        return f"{self.profile.name.removesuffix('_profile')}_moments"

    @property
    def arrays(self) -> dict[str, str]:
        """Its arrays' names, each with that of the dwell's array whose shape and type it has."""
        return {self.name: "dwell", f"recent_{self.name}": "recent", self.moments: "moments"}

    def is_wanted(self, given: Mapping[str, Any], grid: Grid) -> bool:
        """Whether a call with these arguments, and this grid, has its profile."""
        return grid.has(self.needs) if self.needs else flag(self.name, given.get(self.name, False))

    def applies_to(self, point: Point) -> bool:
        """Whether the kernels have to sum it for a point of such a call."""
        if point.only_hops or not self.needs:
            return not self.needs
        return point.geometry.has_profiles and any(getattr(point, name) for name in self.needs)

    @abstractmethod
    def of_states(self, point: Point, rods: np.ndarray, times: np.ndarray) -> np.ndarray:
        """Its sum by position, for a lattice that spends these times in the states of `rods`.

        Those are as `model.states` describes them.
        """

    def at_rest(self, point: Point) -> np.ndarray:
        """The profile of a point at which no rod moves."""
        return np.zeros(point.positions)

    def possible(self, point: Point) -> np.ndarray:
        """By position, 0 where the profile is 0 for certain and the sum is rounding, or else 1."""
        return np.ones(point.positions)

    def pooled_error(self, profile: Any, error: Any, rounding: Any) -> Any:
        """The error after `combine`. Only where it is not `possible` has no run had an error."""
        return np.maximum(error, rounding * ((error != 0) | (profile != 0)))


def by_position(point: Point, rods: np.ndarray, terms: np.ndarray) -> np.ndarray:
    """For `Measurement.of_states`: the sums of a term for each rod of each state."""
    return np.bincount(np.abs(rods).ravel(), terms.ravel(), point.positions + 1)[1:]
