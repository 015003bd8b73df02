"""The host's side of both GPU backends, which differ only in their `Library`."""

import contextlib
import functools
import math
import sys
import threading
from collections import Counter
from collections.abc import Hashable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from ..kernels.catalog import Kernel
from ..methods.batch import Batch
from ..methods.method import Engine
from ..methods.work import OF_CONTROLS, Setup, Subensemble
from ..system import machine
from .buffers import Buffers
from .driver import Card
from .gpu_engine import GpuEngine
from .library import Library

_BLOCKS = 128  # in a batch, per multiprocessor: four or more times what it holds at once
_BATCH_SECONDS = 0.01  # short replicas get more blocks, since a batch costs the host some ms


def _device_bytes(setup: Setup, subensemble: Subensemble) -> int:
    """One replica's state, working space and totals, and its part of the tables and sums."""
    method, count = setup.method, subensemble.count
    own = method.state_bytes(setup, subensemble) + method.gpu_working_bytes(setup, subensemble)
    sums = method.sum_arrays(setup, method.state_arrays(setup, subensemble))
    made = [each for name, each in sums.items() if setup.controlled or name not in OF_CONTROLS]
    tables = 8 * subensemble.job.point.period  # the rates, and the controls' groups or the rods
    return own + math.ceil(tables / count + sum(each.share(count) for each in made))


class GpuBackend:
    """See `base.Backend`. `cards` has the free bytes of each.

    `spares` are the libraries that may take over if this one turns out not to work.
    """

    on_gpus = True

    def __init__(self, library: Library, cards: dict[Card, int], spares: Sequence[str]) -> None:
        self.name, self.versions = library.NAME, dict(library.VERSIONS)
        self.spares = spares
        self.workers = [card.index for card in cards]
        names = Counter(card.name for card in cards)
        self.device = ", ".join(f"{n} x {name}" if n > 1 else name for name, n in names.items())
        self._library, self._cards = library, {card.index: card for card in cards}
        self._multiprocessors = min(card.multiprocessors for card in cards)
        # A batch's state passes through the host's memory at a pause.
        most = min(machine.memory() // (8 * len(cards)), 4 << 30)
        # Half of what is free, for the padding of rows and for the results without it.
        self._bytes = {card.index: min(most, free // 2) for card, free in cards.items()}
        self._code: dict[int, dict[Kernel, Any]] = {index: {} for index in self._cards}
        self._idle: dict[int, Buffers] = {}  # of the cards that have no batch
        self._lock, self._is_closed = threading.Lock(), False

    def shape(self, setup: Setup, subensemble: Subensemble) -> Hashable:
        point = subensemble.job.point
        size = (point.period // 256).bit_length()  # rows are padded to the widest
        return size, setup.method.gpu_shape(setup, subensemble)

    def batch_size(
        self, setup: Setup, subensemble: Subensemble, waiting: int, gpu: int | None
    ) -> int:
        each, method = _device_bytes(setup, subensemble), setup.method
        by_time = _BATCH_SECONDS * method.gpu_speed / method.likely_events(subensemble.job)
        blocks = max(_BLOCKS, int(by_time))
        room: dict[int | None, int] = {
            index: max(1, min(blocks * card.multiprocessors, self._bytes[index] // each))
            for index, card in self._cards.items()
        }
        # The same share of every card's room, so that no batch is left to run alone.
        rounds = math.ceil(waiting / sum(room.values()))
        return math.ceil(waiting * room[gpu] / (rounds * sum(room.values())))

    def speed(self, setup: Setup) -> float:
        return self._multiprocessors * setup.method.gpu_speed

    def start(self, batch: Batch, worker: int) -> Engine:
        with self._lock:
            buffers = self._idle.pop(worker, None) or Buffers(self._library)
        hand_back = functools.partial(self._take_back, worker, buffers)
        return GpuEngine(
            self._library, self._cards[worker], batch, self._code[worker], buffers, hand_back
        )

    def _take_back(self, worker: int, buffers: Buffers) -> None:
        """A batch that failed may have done so for want of memory, which others could use."""
        with self._lock:
            if not (self._is_closed or sys.exception()):
                self._idle[worker] = buffers
                return
        self._release(worker, buffers)

    def _release(self, worker: int, buffers: Buffers) -> None:
        # A device that has failed may refuse this too, and the first error says more.
        with contextlib.suppress(Exception), self._library.using(worker):
            buffers.release()

    def close(self) -> None:
        with self._lock:
            self._is_closed, idle, self._idle = True, self._idle, {}
        with ThreadPoolExecutor(1, "epfb") as thread:  # see `library`
            thread.map(self._release, idle.keys(), idle.values())
