"""A batch of the wavefront in the CPU's packs, whose layout `kernels.cpu.wavefront` describes."""

import math

import numpy as np

from ..kernels.cell import Factors
from ..kernels.cpu import wavefront
from ..kernels.cpu.intrinsics import LANES
from ..kernels.cpu.wave import Scratch
from ..kernels.layout import FREE, QUAD
from ..kernels.philox import ROUNDS
from ..model.point import Point
from . import waves
from .batch import Batch
from .work import State

WIDTHS = 16, 8, 4, 2, 1
_CACHED_BONDS = 4000  # rows times waves of a pack that fit a second-level cache of 1 MB


def _rows(slots: int, width: int) -> int:
    return -(-slots * width // (LANES * QUAD)) * QUAD


def _cost(point: Point, slots: int, replicas: int, width: int) -> float:
    """The time of a wave, in rows of an unsplit pack, as fitted to one AVX-512 processor."""
    rows = _rows(slots, width)
    per_row, per_wave = 1.0, 2.0
    if width < LANES:
        per_row, per_wave = (1.1, 6) if waves.kind(point) == FREE else (1.2, 9)
    per_row *= 1 + 0.1 * math.log2(max(rows * waves.span(point) / _CACHED_BONDS, 1))
    return -(-replicas // width) * (rows * per_row + per_wave)


def best_width(point: Point, slots: int, replicas: int) -> int:
    """Replicas to a pack: fewer than its lanes if they are few, or too long for the cache."""
    return min(WIDTHS, key=lambda width: _cost(point, slots, replicas, width))


def _vectors(*shape: int, dtype: type = np.float32) -> np.ndarray:
    """Zeros of shape ``(*shape, LANES)``, aligned so that no vector straddles two cache lines."""
    size = math.prod(shape) * LANES * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    offset = -raw.ctypes.data % 64
    return raw[offset : offset + size].view(dtype).reshape(*shape, LANES)


class Packs:
    """See `Replicas`. The arrays of one batch, and the kernel that advances them."""

    def __init__(self, batch: Batch) -> None:
        self._batch = batch
        point, (replicas, slots) = batch.points[0], batch.state_arrays["gaps"].shape
        self._width = width = best_width(point, slots, replicas)
        self._kernel = wavefront.kernel(waves.kind(point), split=width < LANES)
        packs, span, rows = -(-replicas // width), waves.span(point), _rows(slots, width)
        gaps = _vectors(packs, rows + 2)
        half_life, recent, recent_draws = _vectors(3, packs, span, rows)
        dwell = _vectors(packs, 2, span, rows, dtype=np.float64)
        draws = _vectors(packs, span, rows, dtype=np.float64)
        shifts = _vectors(packs, 1, rows, dtype=np.float64)
        sums = {"recent": recent, "dwell": dwell, "recent_draws": recent_draws}
        sums |= {"draws": draws, "shifts": shifts}
        self._arrays = {
            "gaps": gaps,
            "half_life": half_life,
            **sums,
            "work": _vectors(len(Scratch._fields), rows + 1),
            "constants": _vectors(len(Factors._fields)),
            "words": _vectors(3, dtype=np.uint32),
            "round_keys": np.zeros(2 * ROUNDS, np.uint64),
        }
        self._state = {"gaps": gaps[:, np.newaxis, 2:], **sums}
        if batch.tick:
            state = batch.state()
            for name, array in self._state.items():
                self._put(array, state[name])
            gaps[:, 1, width:] = gaps[:, -1, :-width]  # both segments keep the gap between them

    def _places(self, array: np.ndarray, columns: int) -> np.ndarray:
        """Where a pack of `array` keeps ``[replica, ..., column]``, as flat indices.

        A pack is ``[..., wave, row, segment, replica]``, and columns go by segment, row and wave.
        """
        places = np.arange(array[0].size).reshape(*array.shape[1:-1], -1, self._width)
        places = np.moveaxis(places, (-1, -2, -3, -4), (0, -3, -2, -1))
        return places.reshape(*places.shape[:-3], -1)[..., :columns]

    def _get(self, array: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
        values = array.reshape(len(array), -1).take(self._places(array, shape[-1]), axis=1)
        return values.reshape(-1, *shape[1:])[: shape[0]]

    def _put(self, array: np.ndarray, values: np.ndarray) -> None:
        places = self._places(array, values.shape[-1])
        for pack, first in zip(array, range(0, len(values), self._width), strict=True):
            pack.put(places[: len(values) - first], values[first : first + self._width])

    def advance(self, start: int, stop: int) -> None:
        self._kernel(
            replicas=self._batch.replicas,
            tables=self._batch.tables,
            starts=self._batch.starts,
            key=self._batch.setup.key,
            start=start,
            stop=stop,
            resumes=start == self._batch.tick,
            width=self._width,
            **self._arrays,
        )

    def fetch(self, *names: str) -> State:
        arrays = self._batch.state_arrays
        return {name: self._get(self._state[name], arrays[name].shape) for name in names}
