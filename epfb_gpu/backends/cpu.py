"""The CPU backend: kernels that release the GIL, one batch to a thread."""

import math
from collections.abc import Hashable

import numpy as np

from .. import machine, packing
from ..kernels import bkl_cpu, moments_cpu, wavefront_cpu
from ..kernels.lanes import LANES
from ..kernels.moments import MOMENTS
from ..packing import Batch
from ..work import Setup, Share, State
from .base import Engine

_BATCH_SECONDS = 0.05  # long enough to hide Python's part, short enough to keep all cores busy
_BATCH_BYTES = 8 << 20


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
        # A pack runs as long as its longest lane, so lanes should be within a fifth in length.
        return packing.kind(point), packing.span(point), int(4 * math.log2(packing.slots(point)))

    def batch_size(self, setup: Setup, share: Share, waiting: int) -> int:
        unit = LANES if setup.method == "wavefront" else 1
        by_time = _BATCH_SECONDS * self.speed(setup) / share.job.events
        by_memory = _BATCH_BYTES / packing.state_bytes(setup, share)
        return unit * max(1, int(min(by_time, by_memory) / unit))

    def speed(self, setup: Setup) -> float:
        return 7e8 if setup.method == "wavefront" else 1e7

    def start(self, batch: Batch, worker: int) -> Engine:
        return _Wavefront(batch) if batch.setup.method == "wavefront" else _Bkl(batch)


def _reduce(batch: Batch, dwell: np.ndarray) -> State:
    totals = np.empty((len(dwell), 2, 2))
    moments = np.zeros((len(batch.shares), 2, MOMENTS, dwell.shape[2] + 1))
    moments_cpu.reduce(batch.replicas, batch.bounds, np.ascontiguousarray(dwell), totals, moments)
    return {"totals": totals, "moments": moments}


def _vectors(*shape: int, dtype: type = np.float32) -> np.ndarray:
    """Zeros of shape ``(*shape, LANES)``, aligned so that no vector straddles two cache lines."""
    size = math.prod(shape) * LANES * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    offset = -raw.ctypes.data % 64
    return raw[offset : offset + size].view(dtype).reshape(*shape, LANES)


class _Wavefront:
    def __init__(self, batch: Batch) -> None:
        self._batch = batch
        self._shapes = batch.state_shapes()
        point = batch.shares[0].job.point
        self._kernel = wavefront_cpu.kernel(packing.kind(point))
        (replicas, slots), span = self._shapes["gaps"][0], packing.span(point)
        packs = -(-replicas // LANES)
        gaps, self._half_life = _vectors(packs, slots + 1), _vectors(packs, span, slots)
        recent, dwell = (
            _vectors(packs, span, slots),
            _vectors(packs, 2, span, slots, dtype=np.float64),
        )
        self._arrays = (
            gaps, self._half_life, recent, dwell,
            _vectors(2 * slots), _vectors(6), _vectors(wavefront_cpu.BLOCK, dtype=np.uint32),
        )  # fmt: skip
        # The same memory seen as [pack, lane, ..., slot, wave], which is the order of the state.
        self._views = {
            "gaps": gaps[:, 1:, np.newaxis].transpose(0, 3, 1, 2),
            "recent": recent.transpose(0, 3, 2, 1),
            "dwell": dwell.transpose(0, 4, 1, 3, 2),
        }
        if batch.tick:
            for name, rows in batch.state().items():
                _fill(self._views[name], rows)
            opened = batch.tables[batch.replicas["table"], : batch.tick * span]
            _fill(self._half_life.transpose(0, 3, 2, 1), opened)

    def advance(self, start: int, stop: int) -> None:
        batch = self._batch
        self._kernel(batch.replicas, batch.tables, batch.setup.key, start, stop, *self._arrays)

    def fetch(self, *names: str) -> State:
        return {
            name: _flat(self._views[name])[*map(slice, self._shapes[name][0])] for name in names
        }

    def reduce(self) -> State:
        return _reduce(self._batch, _flat(self._views["dwell"])[: len(self._batch.replicas)])


def _flat(view: np.ndarray) -> np.ndarray:
    """A copy with one row per lane and one column per bond."""
    return np.array(view, order="C").reshape(len(view) * LANES, *view.shape[2:-2], -1)


def _fill(view: np.ndarray, rows: np.ndarray) -> None:
    padded = _flat(view)
    padded[*map(slice, rows.shape)] = rows
    view[...] = padded.reshape(view.shape)


class _Bkl:
    def __init__(self, batch: Batch) -> None:
        self._batch = batch
        self._state = batch.state()
        self._times = np.array(batch.setup.times, np.float64)
        self._tree = np.zeros(2 * self._state["positions"].shape[1])

    def advance(self, start: int, stop: int) -> None:
        batch = self._batch
        arguments = batch.replicas, batch.tables, batch.setup.key, stop, self._times
        bkl_cpu.bkl(*arguments, *self._state.values(), self._tree)

    def fetch(self, *names: str) -> State:
        return {name: self._state[name] for name in names}

    def reduce(self) -> State:
        return _reduce(self._batch, self._state["dwell"])
