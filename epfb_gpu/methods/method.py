"""What a method of simulation provides. `catalog` lists the methods."""

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Protocol

import numpy as np

from ..kernels.catalog import Kernel
from ..kernels.layout import REPLICA
from ..model.point import Point
from .work import NEVER, Job, Setup, State, Subensemble

if TYPE_CHECKING:
    from .batch import Batch


class ArrayType(NamedTuple):
    """The shape and type of an array."""

    shape: tuple[int, ...]
    dtype: type


class Replicas(Protocol):
    """The replicas of one batch, resident on one device. They are used from a single thread."""

    def advance(self, start: int, stop: int) -> None:
        """Run every replica from tick `start` to tick `stop`, or to its own end, and wait."""

    def fetch(self, *names: str) -> State:
        """State arrays by name, in the shapes of `Batch.state_arrays`."""


class Engine(Replicas, Protocol):
    """A batch as a backend holds it."""

    def reduce(self) -> State:
        """The arrays of `Batch.empty_sums`, filled from the finished replicas."""


class GpuLaunch(NamedTuple):
    """How a batch runs on a GPU, one replica to a block.

    `arrays` are those of the kernel's arguments that are neither the batch's own nor its state.
    """

    kernel: Kernel
    threads: int
    shared_bytes: int
    arrays: dict[str, np.ndarray]


@dataclass(frozen=True)
class Method(ABC):
    """An exact algorithm, which advances replicas in *ticks*.

    Attributes
    ----------
    name
        As users give it. It also goes into the hash that picks a point's random numbers.
    runs_rings, samples_times
        What it can do beyond the steady states of open lattices and tracks.
    has_controls
        Whether its state has the ``draws`` and ``shifts`` of `kernels.luck`.
    inseparable
        Consecutive replicas that must be in one batch.
    cpu_speed, gpu_speed
        Rough events per second of a core, and of one of a GPU's multiprocessors.
    short_run, long_run
        Events of one replica in ``epfb check``: enough to hide the cost of setting it up, and the
        most for a comparison with the CPU.
    """

    name: ClassVar[str]
    runs_rings: ClassVar[bool] = False
    samples_times: ClassVar[bool] = False
    has_controls: ClassVar[bool] = False
    inseparable: ClassVar[int] = 1
    cpu_speed: ClassVar[float]
    gpu_speed: ClassVar[float]
    short_run: ClassVar[float]
    long_run: ClassVar[float]

    # Ticks and limits

    @abstractmethod
    def events_per_tick(self, point: Point) -> int:
        """A divisor of the point's period."""

    @abstractmethod
    def most_events(self, point: Point) -> int:
        """The longest run of one replica: the generator's counter has 40 bits for the step."""

    def within_limits(self, setup: Setup, job: Job) -> bool:
        """Whether one replica of the job can be run to its end."""
        return job.events <= self.most_events(job.point)

    def blind_cycles(self, point: Point) -> int:
        """Cycles before it has reached the whole lattice, in which a drift could not show."""
        return 0

    def least_step(self, batch: "Batch") -> int:
        """Ticks that are worth a launch of their own."""
        return 1

    # State

    @abstractmethod
    def state_arrays(self, setup: Setup, subensemble: Subensemble) -> dict[str, ArrayType]:
        """Everything that one replica needs in order to go on, the same on every backend.

        There must be a ``dwell``, as `kernels.layout` describes it. Checkpoints keep these arrays,
        so `running.checkpoint_format` must list them.
        """

    def state_bytes(self, setup: Setup, subensemble: Subensemble) -> int:
        """Size of one replica's state and record."""
        arrays = self.state_arrays(setup, subensemble).values()
        sizes = (math.prod(each.shape) * np.dtype(each.dtype).itemsize for each in arrays)
        return REPLICA.itemsize + sum(sizes)

    def starting_state(self, point: Point) -> State:
        """One new replica's arrays, as far as they are not zero."""
        return {}

    def watching(self, batch: "Batch", engine: Engine) -> Engine:
        """A backend's engine, with whatever the method does on the host between launches."""
        return engine

    def ended(self, batch: "Batch", engine: Engine, tick: int) -> np.ndarray:
        """Which subensembles have their results, when the batch has been advanced to `tick`."""
        return np.full(len(batch.subensembles), tick >= batch.last_tick)

    def needs_sums(self, setup: Setup) -> bool:
        """Whether its `results` come from `Engine.reduce`."""
        return not setup.times

    def results(self, batch: "Batch", engine: Engine) -> State:
        """The arrays that `Batch.outcomes` takes. They are right for those that have `ended`."""
        return engine.reduce()

    # Kernel arguments

    def record(self, setup: Setup, subensemble: Subensemble) -> dict[str, float]:
        """Fields of the first replica's `kernels.layout.REPLICA`. Each method adds its own."""
        job, point = subensemble.job, subensemble.job.point
        fields: dict[str, float] = {
            "stream": (point.stream(setup.seed, self.name) + subensemble.first) % 2**64,
            "make": point.make,
            "release": point.release,
        }
        if setup.times:  # it ends at the last sample time, whatever the tick
            endless = {"burn_in": NEVER, "midpoint": NEVER, "finish": NEVER - 1, "period": NEVER}
            return fields | endless
        ticks = point.period // self.events_per_tick(point)
        return fields | {
            "burn_in": ticks * job.burn_in,
            "midpoint": ticks * (job.burn_in + job.cycles // 2),
            "finish": ticks * (job.burn_in + job.cycles),
            "period": ticks,
        }

    def tell_apart(self, replicas: np.ndarray, within: np.ndarray) -> None:
        """Adjust the copies of a first replica's record, by their places in the subensemble."""
        replicas["stream"] += within.astype(np.uint64)

    def starting_positions(self, point: Point) -> np.ndarray | None:
        """The rods at time 0, the leading one first, if the kernels take them from a table."""
        return None

    @abstractmethod
    def rate_table(self, point: Point) -> np.ndarray | None:
        """A number for each bond, if the kernels need one for this point."""

    # On the CPU

    @abstractmethod
    def cpu_shape(self, point: Point) -> Hashable:
        """Points may be in one batch only if this is equal for them."""

    def cpu_width(self, point: Point, replicas: int) -> int:
        """Replicas that run side by side, when a thread has so many to run."""
        return 1

    @abstractmethod
    def on_cpu(self, batch: "Batch") -> Replicas:
        """Lay a batch out for the CPU's kernel."""

    # On a GPU

    @abstractmethod
    def gpu_shape(self, setup: Setup, point: Point) -> Hashable:
        """Points may be in one batch only if this is equal for them."""

    @abstractmethod
    def gpu_working_bytes(self, setup: Setup, point: Point) -> int:
        """Global memory that one replica needs beside its state."""

    @abstractmethod
    def gpu_launch(self, batch: "Batch") -> GpuLaunch:
        """The kernel for a batch, and its working space."""

    @abstractmethod
    def gpu_scalars(self, batch: "Batch", start: int, stop: int) -> dict[str, int]:
        """The kernel's arguments that change from one launch to the next."""
