"""The algorithm of Bortz, Kalos and Lebowitz, which picks one event at a time."""

from collections.abc import Hashable

import numpy as np

from ..kernels import catalog
from ..kernels.cpu import bkl as cpu_kernels
from ..kernels.layout import CURSOR, FULL, LEFT, RIGHT, TAIL, TICK
from ..model.point import Point
from .batch import Batch
from .method import ArrayType, Engine, GpuLaunch, Method, Replicas, with_measurements
from .work import NEVER, Job, Parts, Setup, State, Subensemble

_MOST_CAPACITY = 2**30  # the record has 32 bits for it


def capacity(setup: Setup, point: Point) -> int:
    """Room for rods in new arrays: a power of two, with three to spare."""
    rods = point.geometry.most_rods(point, setup.times[-1] if setup.times else 0)
    return 1 << (rods + 2).bit_length()


def _grows(point: Point) -> bool:
    return point.geometry.grows and point.k > 1


def _room(setup: Setup, subensemble: Subensemble) -> tuple[int, int]:
    """For rods and for positions. A growing lattice gets more of either when it has run out."""
    point, state = subensemble.job.point, subensemble.state
    rods, sites = capacity(setup, point), point.positions
    if not _grows(point):
        return rods, sites
    if state:
        cursors = state["cursors"]
        rods = max(state["positions"].shape[1], 1 << int(cursors[:, TAIL].max() + 3).bit_length())
        sites = int(cursors[:, RIGHT].max())
    return rods, 1 << sites.bit_length()


def _bonds(setup: Setup, point: Point) -> int:
    """Columns of ``dwell``. Where there is no profile, one keeps the clock."""
    return 1 if point.geometry.periodic or setup.times else point.period


def _tree_nodes(batch: Batch) -> int:
    _, rods = batch.state_arrays["positions"].shape
    return 2 * rods


class Bkl(Method):
    """See `Method`. A tick is an event."""

    name = "bkl"
    runs_rings = True
    measures = catalog.BKL.measurable
    cpu_speed, gpu_speed = 1e7, 2e6
    short_run, long_run = 2e4, 1e5

    def events_per_tick(self, point: Point) -> int:
        return 1

    def most_events(self, point: Point) -> int:
        return 2**41  # a step of the generator serves two

    def within_limits(self, setup: Setup, job: Job) -> bool:
        return super().within_limits(setup, job) and capacity(setup, job.point) <= _MOST_CAPACITY

    def least_step(self, batch: Batch) -> int:
        """Replicas take turns with one tree, so a step begins by building it."""
        return 1 + _tree_nodes(batch) // 32

    def state_arrays(self, setup: Setup, subensemble: Subensemble) -> dict[str, ArrayType]:
        point, times = subensemble.job.point, len(setup.times)
        rods, sites = _room(setup, subensemble)
        arrays = {
            "cursors": ArrayType((CURSOR,), np.int64),
            "clocks": ArrayType((), np.float64),
            "positions": ArrayType((rods,), np.int64),
            "since": ArrayType((rods,), np.float64),  # when each rod last moved
            "dwell": ArrayType((2, _bonds(setup, point)), np.float64),
            "samples": ArrayType((times, 2), np.int64),
            "snapshots": ArrayType((times, rods if subensemble.takes_snapshots else 0), np.int64),
            "occupied": ArrayType(
                (times, sites if setup.profiled else 0), np.int32, setup.profiled
            ),
        }
        return with_measurements(setup, arrays)

    def starting_state(self, subensemble: Subensemble) -> State:
        """The initial rods, on the model's own lattice."""
        point, starts = subensemble.job.point, self.starting_positions(subensemble)
        rods = np.count_nonzero(starts, axis=1)
        cursors = np.zeros((len(starts), CURSOR), np.int64)
        cursors[:, TAIL], cursors[:, LEFT] = rods, 1
        last = point.starting_length(rods) - point.rules.size + 1
        cursors[:, RIGHT] = NEVER if point.geometry.periodic else last
        behind = (rods[:, np.newaxis] - 1 - np.arange(starts.shape[1])).clip(0)
        return {
            "cursors": cursors,
            "positions": starts - point.rules.removed * behind,
            "clocks": np.full(1, -subensemble.job.delay),
        }

    def ended(self, batch: Batch, engine: Engine, tick: int) -> np.ndarray:
        if not batch.setup.times:
            return super().ended(batch, engine, tick)
        reached = engine.fetch("cursors")["cursors"][:, TICK]
        return np.logical_and.reduceat(reached >= batch.replicas["finish"], batch.bounds[:-1])

    def outgrown(self, batch: Batch, engine: Engine, tick: int) -> bool:
        grows = batch.replicas["most_sites"].any()
        return bool(grows and engine.fetch("cursors")["cursors"][:, FULL].any())

    def kept(self, setup: Setup) -> tuple[str, ...]:
        return ("samples", "snapshots", "occupied") if setup.times else super().kept(setup)

    def results(self, batch: Batch, engine: Engine) -> Parts:
        parts = super().results(batch, engine).items()
        return {name: [each if each.size else None for each in own] for name, own in parts}

    def form_fields(self, setup: Setup, subensemble: Subensemble) -> dict[str, float]:
        point, (rods, sites) = subensemble.job.point, _room(setup, subensemble)
        return {
            "alpha": point.alpha,
            "beta": point.beta,
            "bonds": _bonds(setup, point),
            "span": 1,
            **point.rules._asdict(),
            "ring": point.starting_length(point.particles) if point.geometry.periodic else 0,
            "capacity": rods,
            "takes_snapshots": subensemble.takes_snapshots,
            "most_sites": (sites if setup.profiled else NEVER) if _grows(point) else 0,
        }

    def rate_tables(self, batch: Batch) -> np.ndarray | None:
        if all(point.hop_rates is None for point in batch.points):
            return None
        return np.nan_to_num(batch.bond_rates, posinf=0)

    def cpu_shape(self, subensemble: Subensemble) -> Hashable:
        return subensemble.job.point.period.bit_length()

    def on_cpu(self, batch: Batch) -> Replicas:
        return _OnCpu(batch)

    def gpu_shape(self, setup: Setup, subensemble: Subensemble) -> Hashable:
        rods, _ = _room(setup, subensemble)
        return max(rods, 256)

    def gpu_working_bytes(self, setup: Setup, subensemble: Subensemble) -> int:
        rods, _ = _room(setup, subensemble)
        return 16 * rods

    def gpu_launch(self, batch: Batch) -> GpuLaunch:
        arrays: dict[str, np.ndarray | ArrayType] = {
            "times": np.array(batch.setup.times, np.float64),
            "trees": ArrayType((len(batch.replicas), _tree_nodes(batch)), np.float64),
        }
        kernel = catalog.BKL._replace(measured=batch.setup.measured)
        return GpuLaunch(kernel, threads=catalog.WARP, shared_bytes=0, arrays=arrays)


class _OnCpu:
    """See `Replicas`. They run one after another, and use one tree in turn."""

    def __init__(self, batch: Batch) -> None:
        self._batch = batch
        self._state = catalog.BKL.unused_arrays(len(batch.replicas)) | batch.state()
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
