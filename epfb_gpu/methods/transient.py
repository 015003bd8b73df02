"""The wavefront in time. ``docs/wavefront.md`` explains it.

A wave is as long as its leading rod has come, so on a long or a growing lattice it starts short.
Such a run goes in *stages*. At the end of each the batch stops, and goes on in larger arrays.
"""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np

from ..kernels import catalog
from ..kernels.clocks import CLOSED
from ..kernels.layout import DROPS_SO_FAR, HALF_LIFE, QUAD, TAIL
from ..model.point import Point, padded
from . import fates, packs, waves
from .batch import Batch
from .method import ArrayType, Engine, GpuLaunch, Replicas
from .wavefront import Wavefront
from .work import NEVER, Parts, Setup, Subensemble

FIRST_STAGE = 256  # cycles; each later stage adds a quarter to those so far
_MOST_GROWING_EVENTS = 2**46  # by then a wave has used up the generator's 24 bits for the place


def _growth(point: Point) -> int:
    """Bonds by which each rod leaves further on than its leader."""
    return point.rules.added if point.geometry.grows else 0


def _has_one_hop(point: Point) -> bool:
    """Whether one number in its table stands for all hops, so that the lattice may grow."""
    return point.hop_rates is None and not point.pause


def _front(point: Point, cycle: int) -> int:
    """The slot of the leading rod that has not left; see `kernels.paths`."""
    growth = _growth(point)
    return min(cycle, (point.positions + growth * cycle) // (waves.span(point) + growth))


def _stage_end(subensemble: Subensemble) -> int:
    """The cycle at which the subensemble needs larger arrays."""
    point, end = subensemble.job.point, FIRST_STAGE
    while end <= subensemble.tick:
        end += -(-end // 4)
    return end if _front(point, end - 1) < _front(point, NEVER) else NEVER


class Transient(Wavefront):
    """See `Method`. `kernels.sampling` describes the state's ``passages``, ``occupied`` and
    ``signal``.

    Snapshots are read off a replica's own row of ``occupied``.
    """

    measures = ()
    has_controls = False

    def obstacle(self, point: Point) -> str:
        if point.pause and point.starts_steady:
            return "it cannot begin with paused rods, which a steady start has"
        return fates.obstacle(point)

    def events_until(self, point: Point, tick: int) -> float:
        """Idle cells count too, since they take as long."""
        span, growth = waves.span(point), _growth(point)
        filling = min(tick, point.positions // span)
        middle = (filling + tick) / 2
        slots = (point.positions + growth * middle) / (span + growth) + 1
        return span * (filling * (filling + 1) / 2 + (tick - filling) * slots)

    def ticks_until(self, point: Point, rods: int, time: float) -> int:
        """One for each rod that ever is on the lattice, and more to take the last one across."""
        hops, reach = point.hop_rate * time, point.geometry.reach(point, time)
        staying = min(reach / point.rod_size, time * point.alpha, hops / 4) / 2
        way = (reach if rods else min(reach, hops)) / waves.span(point)
        return math.ceil(rods + point.geometry.passages(point, time) + staying + way) + 1

    def most_events(self, point: Point) -> int:
        return _MOST_GROWING_EVENTS if _growth(point) else super().most_events(point)

    def form(self, subensemble: Subensemble) -> Hashable:
        point = subensemble.job.point
        own = point.geometry, point.hop_rates is None, subensemble.tick, subensemble.takes_snapshots
        return super().form(subensemble), *own, fates.switches(point)

    def slots(self, subensemble: Subensemble) -> int:
        """One more than the wave has, for the time at which the last rod left."""
        front = _front(subensemble.job.point, _stage_end(subensemble) - 1)
        return ((front + 1) // QUAD + 1) * QUAD

    def state_arrays(self, setup: Setup, subensemble: Subensemble) -> dict[str, ArrayType]:
        point, slots, times = subensemble.job.point, self.slots(subensemble), len(setup.times)
        sites = 0
        if setup.profiled or subensemble.takes_snapshots:
            sites = slots * waves.span(point)
            sites = sites if _growth(point) else min(sites, point.positions)
        common = setup.profiled and not subensemble.takes_snapshots
        arrays = {
            "crossings": ArrayType((2, slots), np.float32),  # each slot's latest; see `clocks`
            "passed": ArrayType((slots,), np.float32),
            "passages": ArrayType((times, 1 + (DROPS_SO_FAR if point.drops else TAIL)), np.int64),
            "occupied": ArrayType((times, sites), np.int32, common),
            "signal": ArrayType((times if point.weights else 0,), np.int64),
            "ended": ArrayType((), np.int32),
        }
        if point.drops:
            arrays["lives"] = arrays["passed"]
            arrays["trail"] = ArrayType((2 * waves.span(point), slots), np.float32)
        return arrays

    def ended(self, batch: Batch, engine: Engine, tick: int) -> np.ndarray:
        return np.logical_and.reduceat(engine.fetch("ended")["ended"], batch.bounds[:-1])

    def kept(self, setup: Setup) -> tuple[str, ...]:
        return "passages", "occupied", "signal"

    def results(self, batch: Batch, engine: Engine) -> Parts:
        kept, parts = engine.results(), dict[str, list[Any]](samples=[], snapshots=[], occupied=[])
        for number, subensemble in enumerate(batch.subensembles):
            initial = batch.replicas["particles"][batch.rows(number), np.newaxis]
            samples, occupied = kept["passages"][number].cumsum(axis=1), kept["occupied"][number]
            samples[..., TAIL] += initial
            snapshots = profile = None
            if subensemble.takes_snapshots:
                removed = subensemble.job.point.rules.removed
                snapshots = _snapshots(occupied, samples[..., TAIL] - initial, removed)
            if batch.setup.profiled:
                profile = occupied.sum(axis=0, keepdims=True, dtype=np.int32)
            for own, array in zip(parts.values(), (samples, snapshots, profile), strict=True):
                own.append(array)
        return parts | {"signal": [x.cumsum(axis=1) if x.size else None for x in kept["signal"]]}

    def form_fields(self, setup: Setup, subensemble: Subensemble) -> dict[str, float]:
        point = subensemble.job.point
        return super().form_fields(setup, subensemble) | {
            "finish": _stage_end(subensemble),
            "bonds": 3 if _has_one_hop(point) else point.period,
            "last": point.positions,
            "added": _growth(point),
            "capacity": self.slots(subensemble),
        }

    def rate_tables(self, batch: Batch) -> np.ndarray:
        own = [
            np.array([point.alpha, 1.0, point.beta]) if _has_one_hop(point) else point.bond_rates()
            for point in batch.points
        ]
        rates = fates.first_rates(batch.points, padded(own, np.inf))
        return np.divide(
            math.log(2), rates, out=np.full(rates.shape, float(CLOSED)), where=rates > 0
        )

    def placement(self, setup: Setup, subensemble: Subensemble) -> waves.Placement:
        point, slots = subensemble.job.point, self.slots(subensemble)
        home, *sizes = waves.fastest_home(
            point, slots, HALF_LIFE + waves.span(point), rows_between_tiles=3
        )
        kernel = catalog.transient(waves.kind(point), home, fates.switches(point))
        return waves.Placement(kernel, *sizes)

    def cpu_shape(self, subensemble: Subensemble) -> Hashable:
        on = fates.switches(subensemble.job.point)
        return super().cpu_shape(subensemble), _stage_end(subensemble), on

    def on_cpu(self, batch: Batch) -> Replicas:
        return packs.TimedPacks(batch)

    def gpu_shape(self, setup: Setup, subensemble: Subensemble) -> Hashable:
        point = subensemble.job.point  # only the last axis of a trail can be padded
        own = fates.switches(point), point.drops and waves.span(point)
        return super().gpu_shape(setup, subensemble), _stage_end(subensemble), *own

    def gpu_launch(self, batch: Batch) -> GpuLaunch:
        launch = super().gpu_launch(batch)
        launch.arrays.update(batch.sampling_tables())
        return launch


def _snapshots(occupied: np.ndarray, entries: np.ndarray, removed: int) -> np.ndarray:
    """Positions ``[replica, time, rod]`` on the model's own lattice, as `kernels.rods` has them."""
    replica, time, from_the_end = np.nonzero(occupied[..., ::-1])
    rods = np.count_nonzero(occupied, axis=-1)
    ahead = np.arange(len(time)) - (rods.cumsum().reshape(rods.shape) - rods)[replica, time]
    snapshots = np.zeros((*rods.shape, max(rods.max(), 1)), np.int64)
    shift = removed * ((entries - rods)[replica, time] + ahead + 1)
    snapshots[replica, time, ahead] = occupied.shape[-1] - from_the_end + shift
    return snapshots
