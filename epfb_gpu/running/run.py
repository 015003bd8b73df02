"""The one loop that every simulation goes through: progress, checkpoints and stopping."""

import contextlib
import math
import secrets
import signal
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from numba.core import event

from ..backends import registry
from ..methods.method import Method
from ..methods.work import Outcome, Setup, State, Subensemble
from ..system import progress
from . import header, signals
from .checkpoint import Checkpoint
from .checkpoint_format import call_in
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
    methods
        Those that its points have been given to.
    burn_in
        Each point's burn-in in cycles, as given or by the formula.

    Attributes
    ----------
    seed, burn_in, began_on_gpus, format_version
        As they were in the first attempt, if there is a checkpoint.
    call
        All the arguments, as they are in force.
    """

    def __init__(
        self,
        function: str,
        call: dict[str, Any],
        options: Options,
        methods: Sequence[Method],
        *,
        burn_in: list[int],
    ) -> None:
        super().__init__()
        self.function, method = function, methods[0].name if len(methods) == 1 else "auto"
        call = {**call, "replicas": options.replicas, "method": method}
        seed = secrets.randbits(63) if options.seed is None else options.seed
        identity = {"function": function, **call, "seed": options.seed}
        if options.checkpoint:  # refuse it before touching it or waiting for a cluster
            header.stored(options.checkpoint, identity)
        self._checkpoint: Checkpoint | None = None
        self._has_resumed = False
        with contextlib.ExitStack() as stack:
            self.progress = stack.enter_context(progress.Progress(options.progress))
            stack.enter_context(event.install_listener("numba:compile", _CompileListener()))
            self.pool: Pool = (
                LocalPool(registry.choose(options.backend, options.threads, options.devices))
                if options.executor is None
                else RemotePool(options)
            )
            stack.callback(self.pool.close)
            settled = header.new(identity, seed, burn_in, self.pool.on_gpus)
            if options.checkpoint:
                self._checkpoint = Checkpoint(options.checkpoint, settled)
                stack.callback(self._checkpoint.close)
                stack.push(self._point_to_checkpoint)
                stack.enter_context(signals.preceded_by(self.save))
                stack.callback(self.save)
                settled = self._checkpoint.header
            self.push(stack.pop_all())
        self.seed: int = settled["seed"]
        self.burn_in: list[int] = settled["burn_in"]
        self.began_on_gpus: bool = settled.get("began_on_gpus", False)
        self.format_version: int = settled["format_version"]
        self.call = {**call_in(self.format_version, call), "seed": self.seed}
        self.call |= {"backend": options.backend}
        self.call |= {"threads": options.threads, "devices": options.devices}

    @property
    def tries_quickly(self) -> bool:
        """Whether it may begin with short trials. Older checkpoints go on as they began."""
        return self.format_version > 2

    def _point_to_checkpoint(self, _: Any, error: Any, __: Any) -> None:
        if error is not None and self._checkpoint and not self._checkpoint.failing:
            error.checkpoint = self._checkpoint.folder

    def save(self) -> None:
        """Write what the checkpoint has left for later, if there is one."""
        if self._checkpoint and self._checkpoint.has_unsaved:
            with signals.deferred():
                self._checkpoint.save(self.pool.provenance)

    def enter_chapter(self, number: int) -> None:
        """Begin a part of the call that numbers its points afresh. See `Checkpoint`."""
        if self._checkpoint:
            self.save()
            self._checkpoint.enter_chapter(number)

    def seconds_for(self, setup: Setup, events: float) -> float:
        """A rough guess at the time that so many events take."""
        return events / (self.pool.planner.speed(setup) * self.pool.size())

    def _recall(
        self,
        checkpoint: Checkpoint,
        setup: Setup,
        wanted: list[Subensemble],
        take: Callable[[Outcome], None],
    ) -> list[Subensemble]:
        """Pass the saved outcomes to `take`, and give what is left to run."""
        left = []
        for each in checkpoint.recall(setup, wanted):
            if isinstance(each, Outcome):
                take(each)
            else:
                left.append(each)
        self._note_provenance(checkpoint)
        return left

    def _note_provenance(self, checkpoint: Checkpoint) -> None:
        if checkpoint.provenance:
            self.pool.provenance = checkpoint.provenance.joined(self.pool.provenance)

    def recall_digests(self, files: str) -> dict[int, State]:
        """See `Checkpoint`. There are none without one."""
        if not self._checkpoint:
            return {}
        digests = self._checkpoint.recall_digests(files)
        self._note_provenance(self._checkpoint)
        return digests

    def keep_digests(self, files: str, digests: dict[int, State]) -> None:
        """See `Checkpoint`."""
        if self._checkpoint:
            with signals.deferred():
                self._checkpoint.keep_digests(files, digests)
                if self._checkpoint.due:
                    self.save()

    def recall_findings(self) -> Iterator[State]:
        """See `Checkpoint`."""
        if self._checkpoint:
            yield from self._checkpoint.recall_findings()
            self._note_provenance(self._checkpoint)

    def keep_findings(self, indices: list[int], arrays: State) -> None:
        """See `Checkpoint`."""
        if self._checkpoint:
            self._checkpoint.keep_findings(indices, arrays)

    def say_resuming(self, how_far: str) -> None:
        """Once in a run."""
        if self._checkpoint and not self._has_resumed:
            self._has_resumed = True
            self.progress.mention(f"resuming from {self._checkpoint.folder}, {how_far}")

    def complete(
        self,
        setup: Setup,
        subensembles: list[Subensemble],
        take: Callable[[Outcome], None],
        title: str | None = None,
        catch_up: Callable[[], None] = lambda: None,
    ) -> None:
        """Run the subensembles to their end, and pass each outcome to `take`.

        Work with a `title` is a preparation, and has a bar of its own that goes away afterwards.
        If `take` puts work off, `catch_up` does it: before each save, and at the end.
        """
        checkpoint, pool, total = self._checkpoint, self.pool, _events(subensembles)
        if checkpoint:
            subensembles = self._recall(checkpoint, setup, subensembles, take)
            catch_up()
        recalled = total - _events(subensembles) + events_done(setup, subensembles)
        # Preparations that are over say nothing of how far the run has come.
        if recalled and (subensembles or not title):
            part = f"{title} " if title else ""
            self.say_resuming(f"{part}{recalled / total:.1%} done")
        self.progress.begin(total, title)
        before = pool.events
        dispatcher = Dispatcher(setup, pool, subensembles)

        def keep(outcomes: list[Outcome]) -> None:
            if checkpoint:
                checkpoint.add(outcomes)
            for outcome in outcomes:
                take(outcome)
            self.progress.show(recalled + pool.events - before)

        while dispatcher.busy:  # again after a signal whose handler lets the program go on
            with signals.deferred() as caught:
                try:
                    while dispatcher.busy and not caught:
                        keep(dispatcher.poll(checkpoint.interval if checkpoint else math.inf))
                        if checkpoint and checkpoint.due:
                            dispatcher.feed(checkpoint.interval)  # no worker waits for the disk
                            catch_up()
                            checkpoint.note_running(setup, dispatcher.unfinished())
                            checkpoint.save(pool.provenance)
                    if caught and checkpoint:
                        typed = caught[0] == signal.SIGINT
                        keep(dispatcher.pause(_PATIENCE_AT_KEYBOARD if typed else _PATIENCE))
                finally:
                    catch_up()
                    if checkpoint:
                        checkpoint.note_running(setup, dispatcher.unfinished())


def _events(subensembles: list[Subensemble]) -> float:
    return float(sum(subensemble.count * subensemble.job.events for subensemble in subensembles))
