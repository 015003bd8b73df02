"""The one loop that every simulation goes through: progress, checkpoints and stopping."""

import contextlib
import math
import secrets
import signal
from collections.abc import Callable
from typing import Any

from numba.core import event

from ..backends import registry
from ..methods.work import Outcome, Setup, Subensemble
from ..system import progress
from . import header, signals
from .checkpoint import Checkpoint
from .dispatch import Dispatcher, Pool
from .local import LocalPool
from .options import Options
from .remote import RemotePool
from .stepping import events_done

# How long to wait for running batches to hand over their state, in seconds.
_PATIENCE, _PATIENCE_AT_KEYBOARD = 3, 0.5


class _CompileListener(event.Listener):
    def on_start(self, _: Any) -> None:
        progress.compiling()

    def on_end(self, _: Any) -> None:
        pass


class Run(contextlib.ExitStack):
    """The workers, checkpoint and progress bar of one call. A context manager.

    An exception that ends it gets an attribute ``checkpoint``, the folder, if the work is there.

    Parameters
    ----------
    function, call
        The public function, and those of its arguments that decide the numbers and are not in
        `options`.
    burn_in
        Each point's burn-in in cycles. A checkpoint keeps the ones that it began with, and they
        come back as `self.burn_in`.
    times
        The sample times of a transient run.
    """

    def __init__(
        self,
        function: str,
        call: dict[str, Any],
        options: Options,
        *,
        burn_in: list[int],
        times: tuple[float, ...] = (),
    ) -> None:
        super().__init__()
        call = {**call, "replicas": options.replicas, "method": options.method.name}
        seed = secrets.randbits(63) if options.seed is None else options.seed
        identity = {"function": function, **call, "seed": options.seed}
        if options.checkpoint:  # refuse it before touching it or waiting for a cluster
            header.stored(options.checkpoint, identity)
        self._checkpoint: Checkpoint | None = None
        self._total = self._recalled = 0.0
        with contextlib.ExitStack() as stack:
            self._progress = stack.enter_context(progress.Progress(options.progress))
            stack.enter_context(event.install_listener("numba:compile", _CompileListener()))
            self.pool: Pool = (
                LocalPool(registry.choose(options.backend, options.threads, options.devices))
                if options.executor is None
                else RemotePool(options, Setup(options.method, seed, times))
            )
            stack.callback(self.pool.close)
            if options.checkpoint:
                proposed = header.new(identity, seed, burn_in)
                self._checkpoint = Checkpoint(options.checkpoint, proposed)
                stack.callback(self._checkpoint.close)
                stack.push(self._point_to_checkpoint)
                seed, burn_in = self._checkpoint.header["seed"], self._checkpoint.header["burn_in"]
            self.push(stack.pop_all())
        self.burn_in = burn_in
        self.setup = Setup(options.method, seed, times)
        self.call = {**call, "seed": seed, "backend": options.backend}
        self.call |= {"threads": options.threads, "devices": options.devices}

    def _point_to_checkpoint(self, _: Any, error: Any, __: Any) -> None:
        if error is not None and self._checkpoint and not self._checkpoint.failing:
            error.checkpoint = self._checkpoint.folder

    def seconds_for(self, events: float) -> float:
        """A rough guess at the time that so many events take."""
        return events / (self.pool.planner.speed(self.setup) * self.pool.size())

    def _recall(
        self, checkpoint: Checkpoint, wanted: list[Subensemble], take: Callable[[Outcome], None]
    ) -> list[Subensemble]:
        """Pass the saved outcomes to `take`, and give what is left to run."""
        left = []
        for each in checkpoint.recall(wanted):
            if isinstance(each, Outcome):
                take(each)
            else:
                left.append(each)
        total = _events(wanted)
        recalled = total - _events(left) + events_done(self.setup, left)
        if recalled and not self._recalled:
            self._progress.mention(
                f"resuming from {checkpoint.folder}, {recalled / total:.1%} done"
            )
        self._recalled += recalled
        if checkpoint.provenance:
            self.pool.provenance = checkpoint.provenance.joined(self.pool.provenance)
        return left

    def complete(self, subensembles: list[Subensemble], take: Callable[[Outcome], None]) -> None:
        """Run the subensembles to their end, and pass each outcome to `take`."""
        checkpoint, pool = self._checkpoint, self.pool
        self._total += _events(subensembles)
        if checkpoint:
            subensembles = self._recall(checkpoint, subensembles, take)
        dispatcher = Dispatcher(self.setup, pool, subensembles)

        def keep(outcomes: list[Outcome]) -> None:
            if checkpoint:
                checkpoint.add(outcomes)
            for outcome in outcomes:
                take(outcome)
            self._progress.show(self._recalled + pool.events, self._total)

        while dispatcher.busy:  # again after a signal whose handler lets the program go on
            with signals.deferred() as caught:
                try:
                    while dispatcher.busy and not caught:
                        keep(dispatcher.poll(checkpoint.interval if checkpoint else math.inf))
                        if checkpoint and checkpoint.due:
                            dispatcher.feed(checkpoint.interval)  # no worker waits for the disk
                            checkpoint.save(dispatcher.unfinished(), pool.provenance)
                    if caught and checkpoint:
                        typed = caught[0] == signal.SIGINT
                        keep(dispatcher.pause(_PATIENCE_AT_KEYBOARD if typed else _PATIENCE))
                finally:
                    if checkpoint:
                        checkpoint.save(dispatcher.unfinished(), pool.provenance)


def _events(subensembles: list[Subensemble]) -> float:
    return float(sum(subensemble.count * subensemble.job.events for subensemble in subensembles))
