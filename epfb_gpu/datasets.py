"""The parts that all datasets share: coordinates, profiles, labels and provenance."""

import json
import platform
from importlib import metadata
from typing import Any

import numpy as np
import xarray as xr

from ._version import VERSION
from .grids import DIMENSIONS, Grid
from .point import Point

FORMAT_VERSION = 1

# The unit of time is the inverse of a free rod's hop rate, or that of a track's rates.
_LABELS = {
    "track": ("track", "1"),
    "track_length": ("positions on the track", "sites"),
    "beta": ("exit rate β", "1/time"),
    "length": ("lattice length N", "sites"),
    "model": ("model", "1"),
    "theta": ("share θ of the interaction that acts on making a contact", "1"),
    "k": ("rod size k", "sites"),
    "v": ("interaction v", "1"),
    "alpha": ("entry rate α", "1/time"),
    "particles": ("number of rods M", "1"),
    "replica": ("replica", "1"),
    "site": ("site", "1"),
    "site_track": ("track of the site", "1"),
    "position": ("position on the track", "1"),
    "time": ("time", "time"),
    "rod": ("rod, counted from the leading one", "1"),
    "rates": ("rate of leaving the position", "1/time"),
    "current": ("current J", "1/time"),
    "density": ("density ρ", "1/site"),
    "reduced_length": ("reduced length Ñ", "sites"),
    "reduced_density": ("reduced density", "1/site"),
    "reduced_current": ("reduced current", "1/time"),
    "transit_time": ("mean transit time", "time"),
    "density_profile": ("density profile", "1"),
    "coverage_profile": ("coverage profile", "1"),
    "elapsed": ("measured time", "time"),
    "events": ("measured events", "1"),
    "burn_in": ("events discarded from each replica", "1"),
    "replicas": ("number of replicas", "1"),
    "stationary": ("no drift was found", "1"),
    "precision_met": ("the precision was reached", "1"),
    "seed_index": ("which of the seeds the replica has", "1"),
    "entries": ("rods that have entered", "1"),
    "exits": ("rods that have left", "1"),
    "left_end": ("first site of the lattice", "sites"),
    "right_end": ("last site of the lattice", "sites"),
    "positions": ("positions of the rods of replica 0", "sites"),
}


def point_dimensions(dataset: xr.Dataset) -> list[str]:
    """The dimensions of the sweep, in order."""
    return [name for name in DIMENSIONS if name in dataset.dims]


def frame(grid: Grid) -> xr.Dataset:
    """A dataset with the coordinates of the points."""
    coordinates: dict[str, Any] = {**grid.axes, **grid.scalars, **grid.tied}
    if grid.tracks:
        coordinates["track"] = np.array(list(grid.tracks), object)
        coordinates["track_length"] = "track", [len(each) for each in grid.tracks.values()]
    return xr.Dataset(coords=coordinates)


def track_sites(names: np.ndarray, lengths: np.ndarray) -> dict[str, Any]:
    """The coordinates along ``site`` of tracks that lie end to end."""
    sites = np.arange(1, lengths.sum() + 1)
    position = sites - np.repeat(np.cumsum(lengths) - lengths, lengths)
    owner = np.repeat(names.astype(object), lengths)
    return {"site": sites, "site_track": ("site", owner), "position": ("site", position)}


class Profiles:
    """The profiles of a grid's points, filled in one at a time."""

    def __init__(self, grid: Grid, errors: bool) -> None:
        self._grid = grid
        names = ["density_profile", *["density_profile_sem"] * errors]
        names += ["coverage_profile"] * bool(grid.tracks)
        self._arrays = {name: np.full(grid.profile_shape, np.nan) for name in names}
        self._starts = np.cumsum([0, *map(len, grid.tracks.values())])

    def put(self, index: int, point: Point, *profile_and_error: np.ndarray) -> None:
        """Record the profile of the point at `index`."""
        track, row = divmod(index, len(self._arrays["density_profile"]))
        values = list(profile_and_error)
        if self._grid.tracks:  # a site is covered by the rods at the k positions up to it
            covered = np.cumsum(values[0])
            covered[point.k :] -= covered[: -point.k].copy()
            values.append(covered)
        for array, each in zip(self._arrays.values(), values, strict=True):
            array[row, self._starts[track] :][: len(each)] = each

    def added_to(self, dataset: xr.Dataset) -> xr.Dataset:
        """The dataset with the profiles and their coordinates."""
        grid, sites = self._grid, self._grid.profile_shape[1]
        if grid.ring:
            return dataset
        if grid.tracks:
            along = track_sites(dataset.track.values, dataset.track_length.values)
            rates = np.concatenate(list(grid.tracks.values()))
            dataset = dataset.assign_coords(along).assign(rates=("site", rates))
        else:
            dataset = dataset.assign_coords(site=np.arange(1, sites + 1))
        sizes = {name: len(values) for name, values in grid.axes.items() if name != "track"}
        return dataset.assign(
            {
                name: ((*sizes, "site"), array.reshape(*sizes.values(), sites))
                for name, array in self._arrays.items()
            }
        )


def labelled(dataset: xr.Dataset) -> xr.Dataset:
    """Give each variable its ``long_name`` and ``units``, in place."""
    for name, variable in dataset.variables.items():
        stem = str(name).removesuffix("_mean").removesuffix("_sem")
        if stem in _LABELS:
            long_name, units = _LABELS[stem]
            prefix = "standard error of the " if str(name).endswith("_sem") else ""
            variable.attrs = {"long_name": prefix + long_name, "units": units}
    return dataset


def provenance(
    function: str, call: dict[str, Any], backend: str, device: str, versions: dict[str, str]
) -> dict[str, Any]:
    """A dataset's attributes."""
    libraries = {name: metadata.version(name) for name in ("numpy", "numba", "xarray")}
    versions = {"epfb-gpu": VERSION, "python": platform.python_version(), **libraries, **versions}
    return {
        "function": function,
        "call": json.dumps(call),
        **({"seed": str(call["seed"])} if "seed" in call else {}),
        "method": call.get("method", "master equation"),
        "backend": backend,
        "device": device,
        "versions": json.dumps(versions),
        "format_version": FORMAT_VERSION,
    }
