"""The algorithm of Bortz, Kalos and Lebowitz, which picks one event at a time."""

from collections.abc import Hashable

import numpy as np

from ..kernels import catalog
from ..kernels.cpu import bkl as cpu_kernels
from ..kernels.layout import CURSOR, FULL, LEFT, RIGHT, TAIL, TICK
from ..model.point import Point
from .batch import Batch
from .method import ArrayType, Engine, GpuLaunch, Method, Replicas
from .work import NEVER, Job, Setup, State, Subensemble

_MOST_CAPACITY = 2**30  # the record has 32 bits for it


def capacity(setup: Setup, point: Point) -> int:
    """Room for rods in the arrays: a power of two, with three to spare."""
    rods = point.geometry.most_rods(point, setup.times[-1] if setup.times else 0)
    return 1 << (rods + 2).bit_length()


def _bonds(setup: Setup, point: Point) -> int:
    """Columns of ``dwell``. Where there is no profile, one keeps the clock."""
    return 1 if point.geometry.periodic or setup.times else point.period


def _tree_nodes(batch: Batch) -> int:
    _, rods = batch.state_arrays["positions"].shape
    return 2 * rods


class Bkl(Method):
    """See `Method`. A tick is an event."""

    name = "bkl"
    runs_rings = samples_times = True
    cpu_speed, gpu_speed = 1e7, 2e6
    short_run, long_run = 2e4, 1e5

    def events_per_tick(self, point: Point) -> int:
        return 1

    def most_events(self, point: Point) -> int:
        return 2**41  # a step of the generator serves two

    def within_limits(self, setup: Setup, job: Job) -> bool:
        return super().within_limits(setup, job) and capacity(setup, job.point) <= _MOST_CAPACITY

    def least_step(self, batch: Batch) -> int:
        """A step may begin by building the tree, however short it is."""
        return 1 + max(capacity(batch.setup, point) for point in batch.points) // 16

    def state_arrays(self, setup: Setup, subensemble: Subensemble) -> dict[str, ArrayType]:
        point, times = subensemble.job.point, len(setup.times)
        rods = capacity(setup, point)
        return {
            "cursors": ArrayType((CURSOR,), np.int64),
            "clocks": ArrayType((), np.float64),
            "positions": ArrayType((rods,), np.int64),
            "since": ArrayType((rods,), np.float64),  # when each rod last moved
            "dwell": ArrayType((2, _bonds(setup, point)), np.float64),
            "samples": ArrayType((times, 2), np.int64),
            "snapshots": ArrayType((times, rods if subensemble.takes_snapshots else 0), np.int64),
        }

    def starting_state(self, point: Point) -> State:
        """The initial rods, evenly spread, the leading one first."""
        size, sites, rods = point.rules.size, point.starting_length, point.particles
        cursor = np.zeros(CURSOR, np.int64)
        cursor[TAIL], cursor[LEFT] = rods, 1
        cursor[RIGHT] = NEVER if point.geometry.periodic else sites - size + 1
        behind = np.arange(rods)[::-1]
        holes_behind = (sites - size * rods) * (2 * behind + 1) // (2 * rods or 1)
        return {"cursors": cursor, "positions": 1 + size * behind + holes_behind}

    def ended(self, batch: Batch, engine: Engine, tick: int) -> np.ndarray:
        if not batch.setup.times:
            return super().ended(batch, engine, tick)
        reached = engine.fetch("cursors")["cursors"][:, TICK]
        return np.full(len(batch.subensembles), np.all(reached >= batch.replicas["finish"]))

    def results(self, batch: Batch, engine: Engine) -> State:
        if not batch.setup.times:
            return super().results(batch, engine)
        if engine.fetch("cursors")["cursors"][:, FULL].any():
            raise ValueError(
                "rods entered the growing lattice faster than one per unit time, "
                "which is beyond the room kept for them; lower alpha"
            )
        return engine.fetch("samples", "snapshots")

    def record(self, setup: Setup, subensemble: Subensemble) -> dict[str, float]:
        point = subensemble.job.point
        return super().record(setup, subensemble) | {
            "alpha": point.alpha,
            "beta": point.beta,
            "bonds": _bonds(setup, point),
            "span": 1,
            **point.rules._asdict(),
            "ring": point.starting_length if point.geometry.periodic else 0,
            "capacity": capacity(setup, point),
            "takes_snapshots": subensemble.takes_snapshots,
        }

    def rate_table(self, point: Point) -> np.ndarray | None:
        return None if point.hop_rates is None else point.bond_rates()

    def cpu_shape(self, point: Point) -> Hashable:
        return point.period.bit_length()

    def on_cpu(self, batch: Batch) -> Replicas:
        return _OnCpu(batch)

    def gpu_shape(self, setup: Setup, point: Point) -> Hashable:
        return max(capacity(setup, point), 256)

    def gpu_working_bytes(self, setup: Setup, point: Point) -> int:
        return 16 * capacity(setup, point)

    def gpu_launch(self, batch: Batch) -> GpuLaunch:
        arrays = {
            "times": np.array(batch.setup.times, np.float64),
            "trees": np.zeros((len(batch.replicas), _tree_nodes(batch))),
        }
        return GpuLaunch(catalog.BKL, threads=catalog.WARP, shared_bytes=0, arrays=arrays)

    def gpu_scalars(self, batch: Batch, start: int, stop: int) -> dict[str, int]:
        return {"stop": stop, "has_tree": start > batch.tick}  # the first launch builds it


class _OnCpu:
    """See `Replicas`. They run one after another, and use one tree in turn."""

    def __init__(self, batch: Batch) -> None:
        self._batch, self._state = batch, batch.state()
        self._times = np.array(batch.setup.times, np.float64)
        self._tree, self._work = np.zeros(_tree_nodes(batch)), np.zeros(cpu_kernels.WORK)

    def advance(self, start: int, stop: int) -> None:
        cpu_kernels.bkl(
            replicas=self._batch.replicas,
            tables=self._batch.tables,
            key=self._batch.setup.key,
            stop=stop,
            times=self._times,
            tree=self._tree,
            work=self._work,
            **self._state,
        )

    def fetch(self, *names: str) -> State:
        return {name: self._state[name] for name in names}
