"""The dataset of a simulated steady state."""

import numpy as np
import xarray as xr

from ..model.grid import Grid
from ..model.observables import EXITS
from ..statistics import estimator
from ..statistics.accumulator import Accumulator
from ..statistics.findings import OTHER_FLOWS, by_flow
from . import datasets


def steady_dataset(grid: Grid, frame: xr.Dataset, found: Accumulator) -> xr.Dataset:
    """The results so far, on the grid's `frame`. Unfinished points are NaN with 0 replicas."""
    geometry, lattices = grid.geometry, datasets.lattices(frame, grid.geometry)

    values, controls = found.by_replica()
    elapsed, exits, rods, *others = values.reshape(len(values), *grid.shape, -1)
    rates = {EXITS: exits, **dict(zip(OTHER_FLOWS, others, strict=False))}

    flows = by_flow(found.table.reshape(-1, *grid.shape))
    summary, estimates = flows[EXITS], {name: each.estimate for name, each in flows.items()}
    means = estimator.means_and_errors(geometry, lattices, estimates)

    own = estimator.observe(geometry, lattices, rates, rods)
    periods = np.reshape([point.period for point in found.points], grid.shape)
    measured = summary.cycles.astype(np.int64) * periods
    own = {name: each for name, each in own.items() if name not in frame}  # a ring's density
    own |= {"elapsed": elapsed, "events": measured[..., np.newaxis] * (elapsed > 0)}

    summaries = {
        "replicas": found.replicas.reshape(grid.shape),
        "burn_in": summary.burn_in.astype(np.int64) * periods,
        "stationary": found.stationary().reshape(grid.shape),
        "controlled": summary.controlled == 1,
        "burn_in_measured": summary.burn_in_measured == 1,
    }
    if not geometry.periodic:
        summaries["well_sampled"] = summary.well_sampled == 1
        for flow in (each for each in datasets.CURRENTS if each in flows):
            summaries[f"{datasets.CURRENTS[flow]}_allowance"] = np.sqrt(flows[flow].rate_allowance)
        summaries["density_allowance"] = np.sqrt(summary.rods_allowance) / geometry.sites(lattices)
    if found.plan.precision is not None:
        summaries["precision_met"] = summary.precision_met == 1

    variables = datasets.along([*grid.axes], means)
    variables |= datasets.along([*grid.axes, "replica"], own)
    variables |= datasets.along([*grid.axes], summaries)
    dataset = frame.assign_coords(replica=np.arange(elapsed.shape[-1])).assign(variables)
    if controls.size:
        controls = np.moveaxis(controls.reshape(*elapsed.shape, -1), -1, 0)
        named = dict(zip(datasets.CONTROL_NAMES, controls, strict=True))
        dataset = dataset.assign(datasets.along([*grid.axes, "replica"], named))
    return datasets.with_profiles(dataset, grid, found.profiles)
