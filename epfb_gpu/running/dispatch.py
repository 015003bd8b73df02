"""Keeping a pool of workers fed with batches."""

import concurrent.futures as futures
import math
from collections.abc import Iterator
from typing import NamedTuple, Protocol

from ..backends.base import Planner
from ..methods.work import Outcome, Setup, Subensemble
from ..system.messages import warn_once
from .batch_queue import BatchQueue
from .provenance import Provenance
from .stepping import Report

GIVEN_UP = "the executor gave up a batch; has it been shut down?"


class Pool(Protocol):
    """Workers that run batches.

    Attributes
    ----------
    events
        Events simulated so far.
    last_batches
        Set by the `Dispatcher`: whether every unfinished batch has been submitted.
    gpus
        This machine's GPUs, which each get batches of their own size. If there are none, any worker
        takes any batch.
    """

    planner: Planner
    events: float
    last_batches: bool
    on_gpus: bool
    gpus: list[int]
    provenance: Provenance

    def size(self) -> int:
        """Batches that can run at a time."""

    def submit(
        self, setup: Setup, subensembles: list[Subensemble], seconds: float, gpu: int | None
    ) -> futures.Future[Report]:
        """Run a batch, for about `seconds` at most."""

    def watch(self) -> None:
        """Mend any trouble with the workers, or tell the user of it. Raises if there is no hope."""

    def note(self, setup: Setup, subensembles: list[Subensemble], report: Report) -> None:
        """Take account of a batch that has returned."""

    def pause(self, paused: bool) -> bool:
        """Make running batches return early, or stop doing so. False if they cannot."""

    def close(self) -> None:
        """Let go of the workers without waiting."""


class _Submitted(NamedTuple):
    batch: list[Subensemble]
    gpu: int | None


class Dispatcher:
    """Runs subensembles on a pool, with at most two batches in flight for each worker."""

    def __init__(self, setup: Setup, pool: Pool, subensembles: list[Subensemble]) -> None:
        self._setup, self._pool = setup, pool
        self._queue = BatchQueue(setup, pool.planner)
        self._queue.add(subensembles)
        self._in_flight: dict[futures.Future[Report], _Submitted] = {}
        self._gpus = list(pool.gpus)

    @property
    def busy(self) -> bool:
        """Whether any subensemble is unfinished."""
        return bool(self._queue or self._in_flight)

    def unfinished(self) -> Iterator[Subensemble]:
        """Every subensemble without an outcome, in the last state that was brought back."""
        for submitted in self._in_flight.values():
            yield from submitted.batch
        yield from self._queue

    def _load(self, gpu: int) -> int:
        return sum(each.gpu == gpu for each in self._in_flight.values())

    def _take_back_for_an_idle_gpu(self) -> None:
        """Cards differ in speed, so a batch that waits for one may be better off on another."""
        if not self._queue and not all(map(self._load, self._gpus)):
            for future, (batch, gpu) in reversed(self._in_flight.items()):
                if gpu is not None and self._load(gpu) > 1 and future.cancel():
                    del self._in_flight[future]
                    self._queue.add(batch)
                    return

    def feed(self, seconds: float) -> None:
        """Start batches that may each run for `seconds`."""
        self._take_back_for_an_idle_gpu()
        while self._queue and len(self._in_flight) < 2 * (len(self._gpus) or self._pool.size()):
            gpu = min(self._gpus, key=self._load, default=None)
            batch = self._queue.take(gpu)
            try:
                future = self._pool.submit(self._setup, batch, seconds, gpu)
            except Exception:
                self._queue.add(batch)  # its state is still worth saving
                raise
            self._in_flight[future] = _Submitted(batch, gpu)
        self._pool.last_batches = not self._queue

    def poll(self, seconds: float = math.inf) -> list[Outcome]:
        """`feed`, and wait briefly for any batch to return."""
        self._pool.watch()
        self.feed(seconds)
        return self._collect(0.1, futures.FIRST_COMPLETED)

    def pause(self, patience: float) -> list[Outcome]:
        """Bring back the state of the running batches, waiting at most `patience` seconds."""
        try:
            return self._collect(patience if self._pool.pause(True) else 0, futures.ALL_COMPLETED)
        finally:
            self._pool.pause(False)

    def _collect(self, timeout: float, when: str) -> list[Outcome]:
        """A failure is raised once the batches that returned with it have been handed over."""
        done = futures.wait(self._in_flight, timeout, when).done
        done |= {each for each in self._in_flight if each.cancelled()}  # `wait` may never see them
        returned = [each for each in done if not each.cancelled() and each.exception() is None]
        outcomes = []
        for future in returned:
            report = future.result()
            self._pool.note(self._setup, self._in_flight.pop(future).batch, report)
            self._queue.add(report.unfinished)
            outcomes += report.outcomes
        for future in () if returned else done:
            if future.cancelled():
                raise futures.BrokenExecutor(GIVEN_UP)
            too_large = isinstance(future.exception(), MemoryError)
            if not (too_large and self._find_room(*self._in_flight.pop(future))):
                future.result()
        return outcomes

    def _find_room(self, batch: list[Subensemble], gpu: int | None) -> bool:
        """Take back a batch that did not fit in memory. False if it has no other chance."""
        if self._queue.halve(batch, gpu):
            return True
        if gpu is None or self._gpus == [gpu]:
            return False
        if gpu in self._gpus:
            self._gpus.remove(gpu)
            warn_once(f"leaving out GPU {gpu}: its memory is full")
        return True
