"""Batches on a Dask cluster or a ``concurrent.futures.Executor``."""

import concurrent.futures as futures
import contextlib
import functools
import math
import time
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

from .. import machine, notices, packing
from .._version import VERSION
from ..backends import registry
from ..backends.base import Backend
from ..backends.cpu import CpuBackend
from ..options import Options
from ..work import Setup, Share, merged
from .backlog import Planner
from .dispatch import Dispatcher, LocalPool
from .provenance import Provenance
from .stepping import Report, events_done

# A task returns after this long, finished or not. That bounds what a lost worker loses, and how
# long workers go on after their client has stopped.
_TASK_SECONDS = 10
_BATCH_SECONDS = 1  # long enough to hide the scheduler's part
_BATCH_BYTES = 64 << 20
_TURNS = 10  # tasks for each CPU worker, at least, so that none idles long at the end


@dataclass(frozen=True)
class _Wish:
    """What a worker needs in order to pick its own backend."""

    backend: str
    threads: int
    devices: tuple[int, ...] | None
    version: str = VERSION

    def backend_here(self) -> Backend:
        if self.version != VERSION:
            raise ValueError(
                f"a worker has epfb-gpu {VERSION} and the client {self.version}; "
                "install the same version on both"
            )
        return registry.choose(self.backend, self.threads, self.devices)


def _survey(wish: _Wish, setup: Setup) -> tuple[Provenance, float]:
    backend = wish.backend_here()
    speed = backend.speed(setup) * len(backend.workers)
    return Provenance(backend.name, backend.device, dict(backend.versions)), speed


def _work(wish: _Wish, setup: Setup, shares: list[Share], seconds: float) -> Report:
    pool = LocalPool(wish.backend_here())
    try:
        dispatcher, outcomes = Dispatcher(setup, pool, shares), []
        deadline = time.monotonic() + seconds
        # Pausing before the first step, which may have to compile, would never get anywhere.
        while dispatcher.busy and (time.monotonic() < deadline or not pool.steps):
            outcomes += dispatcher.poll()
        outcomes += dispatcher.pause(3600)
        return Report(merged(outcomes), list(dispatcher.unfinished()), pool.provenance)
    finally:
        pool.close()


def _events_left(setup: Setup, shares: list[Share]) -> float:
    return events_done(setup, shares, packing.NEVER) - events_done(setup, shares)


class RemotePool:
    """An executor's workers, each of which cuts what it is sent to suit its own backend.

    See `dispatch.Pool`.
    """

    def __init__(self, options: Options, setup: Setup) -> None:
        self.planner: Planner = self
        self.events, self.last_batches = 0.0, False
        given = options.executor
        self._executor: Any = (
            given.get_executor(pure=False) if hasattr(given, "get_executor") else given
        )
        self._client = getattr(self._executor, "_client", None)
        self._wish = _Wish(options.backend, options.threads or 1, options.devices)
        self._cpu = CpuBackend(self._wish.threads)
        # Executors do not say how many workers they have, but Python's own keep the number.
        self._size = getattr(self._executor, "_max_workers", None) or machine.allowed_cores()
        self._sized_at = -math.inf
        self._futures: set[futures.Future[Report]] = set()
        answer = self._executor.submit(functools.partial(_survey, self._wish, setup))
        if not futures.wait([answer], 10).done:
            notices.say("waiting for a worker of the executor")
        self.provenance, self._speed = answer.result()
        self._on_cpus = self.provenance.backend == "cpu"

    def size(self) -> int:
        if self._client and time.monotonic() > self._sized_at + 2:  # clusters grow and shrink
            # Signals wait for this loop, so a silent scheduler must not hold it up.
            with contextlib.suppress(Exception):
                self._size = sum(self._client.nthreads(callback_timeout=0.5).values()) or 1
            self._sized_at = time.monotonic()
        return self._size

    def shape(self, setup: Setup, share: Share) -> Hashable:
        return self._cpu.shape(setup, share) if self._on_cpus else None

    def speed(self, setup: Setup) -> float:
        return self._speed

    def batch_size(self, setup: Setup, share: Share, waiting: int) -> int:
        fair = -(-waiting // self.size())
        by_time = _BATCH_SECONDS * self._speed / share.job.events
        by_memory = _BATCH_BYTES / packing.state_bytes(setup, share)
        if not self._on_cpus:  # a GPU idles with fewer than thousands of replicas
            return int(min(fair, max(by_time, 4096), 16 * by_memory))
        unit = self._cpu.batch_size(setup, share, fair) * self._wish.threads
        return unit * max(1, int(min(fair / _TURNS, by_time, by_memory) / unit))

    def submit(self, setup: Setup, shares: list[Share], seconds: float) -> futures.Future[Report]:
        # Inside a partial, the shares are not searched by Dask for tasks.
        task = functools.partial(_work, self._wish, setup, shares, min(seconds, _TASK_SECONDS))
        try:
            future = self._executor.submit(task)
        except RuntimeError as error:
            raise futures.BrokenExecutor(f"the executor takes no more batches: {error}") from error
        self._futures.add(future)
        future.add_done_callback(self._futures.discard)
        return future

    def note(self, setup: Setup, shares: list[Share], report: Report) -> None:
        self.events += _events_left(setup, shares) - _events_left(setup, report.unfinished)
        self.provenance = self.provenance.joined(report.provenance or self.provenance)

    def pause(self, paused: bool) -> bool:
        return False

    def close(self) -> None:
        for future in list(self._futures):
            future.cancel()
