"""The dataset of ensembles that are sampled in time."""

from dataclasses import dataclass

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


@dataclass(frozen=True, kw_only=True)
class Recording:
    """What is kept of a time course. See `evolve`."""

    times: tuple[float, ...]
    positions: bool
    profile: bool
    configurations: bool


def on_fixed_lattice(positions: np.ndarray, entries: np.ndarray, removed: int) -> np.ndarray:
    """From ``[..., rod]`` on the EPFB's substrate, with the leading rod first and 0 past the last.

    Each of the `entries` has `removed` some sites, and so has each rod behind.
    """
    behind = (
        np.count_nonzero(positions, axis=-1, keepdims=True) - np.arange(positions.shape[-1]) - 1
    )
    return np.where(positions, positions - removed * (entries[..., np.newaxis] - behind), 0)


class Samples:
    """Collects the outcomes of a transient run, whose ``samples`` are as in `kernels.layout`."""

    def __init__(
        self, grid: Grid, points: list[Point], replicas: int, recording: Recording
    ) -> None:
        self._grid, self._points, self._replicas = grid, points, replicas
        self._recording, self._times = recording, recording.times
        columns = 1 + (LANDINGS_SO_FAR if grid.has(TURNOVER) else TAIL)
        self._counts = np.zeros((grid.size, columns, replicas, len(self._times)), np.int64)
        self._signal = np.zeros((grid.size, replicas, len(self._times) * grid.has(["weights"])))
        self._initial = np.zeros((grid.size, replicas, 1), np.int64)
        self._taken = np.zeros(grid.size, np.int64)
        # By point and first replica, as ``[replica, time, rod]``.
        self._positions: dict[tuple[int, int], np.ndarray] = {}
        self._configurations: dict[tuple[int, int], np.ndarray] = {}
        self._occupied: dict[int, np.ndarray] = {}

    @property
    def finished(self) -> np.ndarray:
        """Which points have all their replicas."""
        return self._taken == self._replicas

    def begin(self, index: int, rods: np.ndarray | int) -> None:
        """Note how many rods a point's replicas have at time 0."""
        self._initial[index, :, 0] = rods

    def take(self, outcome: Outcome) -> None:
        """Keep an outcome."""
        index, arrays, point = outcome.index, outcome.arrays, self._points[outcome.index]
        rows = slice(outcome.first, outcome.first + outcome.count)
        own = self._counts[index, :, rows]
        for column, values in zip(own, np.moveaxis(arrays["samples"], -1, 0), strict=False):
            column[:] = values
        if point.weights:
            np.multiply(arrays["signal"], point.weights.unit, out=self._signal[index, rows])
        if self._recording.positions and outcome.first == 0:
            self._positions[index, 0] = np.abs(arrays["snapshots"][:1])
        if self._recording.configurations:
            entries = own[TAIL] - self._initial[index, rows]
            removed = 0 if point.geometry.periodic else point.rules.removed
            fixed = on_fixed_lattice(np.abs(arrays["snapshots"]), entries, removed)
            self._configurations[index, outcome.first] = fixed.astype(np.int32)
        if "occupied" in arrays:
            so_far = self._occupied.get(index, arrays["occupied"][0, :, :0])
            self._occupied[index] = add_counts(so_far, arrays["occupied"][0])
        self._taken[index] += outcome.count

    def dataset(self, frame: xr.Dataset) -> xr.Dataset:
        """All that was recorded, on the grid's `frame`.

        If some points have not finished, they are NaN, and a variable ``replicas`` is 0 for them.
        """
        grid, shape = self._grid, (*self._grid.shape, self._replicas, len(self._times))
        arrays = zip(self._points, self._signal, self._initial, self._counts, strict=True)
        histories = [
            History(point, signal, initial, own[TAIL] - initial, own[HEAD], *own[DROPS_SO_FAR:])
            for point, signal, initial, own in arrays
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
        if self._recording.positions or self._recording.configurations:
            dataset = self._with_rods(dataset)
        if self._recording.profile:
            return datasets.with_profiles(dataset, grid, self._profiles())
        return datasets.with_rates(dataset, grid)

    def _with_rods(self, dataset: xr.Dataset) -> xr.Dataset:
        """With the positions and the configurations that were asked for."""
        parts, finished = self._configurations or self._positions, self.finished
        used = (x.any(axis=(0, 1)).sum() for (index, _), x in parts.items() if finished[index])
        rods, points = max([1, *used]), list(self._grid.axes)
        if self._recording.positions:
            positions = self._stacked(self._positions, 1, rods)[..., 0, :, :]
            dataset["positions"] = (*points, "time", "rod"), positions
        if self._recording.configurations:
            configurations = self._stacked(self._configurations, self._replicas, rods)
            dataset["configurations"] = (*points, "replica", "time", "rod"), configurations
        return dataset.assign_coords(rod=np.arange(rods))

    def _stacked(
        self, parts: dict[tuple[int, int], np.ndarray], replicas: int, rods: int
    ) -> np.ndarray:
        """``[*points, replica, time, rod]``, and NaN past the last rod."""
        stack = np.full((self._grid.size, replicas, len(self._times), rods), np.nan)
        finished = self.finished
        for (index, first), part in parts.items():
            if finished[index]:
                own = part[..., :rods]
                place = stack[index, first : first + len(own), :, : own.shape[-1]]
                np.copyto(place, own, where=own > 0)
        return stack.reshape(*self._grid.shape, *stack.shape[1:])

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
