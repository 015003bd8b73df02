"""A batch of the wavefront in the CPU's packs, whose layout `kernels.cpu.wavefront` describes."""

import math
from typing import Any

import numpy as np

from ..kernels import catalog
from ..kernels.cell import Factors
from ..kernels.cpu import packing, transient, wavefront
from ..kernels.cpu.intrinsics import LANES
from ..kernels.cpu.ruler import ruler_for
from ..kernels.cpu.wave import Scratch
from ..kernels.fate import Site
from ..kernels.layout import FREE, QUAD
from ..kernels.philox import ROUNDS
from ..model.point import Point
from . import fates, waves
from .batch import Batch
from .method import ArrayType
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


def _floats(*shape: int) -> ArrayType:
    return ArrayType(shape, np.float32)


def _vectors(types: dict[str, ArrayType]) -> State:
    """Zeros with one more axis of ``LANES``, aligned so that no vector straddles two cache lines.

    They lie in one block. The C library then keeps a batch's memory for the next, where it would
    give many smaller arrays back to the system and have to touch them anew.
    """
    block = np.zeros(LANES * sum(each.nbytes for each in types.values()) + 64, np.uint8)
    arrays, offset = {}, -block.ctypes.data % 64
    for name, each in types.items():
        arrays[name] = np.ndarray((*each.shape, LANES), each.dtype, block, offset)
        offset += LANES * each.nbytes
    return arrays


