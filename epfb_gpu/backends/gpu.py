"""The host's side of both GPU backends, which differ only in their `Library`."""

import contextlib
import math
from collections import Counter
from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple, Protocol

import numpy as np

from .. import machine, packing
from ..kernels import catalog_cuda as catalog
from ..kernels.catalog_cuda import IN_BLOCK, IN_MEMORY, IN_WARP, MOST_THREADS, WARP, Kernel
from ..kernels.layout import QUAD
from ..kernels.moments import MOMENTS
from ..packing import Batch
from ..point import Point
from ..work import Setup, Share, State
from . import driver
from .base import BackendUnavailable, Engine
from .driver import Card

SHARED_BYTES = 48 * 1024  # what every card gives a block without being asked for more
TILE = 256  # threads for a wave in global memory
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
        """Run a loaded kernel on device arrays and NumPy scalars."""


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


def probe(library: Library, card: Card) -> None:
    """Compile, allocate, launch and copy back. Raises `MemoryError`, or what the library does."""
    with _using(library, card, "a test kernel"):
        words = library.upload(np.zeros(4, np.uint32))
        library.launch(library.load(catalog.PROBE), 1, 1, 0, np.uint64(0), words)
        if library.download(words).tolist() != _PHILOX_OF_ZERO:
            raise RuntimeError("a test kernel gave a wrong answer")


class Placement(NamedTuple):
    """How a point's wave sits in a block; see `kernels.wavefront_cuda`."""

    kernel: Kernel
    threads: int
    shared: int  # bytes
    work: int  # float32 numbers in global memory


def placement(point: Point) -> Placement:
    """The fastest home that the point's wave fits in."""
    slots, span, kind = packing.slots(point), packing.span(point), packing.kind(point)
    threads = math.ceil(slots / (QUAD * WARP)) * WARP
    home = IN_WARP if threads == WARP else IN_BLOCK
    shared = 4 * (2 * span * slots + threads * (home == IN_BLOCK))
    if threads <= MOST_THREADS and shared <= SHARED_BYTES:
        return Placement(Kernel("wavefront", kind, home), threads, shared, 0)
    threads, work = min(threads, TILE), (2 * span + 1) * slots
    return Placement(Kernel("wavefront", kind, IN_MEMORY), threads, 4 * threads, work)


def _device_bytes(setup: Setup, share: Share) -> int:
    """One replica's state, working space and totals, and its part of its share's arrays."""
    point = share.job.point
    waves = setup.method == "wavefront"
    work = 4 * placement(point).work if waves else 16 * packing.capacity(setup, point)
    bonds = packing.state_layout(setup, share)["dwell"][0][1]
    common = (4 + 16 * MOMENTS) * (bonds + 1)
    return packing.state_bytes(setup, share) + work + 32 + math.ceil(common / share.count)


class GpuBackend:
    """See `base.Backend`."""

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

    def shape(self, setup: Setup, share: Share) -> Hashable:
        point = share.job.point
        size = (point.period // 256).bit_length()  # rows are padded to the widest
        if setup.method == "wavefront":
            return size, *placement(point)[:2]
        return size, max(packing.capacity(setup, point), 256)

    def batch_size(self, setup: Setup, share: Share, waiting: int) -> int:
        most = min(_BLOCKS * self._multiprocessors, self._bytes // _device_bytes(setup, share))
        rounds = math.ceil(waiting / (max(1, most) * len(self.workers)))
        return math.ceil(waiting / (rounds * len(self.workers)))  # equal, so none runs alone

    def speed(self, setup: Setup) -> float:
        return self._multiprocessors * (5e8 if setup.method == "wavefront" else 2e6)

    def start(self, batch: Batch, worker: int) -> Engine:
        return _Engine(self._library, self._cards[worker], batch)


class _Engine:
    """See `base.Engine`. All memory is taken at the start, so that no finished work is lost."""

    def __init__(self, library: Library, card: Card, batch: Batch) -> None:
        self._library, self._card, self._batch = library, card, batch
        self._rows, self._planted = len(batch.replicas), False
        self._waves = batch.setup.method == "wavefront"
        state = batch.state()
        if self._waves:
            kernels, threads, shared, work = zip(
                *(placement(share.job.point) for share in batch.shares), strict=True
            )
            kernel, self._block = kernels[0], (threads[0], max(shared))
            space = np.zeros((self._rows, max(work)), np.float32)
        else:
            kernel, self._block = catalog.BKL, (WARP, 0)
            space = np.zeros((self._rows, 2 * state["positions"].shape[1]))
        arrays = {"replicas": batch.replicas, "tables": batch.tables, "work": space, **state}
        arrays["times"] = np.array(batch.setup.times, np.float64)
        if not batch.setup.times:
            columns = state["dwell"].shape[2] + 1
            arrays["bounds"], arrays["totals"] = batch.bounds, np.zeros((self._rows, 2, 2))
            arrays["moments"] = np.zeros((len(batch.shares), 2, MOMENTS, columns))
        self._state_names = list(state)
        with self._device():
            self._advance = self._load(kernel)
            if not batch.setup.times:
                self._totals, self._sums = self._load(catalog.TOTALS), self._load(catalog.SUMS)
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

    def _named(self, *names: str) -> list[Any]:
        return [self._arrays[name] for name in names]

    def advance(self, start: int, stop: int) -> None:
        if self._waves:
            control = [np.int64(start), np.int64(stop)]
        else:
            control = [np.int64(stop), np.int64(self._planted), self._arrays["times"]]
        with self._device():
            self._library.launch(
                self._advance, self._rows, *self._block, *self._named("replicas", "tables"),
                self._batch.setup.key, *control, *self._named(*self._state_names, "work"),
            )  # fmt: skip
        self._planted = True

    def fetch(self, *names: str) -> State:
        with self._device():
            return {name: self._library.download(self._arrays[name]) for name in names}

    def reduce(self) -> State:
        shares, *_, columns = self._arrays["moments"].shape
        blocks, launch = shares * math.ceil(columns / _SUM_THREADS), self._library.launch
        with self._device():
            launch(self._totals, self._rows, WARP, 0, *self._named("replicas", "dwell", "totals"))
            arrays = self._named("bounds", "dwell", "totals", "moments")
            launch(self._sums, blocks, _SUM_THREADS, 0, *arrays)
        return self.fetch("totals", "moments")
