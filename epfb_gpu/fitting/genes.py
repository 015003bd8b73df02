"""A profile to be fitted."""

from dataclasses import dataclass, replace

import numpy as np

from ..model.point import Point


@dataclass(frozen=True)
class Gene:
    """One track with its measurements.

    Attributes
    ----------
    point
        Its lattice, with any rates.
    observed
        Probabilities, and NaN where there was no measurement.
    one_read
        The probability that a read stands for, or 0 if the profile is not of counts.
    """

    point: Point
    observed: np.ndarray
    one_read: float

    @property
    def measured(self) -> np.ndarray:
        return ~np.isnan(self.observed)

    @property
    def reads(self) -> np.ndarray:
        """The counts, or NaN where there are none."""
        return self.observed / (self.one_read or np.nan)

    def with_waits(self, waits: np.ndarray, purpose: str) -> Point:
        """The point to simulate. All points of one `purpose` share their random numbers."""
        common = f"{self.point.common} {purpose}"
        return replace(self.point, hop_rates=1 / waits[:-1], beta=1 / waits[-1], common=common)
