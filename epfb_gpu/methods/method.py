"""What a method of simulation provides. `catalog` lists the methods."""

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Protocol

import numpy as np

from ..kernels.catalog import Kernel
from ..kernels.layout import CONTROLS, REPLICA
from ..kernels.moments import MOMENTS
from ..measurements.measurement import Measurement
from ..model.point import Point
from .work import NEVER, OF_CONTROLS, SUMS, Job, Parts, Setup, State, Subensemble

if TYPE_CHECKING:
    from .batch import Batch


class ArrayType(NamedTuple):
    """The shape and type of an array. A `common` one is a sum over a subensemble's replicas."""

    shape: tuple[int, ...]
    dtype: type | np.dtype
    common: bool = False

    @property
    def nbytes(self) -> int:
        """Its size."""
        return math.prod(self.shape) * np.dtype(self.dtype).itemsize

    def share(self, replicas: int) -> float:
        """The bytes that fall to each of a subensemble's replicas."""
        return self.nbytes / replicas if self.common else self.nbytes

    def zeros(self) -> np.ndarray:
        """Such an array."""
        return np.zeros(self.shape, self.dtype)


class Support(NamedTuple):
    """True if a method can run a point. Otherwise the `reason` says why not."""

    reason: str = ""

    def __bool__(self) -> bool:
        return not self.reason


_SUPPORTED = Support()


class Replicas(Protocol):
    """The replicas of one batch, resident on one device. They are used from a single thread."""

    def advance(self, start: int, stop: int) -> None:
        """Run every replica from tick `start` to tick `stop`, or to its own end, and wait."""

    def fetch(self, *names: str) -> State:
        """State arrays by name, in the shapes of `Batch.state_arrays`."""


class Engine(Replicas, Protocol):
    """A batch as a backend holds it."""

    def compare(self, look: int, tolerance: float) -> None:
        """End the pairs of scouts that have met; see `kernels.meeting`."""

    def results(self) -> Parts:
        """Make the sums, and give the `Batch.parts` of the arrays that are kept."""

    def close(self) -> None:
        """Leave the device's memory to the next batch."""


def with_measurements(setup: Setup, arrays: dict[str, ArrayType]) -> dict[str, ArrayType]:
    """A method's state arrays, and after them those of the measurements."""
    likes = {name: like for each in setup.measurements for name, like in each.arrays.items()}
    return arrays | {name: arrays[like] for name, like in likes.items() if like in arrays}


class GpuLaunch(NamedTuple):
    """How a batch runs on a GPU, one replica to a block.

    `arrays` are those of the kernel's arguments that are neither the batch's own nor its state.
    Those given by their type start as zeros.
    """

    kernel: Kernel
    threads: int
    shared_bytes: int
    arrays: dict[str, np.ndarray | ArrayType]


