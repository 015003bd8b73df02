"""The CPU backend: kernels that release the GIL, one batch to a thread."""

import math
from collections.abc import Hashable

import numpy as np

from .. import machine, packing
from ..kernels import bkl_cpu, moments_cpu
from ..kernels.lanes import LANES
from ..kernels.moments import MOMENTS
from ..packing import Batch
from ..work import Setup, Share, State
from . import cpu_packs
from .base import Engine

_BATCH_SECONDS = 0.05  # long enough to hide Python's part, short enough to keep all cores busy
_BATCH_BYTES = 4 << 20


class CpuBackend:
    """See `base.Backend`."""

    name = "cpu"

    def __init__(self, threads: int | None = None) -> None:
        self.workers = list(range(threads or machine.allowed_cores()))
        self.device = machine.processor()
        self.versions: dict[str, str] = {}

    def shape(self, setup: Setup, share: Share) -> Hashable:
        point = share.job.point
        if setup.method == "bkl":
            return point.period.bit_length()
        # Every lane runs as far as the longest, so they should be within a tenth in length.
        return packing.kind(point), packing.span(point), int(7 * math.log2(packing.slots(point)))

    def batch_size(self, setup: Setup, share: Share, waiting: int) -> int:
        unit, fair = 1, -(-waiting // len(self.workers))
        if setup.method == "wavefront":
            point = share.job.point
            unit = cpu_packs.best_width(point, packing.slots(point), min(fair, LANES))
        by_time = _BATCH_SECONDS * self.speed(setup) / share.job.events
        by_memory = _BATCH_BYTES / packing.state_bytes(setup, share)
        return unit * max(1, int(min(by_time, by_memory) / unit))

    def speed(self, setup: Setup) -> float:
        return 7e8 if setup.method == "wavefront" else 1e7

    def start(self, batch: Batch, worker: int) -> Engine:
        return _Engine(batch)


class _Engine:
    """See `base.Engine`."""

    def __init__(self, batch: Batch) -> None:
        self._batch = batch
        method = cpu_packs.Packs(batch) if batch.setup.method == "wavefront" else _Bkl(batch)
        self.advance, self.fetch = method.advance, method.fetch

    def reduce(self) -> State:
        batch, dwell = self._batch, self.fetch("dwell")["dwell"]
        totals = np.empty((len(dwell), 2, 2))
        moments = np.zeros((len(batch.shares), 2, MOMENTS, dwell.shape[2] + 1))
        moments_cpu.reduce(batch.replicas, batch.bounds, dwell, totals, moments)
        return {"totals": totals, "moments": moments}


class _Bkl:
    def __init__(self, batch: Batch) -> None:
        self._batch = batch
        self._state = batch.state()
        self._times = np.array(batch.setup.times, np.float64)
        self._working = np.zeros(2 * self._state["positions"].shape[1]), np.zeros(bkl_cpu.WORK)

    def advance(self, start: int, stop: int) -> None:
        batch = self._batch
        arguments = batch.replicas, batch.tables, batch.setup.key, stop, self._times
        bkl_cpu.bkl(*arguments, *self._state.values(), *self._working)

    def fetch(self, *names: str) -> State:
        return {name: self._state[name] for name in names}
