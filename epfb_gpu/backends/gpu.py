"""The host's side of both GPU backends, which differ only in their `Library`."""

import contextlib
import math
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping
from typing import Any, Protocol

import numpy as np

from ..kernels import catalog
from ..kernels.catalog import WARP, Kernel
from ..kernels.layout import CONTROLS, PRODUCTS
from ..kernels.moments import MOMENTS
from ..methods.batch import Batch
from ..methods.method import Engine
from ..methods.work import Setup, State, Subensemble
from ..system import machine
from . import driver
from .driver import Card
from .errors import BackendUnavailable

_SUM_THREADS = 128
_BLOCKS = 128  # in a batch, per multiprocessor: four or more times what it holds at once
_PHILOX_OF_ZERO = [0x5F6FB709, 0x0D893F64, 0x4F121F81, 0x4F730A48]  # from Random123


class Library(Protocol):
    """A module that drives GPUs. Calls need ``with using(device)``, and return when done."""

    NAME: str
    VERSIONS: dict[str, str]

    def using(self, device: int) -> contextlib.AbstractContextManager[Any]:
        """Make a device current in this thread."""

    def out_of_memory(self, error: Exception) -> bool:
        """Whether an error means that the device's memory is full."""

    def free_bytes(self) -> int:
        """Memory left on the device."""

    def upload(self, array: np.ndarray) -> Any:
        """A copy of a C-contiguous array on the device."""

    def download(self, array: Any) -> np.ndarray:
        """The opposite of `upload`."""

    def load(self, kernel: Kernel) -> Any:
        """The kernel, compiled for the device."""

    def launch(self, code: Any, blocks: int, threads: int, shared: int, *arguments: Any) -> None:
        """Run a loaded kernel on device arrays and NumPy scalars, in its own order."""


def reason(error: BaseException) -> str:
    """A library's error in one line."""
    text = " ".join(f"{type(error).__name__}: {error}".split())
    return text if len(text) <= 300 else text[:297] + "..."


@contextlib.contextmanager
def _using(library: Library, card: Card, purpose: str) -> Iterator[None]:
    try:
        with library.using(card.index):
            yield
    except Exception as error:
        if not library.out_of_memory(error):
            raise
        raise MemoryError(
            f"GPU {card.index} ({card.name}) has no memory left for {purpose}; "
            "free some, or use backend='cpu'"
        ) from None


def _arguments(kernel: Kernel, by_name: Mapping[str, Any]) -> list[Any]:
    """The values that the kernel takes, in its order, and the scalars in its types."""
    return [
        by_name[each.name] if each.axes else np.dtype(each.dtype).type(by_name[each.name])
        for each in kernel.parameters
    ]


def probe(library: Library, card: Card) -> None:
    """Compile, allocate, launch and copy back. Raises `MemoryError`, or what the library does."""
    with _using(library, card, "a test kernel"):
        words = library.upload(np.zeros(4, np.uint32))
        arguments = _arguments(catalog.PROBE, {"key": 0, "words": words})
        library.launch(library.load(catalog.PROBE), 1, 1, 0, *arguments)
        if library.download(words).tolist() != _PHILOX_OF_ZERO:
            raise RuntimeError("a test kernel gave a wrong answer")


def _device_bytes(setup: Setup, subensemble: Subensemble) -> int:
    """One replica's state, working space and totals, and its part of the tables and moments."""
    method = setup.method
    own = method.state_bytes(setup, subensemble) + 32
    own += method.gpu_working_bytes(setup, subensemble)
    if setup.times:
        return own + math.ceil(8 * subensemble.job.point.period / subensemble.count)  # rates, rods
    _, bonds = method.state_arrays(setup, subensemble)["dwell"].shape
    by_bond = 4 + 16 * MOMENTS * (2 if setup.with_contacts else 1)
    if setup.controlled:
        own, by_bond = own + 8 * CONTROLS, by_bond + 4 + 16 * PRODUCTS
    return own + math.ceil(by_bond * (bonds + 1) / subensemble.count)


