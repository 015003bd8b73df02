"""Laying runs with other points and other replicas side by side."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..model.geometries import Geometry
from ..model.parameters import BY_SITE
from ..system.quoting import shown
from . import datasets


class Origin(NamedTuple):
    """Runs of one point hold the same replicas if, and only if, they have this in common."""

    seed: str
    method: str


def sources(run: xr.Dataset) -> list[Origin]:
    """By ``seed_index``. Of the attributes ``seed`` and ``method``, either may have one for all."""
    seeds, methods = run.attrs["seed"].split(","), run.attrs["method"].split(",")
    most = max(len(seeds), len(methods))
    return list(map(Origin, seeds * (most // len(seeds)), methods * (most // len(methods))))


def union(runs: list[xr.Dataset]) -> xr.Dataset:
    """The coordinates of all the runs' points."""
    coordinates: dict[Any, Any] = {}
    dimensions = datasets.point_dimensions(runs[0])
    for name in dimensions:
        each = [run[name].values.tolist() for run in runs]
        values = list(dict.fromkeys(value for some in each for value in some))
        keep_order = name in ("track", "model") or values == each[0]
        coordinates[name] = np.array(values, object) if name == "track" else values
        coordinates[name] = coordinates[name] if keep_order else sorted(values)
    for name, coordinate in ((str(n), each) for n, each in runs[0].coords.items()):
        if not coordinate.dims or name == "time":
            coordinates[name] = coordinate.variable
        elif name not in (*dimensions, "particles") and (along := coordinate.dims[0]) in dimensions:
            found: dict[Any, Any] = {}
            for run in runs:
                for key, value in zip(run[along].values, run[name].values, strict=True):
                    if found.setdefault(key, value) != value:
                        raise ValueError(
                            f"the runs are incompatible: {name} differs for {shown(key)}"
                        )
            coordinates[name] = along, [found[key] for key in coordinates[str(along)]]
    return datasets.with_particles(xr.Dataset(coords=coordinates))


def spread_over(frame: xr.Dataset, array: xr.DataArray, fill: Any = np.nan) -> xr.DataArray:
    """An array spread over the frame's points, without coordinates."""
    shared = {name: frame[name].values for name in datasets.point_dimensions(frame)}
    shared = {name: values for name, values in shared.items() if name in array.dims}
    spread = array.reset_coords(drop=True).reindex(shared, fill_value=fill)
    return spread.drop_vars(list(spread.coords)).transpose(*shared, ...)


class Sites:
    """The sites of several runs' profiles, of which those of tracks lie end to end.

    Attributes
    ----------
    coordinates
        Those along ``site``.
    sizes
        The sites of each track, or of the longest lattice.
    """

    def __init__(self, frame: xr.Dataset, runs: list[xr.Dataset], geometry: Geometry) -> None:
        self._frame, self._has_tracks = frame, geometry.has_tracks
        if self._has_tracks:
            self.sizes = frame.track_length.values
            self.coordinates = datasets.track_sites(frame.track.values, self.sizes)
        else:
            self.sizes = np.array([max(run.site.max().item() for run in runs)])
            self.coordinates = {"site": np.arange(1, self.sizes[0] + 1)}

    def by_site(self, array: xr.DataArray) -> xr.DataArray:
        """An array over the frame's points, with each track's value at all its sites."""
        array = array.drop_vars(list(array.coords))
        if not self._has_tracks:
            return array
        owner = np.repeat(np.arange(len(self.sizes)), self.sizes)
        return array.isel(track=xr.DataArray(owner, dims="site"))

    def spread(self, run: xr.Dataset, name: str) -> xr.DataArray:
        """A run's profile over all points and sites, without coordinates."""
        array = run[name]
        if self._has_tracks:
            firsts = np.cumsum(self.sizes) - self.sizes
            starts = dict(zip(self._frame.track.values, firsts, strict=True))
            array = array.isel(site=run.site_track.to_index().isin(run.track.values))
            offsets = array.site_track.to_index().map(starts).to_numpy()
            array = array.assign_coords(site=offsets + array.position.values)
        return spread_over(self._frame, array.reindex(site=self.coordinates["site"]))

    def rates(self, runs: list[xr.Dataset]) -> dict[str, xr.DataArray]:
        """The rates of every kind that goes by site. They must be the same in every run."""
        found = {}
        for kind in (each for each in ("rates", *BY_SITE) if each in runs[0].data_vars):
            rates = xr.concat([self.spread(run, kind) for run in runs], "run")
            if (differs := rates.max("run") > rates.min("run")).any():
                what, where = "rates" if kind == "rates" else f"rates {kind}", "the ring"
                if self._has_tracks:
                    where = (
                        f"track {shown(self.coordinates['site_track'].values[differs.values][0])}"
                    )
                raise ValueError(f"the runs are incompatible: the {what} of {where} differ")
            found[kind] = rates.max("run")
        return found


def seed_indices(frame: xr.Dataset, run: xr.Dataset, marker: str) -> xr.DataArray:
    """Over the frame's points, which of the run's `sources` each replica has, or -1.

    A replica exists if the variable `marker` is not NaN for it.
    """
    there = run[marker].notnull()
    there = there.any("time") if "time" in there.dims else there
    return spread_over(frame, run.get("seed_index", 0 * there).where(there, -1), -1)


def joined_replicas(
    frame: xr.Dataset, runs: list[xr.Dataset], titles: list[str], seeds: list[Origin], marker: str
) -> dict[str, Any]:
    """The per-replica variables that all runs have, with the replicas that exist first."""
    names = [str(name) for name, each in runs[0].items() if "replica" in each.dims]
    names = [name for name in names if all(name in run for run in runs)]
    indices, taken = [], dict[int, Any]()
    for title, run in zip(titles, runs, strict=True):
        own = [seeds.index(source) for source in sources(run)]
        index = seed_indices(frame, run, marker)
        indices.append(index.copy(data=np.where(index < 0, -1, np.take(own, index.values))))
        for seed in own:
            used = (indices[-1] == seed).any("replica")
            if (used & taken.get(seed, False)).any():
                raise ValueError(
                    f"{title} repeats a point that an earlier one has with the same seed, "
                    f"{seeds[seed].seed}, and neither holds all of the other's replicas, as "
                    "after another run length or backend; give each run its own seed"
                )
            taken[seed] = used | taken.get(seed, False)
    seed_index = xr.concat(indices, "replica")
    most = max(int((seed_index >= 0).sum("replica").max()), 1)
    order = seed_index.copy(data=np.argsort(seed_index.values < 0, kind="stable"))[..., :most]
    joined = {"seed_index": seed_index}
    for name in set(names) - {"seed_index"}:
        parts = [spread_over(frame, run[name], 0 if name == "events" else np.nan) for run in runs]
        joined[name] = xr.concat([part.transpose(*order.dims, ...) for part in parts], "replica")
    return {name: _reordered(joined[name], order) for name in (*names, "seed_index")}


def _reordered(array: xr.DataArray, order: xr.DataArray) -> tuple[Any, np.ndarray]:
    """Each point's replicas in its own `order`. The array may have more dimensions after those."""
    indices = order.values.reshape(order.shape + (1,) * (array.ndim - order.ndim))
    return array.dims, np.take_along_axis(array.values, indices, order.ndim - 1)
