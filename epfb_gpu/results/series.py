"""The dataset of ensembles that are sampled in time."""

import numpy as np
import xarray as xr

from ..kernels.layout import DROPS_SO_FAR, HEAD, LANDINGS_SO_FAR, TAIL
from ..methods.work import Outcome, add_counts
from ..model.geometries import Geometry
from ..model.grid import Grid
from ..model.observables import History
from ..model.parameters import TURNOVER
from ..model.point import Point
from ..statistics.estimator import bessel
from ..statistics.profiles import Profiles, occupation_error
from . import datasets


class Samples:
    """Collects the outcomes of a transient run, whose ``samples`` are as in `kernels.layout`."""

    def __init__(
        self,
        grid: Grid,
        points: list[Point],
        replicas: int,
        times: tuple[float, ...],
        positions: bool,
        profile: bool,
    ) -> None:
        self._grid, self._points, self._replicas, self._times = grid, points, replicas, times
        self._has_positions, self._has_profile = positions, profile
        columns = 1 + (LANDINGS_SO_FAR if grid.has(TURNOVER) else TAIL)
        self._counts = np.zeros((grid.size, columns, replicas, len(times)), np.int64)
        self._initial = np.zeros((grid.size, replicas, 1), np.int64)
        self._taken = np.zeros(grid.size, np.int64)
        self._snapshots: dict[int, np.ndarray] = {}  # of replica 0, by point
        self._occupied: dict[int, np.ndarray] = {}

    @property
    def finished(self) -> np.ndarray:
        """Which points have all their replicas."""
        return self._taken == self._replicas

    def begin(self, index: int, starts: np.ndarray) -> None:
        """Note a point's `Method.starting_positions`."""
        self._initial[index, :, 0] = np.count_nonzero(starts, axis=1)

    def take(self, outcome: Outcome) -> None:
        """Keep an outcome."""
        index, arrays = outcome.index, outcome.arrays
        own = self._counts[index, :, outcome.first : outcome.first + outcome.count]
        for column, values in zip(own, np.moveaxis(arrays["samples"], -1, 0), strict=False):
            column[:] = values
        if "snapshots" in arrays:
            self._snapshots[index] = np.abs(arrays["snapshots"][0])
        if "occupied" in arrays:
            so_far = self._occupied.get(index, arrays["occupied"][0, :, :0])
            self._occupied[index] = add_counts(so_far, arrays["occupied"][0])
        self._taken[index] += outcome.count

    def dataset(self, frame: xr.Dataset) -> xr.Dataset:
        """All that was recorded, on the grid's `frame`.

        If some points have not finished, they are NaN, and a variable ``replicas`` is 0 for them.
        """
        grid, shape = self._grid, (*self._grid.shape, self._replicas, len(self._times))
        histories = [
            History(point, initial, counts[TAIL] - initial, counts[HEAD], *counts[DROPS_SO_FAR:])
            for point, initial, counts in zip(
                self._points, self._initial, self._counts, strict=True
            )
        ]
        series, finished = {}, self.finished
        for observable in grid.geometry.series:
            if observable.needs and not grid.has(observable.needs):
                continue
            assert observable.in_time
            values = np.array([observable.in_time(history) for history in histories])
            if not finished.all():
                values = np.where(finished[:, np.newaxis, np.newaxis], values, np.nan)
            series[observable.name] = values.reshape(shape)
        dataset = frame.assign_coords(time=list(self._times), replica=np.arange(self._replicas))
        dataset = dataset.assign(datasets.along([*grid.axes, "replica", "time"], series))
        dataset = with_means(dataset, grid.geometry)
        if not finished.all():
            dataset["replicas"] = [*grid.axes], self._replicas * finished.reshape(grid.shape)
        if self._has_positions:
            positions = self._positions().reshape(*grid.shape, len(self._times), -1)
            dataset["positions"] = (*grid.axes, "time", "rod"), positions
            dataset = dataset.assign_coords(rod=np.arange(positions.shape[-1]))
        if self._has_profile:
            return datasets.with_profiles(dataset, grid, self._profiles())
        return datasets.with_rates(dataset, grid)

    def _positions(self) -> np.ndarray:
        """``[point, time, rod]``, and NaN past the last rod."""
        own = {index: each for index, each in self._snapshots.items() if self.finished[index]}
        most = max([1, *(np.count_nonzero(each, axis=1).max() for each in own.values())])
        positions = np.full((self._grid.size, len(self._times), most), np.nan)
        for index, snapshots in own.items():
            rods = snapshots[:, :most]
            positions[index, :, : rods.shape[1]] = np.where(rods > 0, rods, np.nan)
        return positions

    def _profiles(self) -> Profiles:
        """A growing lattice has every site up to the longest that any replica has reached."""
        finished = {int(index): self._points[index] for index in np.flatnonzero(self.finished)}
        _, sites = self._grid.profile_shape
        for index, point in finished.items():
            if point.geometry.grows:
                sites = max(
                    sites, point.length + point.rules.added * self._counts[index, HEAD].max()
                )
        profiles = Profiles(self._grid, (), errors=True, shape=(len(self._times), int(sites)))
        for index, point in finished.items():
            density = np.zeros(
                (len(self._times), sites if point.geometry.grows else point.positions)
            )
            counts = self._occupied[index][:, : density.shape[1]]
            density[:, : counts.shape[1]] = counts / self._replicas
            profiles.put(index, point, density, occupation_error(density, self._replicas))
        return profiles


def with_means(dataset: xr.Dataset, geometry: Geometry) -> xr.Dataset:
    """Add each series' mean and standard error over the replicas that are not NaN."""
    means = {}
    for name in (each.name for each in geometry.series if each.name in dataset):
        series = dataset.variables[name]  # aligning coordinates would take longer than a small run
        count, mean = series.count("replica"), series.mean("replica")
        variance = ((series - mean) ** 2).mean("replica")
        means[f"{name}_mean"] = mean
        means[f"{name}_sem"] = (variance * bessel(count.values) / count) ** 0.5
    return dataset.assign(means)
