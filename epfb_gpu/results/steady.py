"""The dataset of a simulated steady state."""

import numpy as np
import xarray as xr

from ..model.grid import Grid
from ..model.observables import SteadyState
from ..statistics import estimator
from ..statistics.accumulator import Accumulator
from . import datasets


def steady_dataset(grid: Grid, frame: xr.Dataset, found: Accumulator) -> xr.Dataset:
    """The results so far, on the grid's `frame`. Unfinished points are NaN with 0 replicas."""
    most = max(int(found.replicas.max()), found.least_replicas)
    geometry, lattices = grid.geometry, datasets.lattices(frame, grid.geometry)

    def by_point(values: np.ndarray | list[int]) -> np.ndarray:
        return np.reshape(values, grid.shape)

    def by_replica(values: np.ndarray) -> np.ndarray:
        return values[:, :most].reshape(*grid.shape, most)

    state = SteadyState(geometry, lattices, by_point(found.mean_rate), by_point(found.mean_rods))
    means = estimator.estimates(state, estimator.Covariance(*map(by_point, found.covariance)))

    own = estimator.observe_replicas(
        geometry, lattices, by_replica(found.rate), by_replica(found.rods)
    )
    measured = by_point([job.cycles * job.point.period for job in found.jobs])
    own["elapsed"] = by_replica(found.elapsed)
    own["events"] = measured[..., np.newaxis] * (own["elapsed"] > 0)

    discarded = [0 if job.point.at_rest else job.burn_in * job.point.period for job in found.jobs]
    summaries = {
        "replicas": by_point(found.replicas),
        "burn_in": by_point(discarded),
        "stationary": by_point(found.stationary),
    }
    if found.precision is not None:
        summaries["precision_met"] = by_point(found.precise)

    variables = datasets.along([*grid.axes], means)
    variables |= datasets.along([*grid.axes, "replica"], own)
    variables |= datasets.along([*grid.axes], summaries)
    dataset = frame.assign_coords(replica=np.arange(most)).assign(variables)
    return datasets.with_profiles(dataset, grid, found.profiles)