class GpuBackend:
    """See `base.Backend`."""

    on_gpus = True

    def __init__(self, library: Library, cards: list[Card]) -> None:
        self.name, self.versions = library.NAME, dict(library.VERSIONS)
        self.workers = [card.index for card in cards]
        names = Counter(card.name for card in cards)
        self.device = ", ".join(f"{n} x {name}" if n > 1 else name for name, n in names.items())
        self._library, self._cards = library, {card.index: card for card in cards}
        self._multiprocessors = min(card.multiprocessors for card in cards)
        # A batch's state also passes through the host's memory, at the start and at a pause.
        self._bytes = min(machine.memory() // (8 * len(cards)), 4 << 30)
        for card in cards:
            with library.using(card.index):
                self._bytes = min(self._bytes, library.free_bytes() // 2)  # half, for padding

    def shape(self, setup: Setup, subensemble: Subensemble) -> Hashable:
        point = subensemble.job.point
        size = (point.period // 256).bit_length()  # rows are padded to the widest
        return size, setup.method.gpu_shape(setup, subensemble)

    def batch_size(self, setup: Setup, subensemble: Subensemble, waiting: int) -> int:
        most = min(
            _BLOCKS * self._multiprocessors, self._bytes // _device_bytes(setup, subensemble)
        )
        rounds = math.ceil(waiting / (max(1, most) * len(self.workers)))
        return math.ceil(waiting / (rounds * len(self.workers)))  # equal, so none runs alone

    def speed(self, setup: Setup) -> float:
        return self._multiprocessors * setup.method.gpu_speed

    def start(self, batch: Batch, worker: int) -> Engine:
        return _Engine(self._library, self._cards[worker], batch)


class _Engine:
    """See `Engine`. All memory is taken at the start, so that no finished work is lost."""

    def __init__(self, library: Library, card: Card, batch: Batch) -> None:
        self._library, self._card, self._batch = library, card, batch
        self._rows = len(batch.replicas)
        self._kernel, self._threads, self._shared, own = batch.setup.method.gpu_launch(batch)
        kernels = [self._kernel]
        arrays = {"replicas": batch.replicas, "tables": batch.tables, **own, **batch.state()}
        if batch.setup.method.needs_sums(batch.setup):
            kernels += [catalog.TOTALS, catalog.SUMS]
            arrays |= {"bounds": batch.bounds, **batch.empty_sums()}
        if batch.controlled:
            kernels += [catalog.CONTROLS, catalog.PRODUCTS]
            arrays |= batch.control_tables()
        with self._device():
            self._code = {kernel: self._load(kernel) for kernel in kernels}
            self._arrays = {name: library.upload(array) for name, array in arrays.items()}

    def _device(self) -> contextlib.AbstractContextManager[None]:
        return _using(self._library, self._card, f"{self._rows} replica(s)")

    def _load(self, kernel: Kernel) -> Any:
        try:
            return self._library.load(kernel)
        except Exception as error:
            if self._library.out_of_memory(error):
                raise
            raise BackendUnavailable(
                f"{self._library.NAME} cannot compile the kernel {kernel} for {self._card.name} "
                f"({reason(error)}); choose another backend, or {driver.remedy([self._card])}"
            ) from error

    def _launch(
        self, kernel: Kernel, blocks: int, threads: int, shared: int = 0, **given: Any
    ) -> None:
        arguments = _arguments(kernel, self._arrays | given)
        with self._device():
            self._library.launch(self._code[kernel], blocks, threads, shared, *arguments)

    def advance(self, start: int, stop: int) -> None:
        setup = self._batch.setup
        scalars = setup.method.gpu_scalars(self._batch, start, stop)
        self._launch(
            self._kernel, self._rows, self._threads, self._shared, key=setup.key, **scalars
        )

    def fetch(self, *names: str) -> State:
        with self._device():
            return {name: self._library.download(self._arrays[name]) for name in names}

    def reduce(self) -> State:
        subensembles, *_, columns = self._arrays["moments"].shape
        self._launch(catalog.TOTALS, self._rows, WARP)
        blocks, names = subensembles * math.ceil(columns / _SUM_THREADS), ["totals", "moments"]
        self._launch(catalog.SUMS, blocks, _SUM_THREADS)
        if self._batch.setup.with_contacts:
            contacts, moments = self._arrays["contacts"], self._arrays["contact_moments"]
            self._launch(catalog.SUMS, blocks, _SUM_THREADS, dwell=contacts, moments=moments)
            names.append("contact_moments")
        if self._batch.controlled:
            tiles = math.ceil(self._arrays["products"].shape[-1] / _SUM_THREADS)
            self._launch(catalog.CONTROLS, self._rows, WARP)
            self._launch(catalog.PRODUCTS, subensembles * PRODUCTS * tiles, _SUM_THREADS)
            names += ["controls", "products"]
        return self.fetch(*names)
