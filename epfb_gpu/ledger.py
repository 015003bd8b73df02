"""Collecting the outcomes of a steady-state run, point by point."""

import math
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from . import datasets, drift, observables
from .grids import Grid
from .kernels.moments import add_moments
from .observables import ROUNDING, Covariance, bessel
from .work import Job, Outcome, Share

_ENOUGH_TO_JUDGE = 8  # an error bar from fewer replicas is too often small by luck
_SLAB = 1 << 19  # replicas whose observables are worked out at a time, which bounds the temporaries


@dataclass
class _Open:
    """What has arrived for a point that is not finished."""

    moments: np.ndarray
    totals: dict[int, np.ndarray] = field(default_factory=dict)
    count: int = 0


class Ledger:
    """Turns outcomes into results as soon as a point has all its replicas.

    With a `precision`, a point that misses it is kept open, and `shares` then asks for more of its
    replicas, up to `cap`.
    """

    def __init__(
        self,
        grid: Grid,
        jobs: list[Job],
        method: str,
        replicas: int,
        precision: float | None,
        cap: int,
    ) -> None:
        self._grid, self._jobs, self._method = grid, jobs, method
        self._precision, self._cap, self._least = precision, cap, replicas
        # xarray's first dataset costs it a second of imports, which must not fall after a Ctrl-C.
        self._frame = datasets.frame(grid)
        self._open: dict[int, _Open] = {}
        self._wanted = np.full(len(jobs), replicas)
        self._replicas = np.zeros(len(jobs), np.int64)
        # Each replica's elapsed time, rate and rods, as [point, replica].
        self._runs = [np.full((len(jobs), replicas), np.nan) for _ in range(3)]
        self._estimates = np.full((5, len(jobs)), np.nan)  # rate, rods and their covariance
        self._stationary, self._precise = np.zeros((2, len(jobs)), bool)
        self._profiles = datasets.Profiles(grid, errors=True)
        for job in jobs:
            if job.point.at_rest:
                self._rest(job)

    def shares(self) -> list[Share]:
        """The replicas that are still to be run."""
        if more := self._wanted.max() - self._runs[0].shape[1]:
            widths = (0, 0), (0, more)
            self._runs = [np.pad(each, widths, constant_values=np.nan) for each in self._runs]
        return [
            Share(job, have, wanted - have)
            for job, have, wanted in zip(
                self._jobs, self._replicas.tolist(), self._wanted.tolist(), strict=True
            )
            if have < wanted
        ]

    @property
    def begun(self) -> bool:
        """Whether any point has results."""
        return bool(self._replicas.any())

    def take(self, outcome: Outcome) -> None:
        moments = outcome.arrays["moments"]
        point = self._open.setdefault(outcome.index, _Open(np.zeros_like(moments)))
        point.moments = add_moments(point.moments, moments)
        point.totals[outcome.first] = outcome.arrays["totals"].copy()
        point.count += outcome.count
        if point.count == self._wanted[outcome.index]:
            self._close(self._jobs[outcome.index], point)

    def _rest(self, job: Job) -> None:
        index, point = job.index, job.point
        profile = point.resting_profile()
        self._profiles.put(index, point, profile, np.zeros_like(profile))
        self._estimates[:, index] = 0, point.particles + profile.sum(), 0, 0, 0
        self._record(index, self._least, 0, 0, self._estimates[1, index])
        self._stationary[index] = self._precise[index] = True

    def _record(self, index: int, count: int, *values: np.ndarray | float) -> None:
        self._replicas[index] = count
        for array, each in zip(self._runs, values, strict=True):
            array[index, :count] = each

    def _close(self, job: Job, point: _Open) -> None:
        index, count = job.index, point.count
        totals = np.concatenate([point.totals[first] for first in sorted(point.totals)])
        times, loads = totals.sum(axis=1).T
        self._record(index, count, times, job.cycles / times, loads / times + job.point.particles)
        self._stationary[index] = drift.stationary(job, self._method, totals)

        sums, squares, with_time = point.moments.sum(axis=0)
        time, time_squared = sums[0], squares[0]
        means, weight = sums / time, bessel(count) / time**2
        variances = weight * np.maximum(
            squares - 2 * means * with_time + means**2 * time_squared, 0
        )
        rate, relative = count * job.cycles / time, weight * max(time_squared - time**2 / count, 0)
        both = -rate * weight * (with_time[1] - means[1] * time_squared)
        rods = means[1] + job.point.particles  # on a ring the load is not recorded
        self._estimates[:, index] = rate, rods, relative * rate**2, both, variances[1]
        errors = np.maximum(np.sqrt(variances[2:]), ROUNDING * means[2:].max(initial=0))
        self._profiles.put(index, job.point, means[2:], errors)

        if self._precision is not None:
            shortfall = relative / self._precision**2 if count >= _ENOUGH_TO_JUDGE else math.inf
            self._precise[index] = shortfall <= 1
            if shortfall > 1 and count < self._cap:
                # A tenth to spare, and no more than 16 times on the word of one estimate.
                more = count * min(1.1 * shortfall, 16) if count >= _ENOUGH_TO_JUDGE else 1
                self._wanted[index] = min(16 * math.ceil(more / 16), self._cap)
                return
        del self._open[index]

    def dataset(self) -> xr.Dataset:
        """The results so far. Points that have not finished are NaN and have 0 replicas."""
        grid, frame = self._grid, self._frame
        most = max(int(self._replicas.max()), self._least)

        def along(values: np.ndarray, *extra: str) -> xr.DataArray:
            shaped = values.reshape(*grid.shape, *values.shape[1:])
            return xr.DataArray(shaped, dims=(*grid.axes, *extra))

        elapsed, rate, rods = (along(each[:, :most], "replica") for each in self._runs)
        measured = np.array([job.cycles * job.point.period for job in self._jobs], np.int64)
        events = along(measured) * (elapsed > 0)
        mean_rate, mean_rods, *covariance = map(along, self._estimates)
        burn_in = [0 if job.point.at_rest else job.burn_in * job.point.period for job in self._jobs]
        variables = {
            **observables.estimates(frame, mean_rate, mean_rods, Covariance(*covariance)),
            **_observed_in_slabs(frame, rate, rods),
            "elapsed": elapsed,
            "events": events,
            "replicas": along(self._replicas),
            "burn_in": along(np.array(burn_in, np.int64)),
            "stationary": along(self._stationary),
        }
        if self._precision is not None:
            variables["precision_met"] = along(self._precise)
        frame = frame.assign_coords(replica=np.arange(most))
        return self._profiles.added_to(frame.assign(variables))


def _observed_in_slabs(
    frame: xr.Dataset, rate: xr.DataArray, rods: xr.DataArray
) -> dict[str, xr.DataArray]:
    """`observables.observe`, in little more memory than its results take."""
    replicas = rate.sizes["replica"]
    width, results = max(1, _SLAB * replicas // rate.size), dict[str, xr.DataArray]()
    for start in range(0, replicas, width):
        slab = ..., slice(start, start + width)
        for name, values in observables.observe(frame, rate[slab], rods[slab]).items():
            if name not in results:
                shared = np.may_share_memory(values.data, rate.data)  # an open lattice's current
                results[name] = rate if shared else rate.copy(data=np.empty(rate.shape))
            results[name].data[slab] = values.data
    return results
