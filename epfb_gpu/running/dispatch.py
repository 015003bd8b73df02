"""Keeping a pool of workers fed with batches."""

import concurrent.futures as futures
import math
import threading
import time
from collections.abc import Iterator
from queue import SimpleQueue
from typing import Protocol

from ..backends.base import Backend
from ..packing import Batch
from ..work import Outcome, Setup, Share
from .backlog import Backlog, Planner
from .provenance import Provenance
from .stepping import Report, advance

# Handing a batch over copies its state a few times, so it first does this many cycles.
_CYCLES_IN_A_TURN = 10_000


class Pool(Protocol):
    """Workers that run batches.

    Attributes
    ----------
    events
        Events simulated so far.
    last_batches
        Set by the `Dispatcher`: whether every unfinished batch has been submitted.
    """

    planner: Planner
    events: float
    last_batches: bool
    provenance: Provenance

    def size(self) -> int:
        """Batches that can run at a time."""

    def submit(self, setup: Setup, shares: list[Share], seconds: float) -> futures.Future[Report]:
        """Run a batch, for about `seconds` at most."""

    def note(self, setup: Setup, shares: list[Share], report: Report) -> None:
        """Take account of a batch that has returned."""

    def pause(self, paused: bool) -> bool:
        """Make running batches return early, or stop doing so. False if they cannot."""

    def close(self) -> None:
        """Let go of the workers without waiting."""


class LocalPool:
    """A thread for each of a backend's workers. See `Pool`."""

    def __init__(self, backend: Backend) -> None:
        self.planner: Planner = backend
        self.events, self.steps, self.last_batches = 0.0, 0, False
        self._waiting = 0  # batches that are submitted and have no thread yet
        self.provenance = Provenance(backend.name, backend.device, dict(backend.versions))
        self._backend, self._paused, self._lock = backend, False, threading.Lock()
        idle: SimpleQueue[int] = SimpleQueue()
        for worker in backend.workers:
            idle.put(worker)
        self._mine = mine = threading.local()
        self._threads = futures.ThreadPoolExecutor(
            self.size(), "epfb", lambda: setattr(mine, "worker", idle.get())
        )

    def size(self) -> int:
        return len(self._backend.workers)

    def submit(self, setup: Setup, shares: list[Share], seconds: float) -> futures.Future[Report]:
        with self._lock:
            self._waiting += 1
        return self._threads.submit(self._run, setup, shares, seconds)

    def _run(self, setup: Setup, shares: list[Share], seconds: float) -> Report:
        with self._lock:
            self._waiting -= 1
        if self._paused:
            return Report(unfinished=shares)
        deadline = time.monotonic() + seconds
        # The last few batches take turns on the cores, so that none is left to run alone.
        takes_turns = self._backend.name == "cpu" and self.size() > 1
        turn = _CYCLES_IN_A_TURN * float(sum(s.count * s.job.point.period for s in shares))

        def go_on() -> bool:
            gives_way = takes_turns and turn <= 0 and self.last_batches and self._waiting
            return not (self._paused or gives_way) and time.monotonic() < deadline

        def count(events: float) -> None:
            nonlocal turn
            turn -= events
            self._count(events)

        return advance(self._backend, self._mine.worker, Batch(setup, shares), go_on, count)

    def _count(self, events: float) -> None:
        with self._lock:
            self.events += events
            self.steps += 1

    def note(self, setup: Setup, shares: list[Share], report: Report) -> None:
        pass  # its events were counted step by step

    def pause(self, paused: bool) -> bool:
        self._paused = paused
        return True

    def close(self) -> None:
        self._paused = True
        self._threads.shutdown(wait=False, cancel_futures=True)


class Dispatcher:
    """Runs shares on a pool, with at most two batches in flight for each worker."""

    def __init__(self, setup: Setup, pool: Pool, shares: list[Share]) -> None:
        self._setup, self._pool = setup, pool
        self._backlog = Backlog(setup, pool.planner)
        self._backlog.add(shares)
        self._flying: dict[futures.Future[Report], list[Share]] = {}

    @property
    def busy(self) -> bool:
        """Whether any share is unfinished."""
        return bool(self._backlog or self._flying)

    def unfinished(self) -> Iterator[Share]:
        """Every share without an outcome, in the last state that was brought back."""
        for shares in self._flying.values():
            yield from shares
        yield from self._backlog

    def feed(self, seconds: float) -> None:
        """Start batches that may each run for `seconds`."""
        while self._backlog and len(self._flying) < 2 * self._pool.size():
            batch = self._backlog.take()
            try:
                self._flying[self._pool.submit(self._setup, batch, seconds)] = batch
            except Exception:
                self._backlog.add(batch)  # its state is still worth saving
                raise
        self._pool.last_batches = not self._backlog

    def poll(self, seconds: float = math.inf) -> list[Outcome]:
        """`feed`, and wait briefly for any batch to return."""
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
        done = futures.wait(self._flying, timeout, when).done
        returned = [each for each in done if not each.cancelled() and each.exception() is None]
        outcomes = []
        for future in returned:
            report = future.result()
            self._pool.note(self._setup, self._flying.pop(future), report)
            self._backlog.add(report.unfinished)
            outcomes += report.outcomes
        for future in () if returned else done:
            if future.cancelled():
                raise futures.BrokenExecutor("the executor gave up a batch; has it been shut down?")
            too_large = isinstance(future.exception(), MemoryError)
            if not (too_large and self._backlog.halve(self._flying.pop(future))):
                future.result()
        return outcomes
