"""The profiles of a sweep, in one array each."""

from collections.abc import Mapping

import numpy as np

from ..measurements.measurement import Measurement
from ..model.grid import Grid
from ..model.point import Point
from .estimator import bessel

ERROR = "density_profile_sem"


def occupation_error(density: np.ndarray, replicas: np.ndarray | int) -> np.ndarray:
    """The standard error of a profile at one time, to which each replica gives 0 or 1."""
    variance = (density * (1 - density)).clip(0)
    return np.sqrt(variance * bessel(replicas) / np.maximum(replicas, 1))


class Profiles:
    """The geometry's profiles and the measurements', filled in as the points finish.

    Attributes
    ----------
    arrays
        By name, with the rows of `Grid.profile_shape`, and NaN where nothing has been put. A row
        has the grid's sites, or the given `shape` of times and sites.
    """

    def __init__(
        self,
        grid: Grid,
        measurements: tuple[Measurement, ...],
        errors: bool,
        shape: tuple[int, int] | None = None,
    ) -> None:
        self._formulas = {
            each.name: each.formula for each in grid.geometry.profiles if each.formula
        }
        names = list(self._formulas)
        if errors and names:
            names.insert(1, ERROR)
        self.measurements, ends = measurements, ("", "_sem") if errors else ("",)
        measured = [each.profile.name + end for each in measurements for end in ends]
        names, self._given = names + measured, ["density_profile", ERROR, *measured]
        self._rows, sites = grid.profile_shape
        self.arrays = {name: np.full((self._rows, *(shape or [sites])), np.nan) for name in names}
        self._starts = np.cumsum([0, *map(len, grid.tracks.values())])

    def put(
        self, index: int, point: Point, density: np.ndarray, error: np.ndarray | None = None
    ) -> None:
        """Record all that follows from the density profile of the point at `index`."""
        values = {name: formula(point, density) for name, formula in self._formulas.items()}
        self._write(index, values | {ERROR: error})

    def put_measured(
        self, index: int, what: Measurement, profile: np.ndarray, error: np.ndarray | None = None
    ) -> None:
        """Record a measurement of the point at `index`."""
        self._write(index, {what.profile.name: profile, f"{what.profile.name}_sem": error})

    def put_rows(self, points: dict[int, Point], profiles: np.ndarray) -> None:
        """Record the `Findings.profiles` of points, which are given by their indices."""
        indices, sizes = np.array(list(points)), [point.positions for point in points.values()]
        sites, (tracks, rows) = np.arange(profiles.shape[-1]), np.divmod(indices, self._rows)
        firsts = rows * self.arrays[ERROR].shape[-1] + self._starts[tracks]
        own = sites < np.array(sizes)[:, np.newaxis]
        places = (firsts[:, np.newaxis] + sites)[own]
        for name, values in zip(self._given, profiles.swapaxes(0, 1), strict=True):
            self.arrays[name].ravel()[places] = values[own]
        if derived := self._formulas.keys() - self._given:
            for (index, point), density in zip(points.items(), profiles[:, 0], strict=True):
                found = density[: point.positions]
                self._write(index, {name: self._formulas[name](point, found) for name in derived})

    def put_at_rest(self, index: int, point: Point) -> float:
        """Record every profile of a point at which nothing moves, and give its number of rods."""
        density = point.geometry.resting_profile(point)
        self.put(index, point, density, 0 * density)
        for each in self.measurements:
            self.put_measured(index, each, each.at_rest(point), 0 * density)
        return point.particles or density.sum()

    def _write(self, index: int, values: Mapping[str, np.ndarray | None]) -> None:
        track, row = divmod(index, self._rows)
        start = self._starts[track]
        for name, array in self.arrays.items():
            if (own := values.get(name)) is not None:
                array[row, ..., start : start + own.shape[-1]] = own
