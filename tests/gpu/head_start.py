"""Twins of long runs, at the cost of short ones.

The virtual GPU is too slow to fill a long lattice, let alone to reach tick 2^33. So the CPU fills
it, the count of ticks jumps ahead, and the backend under test goes on from that state as it would
from a checkpoint. No scouts run; `test_scouts` has their twins.
"""

import contextlib
from dataclasses import replace
from typing import NamedTuple
from unittest import mock

import numpy as np

from epfb_gpu.backends.cpu import CpuBackend
from epfb_gpu.kernels.layout import TICK
from epfb_gpu.methods.batch import Batch
from epfb_gpu.methods.catalog import METHODS
from epfb_gpu.methods.work import merged
from epfb_gpu.running.run import Run
from epfb_gpu.simulation.sweep import Sweep
from epfb_gpu.statistics.accumulator import Accumulator

from .tools import assert_twins, run, run_checked


class HeadStart(NamedTuple):
    """The CPU runs `ticks`, the count jumps to `jump_to`, and `burn_in` more are discarded.

    `evolve` has no burn-in, and does not jump.
    """

    ticks: int
    jump_to: int = 0
    burn_in: int = 2

    @property
    def resumes_at(self):
        return max(self.ticks, self.jump_to)

    def given_to(self, setup, subensemble):
        batch = Batch(setup, [subensemble])
        engine = CpuBackend(1).start(batch, 0)
        engine.advance(0, self.ticks)
        (paused,) = batch.paused(self.ticks, engine.fetch(*batch.state_arrays))
        if "cursors" in paused.state:
            paused.state["cursors"][:, TICK] += self.resumes_at - self.ticks
        return replace(paused, tick=self.resumes_at)

    def rounding(self, subensemble):
        """The time by which twins' stays may differ, when they go on from the same state.

        Behind a jam the gaps between cells are far longer than a cycle. Each wave rounds them to
        float32, those errors add up as a random walk, and a short stay is a difference of gaps.
        """
        if "gaps" not in subensemble.state:
            return 0
        waves = (self.burn_in + subensemble.job.cycles) * (subensemble.job.point.k + 1)
        return np.spacing(np.abs(subensemble.state["gaps"]).max()) * np.sqrt(waves)

    @contextlib.contextmanager
    def in_force(self, method):
        """Gives a list that gains the `rounding` of each point."""
        complete, settled, roundings = Run.complete, Sweep._settled, []

        def complete_the_rest(run, setup, subensembles, take, **others):
            started = [self.given_to(setup, each) for each in subensembles]
            roundings.extend(map(self.rounding, started))
            complete(run, setup, started, take, **others)

        def burn_in_cycles(point):
            ticks_per_cycle = point.period // METHODS[method].events_per_tick(point)
            return -(-(self.resumes_at + self.burn_in) // ticks_per_cycle)

        def without_scouts(sweep, run):
            sweep._may_scout = False
            return settled(sweep, run)

        with (
            mock.patch.object(Run, "complete", complete_the_rest),
            mock.patch("epfb_gpu.statistics.burn_in.default_cycles", burn_in_cycles),
            mock.patch.object(Sweep, "_settled", without_scouts),
        ):
            yield roundings


@contextlib.contextmanager
def _outcomes():
    """Gives what the backend hands back, of which a dataset shows only a part."""
    outcomes, take = [], Accumulator.take

    def note_and_take(accumulator, outcome):
        outcomes.append(outcome)
        take(accumulator, outcome)

    with mock.patch.object(Accumulator, "take", note_and_take):
        yield outcomes


def _assert_outcomes_agree(found, twin, rounding):
    assert (found.index, found.count, *found.arrays) == (twin.index, twin.count, *twin.arrays)
    np.testing.assert_allclose(found.arrays["totals"], twin.arrays["totals"], 1e-4)
    if "controls" in twin.arrays:
        # They are differences that may come out near 0, so each goes by its largest terms.
        time = twin.arrays["totals"][:, :, 0].sum(axis=1).max()
        controls = twin.arrays["controls"]
        slack = 1e-4 * np.abs(controls).max(axis=0) + 1e-5 * time + rounding
        np.testing.assert_array_less(
            np.abs(found.arrays["controls"] - controls), slack + 0 * controls
        )
        products, expected = (each.arrays["products"].sum(axis=0) for each in (found, twin))
        slack = 1e-2 * np.abs(expected).max(axis=1, keepdims=True)
        assert (np.abs(products - expected) <= slack).all(), "products"


def _compare(function, head_start, backend, arguments):
    started = head_start.in_force(arguments["method"]) if head_start else contextlib.nullcontext([])
    with (
        started as roundings,
        # Runs this short would have no controls, and allowances that hide the kernels' variances.
        mock.patch("epfb_gpu.methods.controls.suit", lambda job: True),
        mock.patch("epfb_gpu.statistics.rare._added", lambda allowance, variance: 0 * allowance),
    ):
        with _outcomes() as outcomes:
            found = run_checked(function, **arguments, backend=backend, devices=0)
        with _outcomes() as twin_outcomes:
            twins = run(function, **arguments, backend="cpu")
    rounding = max(roundings, default=0)
    assert_twins(found, twins, rounding)
    for own, twin in zip(merged(outcomes), merged(twin_outcomes), strict=True):
        _assert_outcomes_agree(own, twin, rounding)
    return found


def check_twins(gpu, backend, function, head_start, **arguments):
    """Compare every variable with the CPU's, under the race check. Gives the GPU's dataset.

    There is one device, since two would split a small sweep and so hide faults of batching.
    """
    return gpu.call(_compare, function, head_start, backend, arguments)
