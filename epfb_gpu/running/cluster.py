"""The workers of a Dask cluster, where connections drop and workers come and go.

Dask's own executor cannot serve here: its futures never end if fetching a result fails. So each
task has a coroutine in the client's event loop, which submits it, fetches its result, and begins
again if the cluster fails at either. That changes no number, since a task's result depends on
nothing but the task.
"""

import asyncio
import concurrent.futures as futures
import contextlib
import math
import pickle
import time
from collections.abc import Callable
from typing import Any

import dask
from distributed import Future, KilledWorker
from distributed.scheduler import NoValidWorkerError, NoWorkerError

from ..system.messages import log
from ..system.quoting import reason
from .workers import NEXT_WORD, Workers

# Seconds before each try. They let a wave of expiring jobs pass, or the client connect again.
_PAUSES = 0, 0, 0.25, 0.5, 1, 2, 4, 8
_ASK_AFTER = 30  # seconds without news of a task, besides the time that sending it may take
_SLOWEST_NETWORK = 1e6  # bytes a second
# Dask advises to scatter large data, but scattered data is lost with its worker, and a state is
# needed only once anyway.
_ANY_SIZE = {"distributed.admin.large-graph-warning-threshold": "1 PB"}

_CUT_OFF = "the connection to the scheduler broke"
_CANCELLED = "the scheduler dropped it"
_FORGOTTEN = "the scheduler's news of it was lost"
_KILLED = "its workers died; their jobs may have expired, or run out of memory"
_UNFETCHED = "the scheduler could not fetch its result; the worker has gone, or cannot be reached"
_UNREADABLE = "its result cannot be unpickled; do the workers have the client's packages?"


class _Setback(Exception):
    """A failure of the cluster, and not of the task. It may have Dask's error as its cause."""

    def explained(self) -> str:
        return f"{self} ({reason(self.__cause__)})" if self.__cause__ else str(self)


def _runner() -> Callable[[bytes], bytes]:
    """Tasks and results travel as bytes, so that the scheduler does not need this package."""

    def epfb(pickled: bytes) -> bytes:  # an inner function travels whole, and not by its name
        try:
            task = pickle.loads(pickled)
        except (ImportError, AttributeError) as error:
            problem = f"a worker lacks epfb-gpu or has another version ({error})"
            raise ValueError(f"{problem}; install the client's version on every worker") from None
        return pickle.dumps(task(), pickle.HIGHEST_PROTOCOL)

    return epfb


class Cluster(Workers):
    """`executor` is what ``Client.get_executor`` gives. It may restrict tasks to some workers."""

    def __init__(self, executor: Any) -> None:
        super().__init__(executor)
        self._client = executor._client
        if self._client.asynchronous:  # its event loop would stand still while we wait for it
            raise TypeError("executor must not be an asynchronous Client; make a blocking one")
        self._size, self._sized_at = 1, -math.inf
        self._latest: _Setback | None = None
        self._latest_at = self._told_at = -math.inf

    def _threads(self) -> int | None:
        """Of all workers. Signals wait for the caller, so a silent scheduler gives None."""
        with contextlib.suppress(Exception):
            return sum(self._client.nthreads(callback_timeout=0.5).values())
        return None

    def size(self) -> int:
        if time.monotonic() > self._sized_at + 2:  # clusters grow and shrink
            self._size, self._sized_at = self._threads() or self._size, time.monotonic()
        return self._size

    def _check_open(self) -> None:
        if self._client.status in ("closing", "closed"):
            raise futures.BrokenExecutor("Dask's client was closed, or its scheduler has gone")

    def _start(self, task: Callable[[], Any]) -> futures.Future[Any]:
        self._check_open()
        if self._executor._shutdown:
            raise RuntimeError("it has been shut down")
        pickled = pickle.dumps(task, pickle.HIGHEST_PROTOCOL)
        return asyncio.run_coroutine_threadsafe(self._run(pickled), self._client.loop.asyncio_loop)

    async def _run(self, pickled: bytes) -> Any:
        for pause in _PAUSES:
            await asyncio.sleep(pause)
            try:
                return await self._try(pickled)
            except _Setback as setback:
                self._check_open()
                last = self._latest = setback
                self._latest_at = time.monotonic()
        problem = f"a task failed {len(_PAUSES)} times, the last time because {last.explained()}"
        raise futures.BrokenExecutor(problem) from last.__cause__

    async def _try(self, pickled: bytes) -> Any:
        self._check_open()
        options = self._executor._kwargs | {"pure": False}
        with dask.config.set(_ANY_SIZE):
            task = self._client.submit(_runner(), pickled, **options)
        try:
            await self._end_of(task, len(pickled))
            # `Client.gather` would go on for ever if the scheduler cannot reach the worker.
            answer = await self._ask("gather", task)
        finally:
            task.release()
        if answer["status"] != "OK":
            raise _Setback(_UNFETCHED)
        try:
            return await asyncio.to_thread(pickle.loads, answer["data"][task.key])
        except Exception as error:
            raise _Setback(_UNREADABLE) from error

    async def _ask(self, question: str, task: Future) -> Any:
        try:
            return await getattr(self._client.scheduler, question)(keys=[task.key])
        except Exception as error:
            raise _Setback(_CUT_OFF) from error

    async def _end_of(self, task: Future, size: int) -> None:
        """Wait until a task has succeeded, however long the cluster has no worker for it."""
        while not task.done():
            try:
                patience = _ASK_AFTER + size * len(self._in_flight) / _SLOWEST_NETWORK
                await asyncio.wait_for(task.exception(), patience)
            except TimeoutError:
                # A client that has connected again may not be heard, or not be answered.
                state = (await self._ask("get_task_status", task))[task.key]
                if state in (None, "memory", "erred") and not task.done():
                    raise _Setback(_FORGOTTEN) from None
        try:
            if task.status != "finished":
                await task.result()  # which raises the task's own error, if it has one
        except KilledWorker as error:
            raise _Setback(_KILLED) from error
        except futures.CancelledError as error:
            raise _Setback(_CANCELLED) from error
        except (NoWorkerError, NoValidWorkerError) as error:  # the user has set a time limit
            raise futures.BrokenExecutor(str(error)) from error

    def watch(self) -> None:
        self._check_open()
        now = time.monotonic()
        if self._latest and self._told_at < self._latest_at and now >= self._told_at + NEXT_WORD:
            self._told_at = now
            log.warning(f"running a task again, because {self._latest.explained()}")
        super().watch()

    def _hold_up(self) -> str:
        threads = self._threads()
        if threads is None:
            return "the cluster's scheduler does not answer"
        if threads == 0:
            return (
                "the cluster has no workers, so the run is waiting for one; "
                "their jobs may be queued, or may have expired"
            )
        if self._latest_at > self._waiting_since:
            return f"tasks are run again, because {self._latest}"
        return "the cluster's workers may be busy, compiling, or out of reach"
