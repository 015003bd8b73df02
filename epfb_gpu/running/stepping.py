"""One batch on one device, advanced in steps short enough to stop between."""

import contextlib
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import compress

import numpy as np

from ..backends.base import Backend
from ..methods.batch import Batch
from ..methods.method import Engine
from ..methods.work import Outcome, Setup, Subensemble
from .provenance import Provenance

STEP_SECONDS = 0.1
# For one replica in the first step. A GPU has its full speed only with many long lattices at once.
_FIRST_EVENTS = 50_000


@dataclass
class Report:
    """What came of some subensembles: those that finished, and the others with their state."""

    outcomes: list[Outcome] = field(default_factory=list)
    unfinished: list[Subensemble] = field(default_factory=list)
    provenance: Provenance | None = None  # where a remote worker ran them


def events_done(setup: Setup, subensembles: list[Subensemble], tick: int | None = None) -> float:
    """Events that the subensembles have behind them, at their own tick unless one is given."""
    total = 0.0
    for each in subensembles:
        if ticks := each.tick if tick is None else tick:
            events = setup.method.events_until(each.job.point, ticks)
            total += each.count * min(events, each.job.events)
    return total


def advance(
    backend: Backend,
    worker: int,
    batch: Batch,
    go_on: Callable[[], bool],
    count: Callable[[float], None],
) -> Report:
    """Run a batch until it ends or `go_on` says no, passing each step's events to `count`."""
    with contextlib.closing(backend.start(batch, worker)) as engine:
        return _advance(backend, batch.setup.method.watching(batch, engine), batch, go_on, count)


def _advance(
    backend: Backend,
    engine: Engine,
    batch: Batch,
    go_on: Callable[[], bool],
    count: Callable[[float], None],
) -> Report:
    setup, method, tick = batch.setup, batch.setup.method, batch.tick
    per_tick = batch.events_in(tick)
    step = STEP_SECONDS * backend.speed(setup) / per_tick / 2
    step = min(step, _FIRST_EVENTS * len(batch.replicas) / per_tick)
    least = 1 if backend.on_gpus else method.least_step(batch)
    counted = batch.events_done(tick)
    while True:
        began, stop = time.perf_counter(), min(tick + max(least, int(step)), batch.last_tick)
        engine.advance(tick, stop)
        step = (stop - tick) * min(4, STEP_SECONDS / max(time.perf_counter() - began, 1e-6))
        tick = stop
        ended = method.ended(batch, engine, tick)
        done = batch.events_done(tick, ended)
        count(done - counted)
        counted = done
        # Once half of a batch has ended, a core is better off with the rest in a new one. On a
        # GPU, what has ended costs nothing.
        half_over = 2 * np.diff(batch.bounds) @ ended >= len(batch.replicas)
        is_done = ended.all() or (half_over and not backend.on_gpus)
        if is_done or method.outgrown(batch, engine, tick) or not go_on():
            break
    report = Report()
    if ended.any():
        report.outcomes = list(compress(batch.outcomes(method.results(batch, engine)), ended))
    if not ended.all():
        paused = batch.paused(tick, engine.fetch(*batch.state_arrays))
        report.unfinished = list(compress(paused, ~ended))
    return report
