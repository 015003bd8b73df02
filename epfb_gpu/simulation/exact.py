"""The master equation's steady states, from a checked grid to its dataset."""

import numpy as np
import xarray as xr

from ..measurements import catalog
from ..measurements.measurement import Measurement
from ..model import master_equation
from ..model.grid import Grid
from ..model.observables import SteadyState
from ..results import datasets
from ..running.provenance import Provenance
from ..statistics import estimator
from ..statistics.profiles import Profiles
from ..system import machine
from ..system.quoting import counted
from .memory import POINT_BYTES


def solved(grid: Grid, measurements: tuple[Measurement, ...]) -> xr.Dataset:
    """The result of `exact`."""
    machine.require_memory(grid.size * POINT_BYTES, counted(grid.size, "point"), "split the sweep")
    points = list(grid.points())
    for size in {(point.k, point.positions) for point in points}:
        master_equation.check_size(*size)

    profiles = Profiles(grid, measurements, errors=False)
    rate, rods = np.zeros((2, grid.size))
    for index, point in enumerate(points):
        if point.at_rest:
            rods[index] = profiles.put_at_rest(index, point)
            continue
        found = master_equation.steady_state(point.k, point.bond_rates(), point.make, point.release)
        rate[index], rods[index] = found.current, found.profile.sum()
        profiles.put(index, point, found.profile)
        for each in measurements:
            measured = each.of_states(point, found.rods, found.times) / found.times.sum()
            profiles.put_measured(index, each, measured)
    frame = datasets.frame(grid)
    lattices = datasets.lattices(frame, grid.geometry)
    state = SteadyState(grid.geometry, lattices, rate.reshape(grid.shape), rods.reshape(grid.shape))
    result = frame.assign(datasets.along([*grid.axes], estimator.observe(state)))
    provenance = Provenance(backend="cpu", device=machine.processor(), versions={})
    call = grid.call | catalog.switches(measurements)
    return datasets.labelled(datasets.with_profiles(result, grid, profiles)).assign_attrs(
        datasets.attributes("exact", call, provenance)
    )
