"""The master equation's steady states, from a checked grid to its dataset."""

import numpy as np
import xarray as xr

from ..measurements import catalog
from ..measurements.measurement import Measurement
from ..model import master_equation, ring_states, states
from ..model.dead_ends import check_has_steady_state
from ..model.grid import Grid
from ..model.observables import EXITS, FLOWS
from ..model.parameters import TURNOVER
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
    if grid.geometry.periodic:
        for point in (each for each in points if not each.at_rest):
            ring_states.check_size(point)
    else:
        for size in {(point.k, point.positions, bool(point.pause)) for point in points}:
            states.check_size(*size)
    for point in points:
        check_has_steady_state(point)

    profiles = Profiles(grid, measurements, errors=False)
    rates = {flow: np.zeros(grid.shape) for flow in (FLOWS if grid.has(TURNOVER) else [EXITS])}
    rods = np.zeros(grid.shape)
    for index, point in enumerate(points):
        if point.at_rest:
            rods.flat[index] = profiles.put_at_rest(index, point)
            continue
        found = master_equation.steady_state(point)
        rods.flat[index] = point.particles or found.profile.sum()
        for flow, rate in rates.items():
            rate.flat[index] = found.flows[flow]
        profiles.put(index, point, found.profile)
        for each in measurements:
            profiles.put_measured(index, each, each.of_states(point, found.rods, found.chances))
    frame = datasets.frame(grid)
    values = estimator.observe(grid.geometry, datasets.lattices(frame, grid.geometry), rates, rods)
    result = frame.assign(datasets.along([*grid.axes], values))
    provenance = Provenance(backend="cpu", device=machine.processor(), versions={})
    call = grid.call | catalog.switches(measurements)
    return datasets.labelled(datasets.with_profiles(result, grid, profiles)).assign_attrs(
        datasets.attributes("exact", call, provenance)
    )
