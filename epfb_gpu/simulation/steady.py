"""A steady-state run, from a checked grid to its dataset."""

import xarray as xr

from ..measurements.catalog import switches
from ..measurements.measurement import Measurement
from ..model.grid import Grid
from ..results.datasets import which
from ..running.options import Options
from ..running.run import Run
from ..system import messages
from ..system.quoting import counted
from . import partial
from .sweep import Sampling, Sweep


def steady_state(
    function: str,
    grid: Grid,
    options: Options,
    sampling: Sampling,
    measurements: tuple[Measurement, ...],
) -> xr.Dataset:
    """Simulate the grid's points for the public function of that name; see `partial.offered`."""
    sweep = Sweep(grid, options, sampling, measurements)
    call = grid.call | sampling.call | switches(measurements)
    planned = [job.burn_in for job in sweep.jobs]
    with Run(function, call, options, list(sweep.shares), burn_in=planned) as run:
        sweep.go_on_as_begun(run)
        sweep.begin(run)
        with partial.offered(run, sweep.dataset, lambda: sweep.accumulator.begun) as dataset:
            sweep.complete(run)
            result = dataset()
    warn_of_flags(result, sampling, sweep.cap)
    return result


def warn_of_flags(result: xr.Dataset, sampling: Sampling, cap: int) -> None:
    """Of the points that had not settled, were not well sampled or missed the precision."""
    if not result.stationary.all():
        messages.warn(
            f"{which(~result.stationary)} had not settled, so the error bars there do not cover "
            "the bias; see the variable 'stationary', and raise burn_in",
            messages.StationarityWarning,
        )
    # The profile of a point that is still filling up says little about its rare states.
    sampled = result.get("well_sampled", True) | ~result.stationary
    if not sampled.all():
        messages.warn(
            f"{which(~sampled)} may have states that matter but were too rare for this run, so "
            "the results there can be far off; see the variable 'well_sampled', and raise events "
            "or use milder rates or a smaller |v|",
            messages.StationarityWarning,
        )
    if sampling.precision is not None and (missed := ~result.precision_met & sampled).any():
        remedy = "events or max_replicas" if cap >= sampling.max_replicas else "events"
        messages.warn(
            f"{which(missed)} missed precision={sampling.precision:g} at the cap "
            f"of {counted(cap, 'replica')}; see the variable 'precision_met', and raise {remedy}"
        )
