"""The algorithm of Bortz, Kalos and Lebowitz, which picks one event at a time."""

from collections.abc import Hashable

import numpy as np

from ..kernels import catalog
from ..kernels.cpu import bkl as cpu_kernels
from ..kernels.cpu.tree import TREES
from ..kernels.layout import DROP_FLOW, ENTRY_SEAT, FULL, HEAD, LANDINGS_SO_FAR, RIGHT, TAIL, TICK
from ..model.parameters import BY_SITE
from ..model.point import Point
from ..model.states import step_factors
from . import ring_starts, seats
from .batch import Batch
from .method import ArrayType, Engine, GpuLaunch, Method, Replicas, with_measurements
from .work import NEVER, Job, Parts, Setup, State, Subensemble

_MOST_CAPACITY = 2**30  # the record has 32 bits for it
_SITES_OF_A_CORE = 10**6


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
    return point.positions + 1 if point.geometry.has_profiles and not setup.times else 1


def _tree_nodes(batch: Batch) -> int:
    _, rods = batch.state_arrays["positions"].shape
    return 2 * rods


def _lanes(point: Point) -> int:
    """Replicas that a core runs side by side. Very long ones would take too much memory."""
    return max(1, min(TREES, _SITES_OF_A_CORE // point.period))


def _kernel(batch: Batch) -> catalog.Kernel:
    extras = () if batch.points[0].only_hops else (catalog.EXTRAS,)
    return catalog.BKL._replace(on=extras + batch.setup.measured)


def _tables(batch: Batch) -> dict[str, np.ndarray]:
    own = [seats.rates(point) for point in batch.points]
    rates = np.zeros((len(own), max(map(len, own)), own[0].shape[1]))
    for table, values in zip(rates, own, strict=True):
        table[: len(values)] = values
    factors = np.array([step_factors(point).ravel() for point in batch.points])
    return {"rates": rates, "factors": factors, **batch.sampling_tables()}


class Bkl(Method):
    """See `Method`. A tick is an event."""

    name = "bkl"
    runs_rings = True
    understands = (*BY_SITE, "slide")
    measures = catalog.BKL.switchable
    cpu_speed, gpu_speed = 2e7, 4e6
    short_run, long_run = 2e4, 1e5

    def events_per_tick(self, point: Point) -> int:
        return 1

    def most_events(self, point: Point) -> int:
        return 2**41  # a step of the generator serves two

    def within_limits(self, setup: Setup, job: Job) -> bool:
        return super().within_limits(setup, job) and capacity(setup, job.point) <= _MOST_CAPACITY

    def least_step(self, batch: Batch) -> int:
        """Replicas take turns with a few trees, so a step begins by building theirs."""
        return 1 + _tree_nodes(batch) // 32

    def state_arrays(self, setup: Setup, subensemble: Subensemble) -> dict[str, ArrayType]:
        point, times = subensemble.job.point, len(setup.times)
        rods, sites = _room(setup, subensemble)
        arrays = {
            "cursors": ArrayType((1 + (FULL if point.only_hops else ENTRY_SEAT),), np.int64),
            "clocks": ArrayType((), np.float64),
            "positions": ArrayType((rods,), np.int64),
            "since": ArrayType((rods,), np.float64),  # when each rod last moved
            "dwell": ArrayType((2, _bonds(setup, point)), np.float64),
            "samples": ArrayType(
                (times, 1 + (TAIL if point.only_hops else LANDINGS_SO_FAR)), np.int64
            ),
            "snapshots": ArrayType((times, rods if subensemble.takes_snapshots else 0), np.int64),
            "occupied": ArrayType(
                (times, sites if setup.profiled else 0), np.int32, setup.profiled
            ),
            "signal": ArrayType((times if point.weights else 0,), np.int64),
        }
        if not point.only_hops:
            arrays["links"] = ArrayType((2, rods), np.int32)
            arrays["halted"] = ArrayType((rods,), np.int32)
            arrays["flows"] = ArrayType((2, DROP_FLOW + 1), np.float64)
        return with_measurements(setup, arrays)

    def starting_positions(self, setup: Setup, subensemble: Subensemble) -> np.ndarray:
        point, which = subensemble.job.point, (subensemble.first, subensemble.count)
        if point.geometry.periodic and subensemble.starts is None:
            if point.starts_steady and ring_starts.is_known(point):
                return ring_starts.drawn(point, setup.seed, *which, at_events=not setup.times)
            if point.starts_steady or not setup.times:
                return ring_starts.turned(point, setup.seed, *which)
        return super().starting_positions(setup, subensemble)

    def given_state(self, setup: Setup, subensemble: Subensemble) -> State:
        point, (rods, _) = subensemble.job.point, _room(setup, subensemble)
        if state := subensemble.state:
            return seats.marked(point, state, rods) if point.only_hops else state
        state = seats.seated(point, self.starting_positions(setup, subensemble), rods)
        return state | {"clocks": np.full(1, -subensemble.job.delay)}

    def ended(self, batch: Batch, engine: Engine, tick: int) -> np.ndarray:
        if not batch.setup.times:
            return super().ended(batch, engine, tick)
        reached = engine.fetch("cursors")["cursors"][:, TICK]
        return np.logical_and.reduceat(reached >= batch.replicas["finish"], batch.bounds[:-1])

    def outgrown(self, batch: Batch, engine: Engine, tick: int) -> bool:
        grows = batch.replicas["most_sites"].any()
        return bool(grows and engine.fetch("cursors")["cursors"][:, FULL].any())

    def kept(self, setup: Setup) -> tuple[str, ...]:
        in_time = "samples", "snapshots", "occupied", "signal"
        return in_time if setup.times else super().kept(setup)

    def results(self, batch: Batch, engine: Engine) -> Parts:
        kept = super().results(batch, engine)
        parts = {name: [each if each.size else None for each in own] for name, own in kept.items()}
        for number, subensemble in enumerate(batch.subensembles):
            point = subensemble.job.point
            if point.geometry.periodic and batch.setup.times:
                starts = self.starting_positions(batch.setup, subensemble)
                begun = seats.seated(point, starts, point.particles)["positions"]
                parts["samples"][number] = samples = kept["samples"][number].copy()
                samples[..., HEAD] -= begun.sum(axis=1, keepdims=True)
            if subensemble.takes_snapshots:
                initial = batch.replicas["particles"][batch.rows(number)]
                parts["snapshots"][number] = seats.in_order(
                    point, kept["snapshots"][number], kept["samples"][number], initial
                )
        return parts

    def form_fields(self, setup: Setup, subensemble: Subensemble) -> dict[str, float]:
        point, (rods, sites) = subensemble.job.point, _room(setup, subensemble)
        rules, ring = seats.rules(point), point.geometry.periodic
        return {
            "last": seats.rows(point) - 1,
            "attaches": bool(point.attach),
            "bonds": _bonds(setup, point),
            "timed": 1,
            **rules._asdict(),
            "ring": ring * (point.length - rules.removed * point.particles),
            "lap": ring * point.length * bool(setup.times or point.geometry.has_profiles),
            "capacity": rods,
            "takes_snapshots": subensemble.takes_snapshots,
            "most_sites": (sites if setup.profiled else NEVER) if _grows(point) else 0,
        }

    def cpu_shape(self, subensemble: Subensemble) -> Hashable:
        point = subensemble.job.point
        return point.period.bit_length(), point.only_hops

    def cpu_width(self, subensemble: Subensemble, replicas: int) -> int:
        return min(replicas, _lanes(subensemble.job.point))

    def on_cpu(self, batch: Batch) -> Replicas:
        return _OnCpu(batch)

    def gpu_shape(self, setup: Setup, subensemble: Subensemble) -> Hashable:
        rods, _ = _room(setup, subensemble)
        return max(rods, 256), subensemble.job.point.only_hops

    def gpu_working_bytes(self, setup: Setup, subensemble: Subensemble) -> int:
        rods, _ = _room(setup, subensemble)
        return 16 * rods

    def gpu_launch(self, batch: Batch) -> GpuLaunch:
        trees = ArrayType((len(batch.replicas), _tree_nodes(batch)), np.float64)
        arrays: dict[str, np.ndarray | ArrayType] = {**_tables(batch), "trees": trees}
        return GpuLaunch(_kernel(batch), threads=catalog.WARP, shared_bytes=0, arrays=arrays)


class _OnCpu:
    """See `Replicas`."""

    def __init__(self, batch: Batch) -> None:
        declared, lanes = _kernel(batch), min(len(batch.replicas), _lanes(batch.points[0]))
        self._batch, self._kernel = batch, cpu_kernels.kernel(**declared.switches)
        self._state = declared.unused_arrays(len(batch.replicas)) | batch.state()
        self._others = _tables(batch) | {
            "lanes": np.zeros(lanes, cpu_kernels.LANE),
            "nodes": np.zeros(TREES, np.uint32),
            "targets": np.zeros(TREES),
            "trees": np.zeros((TREES, _tree_nodes(batch) + cpu_kernels.PADDING)),
        }

    def advance(self, start: int, stop: int) -> None:
        replicas, key = self._batch.replicas, self._batch.setup.key
        self._kernel(replicas=replicas, key=key, stop=stop, **self._state, **self._others)

    def fetch(self, *names: str) -> State:
        return {name: self._state[name] for name in names}
