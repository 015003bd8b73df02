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

    def is_wanted(self, given: Mapping[str, Any]) -> bool:
        """Whether a call with these arguments measures it."""
        return flag(self.name, given.get(self.name, False))

    @abstractmethod
    def of_states(self, point: Point, rods: np.ndarray, times: np.ndarray) -> np.ndarray:
        """Its sum by position, for a lattice that spends these times in the states of `rods`.

        That has a row of positions for each state, the leading rod first and padded with zeros.
        """

    def possible(self, point: Point) -> np.ndarray:
        """By position, 0 where the profile is 0 for certain and the sum is rounding, or else 1."""
        return np.ones(point.positions)

    def pooled_error(self, profile: Any, error: Any, rounding: Any) -> Any:
        """The error after `combine`. Only where it is not `possible` has no run had an error."""
        return np.maximum(error, rounding * ((error != 0) | (profile != 0)))
