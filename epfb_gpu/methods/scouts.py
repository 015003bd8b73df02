"""Scouts: pairs of wavefronts that find out when a point has forgotten its start.

One of a pair starts empty and the other jammed, and both get the same random numbers. They have
*met* when their gaps agree, so that their waves differ only by a shift of time. From then on they
stay together. `statistics.settling` turns that into a burn-in.
"""

import bisect
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..model.point import Point
from . import waves
from .batch import Batch
from .method import ArrayType, Engine
from .wavefront import Wavefront
from .work import NEVER, Job, Setup, State, Subensemble

PAIRS = 8
# Of the largest gap. Rounding stays well below this, so that backends nearly always agree.
_TOLERANCE = 1e-4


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

    def state_arrays(self, setup: Setup, subensemble: Subensemble) -> dict[str, ArrayType]:
        return super().state_arrays(setup, subensemble) | {"met": ArrayType((), np.int64)}

    def starting_positions(self, subensemble: Subensemble) -> np.ndarray:
        return replace(subensemble.job.point, start="jammed").starting_positions()[np.newaxis]

    def tell_apart(self, replicas: np.ndarray, within: np.ndarray) -> None:
        jammed = within % 2
        super().tell_apart(replicas, within - jammed)
        replicas["particles"] *= jammed

    def needs_sums(self, setup: Setup) -> bool:
        return False

    def watching(self, batch: Batch, engine: Engine) -> Engine:
        return _Lookout(batch, engine)

    def ended(self, batch: Batch, engine: Engine, tick: int) -> np.ndarray:
        ended = (engine.fetch("met")["met"] > 0) | (batch.replicas["finish"] <= tick)
        return np.logical_and.reduceat(ended, batch.bounds[:-1])

    def results(self, batch: Batch, engine: Engine) -> list[State]:
        met = engine.fetch("met")["met"]
        coverage = np.zeros(len(met))
        if not met.all():
            dwell = engine.fetch("dwell")["dwell"]
            for point, (start, stop) in zip(batch.points, pairwise(batch.bounds), strict=True):
                for row in start + np.flatnonzero(met[start:stop] == 0):
                    own = dwell[row, :, : point.period]
                    time, load = own[:, : waves.span(point)].sum(), own[:, 1:].sum()
                    coverage[row] = load / time * point.k / point.length if time else 0
        each_ones = map(batch.rows, range(len(batch.points)))
        return [{"met": met[rows], "coverage": coverage[rows]} for rows in each_ones]


class _Lookout:
    """An `Engine` that stops another at each look, and compares the pairs."""

    def __init__(self, batch: Batch, engine: Engine) -> None:
        self._engine, self.reduce, self.close = engine, engine.reduce, engine.close
        self._met = np.concatenate(
            [
                each.state["met"] if each.state else np.zeros(each.count, np.int64)
                for each in batch.subensembles
            ]
        )
        counts = np.diff(batch.bounds) // 2
        self._slots = np.repeat([waves.slots(point) for point in batch.points], counts)
        # Until the last rod of the jam has begun to move, the two do not follow the same rules.
        self._first = np.repeat([point.positions // point.k + 2 for point in batch.points], counts)
        self._last = batch.replicas["finish"][::2]

    def advance(self, start: int, stop: int) -> None:
        for look in _LOOKS[bisect.bisect(_LOOKS, start) : bisect.bisect(_LOOKS, stop)]:
            waiting = (self._met[::2] == 0) & (look <= self._last)
            if not waiting.any():
                return
            if (due := waiting & (self._first <= look)).any():
                self._engine.advance(start, look)
                start = look
                self._met[np.repeat(due & self._agree(), 2)] = look
        if start < stop and not self._met.all():
            self._engine.advance(start, stop)

    def _agree(self) -> np.ndarray:
        gaps = self._engine.fetch("gaps")["gaps"]
        own = np.arange(gaps.shape[1]) < self._slots[:, np.newaxis]  # the rest is padding
        empty, jammed = gaps[0::2] * own, gaps[1::2] * own
        return np.abs(empty - jammed).max(axis=1) <= _TOLERANCE * np.abs(empty).max(axis=1)

    def fetch(self, *names: str) -> State:
        state = self._engine.fetch(*(name for name in names if name != "met"))
        return state | {"met": self._met} if "met" in names else state
