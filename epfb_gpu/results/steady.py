"""The dataset of a simulated steady state."""

import numpy as np
import xarray as xr

from ..model.grid import Grid
from ..statistics import estimator
from ..statistics.accumulator import Accumulator
from . import datasets


def steady_dataset(grid: Grid, frame: xr.Dataset, found: Accumulator) -> xr.Dataset:
    """The results so far, on the grid's `frame`. Unfinished points are NaN with 0 replicas."""
    found.catch_up()
    most = max(int(found.replicas.max()), found.plan.replicas)
    geometry, lattices = grid.geometry, datasets.lattices(frame, grid.geometry)

    def by_point(values: np.ndarray | list[int]) -> np.ndarray:
        return np.reshape(values, grid.shape)

    def by_replica(values: np.ndarray) -> np.ndarray:
        return values[:, :most].reshape(*grid.shape, most, *values.shape[2:])

    estimate = estimator.Estimate(*map(by_point, found.estimate))
    means = estimator.means_and_errors(geometry, lattices, estimate)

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
        "stationary": by_point(found.stationary()),
        "controlled": by_point(found.controlled),
        "burn_in_measured": by_point(found.burn_in_measured),
    }
    if not geometry.periodic:
        of_rate, of_rods = map(by_point, np.sqrt(found.allowed))
        summaries["well_sampled"] = by_point(found.well_sampled)
        summaries["current_allowance"] = of_rate
        summaries["density_allowance"] = of_rods / geometry.sites(lattices)
    if found.plan.precision is not None:
        summaries["precision_met"] = by_point(found.precise)

    variables = datasets.along([*grid.axes], means)
    variables |= datasets.along([*grid.axes, "replica"], own)
    variables |= datasets.along([*grid.axes], summaries)
    dataset = frame.assign_coords(replica=np.arange(most)).assign(variables)
    if found.controls is not None:
        controls = np.moveaxis(by_replica(found.controls), -1, 0)
        named = dict(zip(datasets.CONTROL_NAMES, controls, strict=True))
        dataset = dataset.assign(datasets.along([*grid.axes, "replica"], named))
    return datasets.with_profiles(dataset, grid, found.profiles)
