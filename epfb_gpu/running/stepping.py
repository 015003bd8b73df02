"""One batch on one device, advanced in steps short enough to stop between."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from .. import packing
from ..backends.base import Backend
from ..kernels.layout import TICK
from ..packing import Batch
from ..work import Outcome, Setup, Share
from .provenance import Provenance

STEP_SECONDS = 0.1
# For one replica in the first step. A GPU has its full speed only with many long lattices at once.
_FIRST_EVENTS = 50_000


@dataclass
class Report:
    """What came of some shares: those that finished, and the others with their state."""

    outcomes: list[Outcome] = field(default_factory=list)
    unfinished: list[Share] = field(default_factory=list)
    provenance: Provenance | None = None  # where a remote worker ran them


def events_done(setup: Setup, shares: list[Share], tick: int | None = None) -> float:
    """Events that the shares have behind them, at their own tick unless one is given."""
    total = 0.0
    for share in shares:
        ticks = share.tick if tick is None else tick
        total += share.count * min(
            ticks * packing.events_per_tick(setup, share.job), share.job.events
        )
    return total


def advance(
    backend: Backend,
    worker: int,
    batch: Batch,
    go_on: Callable[[], bool],
    count: Callable[[float], None],
) -> Report:
    """Run a batch until it ends or `go_on` says no, passing each step's events to `count`."""
    setup, shares, tick = batch.setup, batch.shares, batch.tick
    engine = backend.start(batch, worker)
    finish = batch.replicas["finish"]
    per_tick = sum(share.count * packing.events_per_tick(setup, share.job) for share in shares)
    step = STEP_SECONDS * backend.speed(setup) / per_tick / 2
    step = min(step, _FIRST_EVENTS * len(finish) / per_tick)
    least = 1
    if setup.method == "bkl":  # a step may begin by building the tree, however short it is
        least += max(packing.capacity(setup, share.job.point) for share in shares) // 16
    counted = events_done(setup, shares)
    while True:
        began, stop = time.perf_counter(), min(tick + max(least, int(step)), int(finish.max()))
        engine.advance(tick, stop)
        step = (stop - tick) * min(4, STEP_SECONDS / max(time.perf_counter() - began, 1e-6))
        tick = stop
        reached = engine.fetch("cursors")["cursors"][:, TICK] if setup.times else tick
        finished = bool(np.all(reached >= finish))
        done = events_done(setup, shares, packing.NEVER if finished else tick)
        count(done - counted)
        counted = done
        if finished:
            results = engine.fetch("cursors", "samples", "film") if setup.times else engine.reduce()
            return Report(outcomes=batch.outcomes(results))
        if not go_on():
            return Report(unfinished=batch.paused(tick, engine.fetch(*batch.state_shapes())))
