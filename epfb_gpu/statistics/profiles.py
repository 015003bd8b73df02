"""The profiles of a sweep, in one array each."""

import numpy as np

from ..model.grid import Grid
from ..model.point import Point
from .estimator import bessel

ERROR = "density_profile_sem"


def occupation_error(density: np.ndarray, replicas: np.ndarray | int) -> np.ndarray:
    """The standard error of a profile at one time, to which each replica gives 0 or 1."""
    variance = (density * (1 - density)).clip(0)
    return np.sqrt(variance * bessel(replicas) / np.maximum(replicas, 1))


class Profiles:
    """The geometry's profiles, filled in one point at a time.

    Attributes
    ----------
    arrays
        By name, with the rows of `Grid.profile_shape`, and NaN where nothing has been put. A row
        has the grid's sites, or the given `shape` of times and sites.
    """

    def __init__(self, grid: Grid, errors: bool, shape: tuple[int, int] | None = None) -> None:
        self._declared = grid.geometry.profiles
        names = [profile.name for profile in self._declared]
        if errors and names:
            names.insert(1, ERROR)
        self._rows, sites = grid.profile_shape
        self.arrays = {name: np.full((self._rows, *(shape or [sites])), np.nan) for name in names}
        self._starts = np.cumsum([0, *map(len, grid.tracks.values())])

    def put(
        self, index: int, point: Point, density: np.ndarray, error: np.ndarray | None = None
    ) -> None:
        """Record all that follows from the density profile of the point at `index`."""
        values = {profile.name: profile.formula(point, density) for profile in self._declared}
        if error is not None:
            values[ERROR] = error
        track, row = divmod(index, self._rows)
        for name, array in self.arrays.items():
            array[row, ..., self._starts[track] :][..., : density.shape[-1]] = values[name]
