"""The host's side of both GPU backends, which differ only in their `Library`."""

import contextlib
import math
from collections import Counter
from collections.abc import Hashable
from typing import Any

from ..kernels import catalog
from ..kernels.catalog import WARP, Kernel
from ..kernels.layout import CONTROLS, PRODUCTS
from ..kernels.moments import MOMENTS
from ..methods.batch import Batch
from ..methods.method import Engine
from ..methods.work import Setup, State, Subensemble
from ..system import machine
from ..system.quoting import counted
from . import driver
from .driver import Card
from .errors import BackendUnavailable
from .library import Library, arguments, is_out_of_memory, reason, using

_SUM_THREADS = 128
_BLOCKS = 128  # in a batch, per multiprocessor: four or more times what it holds at once


def _device_bytes(setup: Setup, subensemble: Subensemble) -> int:
    """One replica's state, working space and totals, and its part of the tables and moments."""
    method = setup.method
    own = method.state_bytes(setup, subensemble) + 48
    own += method.gpu_working_bytes(setup, subensemble)
    if setup.times:
        return own + math.ceil(8 * subensemble.job.point.period / subensemble.count)  # rates, rods
    _, bonds = method.state_arrays(setup, subensemble)["dwell"].shape
    by_bond = 4 + 16 * MOMENTS * len(setup.moments)
    if setup.controlled:
        own, by_bond = own + 8 * CONTROLS, by_bond + 4 + 16 * PRODUCTS
    return own + math.ceil(by_bond * (bonds + 1) / subensemble.count)


class GpuBackend:
    """See `base.Backend`. `cards` has the free bytes of each."""

    on_gpus = True

    def __init__(self, library: Library, cards: dict[Card, int]) -> None:
        self.name, self.versions = library.NAME, dict(library.VERSIONS)
        self.workers = [card.index for card in cards]
        names = Counter(card.name for card in cards)
        self.device = ", ".join(f"{n} x {name}" if n > 1 else name for name, n in names.items())
        self._library, self._cards = library, {card.index: card for card in cards}
        self._multiprocessors = min(card.multiprocessors for card in cards)
        # A batch's state also passes through the host's memory, at the start and at a pause.
        most = min(machine.memory() // (8 * len(cards)), 4 << 30)
        # Half of what is free, for the padding of rows.
        self._bytes = {card.index: min(most, free // 2) for card, free in cards.items()}

    def shape(self, setup: Setup, subensemble: Subensemble) -> Hashable:
        point = subensemble.job.point
        size = (point.period // 256).bit_length()  # rows are padded to the widest
        return size, setup.method.gpu_shape(setup, subensemble)

    def batch_size(
        self, setup: Setup, subensemble: Subensemble, waiting: int, gpu: int | None
    ) -> int:
        each = _device_bytes(setup, subensemble)
        room: dict[int | None, int] = {
            index: max(1, min(_BLOCKS * card.multiprocessors, self._bytes[index] // each))
            for index, card in self._cards.items()
        }
        # The same share of every card's room, so that no batch is left to run alone.
        rounds = math.ceil(waiting / sum(room.values()))
        return math.ceil(waiting * room[gpu] / (rounds * sum(room.values())))

    def speed(self, setup: Setup) -> float:
        return self._multiprocessors * setup.method.gpu_speed

    def start(self, batch: Batch, worker: int) -> Engine:
        return _GpuEngine(self._library, self._cards[worker], batch)


class _GpuEngine:
    """See `Engine`. All memory is taken at the start, so that no finished work is lost."""

    def __init__(self, library: Library, card: Card, batch: Batch) -> None:
        self._library, self._card, self._batch = library, card, batch
        self._rows = len(batch.replicas)
        self._kernel, self._threads, self._shared, own = batch.setup.method.gpu_launch(batch)
        kernels = [self._kernel]
        arrays = {"replicas": batch.replicas, "tables": batch.tables, **own, **batch.state()}
        arrays |= self._kernel.unused_arrays(self._rows)
        if batch.setup.method.needs_sums(batch.setup):
            kernels += [catalog.TOTALS, catalog.SUMS]
            arrays |= {"bounds": batch.bounds, **batch.empty_sums()}
        if batch.controlled:
            kernels += [catalog.CONTROLS, catalog.PRODUCTS]
            arrays |= batch.control_tables()
        self._arrays: dict[str, Any] = {}
        try:
            with self._device():
                self._code = {kernel: self._load(kernel) for kernel in kernels}
                for name, array in arrays.items():
                    self._arrays[name] = library.upload(array)
        except BaseException:
            self.close()
            raise

    def _device(self) -> contextlib.AbstractContextManager[None]:
        return using(self._library, self._card, counted(self._rows, "replica"))

    def close(self) -> None:
        # A device that has failed may refuse this too, and the first error says more.
        with contextlib.suppress(Exception), self._device():
            self._arrays.clear()
            self._library.free_dropped()

    def _load(self, kernel: Kernel) -> Any:
        try:
            return self._library.load(kernel)
        except Exception as error:
            if is_out_of_memory(error):
                raise
            raise BackendUnavailable(
                f"{self._library.NAME} cannot compile the kernel {kernel} for {self._card.name} "
                f"({reason(error)}); choose another backend, or {driver.remedy([self._card])}"
            ) from error

    def _launch(
        self, kernel: Kernel, blocks: int, threads: int, shared: int = 0, **given: Any
    ) -> None:
        with self._device():
            self._library.launch(
                self._code[kernel], blocks, threads, shared, *self._arguments(kernel, given)
            )

    def _arguments(self, kernel: Kernel, given: dict[str, Any]) -> list[Any]:
        """`given` has the scalars, and the names of arrays that take the place of others."""
        others = {name: self._arrays[each] for name, each in given.items() if isinstance(each, str)}
        return arguments(kernel, self._arrays | given | others)

    def advance(self, start: int, stop: int) -> None:
        step = self._batch.step(start, stop)
        self._launch(self._kernel, self._rows, self._threads, self._shared, **step)

    def fetch(self, *names: str) -> State:
        with self._device():
            return {name: self._library.download(self._arrays[name]) for name in names}

    def reduce(self) -> State:
        subensembles, *_, columns = self._arrays["moments"].shape
        self._launch(catalog.TOTALS, self._rows, WARP)
        blocks, names = subensembles * math.ceil(columns / _SUM_THREADS), ["totals", "exits"]
        for name, moments in self._batch.setup.moments.items():
            self._launch(catalog.SUMS, blocks, _SUM_THREADS, dwell=name, moments=moments)
            names.append(moments)
        if self._batch.controlled:
            tiles = math.ceil(self._arrays["products"].shape[-1] / _SUM_THREADS)
            self._launch(catalog.CONTROLS, self._rows, WARP)
            self._launch(catalog.PRODUCTS, subensembles * PRODUCTS * tiles, _SUM_THREADS)
            names += ["controls", "products"]
        return self.fetch(*names)
