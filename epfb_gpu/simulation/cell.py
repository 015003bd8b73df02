"""Tracks that share a pool of ribosomes; see ``docs/cells.md``.

The free ribosomes F solve F + bound(F) = ribosomes, whose left side rises with F. Pairs of rough
runs come near the root, and give the slopes there. Full runs then close in on it. Each track keeps
its random numbers throughout, so that the left side is a smooth function of F.
"""

import math
from dataclasses import dataclass, replace
from itertools import count
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..measurements.catalog import switches
from ..measurements.measurement import Measurement
from ..model import arguments
from ..model.grid import Grid
from ..model.limits import MIN_RATE
from ..results import cells, datasets
from ..running.options import Options
from ..running.run import Run
from ..statistics.estimator import ROUNDING
from ..system import messages
from .steady import warn_of_flags
from .sweep import Sampling, Sweep

_WIDTH = 1.05  # a rough pair has so many times more and fewer free ribosomes than its middle
# A rough run has so many replicas and cycles, and is longer if that makes fewer events in all.
_ROUGH_REPLICAS, _ROUGH_CYCLES, _ROUGH_EVENTS = 8, 100, 2e7
_MOST_ROUGH, _MOST_FULL, _LONGEST_STEP = 30, 12, math.log(100)
_NEAR_ERRORS, _NEAR_PRECISION = 2, 0.1  # a full run is near enough within either share of those
_TRACKS_PRECISION, _TIGHTER = 0.97, 0.6  # their own part of a precision, at first and at each miss


@dataclass(frozen=True)
class Cell:
    """A `grid` with one point for each track, and the `copies` and `affinity` of each."""

    grid: Grid
    copies: np.ndarray
    affinity: np.ndarray
    ribosomes: float

    @property
    def fewest_free(self) -> float:
        """With fewer, an entry rate would be below its limit."""
        return _WIDTH * MIN_RATE / self.affinity[self.affinity > 0].min(initial=1)

    def at(self, free: float, paired: bool) -> Grid:
        """The grid with the entry rates of so many free ribosomes."""
        alpha = list(map(arguments.rounded, self.affinity * free))
        common = ["cell" if paired else f"cell {name}" for name in self.grid.tracks]
        own: dict[str, Any] = {"alpha": ("track", alpha), "common": ("track", common)}
        return replace(self.grid, tied=self.grid.tied | own)

    def first_guess(self) -> float:
        """The free ribosomes, if rods held each other up only at the entry."""
        from scipy.optimize import brentq

        (k,), tracks = self.grid.values("k"), self.grid.tracks.values()
        crossing, clearing = np.transpose([(np.sum(1 / x), np.sum(1 / x[:k])) for x in tracks])

        def excess(free: float) -> float:
            alpha = self.affinity * free
            return free + self.copies @ (alpha * crossing / (1 + alpha * clearing)) - self.ribosomes

        return float(np.max([brentq(excess, 0, self.ribosomes, xtol=1e-300), self.fewest_free]))


class _Balance(NamedTuple):
    """A run at so many `free` ribosomes, which with the bound ones make a `total`."""

    dataset: xr.Dataset
    free: float
    total: float
    error: float


class _Root:
    """Newton's steps on the logarithms of the free ribosomes and the total, within a bracket."""

    def __init__(self, cell: Cell) -> None:
        self._cell, self._low, self._high = cell, 0.0, math.inf

    def step(self, free: float, total: float, slope: float) -> float:
        """The free ribosomes to try next."""
        ribosomes, fewest = self._cell.ribosomes, self._cell.fewest_free
        if total > ribosomes and free <= fewest:
            raise ValueError(
                f"the tracks hold {total:,.6g} ribosomes even when hardly any is free, and there "
                f"are only ribosomes={ribosomes:g}. Rods that attach, or that cannot leave, take "
                "no notice of the pool; give more ribosomes or fewer copies"
            )
        self._low, self._high = (free, self._high) if total < ribosomes else (self._low, free)
        move = math.log(ribosomes / total) / max(slope, free / total)
        free *= math.exp(np.clip(move, -_LONGEST_STEP, _LONGEST_STEP))
        if not self._low <= free <= self._high:
            free = math.sqrt(self._low * self._high)
        return max(float(f"{min(free, ribosomes):.8g}"), fewest)  # so that machines mostly agree


