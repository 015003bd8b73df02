"""The CPU backend: kernels that release the GIL, one batch to a thread."""

from collections.abc import Hashable

import numpy as np

from ..kernels.cpu.controls import controls
from ..kernels.cpu.meet import meet
from ..kernels.cpu.products import products
from ..kernels.cpu.sums import sums
from ..kernels.cpu.totals import totals
from ..methods.batch import Batch
from ..methods.method import Engine
from ..methods.work import Parts, Setup, State, Subensemble
from ..system import machine

_BATCH_SECONDS = 0.05  # long enough to hide Python's part, short enough to keep all cores busy
_BATCH_BYTES = 3 << 20


class CpuBackend:
    """See `base.Backend`."""

    name = "cpu"
    on_gpus = False

    def __init__(self, threads: int | None = None) -> None:
        self.workers = list(range(threads or machine.allowed_cores()))
        self.device = machine.processor()
        self.versions: dict[str, str] = {}

    def shape(self, setup: Setup, subensemble: Subensemble) -> Hashable:
        return setup.method.cpu_shape(subensemble)

    def batch_size(
        self, setup: Setup, subensemble: Subensemble, waiting: int, gpu: int | None
    ) -> int:
        fair = -(-waiting // len(self.workers))
        unit = setup.method.cpu_width(subensemble, fair)
        by_time = _BATCH_SECONDS * self.speed(setup) / setup.method.likely_events(subensemble.job)
        by_memory = _BATCH_BYTES / setup.method.state_bytes(setup, subensemble)
        return unit * max(1, int(min(by_time, by_memory) / unit))

    def speed(self, setup: Setup) -> float:
        return setup.method.cpu_speed

    def start(self, batch: Batch, worker: int) -> Engine:
        return _CpuEngine(batch)

    def close(self) -> None:
        pass


class _CpuEngine:
    """See `Engine`."""

    def __init__(self, batch: Batch) -> None:
        self._batch = batch
        replicas = batch.setup.method.on_cpu(batch)
        self.advance, self.fetch = replicas.advance, replicas.fetch

    def close(self) -> None:
        pass

    def compare(self, look: int, tolerance: float) -> None:
        meet(self._batch.replicas, look, np.float32(tolerance), **self.fetch("gaps", "met"))

    def results(self) -> Parts:
        batch = self._batch
        arrays = self._sums() if batch.sum_arrays else {}
        arrays |= self.fetch(*(name for name in batch.kept if name not in arrays))
        return {name: batch.parts(name, arrays[name]) for name in batch.kept}

    def _sums(self) -> State:
        batch, dwell = self._batch, self.fetch("dwell")["dwell"]
        reduced = {name: each.zeros() for name, each in batch.sum_arrays.items()}
        drops, flows = (
            self.fetch(name)[name] if name in batch.state_arrays else np.zeros((0, 2, 0))
            for name in ("drops", "flows")
        )
        totals(batch.replicas, dwell, drops, reduced["totals"], reduced["exits"], flows)
        for name, moments in batch.moments.items():
            by_bond = {"dwell": dwell, "drops": drops}.get(name)
            by_bond = self.fetch(name)[name] if by_bond is None else by_bond
            sums(
                batch.bounds,
                by_bond,
                reduced["totals"],
                reduced[moments],
                np.empty(dwell.shape[2] + 1),
            )
        if batch.control_tables:
            draws, shifts = self.fetch("draws")["draws"], self.fetch("shifts")["shifts"]
            common = {"replicas": batch.replicas, "tables": batch.tables, "draws": draws}
            common["controls"] = reduced["controls"]
            controls(**common, **batch.control_tables, shifts=shifts, flows=flows)
            products(
                **common,
                bounds=batch.bounds,
                dwell=dwell,
                totals=reduced["totals"],
                products=reduced["products"],
                work=np.empty((2, dwell.shape[2])),
            )
        return reduced
