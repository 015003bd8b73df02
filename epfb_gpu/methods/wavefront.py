"""The wavefront, which computes crossing times many at once. ``docs/wavefront.md`` explains it."""

import math
from collections.abc import Hashable
from typing import Any, ClassVar

import numpy as np

from ..kernels import catalog
from ..kernels.cpu.intrinsics import LANES
from ..kernels.fate import Site
from ..kernels.layout import DROP_FLOW, FREE
from ..measurements.measurement import Measurement
from ..model.point import Point
from . import fates, packs, waves
from .batch import Batch
from .method import ArrayType, GpuLaunch, Method, Replicas, Support, with_measurements
from .work import NEVER, Setup, Subensemble

_AT_V_0 = "drop_off", "drop_off_blocked", "pause"


class Wavefront(Method):
    """See `Method`. A tick is a cycle."""

    name = "wavefront"
    measures = catalog.wavefront(FREE, catalog.IN_WARP).switchable
    has_controls = True
    understands: ClassVar[tuple[str, ...]] = (*_AT_V_0, "unpause", "slide")
    cpu_speed, gpu_speed = 7e8, 5e8
    short_run, long_run = 1e6, 2e7

    def supports(self, point: Point, measurements: tuple[Measurement, ...] = ()) -> Support:
        support = super().supports(point, measurements)
        if not support or point.only_hops:
            return support
        name = next(each for each in _AT_V_0 if getattr(point, each))
        if waves.kind(point) != FREE:
            return Support(f"it has a rule for {name} only at v=0 and without a slide")
        return Support(self.obstacle(point))

    def obstacle(self, point: Point) -> str:
        """Why it cannot run a point whose rods drop off or pause at v = 0, if it cannot."""
        return "" if point.at_rest else fates.obstacle(point)

    def events_per_tick(self, point: Point) -> int:
        return point.period

    def most_events(self, point: Point) -> int:
        return min(2**40 * point.period, NEVER // 2)

    def blind_cycles(self, point: Point) -> int:
        return point.filling_cycles

    def form(self, subensemble: Subensemble) -> Hashable:
        point = subensemble.job.point
        start = point.particles, id(point.start), id(subensemble.starts)
        return point.k, point.positions, waves.kind(point), start

    def state_arrays(self, setup: Setup, subensemble: Subensemble) -> dict[str, ArrayType]:
        point = subensemble.job.point
        arrays = {
            "gaps": ArrayType((waves.slots(point),), np.float32),  # from each slot to the next
            "recent": ArrayType((point.period,), np.float32),  # dwell since the last flush
            "dwell": ArrayType((2, point.period), np.float64),
            "recent_draws": ArrayType((point.period,), np.float32),
            "draws": ArrayType((point.period,), np.float64),
            "shifts": ArrayType((waves.slots(point),), np.float64),
        }
        if "drops" in setup.measured:
            arrays["lives"] = arrays["gaps"]
            arrays["reached"] = ArrayType((waves.cells(point),), np.float32)
            arrays["flows"] = ArrayType((2, DROP_FLOW + 1), np.float64)
        return with_measurements(setup, arrays)

    def form_fields(self, setup: Setup, subensemble: Subensemble) -> dict[str, float]:
        point, span = subensemble.job.point, waves.span(subensemble.job.point)
        timed = 1 if point.drops else span
        return {"bonds": point.period, "span": span, "timed": timed, "centred": not point.only_hops}

    def rate_tables(self, batch: Batch) -> np.ndarray:
        """Half-lives, since the kernels' logarithm is to base 2."""
        return math.log(2) / fates.first_rates(batch.points, batch.bond_rates)

    def slots(self, subensemble: Subensemble) -> int:
        """Cells in a wave."""
        return waves.slots(subensemble.job.point)

    def placement(self, setup: Setup, subensemble: Subensemble) -> waves.Placement:
        """Where a GPU keeps a wave."""
        return waves.placement(subensemble.job.point, setup.measured)

    def cpu_shape(self, subensemble: Subensemble) -> Hashable:
        # Every lane runs as far as the longest, so they should be within a tenth in length.
        point = subensemble.job.point
        return waves.kind(point), waves.span(point), int(7 * math.log2(self.slots(subensemble)))

    def cpu_width(self, subensemble: Subensemble, replicas: int) -> int:
        point = subensemble.job.point
        return packs.best_width(point, self.slots(subensemble), min(replicas, LANES))

    def on_cpu(self, batch: Batch) -> Replicas:
        return packs.Packs(batch)

    def gpu_shape(self, setup: Setup, subensemble: Subensemble) -> Hashable:
        place = self.placement(setup, subensemble)
        return place.kernel.variant, place.threads

    def gpu_working_bytes(self, setup: Setup, subensemble: Subensemble) -> int:
        point = subensemble.job.point
        sites = (
            0 if point.only_hops else len(Site._fields) * waves.cells(point) // subensemble.count
        )
        return 4 * (self.placement(setup, subensemble).workspace + sites)

    def gpu_launch(self, batch: Batch) -> GpuLaunch:
        places = [self.placement(batch.setup, each) for each in batch.examples]
        workspace = max(place.workspace for place in places)
        workspaces = ArrayType((len(batch.replicas), workspace), np.float32)
        shared_bytes = max(place.shared_bytes for place in places)
        arrays: dict[str, Any] = {"starts": batch.starts, "workspaces": workspaces}
        arrays["sites"] = fates.sites_by_wave(batch, self.slots)
        return GpuLaunch(places[0].kernel, places[0].threads, shared_bytes, arrays)
