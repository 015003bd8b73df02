"""The profiles of a sweep, in one array each."""

from collections.abc import Mapping

import numpy as np

from ..model.grid import Grid
from ..model.point import Point
from .estimator import bessel

ERROR, CONTACTS = "density_profile_sem", "contact_profile"


def ahead(point: Point, profile: np.ndarray) -> np.ndarray:
    """For each position, the value where a leader in contact would be: 0 past the exit."""
    leaders = profile[point.k :]
    return np.pad(leaders, (0, len(profile) - len(leaders)))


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

    def __init__(
        self,
        grid: Grid,
        errors: bool,
        shape: tuple[int, int] | None = None,
        with_contacts: bool = False,
    ) -> None:
        self._formulas = {
            each.name: each.formula for each in grid.geometry.profiles if each.formula
        }
        names = list(self._formulas)
        if errors and names:
            names.insert(1, ERROR)
        if with_contacts:
            names += [CONTACTS, f"{CONTACTS}_sem"] if errors else [CONTACTS]
        self._rows, sites = grid.profile_shape
        self.arrays = {name: np.full((self._rows, *(shape or [sites])), np.nan) for name in names}
        self._starts = np.cumsum([0, *map(len, grid.tracks.values())])

    def put(
        self, index: int, point: Point, density: np.ndarray, error: np.ndarray | None = None
    ) -> None:
        """Record all that follows from the density profile of the point at `index`."""
        values = {name: formula(point, density) for name, formula in self._formulas.items()}
        self._write(index, values | {ERROR: error})

    def put_contacts(
        self, index: int, contacts: np.ndarray, error: np.ndarray | None = None
    ) -> None:
        """Record the contact profile of the point at `index`, if it is wanted."""
        self._write(index, {CONTACTS: contacts, f"{CONTACTS}_sem": error})

    def _write(self, index: int, values: Mapping[str, np.ndarray | None]) -> None:
        track, row = divmod(index, self._rows)
        for name, array in self.arrays.items():
            if (own := values.get(name)) is not None:
                array[row, ..., self._starts[track] :][..., : own.shape[-1]] = own