class _Search:
    """The runs of one call. Each is a chapter of its checkpoint."""

    def __init__(
        self, run: Run, cell: Cell, options: Options, measurements: tuple[Measurement, ...]
    ) -> None:
        self._run, self._cell, self._options, self._measurements = run, cell, options, measurements
        self._chapters = count(1)

    def _balance(self, sweep: Sweep, free: float, paired: bool) -> _Balance:
        self._run.enter_chapter(next(self._chapters))
        sweep.begin(self._run)
        sweep.complete(self._run)
        dataset = sweep.dataset()
        bound, error = cells.bound(dataset, self._cell.copies, paired)
        return _Balance(dataset, free, free + bound, error)

    def _rough(self, free: float, sampling: Sampling) -> _Balance:
        """Its burn-in may be too short, which costs only another full run."""
        sizes, replicas = list(map(len, self._cell.grid.tracks.values())), _ROUGH_REPLICAS
        events = int(max(_ROUGH_CYCLES * np.mean(sizes), _ROUGH_EVENTS / replicas / len(sizes)))
        events = min(events, sampling.events or events)
        grid = self._cell.at(free, sampling.paired)
        sampling = replace(sampling, events=events, burn_in=0, precision=None, paired=False)
        options = replace(self._options, replicas=replicas)
        sweep = Sweep(grid, options, sampling, self._measurements)
        sweep.set_burn_ins([2 * job.point.filling_cycles + job.cycles // 4 for job in sweep.jobs])
        return self._balance(sweep, free, paired=False)

    def approach(self, sampling: Sampling) -> tuple[float, float, xr.Dataset]:
        """The free ribosomes roughly, the slope of `_Root.step`, and the `cells.responses`."""
        free, root = self._cell.first_guess(), _Root(self._cell)
        for _ in range(_MOST_ROUGH):
            low, high = (self._rough(each, sampling) for each in (free / _WIDTH, free * _WIDTH))
            total = math.sqrt(low.total * high.total)
            rise = max(high.total - low.total, high.free - low.free)  # whatever the noise
            slope = rise / total / (2 * math.log(_WIDTH))
            free = root.step(free, total, slope)
            if low.free <= free <= high.free and free > self._cell.fewest_free:
                break
        before, after = (each.dataset.assign(free_ribosomes=each.free) for each in (low, high))
        return free, slope, cells.responses(before, after, rise)

    def solve(self, sampling: Sampling) -> tuple[xr.Dataset, int]:
        """The cell's dataset, and the cap on its replicas."""
        cell, precision, root = self._cell, sampling.precision, _Root(self._cell)
        free, slope, responses = self.approach(sampling)
        own, last = precision and _TRACKS_PRECISION * precision, None
        for _ in range(_MOST_FULL):
            grid = cell.at(free, sampling.paired)
            sweep = Sweep(grid, self._options, replace(sampling, precision=own), self._measurements)
            found = self._balance(sweep, free, sampling.paired)
            excess = found.total - cell.ribosomes
            noise = responses * math.hypot(found.error, excess)
            result = cells.cell_dataset(found.dataset, cell.copies, free, noise, precision)
            allowed = max(_NEAR_PRECISION * (precision or 0) * min(slope, 1), ROUNDING)
            if abs(excess) <= max(_NEAR_ERRORS * found.error, allowed * cell.ribosomes):
                if not own or (result.precision_met >= found.dataset.precision_met).all():
                    break
                own, root = _TIGHTER * own, _Root(cell)
            if last and last.free != free and abs(found.total - last.total) > 10 * found.error:
                slope = math.log(found.total / last.total) / math.log(free / last.free)
            free, last = root.step(free, found.total, slope), found
        else:
            messages.warn(
                f"the search for the free ribosomes did not settle: free and bound ones add up to "
                f"{found.total:,.6g}, and the errors allow for that. Raise events or burn_in"
            )
        result.attrs.setdefault("method", next(iter(sweep.shares)).name)
        return result, sweep.cap


def whole_cell(
    cell: Cell, options: Options, sampling: Sampling, measurements: tuple[Measurement, ...]
) -> xr.Dataset:
    """Simulate it for `simulate_cell`. No part of it is a result before all of it is."""
    grid = cell.at(cell.first_guess(), sampling.paired)
    methods = list(Sweep(grid, options, sampling, measurements).shares)  # which checks the points
    call = cell.grid.call | sampling.call | switches(measurements)
    with Run("simulate_cell", call, options, methods, burn_in=[]) as run:
        result, cap = _Search(run, cell, options, measurements).solve(sampling)
        run.save()
        result = datasets.recorded(result, run.function, run.call, run.pool.provenance)
    warn_of_flags(result, sampling, cap)
    if doubt := cells.doubt_of_size(result, cell.ribosomes):
        messages.warn(doubt)
    return result
