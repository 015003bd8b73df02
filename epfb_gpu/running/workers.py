"""An executor's workers: giving them tasks, and saying so when none comes back."""

import concurrent.futures as futures
import time
from collections.abc import Callable
from typing import Any

from ..system import machine
from ..system.messages import log
from ..system.quoting import duration

# In seconds. The first is longer than a task, and the second keeps a log from falling silent.
FIRST_WORD, NEXT_WORD = 15, 45


class Workers:
    """Those of any ``concurrent.futures.Executor``."""

    def __init__(self, executor: Any) -> None:
        self._executor = executor
        self._in_flight: set[futures.Future[Any]] = set()
        self._start_waiting()

    def size(self) -> int:
        """Tasks that can run at a time. Executors do not say, but Python's own keep the number."""
        return getattr(self._executor, "_max_workers", None) or machine.allowed_cores()

    def submit(self, task: Callable[[], Any]) -> futures.Future[Any]:
        """Start a task, which has to be picklable."""
        try:
            future = self._start(task)
        except RuntimeError as error:
            raise futures.BrokenExecutor(f"the executor takes no more batches: {error}") from error
        self._start_waiting()
        self._in_flight.add(future)
        future.add_done_callback(self._note_return)
        return future

    def _start(self, task: Callable[[], Any]) -> futures.Future[Any]:
        return self._executor.submit(task)

    def _start_waiting(self) -> None:
        self._waiting_since = time.monotonic()
        self._speak_at = self._waiting_since + FIRST_WORD

    def _note_return(self, future: futures.Future[Any]) -> None:
        self._in_flight.discard(future)
        self._start_waiting()

    def watch(self) -> None:
        """Call this often while waiting for tasks. It explains a long wait to the user."""
        now = time.monotonic()
        if self._in_flight and now >= self._speak_at:
            self._speak_at = now + NEXT_WORD
            log.warning(f"no result for {duration(now - self._waiting_since)}: {self._hold_up()}")

    def _hold_up(self) -> str:
        return "the executor's workers may be busy, compiling, or not yet started"

    def close(self) -> None:
        """Cancel the tasks, without waiting."""
        for future in list(self._in_flight):
            future.cancel()
