"""One batch on one card, for both GPU backends."""

import contextlib
import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from ..kernels import catalog
from ..kernels.catalog import WARP, Kernel
from ..methods.batch import Batch
from ..methods.method import ArrayType
from ..methods.work import Parts, State
from ..system.quoting import counted, reason
from .buffers import Buffers
from .driver import Card
from .errors import CannotCompile
from .library import Library, arguments, is_out_of_memory, using

_THREADS = 128  # of a block, in the kernels that do not advance the replicas
_WORD = np.dtype(np.uint32)


class GpuEngine:
    """See `Engine`. It takes all memory at the start, its kernels' too, so no work is lost later.

    It has the `buffers` to itself until it is closed, and then calls `hand_back`. It adds the
    kernels that it needs to the card's `code`.
    """

    def __init__(
        self,
        library: Library,
        card: Card,
        batch: Batch,
        code: dict[Kernel, Any],
        buffers: Buffers,
        hand_back: Callable[[], None],
    ) -> None:
        self._library, self._card, self._batch, self._code = library, card, batch, code
        self._buffers, self._hand_back, self._rows = buffers, hand_back, len(batch.replicas)
        self._kernel, self._threads, self._shared, own = batch.setup.method.gpu_launch(batch)
        arrays = {"replicas": batch.replicas, "tables": batch.tables, "bounds": batch.bounds, **own}
        arrays |= batch.state_arrays | batch.given_state() | batch.sum_arrays
        arrays |= batch.control_tables | self._kernel.unused_arrays(self._rows)
        self._padded = [name for name in batch.kept if batch.is_padded(name)]
        for name in self._padded:
            bounds = _trimmed_lines(batch, name)
            arrays[f"{name} bounds"] = bounds
            arrays[f"{name} trimmed"] = ArrayType((int(bounds[-1]),), np.uint32)
        kernels = [self._kernel, *(each for name, each in _WRITERS.items() if name in arrays)]
        self._arrays: dict[str, Any] = {}
        try:
            with self._device():
                kernels += [catalog.TRIM] * bool(self._padded)
                code |= {kernel: self._load(kernel) for kernel in kernels if kernel not in code}
                self._arrays = buffers.filled(arrays)
        except BaseException:
            self.close()
            raise

    def _device(self) -> contextlib.AbstractContextManager[None]:
        return using(self._library, self._card, counted(self._rows, "replica"))

    def close(self) -> None:
        self._arrays.clear()
        self._hand_back()

    def _load(self, kernel: Kernel) -> Any:
        try:
            return self._library.load(kernel)
        except Exception as error:
            if is_out_of_memory(error):
                raise
            problem = f"it cannot compile the kernel {kernel} for {self._card.name}"
            raise CannotCompile(f"{problem} ({reason(error)})") from error

    def _launch(
        self, kernel: Kernel, blocks: int, threads: int, shared: int = 0, **given: Any
    ) -> None:
        """Queue a kernel. `given` has its scalars, and arrays that take the place of others."""
        values = arguments(kernel, self._arrays | given)
        self._library.launch(self._code[kernel], blocks, threads, shared, *values)

    def advance(self, start: int, stop: int) -> None:
        with self._device():
            step = self._batch.step(start, stop)
            self._launch(self._kernel, self._rows, self._threads, self._shared, **step)
            self._library.wait()  # the next step's length goes by this one's time

    def compare(self, look: int, tolerance: float) -> None:
        with self._device():
            blocks = math.ceil((pairs := self._rows // 2) / _THREADS)
            self._launch(
                catalog.MEET, blocks, _THREADS, pairs=pairs, look=look, tolerance=tolerance
            )

    def fetch(self, *names: str) -> State:
        with self._device():
            return {name: self._library.download(self._arrays[name]) for name in names}

    def results(self) -> Parts:
        with self._device():
            self._reduce()
            return {name: self._parts(name) for name in self._batch.kept}

    def _reduce(self) -> None:
        batch, arrays, sets = self._batch, self._arrays, len(self._batch.subensembles)
        if "totals" in arrays:
            self._launch(catalog.TOTALS, self._rows, WARP)
        for name, moments in batch.moments.items():
            blocks = sets * math.ceil(arrays[moments].shape[-1] / _THREADS)
            self._launch(
                catalog.SUMS, blocks, _THREADS, dwell=arrays[name], moments=arrays[moments]
            )
        if "products" in arrays:
            *_, products, positions = arrays["products"].shape
            self._launch(catalog.CONTROLS, self._rows, WARP)
            blocks = sets * products * math.ceil(positions / _THREADS)
            self._launch(catalog.PRODUCTS, blocks, _THREADS)

    def _parts(self, name: str) -> list[np.ndarray]:
        """Each subensemble's part of an array. The padding stays on the device."""
        if name not in self._padded:
            return self._batch.parts(name, self._library.download(self._arrays[name]))
        *lines, width = self._arrays[name].shape
        dtype, trimmed = self._arrays[name].dtype, self._arrays[f"{name} trimmed"]
        words = self._buffers.view(name, (math.prod(lines), width * _words(dtype)), _WORD)
        given = {"padded": words, "bounds": self._arrays[f"{name} bounds"], "trimmed": trimmed}
        self._launch(catalog.TRIM, math.prod(lines), _THREADS, **given)
        flat, shapes = self._library.download(trimmed).view(dtype), self._batch.own_shapes(name)
        ends = pairwise(np.cumsum([0, *map(math.prod, shapes)]).tolist())
        return [flat[a:b].reshape(shape) for (a, b), shape in zip(ends, shapes, strict=True)]


# The kernels that a batch needs if it has these arrays.
_WRITERS = {
    "met": catalog.MEET,
    "totals": catalog.TOTALS,
    "moments": catalog.SUMS,
    "controls": catalog.CONTROLS,
    "products": catalog.PRODUCTS,
}


def _words(dtype: Any) -> int:
    return np.dtype(dtype).itemsize // _WORD.itemsize


def _trimmed_lines(batch: Batch, name: str) -> np.ndarray:
    """The words at which the lines of an array begin and end, once it is trimmed."""
    shapes, words = batch.own_shapes(name), _words(batch.array_types[name].dtype)
    widths = np.repeat([each[-1] for each in shapes], [math.prod(each[:-1]) for each in shapes])
    return np.concatenate([[0], np.cumsum(widths * words)])