class Lanes:
    """How a batch's replicas lie in packs.

    Attributes
    ----------
    width, packs, rows
        Replicas in a pack, the number of packs, and the slots in a lane.
    work
        The kernels' working space, by the names of their parameters.
    """

    def __init__(self, point: Point, replicas: int, slots: int) -> None:
        self.width, self._slots = best_width(point, slots, replicas), slots
        self.packs, self.rows = -(-replicas // self.width), _rows(slots, self.width)
        work = {
            "work": _floats(len(Scratch._fields), self.rows + 1),
            "constants": _floats(len(Factors._fields)),
            "words": ArrayType((3,), np.uint32),
        }
        self.work = _vectors(work) | {"round_keys": np.zeros(2 * ROUNDS, np.uint64)}

    def get(self, array: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
        """The state array of that shape, from its packs."""
        values = np.empty(shape, array.dtype)
        self._copy(array, values, into_packs=False)
        return values

    def put(self, array: np.ndarray, values: np.ndarray) -> None:
        """The opposite of `get`."""
        self._copy(array, values, into_packs=True)

    def put_sites(self, sites: np.ndarray, batch: Batch) -> None:
        """Fill ``[pack, wave, number, row, lane]`` with `fates.sites`."""
        by_number = sites.swapaxes(1, 2)
        Site(*by_number.swapaxes(0, 1)).switching[:] = 1  # also in the lanes without a replica
        by_point = fates.sites(batch, cells=self._slots * waves.span(batch.points[0]))
        self.put(by_number, by_point[batch.replicas["table"]])

    def bits(self, marked: np.ndarray, span: int) -> np.ndarray:
        """From a flag for each bond, ``[wave, quad]`` with a bit for each row and lane."""
        cells = np.zeros((LANES // self.width, self.rows, span), bool)
        cells.flat[np.flatnonzero(marked)] = True
        by_lane = cells.T.repeat(self.width, axis=-1).reshape(span, -1)
        return np.packbits(by_lane, axis=-1, bitorder="little").view("<i8")

    def _copy(self, array: np.ndarray, values: np.ndarray, into_packs: bool) -> None:
        if values.ndim == 2:
            array, values = array[:, np.newaxis], values[:, np.newaxis]
        packing.copy(array, values, self.width, into_packs)

    def arguments(self, batch: Batch, start: int, stop: int) -> dict[str, Any]:
        """What both kernels take."""
        given = {"replicas": batch.replicas, "tables": batch.tables, "starts": batch.starts}
        return {**given, **batch.step(start, stop), **self.work, "width": self.width}


class Packs:
    """See `Replicas`. The arrays of a steady state, and the kernel that advances them."""

    def __init__(self, batch: Batch) -> None:
        self._batch, point = batch, batch.points[0]
        self._lanes = lanes = Lanes(point, *batch.state_arrays["gaps"].shape)
        declared = catalog.wavefront(waves.kind(point), catalog.IN_WARP, batch.setup.measured)
        on = declared.switches | {"with_blocked": any(x.drop_off_blocked for x in batch.points)}
        self._kernel = wavefront.kernel(waves.kind(point), lanes.width < LANES, **on)
        packs, span, rows, width = lanes.packs, waves.span(point), lanes.rows, lanes.width
        by_bond = _floats(packs, span, rows)
        sums = {
            "recent": by_bond,
            "dwell": ArrayType((packs, 2, span, rows), np.float64),
            "recent_draws": by_bond,
            "draws": ArrayType(by_bond.shape, np.float64),
            "shifts": ArrayType((packs, 1, rows), np.float64),
        }
        for name in declared.switchable:
            own_rows = rows * (name in batch.state_arrays)
            sums[f"recent_{name}"] = _floats(packs, span, own_rows)
            sums[name] = ArrayType((packs, 2, span, own_rows), np.float64)
        # Whichever of these a kernel with a `fate` does not need, it still reads.
        fated_rows = rows * (not point.only_hops)
        fated = {
            "reached": _floats(packs, span, fated_rows),
            "lives": _floats(packs, fated_rows),
            "sites": _floats(packs, span, len(Site._fields), fated_rows),
        }
        self._arrays = _vectors(
            {"gaps": _floats(packs, rows + 2), "half_life": by_bond, **sums, **fated}
        )
        gaps = self._arrays["gaps"]
        self._state = {name: self._arrays[name] for name in sums}
        self._state["gaps"] = gaps[:, np.newaxis, 2:]
        given, types = batch.given_state(), batch.state_arrays
        if "lives" in types:
            self._state["reached"] = self._arrays["reached"]
            self._state["lives"] = self._arrays["lives"][:, np.newaxis]
        if fated_rows:
            lanes.put_sites(self._arrays["sites"], batch)
        for name in given.keys() & self._state.keys():
            lanes.put(self._state[name], given[name])
        gaps[:, 1, width:] = gaps[:, -1, :-width]  # both segments keep the gap between them
        others = types.keys() - self._state.keys()
        self._unpacked = {name: given.get(name, types[name].zeros()) for name in others}
        self._arrays["flows"] = self._unpacked.get("flows", np.zeros((0, 2, 0)))

    def advance(self, start: int, stop: int) -> None:
        self._kernel(**self._lanes.arguments(self._batch, start, stop), **self._arrays)

    def fetch(self, *names: str) -> State:
        types, packed = self._batch.state_arrays, self._state.keys() & names
        found = {name: self._lanes.get(self._state[name], types[name].shape) for name in packed}
        return {name: found[name] if name in packed else self._unpacked[name] for name in names}


class TimedPacks:
    """See `Replicas`. The arrays of a time course, of which only the waves lie in packs."""

    def __init__(self, batch: Batch) -> None:
        self._batch, point, self._state = batch, batch.points[0], batch.state()
        self._lanes = lanes = Lanes(point, *self._state["passed"].shape)
        declared = catalog.transient(waves.kind(point), catalog.IN_WARP, fates.switches(point))
        self._kernel = transient.kernel(waves.kind(point), lanes.width < LANES, **declared.switches)
        packs, span, rows = lanes.packs, waves.span(point), lanes.rows
        fated_rows = rows * (not point.only_hops)
        vectors = {
            "crossings": _floats(packs, 2, rows + 2),
            "passed": _floats(packs, rows),
            "dues": _floats(packs, rows),
            "half_life": _floats(packs, span, rows),
            "sites": _floats(packs, span, len(Site._fields), fated_rows),
            "lives": _floats(packs, fated_rows),
            "trail": _floats(packs, 2 * span, fated_rows),
            "tallies": ArrayType((transient.TALLIES,), np.int64),
        }
        self._arrays: dict[str, Any] = self._state | _vectors(vectors) | batch.sampling_tables()
        changes = np.diff(self._arrays["weights"], append=0).any(axis=0)
        self._arrays["watched"] = lanes.bits(changes, span)
        if self._state["occupied"].size:
            self._arrays["watched"][:] = -1  # every bit
        self._arrays["ruler"] = ruler_for(self._arrays["times"], batch.replicas["delay"].max())
        self._packed = {
            "crossings": self._arrays["crossings"][:, :, np.newaxis, 1:-1],
            "passed": self._arrays["passed"][:, np.newaxis],
        }
        if point.drops:
            self._packed["lives"] = self._arrays["lives"][:, np.newaxis]
            self._packed["trail"] = self._arrays["trail"][:, :, np.newaxis]
        if fated_rows:
            lanes.put_sites(self._arrays["sites"], batch)
        for name, array in self._packed.items():
            lanes.put(array, self._state[name])

    def advance(self, start: int, stop: int) -> None:
        self._kernel(**self._lanes.arguments(self._batch, start, stop), **self._arrays)

    def fetch(self, *names: str) -> State:
        for name in self._packed.keys() & names:
            self._state[name] = self._lanes.get(self._packed[name], self._state[name].shape)
        return {name: self._state[name] for name in names}
