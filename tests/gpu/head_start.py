"""Twins of long runs, at the cost of short ones.

The virtual GPU is too slow to fill a long lattice, let alone to reach tick 2^33. So the CPU fills
it, the count of ticks jumps ahead, and the backend under test goes on from that state as it would
from a checkpoint.
"""

import contextlib
from dataclasses import replace
from typing import NamedTuple
from unittest import mock

import numpy as np

from epfb_gpu.backends.cpu import CpuBackend
from epfb_gpu.kernels.layout import TICK
from epfb_gpu.packing import Batch
from epfb_gpu.running.run import Run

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

    def given_to(self, setup, share):
        batch = Batch(setup, [share])
        engine = CpuBackend(1).start(batch, 0)
        engine.advance(0, self.ticks)
        (paused,) = batch.paused(self.ticks, engine.fetch(*batch.state_shapes()))
        if "cursors" in paused.state:
            paused.state["cursors"][:, TICK] += self.resumes_at - self.ticks
        return replace(paused, tick=self.resumes_at)

    def rounding(self, share):
        """The time by which twins' stays may differ, when they go on from the same state.

        Behind a jam the gaps between cells are far longer than a cycle. Each wave rounds them to
        float32, those errors add up as a random walk, and a short stay is a difference of gaps.
        """
        if "gaps" not in share.state:
            return 0
        waves = (self.burn_in + share.job.cycles) * (share.job.point.k + 1)
        return np.spacing(np.abs(share.state["gaps"]).max()) * np.sqrt(waves)

    @contextlib.contextmanager
    def in_force(self, method):
        """Gives a list that gains the `rounding` of each point."""
        complete, roundings = Run.complete, []

        def complete_the_rest(run, shares, take):
            started = [self.given_to(run.setup, each) for each in shares]
            roundings.extend(map(self.rounding, started))
            complete(run, started, take)

        def burn_in_cycles(point):
            ticks_per_cycle = point.period if method == "bkl" else 1
            return -(-(self.resumes_at + self.burn_in) // ticks_per_cycle)

        with (
            mock.patch.object(Run, "complete", complete_the_rest),
            mock.patch("epfb_gpu.burn_in.default_cycles", burn_in_cycles),
        ):
            yield roundings


def _both(function, head_start, backend, arguments):
    started = head_start.in_force(arguments["method"]) if head_start else contextlib.nullcontext([])
    with started as roundings:
        found = run_checked(function, **arguments, backend=backend, devices=0)
        return found, run(function, **arguments, backend="cpu"), max(roundings, default=0)


def check_twins(gpu, backend, function, head_start, **arguments):
    """Compare every variable with the CPU's, under the race check. Gives the GPU's dataset.

    There is one device, since two would split a small sweep and so hide faults of batching.
    """
    found, twins, rounding = gpu.call(_both, function, head_start, backend, arguments)
    assert_twins(found, twins, rounding)
    return found
