"""Batches on a Dask cluster or a ``concurrent.futures.Executor``."""

import concurrent.futures as futures
import functools
import time
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

from .._version import VERSION
from ..backends import registry
from ..backends.base import Backend, Planner
from ..backends.cpu import CpuBackend
from ..methods.catalog import BRACKETS, METHODS, SCOUTS
from ..methods.work import NEVER, Setup, Subensemble, merged
from ..system.messages import warn_once
from .dispatch import GIVEN_UP, Dispatcher
from .local import LocalPool
from .options import Options
from .provenance import Provenance
from .stepping import Report, events_done
from .workers import Workers

# A task returns after this long, finished or not. That bounds what a lost worker loses, and how
# long workers go on after their client has stopped.
_TASK_SECONDS = 10
_BATCH_SECONDS = 1  # long enough to hide the scheduler's part
_BATCH_BYTES = 64 << 20
_TURNS = 10  # tasks for each CPU worker, at least, so that none idles long at the end


@dataclass(frozen=True)
class _Request:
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


def _survey(request: _Request) -> tuple[Provenance, dict[str, float], bool]:
    """Where a worker would run, its events per second by method, and whether it has GPUs."""
    backend = request.backend_here()
    speeds = {
        method.name: backend.speed(Setup(method, seed=0)) * len(backend.workers)
        for method in (*METHODS.values(), SCOUTS, BRACKETS)
    }
    return Provenance.of(backend), speeds, backend.on_gpus


def _work(
    request: _Request, setup: Setup, subensembles: list[Subensemble], seconds: float
) -> Report:
    pool = LocalPool(request.backend_here())
    try:
        dispatcher, outcomes = Dispatcher(setup, pool, subensembles), []
        deadline = time.monotonic() + seconds
        # Pausing before the first step, which may have to compile, would never get anywhere.
        while dispatcher.busy and (time.monotonic() < deadline or not pool.steps):
            outcomes += dispatcher.poll()
        outcomes += dispatcher.pause(3600)
        return Report(merged(outcomes), list(dispatcher.unfinished()), pool.provenance)
    finally:
        pool.close()


def _workers_of(given: Any) -> Workers:
    executor = given.get_executor() if hasattr(given, "get_executor") else given
    if not any(kind.__module__ == "distributed.cfexecutor" for kind in type(executor).__mro__):
        return Workers(executor)
    from .cluster import Cluster  # which imports Dask

    return Cluster(executor)


def _events_left(setup: Setup, subensembles: list[Subensemble]) -> float:
    return events_done(setup, subensembles, NEVER) - events_done(setup, subensembles)


class RemotePool:
    """An executor's workers, each of which cuts what it is sent to suit its own backend.

    See `dispatch.Pool`.
    """

    def __init__(self, options: Options) -> None:
        self.planner: Planner = self
        self.events, self.last_batches = 0.0, False
        self.gpus: list[int] = []
        self._workers = _workers_of(options.executor)
        self._request = _Request(options.backend, options.threads or 1, options.devices)
        self._cpu = CpuBackend(self._request.threads)
        answer = self._workers.submit(functools.partial(_survey, self._request))
        try:
            while not answer.done():
                futures.wait([answer], 0.1)
                self.watch()
            self.provenance, self._speeds, self.on_gpus = answer.result()
        except futures.CancelledError:
            raise futures.BrokenExecutor(GIVEN_UP) from None
        finally:
            answer.cancel()

    def size(self) -> int:
        return self._workers.size()

    def watch(self) -> None:
        self._workers.watch()

    def shape(self, setup: Setup, subensemble: Subensemble) -> Hashable:
        return None if self.on_gpus else self._cpu.shape(setup, subensemble)

    def speed(self, setup: Setup) -> float:
        return self._speeds[setup.method.name]

    def batch_size(
        self, setup: Setup, subensemble: Subensemble, waiting: int, gpu: int | None
    ) -> int:
        fair = -(-waiting // self.size())
        by_time = _BATCH_SECONDS * self.speed(setup) / subensemble.job.events
        by_memory = _BATCH_BYTES / setup.method.state_bytes(setup, subensemble)
        if self.on_gpus:  # a GPU idles with fewer than thousands of replicas
            return int(min(fair, max(by_time, 4096), 16 * by_memory))
        unit = self._cpu.batch_size(setup, subensemble, fair, gpu) * self._request.threads
        return unit * max(1, int(min(fair / _TURNS, by_time, by_memory) / unit))

    def submit(
        self, setup: Setup, subensembles: list[Subensemble], seconds: float, gpu: int | None
    ) -> futures.Future[Report]:
        seconds = min(seconds, _TASK_SECONDS)
        task = functools.partial(_work, self._request, setup, subensembles, seconds)
        return self._workers.submit(task)

    def note(self, setup: Setup, subensembles: list[Subensemble], report: Report) -> None:
        self.events += _events_left(setup, subensembles) - _events_left(setup, report.unfinished)
        if report.provenance and (report.provenance.backend == CpuBackend.name) == self.on_gpus:
            warn_once("some workers run on GPUs and some on the CPU; the logs of those say why")
        self.provenance = self.provenance.joined(report.provenance or self.provenance)

    def pause(self, paused: bool) -> bool:
        return False

    def close(self) -> None:
        self._workers.close()
