"""Scouts: pairs of wavefronts that find out when a point has forgotten its start.

One of a pair starts empty and the other jammed, and both get the same random numbers. They have
*met* when their gaps agree, so that their waves differ only by a shift of time. From then on they
stay together. `statistics.settling` turns that into a burn-in.
"""

import bisect
from collections.abc import Iterator

import numpy as np

from ..model.point import Point
from .batch import Batch
from .method import ArrayType, Engine
from .wavefront import Wavefront
from .work import NEVER, Job, Parts, Setup, Subensemble

PAIRS = 8
# Of the largest gap. Rounding stays well below this, so that backends nearly always agree.
_TOLERANCE = 1e-4
_SOONER = 16  # than they would give up, scouts mostly meet


def _looks() -> Iterator[int]:
    cycle = 8
    while cycle < NEVER:
        yield cycle
        cycle += -(-cycle // 5)


_LOOKS = list(_looks())  # the cycles after which pairs are compared, a fifth apart


def scouts_of(index: int, point: Point, cycles: int) -> Subensemble:
    """A point's scouts, which give up at the last look within so many cycles."""
    last = _LOOKS[bisect.bisect(_LOOKS, cycles) - 1]
    return Subensemble(Job(index, point, burn_in=last // 2, cycles=last - last // 2), 0, 2 * PAIRS)


class Scouts(Wavefront):
    """See `Method`. Even replicas start empty, and each is followed by its jammed partner.

    An outcome has ``met[replica]``, the cycle at which it was seen to have met its partner, or 0.
    In that case ``coverage[replica]`` is the covered fraction of its lattice late in the run.
    """

    name = "scouts"
    inseparable = 2

    def likely_events(self, job: Job) -> float:
        return job.events / _SOONER

    def state_arrays(self, setup: Setup, subensemble: Subensemble) -> dict[str, ArrayType]:
        return super().state_arrays(setup, subensemble) | {"met": ArrayType((), np.int64)}

    def sum_arrays(self, setup: Setup, state: dict[str, ArrayType]) -> dict[str, ArrayType]:
        sums = super().sum_arrays(setup, state)
        return {name: sums[name] for name in ("totals", "exits")}

    def starting_positions(self, setup: Setup, subensemble: Subensemble) -> np.ndarray:
        return subensemble.job.point.jam()[np.newaxis]

    def tell_apart(self, replicas: np.ndarray, within: np.ndarray) -> None:
        jammed = within % 2
        super().tell_apart(replicas, within - jammed)
        replicas["particles"] *= jammed

    def kept(self, setup: Setup) -> tuple[str, ...]:
        return ("totals",)

    def watching(self, batch: Batch, engine: Engine) -> Engine:
        return _Lookout(batch, engine)

    def ended(self, batch: Batch, engine: Engine, tick: int) -> np.ndarray:
        ended = (engine.fetch("met")["met"] > 0) | (batch.replicas["finish"] <= tick)
        return np.logical_and.reduceat(ended, batch.bounds[:-1])

    def results(self, batch: Batch, engine: Engine) -> Parts:
        met = engine.fetch("met")["met"]
        rods = np.zeros(len(met))
        if not met.all():
            time, load = np.concatenate(engine.results()["totals"]).sum(axis=1).T
            np.divide(load, time, out=rods, where=(met == 0) & (time > 0))
        coverage = rods * np.repeat([p.k / p.length for p in batch.points], np.diff(batch.bounds))
        return {"met": batch.parts("met", met), "coverage": batch.parts("met", coverage)}


class _Lookout:
    """An `Engine` that stops another at each look, and compares the pairs."""

    def __init__(self, batch: Batch, engine: Engine) -> None:
        self._engine, self.compare, self.close = engine, engine.compare, engine.close
        self.fetch, self.results = engine.fetch, engine.results
        self._earliest = min(point.positions // point.k for point in batch.points)

    def advance(self, start: int, stop: int) -> None:
        first = bisect.bisect(_LOOKS, max(start, self._earliest))
        for look in _LOOKS[first : bisect.bisect(_LOOKS, stop)]:
            self._engine.advance(start, look)
            start = look
            self.compare(look, _TOLERANCE)
            if self.fetch("met")["met"].all():
                return
        if start < stop:
            self._engine.advance(start, stop)
