"""The dataset of ensembles that are sampled in time."""

import numpy as np
import xarray as xr

from ..methods.work import Outcome
from ..model.geometries import Geometry
from ..model.grid import Grid
from ..model.observables import History
from ..statistics.estimator import bessel
from . import datasets


class Samples:
    """Collects the outcomes of a transient run.

    Rods are numbered in order of entry. Kernels report the leading one, which is the count of
    exits, and the next to enter.
    """

    def __init__(self, grid: Grid, replicas: int, times: tuple[float, ...]) -> None:
        self._grid, self._times = grid, times
        self._heads, self._tails = np.zeros((2, grid.size, replicas, len(times)), np.int64)
        self._snapshots: dict[int, np.ndarray] = {}  # of replica 0, by point

    def take(self, outcome: Outcome) -> None:
        """Keep an outcome."""
        place = outcome.index, slice(outcome.first, outcome.first + outcome.count)
        self._heads[place], self._tails[place] = np.moveaxis(outcome.arrays["samples"], -1, 0)
        if "snapshots" in outcome.arrays:
            self._snapshots[outcome.index] = outcome.arrays["snapshots"][0]

    def dataset(self) -> xr.Dataset:
        """The series of every replica, their means, and the positions if any were recorded."""
        grid, (_, replicas, times) = self._grid, self._heads.shape
        histories = [
            History(point, entries=tails - point.particles, exits=heads)
            for point, heads, tails in zip(grid.points(), self._heads, self._tails, strict=True)
        ]
        series = {}
        for observable in grid.geometry.series:
            assert observable.in_time
            values = np.array([observable.in_time(history) for history in histories])
            series[observable.name] = values.reshape(*grid.shape, replicas, times)
        dataset = datasets.frame(grid).assign_coords(
            time=list(self._times), replica=np.arange(replicas)
        )
        dataset = dataset.assign(datasets.along([*grid.axes, "replica", "time"], series))
        dataset = with_means(dataset, grid.geometry)
        if self._snapshots:
            positions = self._positions().reshape(*grid.shape, times, -1)
            dataset["positions"] = (*grid.axes, "time", "rod"), positions
            dataset = dataset.assign_coords(rod=np.arange(positions.shape[-1]))
        return dataset

    def _positions(self) -> np.ndarray:
        """``[point, time, rod]``, and NaN past the last rod."""
        rods = self._tails[:, 0] - self._heads[:, 0]
        positions = np.full((*rods.shape, max(int(rods.max()), 1)), np.nan)
        for index, snapshots in self._snapshots.items():
            most = rods[index].max()
            there = np.arange(most) < rods[index, :, np.newaxis]
            positions[index, :, :most] = np.where(there, snapshots[:, :most], np.nan)
        return positions


def with_means(dataset: xr.Dataset, geometry: Geometry) -> xr.Dataset:
    """Add each series' mean and standard error over the replicas that are not NaN."""
    for name in (each.name for each in geometry.series if each.name in dataset):
        series = dataset[name]
        count = series.count("replica")
        variance = ((series - series.mean("replica")) ** 2).mean("replica")
        dataset[f"{name}_mean"] = series.mean("replica")
        dataset[f"{name}_sem"] = (variance * bessel(count.values) / count) ** 0.5
    return dataset
