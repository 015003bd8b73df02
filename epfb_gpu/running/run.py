"""The one loop that every simulation goes through: progress, checkpoints and stopping."""

import contextlib
import math
import secrets
import signal
import threading
from collections.abc import Callable, Iterator
from typing import Any

from numba.core import event

from .. import notices
from ..backends import registry
from ..options import Options
from ..work import Outcome, Setup, Share
from .checkpoint import Checkpoint
from .dispatch import Dispatcher, LocalPool, Pool
from .remote import RemotePool
from .stepping import events_done

# How long to wait for running batches to hand over their state, in seconds.
_PATIENCE: dict[int, float] = {signal.SIGINT: 0.6, signal.SIGTERM: 3}


class _CompileListener(event.Listener):
    def on_start(self, _: Any) -> None:
        notices.compiling()

    def on_end(self, _: Any) -> None:
        pass


@contextlib.contextmanager
def _deferred_signals() -> Iterator[list[int]]:
    """Collect SIGINT and SIGTERM in a list, and deliver them when the block ends."""
    caught: list[int] = []
    previous = {}
    if threading.current_thread() is threading.main_thread():
        for number in _PATIENCE:
            if signal.getsignal(number) not in (signal.SIG_IGN, None):
                previous[number] = signal.signal(number, lambda got, _: caught.append(got))
    try:
        yield caught
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
        for number in dict.fromkeys(caught):
            signal.raise_signal(number)


class Run(contextlib.ExitStack):
    """The workers, checkpoint and progress bar of one call. A context manager.

    Parameters
    ----------
    function, call
        The public function, and those of its arguments that decide the numbers and are not in
        `options`.
    burn_in
        Each point's burn-in in cycles. A checkpoint keeps the ones that it began with, and they
        come back as `self.burn_in`.
    """

    def __init__(
        self,
        function: str,
        call: dict[str, Any],
        options: Options,
        burn_in: list[int],
        times: tuple[float, ...] = (),
    ) -> None:
        super().__init__()
        call = {**call, "replicas": options.replicas, "method": options.method}
        seed = secrets.randbits(63) if options.seed is None else options.seed
        self._checkpoint: Checkpoint | None = None
        self._total = self._recalled = 0.0
        with contextlib.ExitStack() as stack:
            self._progress = stack.enter_context(notices.Progress(options.progress))
            stack.enter_context(event.install_listener("numba:compile", _CompileListener()))
            self.pool: Pool = (
                LocalPool(registry.choose(options.backend, options.threads, options.devices))
                if options.executor is None
                else RemotePool(options, Setup(options.method, seed, times))
            )
            stack.callback(self.pool.close)
            if options.checkpoint:
                identity = {"function": function, **call, "seed": options.seed}
                header = {"call": identity, "seed": seed, "burn_in": burn_in}
                self._checkpoint = Checkpoint(options.checkpoint, header)
                stack.callback(self._checkpoint.close)
                seed, burn_in = self._checkpoint.header["seed"], self._checkpoint.header["burn_in"]
            self.push(stack.pop_all())
        self.function, self.burn_in = function, burn_in
        self.setup = Setup(options.method, seed, times)
        self.call = {**call, "seed": seed, "backend": options.backend}
        self.call |= {"threads": options.threads, "devices": options.devices}

    def seconds_for(self, events: float) -> float:
        """A rough guess at the time that so many events take."""
        return events / (self.pool.planner.speed(self.setup) * self.pool.size())

    def complete(self, shares: list[Share], take: Callable[[Outcome], None]) -> None:
        """Run the shares to their end, and pass each outcome to `take`."""
        checkpoint, total = self._checkpoint, _events(shares)
        if checkpoint:
            wanted, shares = shares, []
            for each in checkpoint.recall(wanted):
                if isinstance(each, Outcome):
                    take(each)
                else:
                    shares.append(each)
            recalled = total - _events(shares) + events_done(self.setup, shares)
            if recalled and not self._recalled and (notices.talkative or self._progress.wanted):
                notices.say(f"resuming from {checkpoint.folder}, {recalled / total:.1%} done")
            self._recalled += recalled
        self._total += total
        dispatcher = Dispatcher(self.setup, self.pool, shares)

        def keep(outcomes: list[Outcome]) -> None:
            for outcome in outcomes:
                take(outcome)
            if checkpoint:
                checkpoint.add(outcomes)
            self._progress.show(self._recalled + self.pool.events, self._total)

        while dispatcher.busy:  # again after a signal whose handler lets the program go on
            with _deferred_signals() as caught:
                try:
                    while dispatcher.busy and not caught:
                        keep(dispatcher.poll(checkpoint.interval if checkpoint else math.inf))
                        if checkpoint and checkpoint.due:
                            checkpoint.save(dispatcher.unfinished())
                    if caught and checkpoint:
                        keep(dispatcher.pause(_PATIENCE[caught[0]]))
                finally:
                    if checkpoint:
                        checkpoint.save(dispatcher.unfinished())


def _events(shares: list[Share]) -> float:
    return float(sum(share.count * share.job.events for share in shares))
