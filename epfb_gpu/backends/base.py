"""What a backend provides. `registry` lists the backends."""

from collections.abc import Hashable
from typing import Protocol

from ..methods.batch import Batch
from ..methods.method import Engine
from ..methods.work import Setup, Subensemble


class Planner(Protocol):
    """Sizes batches."""

    def shape(self, setup: Setup, subensemble: Subensemble) -> Hashable:
        """Subensembles may be in one batch only if this is equal for them."""

    def batch_size(
        self, setup: Setup, subensemble: Subensemble, waiting: int, gpu: int | None
    ) -> int:
        """Replicas like these to put in one batch, when `waiting` of them are left to run.

        The batch is for one `gpu` of this machine, or else for whichever worker is free first.
        """

    def speed(self, setup: Setup) -> float:
        """A rough guess at one worker's events per second."""


class Backend(Planner, Protocol):
    """A way to run batches.

    Attributes
    ----------
    on_gpus
        Whether its workers are GPUs, which need thousands of replicas and are slow to hand their
        state over, or else threads.
    workers
        One entry for each batch that can run at a time: a thread's number or a GPU's index.
    device
        The hardware, in words.
    versions
        Of the libraries that only this backend uses.
    """

    name: str
    on_gpus: bool
    workers: list[int]
    device: str
    versions: dict[str, str]

    def start(self, batch: Batch, worker: int) -> Engine:
        """Allocate and compile. Raises `MemoryError` if a smaller batch might fit."""

    def close(self) -> None:
        """Give back the memory that is kept between batches. Running ones do so as they end."""
