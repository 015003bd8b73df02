"""What a backend provides. Backends allocate, launch and fetch, and hold no physics."""

from collections.abc import Hashable
from typing import Protocol

from ..packing import Batch
from ..work import Setup, Share, State


class BackendUnavailable(RuntimeError):
    """A backend that was asked for by name cannot run here."""


class Engine(Protocol):
    """One batch, resident on one device. It is used from a single thread."""

    def advance(self, start: int, stop: int) -> None:
        """Run every replica from tick `start` to tick `stop`, or to its own end, and wait."""

    def fetch(self, *names: str) -> State:
        """State arrays by name, in the shapes of `Batch.state_shapes`."""

    def reduce(self) -> State:
        """``totals`` and ``moments`` of the finished replicas; see `kernels.moments`."""


class Backend(Protocol):
    """A way to run batches.

    Attributes
    ----------
    workers
        One entry for each batch that can run at a time: a thread's number or a GPU's index.
    device
        The hardware, in words.
    versions
        Of the libraries that only this backend uses.
    """

    name: str
    workers: list[int]
    device: str
    versions: dict[str, str]

    def shape(self, setup: Setup, share: Share) -> Hashable:
        """Shares may be in one batch only if this is equal for them."""

    def batch_size(self, setup: Setup, share: Share, waiting: int) -> int:
        """Replicas like these to put in one batch, when `waiting` of them are left to run."""

    def speed(self, setup: Setup) -> float:
        """A rough guess at one worker's events per second."""

    def start(self, batch: Batch, worker: int) -> Engine:
        """Allocate and compile. Raises `MemoryError` if a smaller batch might fit."""