@dataclass(frozen=True)
class Method(ABC):
    """An exact algorithm, which advances replicas in *ticks*.

    Attributes
    ----------
    name
        As users give it. It also goes into the hash that picks a point's random numbers.
    runs_rings
        Whether it can do more than open lattices and tracks.
    understands, measures
        The optional parameters that its kernels follow, and the measurements that they can make.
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
    understands: ClassVar[tuple[str, ...]] = ()
    measures: ClassVar[tuple[str, ...]] = ()
    has_controls: ClassVar[bool] = False
    inseparable: ClassVar[int] = 1
    cpu_speed: ClassVar[float]
    gpu_speed: ClassVar[float]
    short_run: ClassVar[float]
    long_run: ClassVar[float]

    def supports(self, point: Point, measurements: tuple[Measurement, ...] = ()) -> Support:
        """Whether it can run the point, and make these measurements of it."""
        if point.geometry.periodic and not self.runs_rings:
            return Support("it needs an entry and an exit, and a ring has none")
        for name, value in point.extras.items():
            if name not in self.understands:
                return Support(f"it has no rule for {name}={value!r}")
        for each in measurements:
            if each.name not in self.measures and each.applies_to(point):
                return Support(f"it cannot measure the {each.profile.label}")
        return _SUPPORTED

    # Ticks and limits

    @abstractmethod
    def events_per_tick(self, point: Point) -> int:
        """A divisor of the point's period."""

    def events_until(self, point: Point, tick: int) -> float:
        """Events of one replica in its first ticks."""
        return tick * self.events_per_tick(point)

    def ticks_until(self, point: Point, rods: int, time: float) -> int:
        """A guess at the length of a time course from so many rods, to size and to show it by."""
        events = point.geometry.cycles_until(point, time) * point.period
        return events // self.events_per_tick(point)

    @abstractmethod
    def most_events(self, point: Point) -> int:
        """The longest run of one replica: the generator's counter has 40 bits for the step."""

    def within_limits(self, setup: Setup, job: Job) -> bool:
        """Whether one replica of the job can be run to its end."""
        return job.events <= self.most_events(job.point)

    def likely_events(self, job: Job) -> float:
        """Those of one replica, to size batches by."""
        return job.events

    def blind_cycles(self, point: Point) -> int:
        """Cycles before it has reached the whole lattice, in which a drift could not show."""
        return 0

    def least_step(self, batch: "Batch") -> int:
        """Ticks that are worth a step of their own on the CPU."""
        return 1

    # State

    def form(self, subensemble: Subensemble) -> Hashable:
        """Subensembles for which this is equal have the same arrays, shapes and start.

        They are asked for those only once, which matters in a sweep of many short runs.
        """
        return id(subensemble)

    @abstractmethod
    def state_arrays(self, setup: Setup, subensemble: Subensemble) -> dict[str, ArrayType]:
        """Everything that one replica needs in order to go on, the same on every backend.

        A steady state needs a ``dwell``, as `kernels.layout` describes it, and a time course an
        ``occupied`` and a ``signal`` (`kernels.sampling`). Checkpoints keep these arrays, so
        `running.checkpoint_format` must list them.
        """

    def sum_arrays(self, setup: Setup, state: dict[str, ArrayType]) -> dict[str, ArrayType]:
        """The sums that are made of replicas with these `state_arrays`; see `Outcome`."""
        if setup.times:
            return {}
        _, bonds = state["dwell"].shape
        moments = ArrayType((2, MOMENTS, bonds + 1), np.float64, common=True)
        return {
            "totals": ArrayType((2, 2), np.float64),
            "exits": ArrayType((2,), np.float64),
            **dict.fromkeys(setup.moments.values(), moments),
            "controls": ArrayType((CONTROLS,), np.float64),
            "products": ArrayType((2, setup.products, bonds - 1), np.float64, common=True),
        }

    def state_bytes(self, setup: Setup, subensemble: Subensemble) -> int:
        """Size of one replica's state and record, with its part of what is common."""
        arrays = self.state_arrays(setup, subensemble).values()
        return REPLICA.itemsize + math.ceil(sum(each.share(subensemble.count) for each in arrays))

    def given_state(self, setup: Setup, subensemble: Subensemble) -> State:
        """The arrays to go on from, if they are not zero: a row for each replica, or for all."""
        return subensemble.state or {}

    def watching(self, batch: "Batch", engine: Engine) -> Engine:
        """A backend's engine, with whatever the method does on the host between launches."""
        return engine

    def ended(self, batch: "Batch", engine: Engine, tick: int) -> np.ndarray:
        """Which subensembles have their results, when the batch has been advanced to `tick`."""
        return np.full(len(batch.subensembles), tick >= batch.last_tick)

    def outgrown(self, batch: "Batch", engine: Engine, tick: int) -> bool:
        """Whether the batch can go no further in its arrays. A new one will have larger ones."""
        return tick >= batch.last_tick

    def kept(self, setup: Setup) -> tuple[str, ...]:
        """The arrays, of the state or of the sums, that its `results` are made from, if any."""
        return "totals", "exits", "flows", *setup.moments.values(), *OF_CONTROLS

    def results(self, batch: "Batch", engine: Engine) -> Parts:
        """The arrays of the subensembles' outcomes. They are right for those that have `ended`."""
        parts = engine.results()
        for name in parts.keys() & batch.sum_arrays.keys() & SUMS.keys():
            parts[name] = [each[0] for each in parts[name]]
        for name in parts.keys() & OF_CONTROLS:
            own = zip(parts[name], batch.has_controls, strict=True)
            parts[name] = [each if is_wanted else None for each, is_wanted in own]
        return parts

    # Kernel arguments

    def job_fields(self, setup: Setup, subensembles: list[Subensemble]) -> dict[str, Any]:
        """Fields of each one's first `kernels.layout.REPLICA`. `form_fields` has the rest."""
        jobs, seed = [each.job for each in subensembles], setup.seed
        streams = np.array([job.point.stream(seed, self.name) for job in jobs], np.uint64)
        fields: dict[str, Any] = {
            "stream": streams + np.array([each.first for each in subensembles], np.uint64),
            "make": [job.point.make for job in jobs],
            "release": [job.point.release for job in jobs],
            "between": [job.point.between for job in jobs],
            "delay": [job.delay for job in jobs],
        }
        if setup.times:  # it ends at the last sample time, whatever the tick
            endless = {"burn_in": NEVER, "midpoint": NEVER, "finish": NEVER - 1, "period": NEVER}
            return fields | endless
        ticks = np.array([job.point.period // self.events_per_tick(job.point) for job in jobs])
        burn_in, cycles = np.array([j.burn_in for j in jobs]), np.array([j.cycles for j in jobs])
        return fields | {
            "burn_in": ticks * burn_in,
            "midpoint": ticks * (burn_in + cycles // 2),
            "finish": ticks * (burn_in + cycles),
            "period": ticks,
        }

    @abstractmethod
    def form_fields(self, setup: Setup, subensemble: Subensemble) -> dict[str, float]:
        """The fields that go by its `form`."""

    def tell_apart(self, replicas: np.ndarray, within: np.ndarray) -> None:
        """Adjust the copies of a first replica's record, by their places in the subensemble."""
        replicas["stream"] += within.astype(np.uint64)

    def starting_positions(self, setup: Setup, subensemble: Subensemble) -> np.ndarray:
        """Rods at time 0, as `Subensemble.starts` has them: a row for each replica, or for all."""
        if subensemble.starts is not None:
            return subensemble.starts
        return subensemble.job.point.starting_positions()[np.newaxis]

    def rate_tables(self, batch: "Batch") -> np.ndarray:
        """A number for each ``[point, bond]``, padded with zeros, if the kernels need one."""
        return np.zeros((len(batch.points), 0))

    # On the CPU

    @abstractmethod
    def cpu_shape(self, subensemble: Subensemble) -> Hashable:
        """Subensembles may be in one batch only if this is equal for them."""

    def cpu_width(self, subensemble: Subensemble, replicas: int) -> int:
        """Replicas that run side by side, when a thread has so many to run."""
        return 1

    @abstractmethod
    def on_cpu(self, batch: "Batch") -> Replicas:
        """Lay a batch out for the CPU's kernel."""

    # On a GPU

    @abstractmethod
    def gpu_shape(self, setup: Setup, subensemble: Subensemble) -> Hashable:
        """Subensembles may be in one batch only if this is equal for them."""

    @abstractmethod
    def gpu_working_bytes(self, setup: Setup, subensemble: Subensemble) -> int:
        """Global memory that one replica needs beside its state."""

    @abstractmethod
    def gpu_launch(self, batch: "Batch") -> GpuLaunch:
        """The kernel for a batch, and its working space."""
