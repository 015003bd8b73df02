"""Batches on this machine's threads or GPUs."""

import concurrent.futures as futures
import threading
import time

from ..backends import discovery
from ..backends.base import Backend, Planner
from ..backends.errors import CannotCompile
from ..backends.gpu import GpuBackend
from ..methods.batch import Batch
from ..methods.work import Setup, Subensemble
from .provenance import Provenance
from .stepping import Report, advance

# Handing a batch over copies its state a few times, so it first does this many cycles.
_CYCLES_IN_A_TURN = 10_000


class LocalPool:
    """A thread for each of a backend's workers. See `dispatch.Pool`."""

    def __init__(self, backend: Backend) -> None:
        self.planner: Planner = backend
        self.on_gpus = backend.on_gpus
        self.events, self.steps, self.last_batches = 0.0, 0, False
        self._waiting = 0  # batches that are submitted and have no thread yet
        self.provenance = Provenance.of(backend)
        self._backend, self._paused, self._lock = backend, False, threading.Lock()
        self._failures: dict[str, CannotCompile] = {}  # by backend
        self.gpus = backend.workers if backend.on_gpus else []
        self._threads: dict[int | None, futures.Executor] = {
            gpu: futures.ThreadPoolExecutor(1, "epfb") for gpu in self.gpus
        } or {None: futures.ThreadPoolExecutor(self.size(), "epfb")}

    def size(self) -> int:
        return len(self._backend.workers)

    def submit(
        self, setup: Setup, subensembles: list[Subensemble], seconds: float, gpu: int | None
    ) -> futures.Future[Report]:
        try:
            batch = Batch(setup, subensembles)  # here, while the worker still runs its last one
        except MemoryError as error:
            failed = futures.Future[Report]()
            failed.set_exception(error)
            return failed
        with self._lock:
            self._waiting += 1
        return self._threads[gpu].submit(self._run, batch, seconds, gpu or 0)

    def _run(self, batch: Batch, seconds: float, worker: int) -> Report:
        with self._lock:
            self._waiting -= 1
        if self._paused:
            return Report(unfinished=batch.subensembles)
        deadline = time.monotonic() + seconds
        # The last few batches take turns on the cores, so that none is left to run alone.
        takes_turns = not self._backend.on_gpus and self.size() > 1
        turn = _CYCLES_IN_A_TURN * batch.events_in_a_cycle
        done = 0.0

        def go_on() -> bool:
            gives_way = takes_turns and done >= turn and self.last_batches and self._waiting
            return not (self._paused or gives_way) and time.monotonic() < deadline

        def count(events: float) -> None:
            nonlocal done
            done += events
            self._count(events)

        backend = self._backend
        try:
            return advance(backend, worker, batch, go_on, count)
        except CannotCompile as failure:  # before its first step; see `watch`
            self._failures[backend.name] = failure
            return Report(unfinished=batch.subensembles)
        except MemoryError:
            with self._lock:
                self.events -= done  # smaller batches do them again
            raise

    def _count(self, events: float) -> None:
        with self._lock:
            self.events += events
            self.steps += 1

    def watch(self) -> None:
        """Hand the GPUs to the next library if this one cannot compile a kernel."""
        old = self._backend
        if isinstance(old, GpuBackend) and old.name in self._failures:
            self.planner = self._backend = discovery.successor(old, self._failures[old.name])
            old.close()
            new = Provenance.of(self._backend)
            has_history = self.steps or self.provenance != Provenance.of(old)
            self.provenance = self.provenance.joined(new) if has_history else new

    def note(self, setup: Setup, subensembles: list[Subensemble], report: Report) -> None:
        pass  # its events were counted step by step

    def pause(self, paused: bool) -> bool:
        self._paused = paused
        return True

    def close(self) -> None:
        self._paused = True
        for threads in self._threads.values():
            threads.shutdown(wait=False, cancel_futures=True)
        self._backend.close()
