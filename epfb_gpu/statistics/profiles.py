"""The profiles of a sweep, in one array each."""

import numpy as np

from ..model.grid import Grid
from ..model.point import Point

ERROR = "density_profile_sem"


class Profiles:
    """The geometry's profiles, filled in one point at a time.

    Attributes
    ----------
    arrays
        By name, in the shape of `Grid.profile_shape`. NaN where nothing has been put.
    """

    def __init__(self, grid: Grid, errors: bool) -> None:
        self._declared = grid.geometry.profiles
        names = [profile.name for profile in self._declared]
        if errors and names:
            names.insert(1, ERROR)
        self.arrays = {name: np.full(grid.profile_shape, np.nan) for name in names}
        self._rows, _ = grid.profile_shape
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
            array[row, self._starts[track] :][: len(density)] = values[name]
