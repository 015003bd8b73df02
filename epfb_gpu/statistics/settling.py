"""A point's burn-in, from its scouts or its brackets; see ``docs/statistics.md``."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..kernels.layout import DROP_FLOW, EXIT_FLOW
from ..measurements.catalog import grouped
from ..methods import brackets, scouts
from ..methods.catalog import BKL, BRACKETS, SCOUTS
from ..methods.method import Method
from ..methods.work import Job, Outcome, Setup, Subensemble
from ..model.point import Point
from ..running.run import Run
from .estimator import ROUNDING

_AT_LEAST = 100  # cycles of burn-in, however soon the scouts meet
# Scouts give up after this many times the formula's burn-in, but on a short lattice not so soon.
_PATIENCE, _LEAST_PATIENCE = 4, 4000
_MOST_CYCLES = 2**38  # so that the burn-in stays within the generator's counter
_QUICK_EVENTS = 1e9  # points whose burn-in should take fewer are scouted together
# The two sides differ if the jammed one is fuller by so many standard errors and so much coverage.
_APART_ERRORS, _APART_COVERAGE = 2, 0.01
# Brackets agree if they are within so many standard errors. What is then left of their difference
# is far too small to see, and it shrinks by the same factor in each such time.
_AGREED_ERRORS, _TIMES_AS_LONG = 2.5, 2


class Settling(NamedTuple):
    """What is known of the time that a point takes to forget its start.

    Attributes
    ----------
    cycles
        If it was `measured`, the latest meeting of its scouts, or what stands for that. Otherwise
        the burn-in itself.
    apart
        Whether the measurement gave up while the empty and the jammed start still differed.
    """

    cycles: int
    measured: bool = False
    apart: bool = False

    def burn_in(self, measured_cycles: int) -> int:
        """Cycles to discard before a run of this length. A short run dilutes a bias less."""
        if not self.measured:
            return self.cycles
        return max(_AT_LEAST, math.ceil(1.5 * self.cycles) + max(self.cycles - measured_cycles, 0))


def quickest_first(jobs: list[Job]) -> list[list[Job]]:
    """Groups, by decades of burn-in, so that no quick point waits for the scouts of a slow one."""
    groups: dict[int, list[Job]] = {}
    for job in jobs:
        decade = math.ceil(math.log10(max(job.burn_in * job.point.period / _QUICK_EVENTS, 1)))
        groups.setdefault(decade, []).append(job)
    return [groups[decade] for decade in sorted(groups)]


def has_scouts(point: Point, method: Method) -> bool:
    """Scouts count rods. BKL's cycles count events, which is the same only if rods only hop."""
    return (point.only_hops or method is not BKL) and bool(SCOUTS.supports(point))


def measured(run: Run, jobs: list[Job], method: Method) -> dict[int, Settling]:
    """The settling of some jobs, whose burn-in is still the formula's, in a method's cycles."""
    suited = {job.index: job for job in jobs if has_scouts(job.point, method)}
    found = scouted(run, list(suited.values())) if suited else {}
    return found | _bracketed(run, [job for job in jobs if job.index not in suited])


def by_rules(
    run: Run,
    method: Method,
    wanted: list[Subensemble],
    take: Callable[[Outcome], None],
    title: str | None,
) -> None:
    """`Run.complete` for a preparation, whose points may need different kernels."""
    for own, rows in grouped({row: each.job.point for row, each in enumerate(wanted)}).items():
        run.complete(
            Setup(method, run.seed, measurements=own), [wanted[n] for n in rows], take, title
        )


def _patience(job: Job) -> int:
    return min(max(_PATIENCE * job.burn_in, _LEAST_PATIENCE), _MOST_CYCLES)


def scouted(run: Run, jobs: list[Job], title: str | None = "scouts") -> dict[int, Settling]:
    """`measured`, for points that scouts can run."""
    rows = {job.index: row for row, job in enumerate(jobs)}
    met = np.zeros((len(jobs), 2 * scouts.PAIRS), np.int64)
    coverage = np.zeros(met.shape)

    def take(outcome: Outcome) -> None:
        own = rows[outcome.index], slice(outcome.first, outcome.first + outcome.count)
        met[own], coverage[own] = outcome.arrays["met"], outcome.arrays["coverage"]

    wanted = [scouts.scouts_of(job.index, job.point, _patience(job)) for job in jobs]
    by_rules(run, SCOUTS, wanted, take, title)
    latest = (met.max(axis=1) * met.all(axis=1)).tolist()
    return {
        each.job.index: Settling(cycles, measured=True) if cycles else _given_up(each.job, own)
        for each, cycles, own in zip(wanted, latest, coverage, strict=True)
    }


def _given_up(job: Job, coverage: np.ndarray) -> Settling:
    excess = coverage[1::2] - coverage[0::2]  # 0 for the pairs that met
    error = excess.std(ddof=1) / math.sqrt(len(excess))
    apart = abs(excess.mean()) > max(_APART_ERRORS * error, _APART_COVERAGE)
    return Settling(job.burn_in + job.cycles, apart=bool(apart))


def _bracketed(run: Run, jobs: list[Job]) -> dict[int, Settling]:
    """Run each point's brackets twice as long as before, until they agree."""
    found, longest = {}, {}
    for job in jobs:
        longest[job.index] = min(
            _patience(job), BRACKETS.most_events(job.point) // job.point.period // 16
        )
    wanted = [brackets.brackets_of(job.index, job.point) for job in jobs]
    while wanted:
        agreeing = _agreeing(run, wanted)
        for job in (each.job for each in wanted):
            cycles = job.burn_in + job.cycles
            if job.index in agreeing:
                found[job.index] = Settling(_TIMES_AS_LONG * cycles, measured=True)
            elif 2 * cycles > longest[job.index]:
                found[job.index] = Settling(cycles, apart=True)
        left = (each.job for each in wanted if each.job.index not in found)
        wanted = [brackets.brackets_of(job.index, job.point, 2 * job.cycles) for job in left]
    return found


def _agreeing(run: Run, wanted: list[Subensemble]) -> set[int]:
    """The points whose two sides have the same current, and the same number of rods.

    A ring with site rates must have the same number in each of its quarters.
    """
    rows = {each.job.index: row for row, each in enumerate(wanted)}
    sums = np.zeros((len(wanted), brackets.REPLICAS, 6))

    def take(outcome: Outcome) -> None:
        own, arrays = sums[rows[outcome.index], outcome.first :][: outcome.count], outcome.arrays
        own[:, :2], own[:, 2] = arrays["totals"].sum(axis=1), arrays["exits"].sum(axis=1)
        if "flows" in arrays:
            own[:, 2] = arrays["flows"][..., [EXIT_FLOW, DROP_FLOW]].sum(axis=(1, 2))
        point = wanted[rows[outcome.index]].job.point
        if point.geometry.periodic:
            own[:, 1], own[:, 3:] = 0, arrays["quarters"] * (point.hop_rates is not None)

    by_rules(run, BRACKETS, wanted, take, "brackets")
    sides = sums.reshape(len(wanted), -1, 2, sums.shape[-1])
    times, values = sides[..., :1], sides[..., 1:]
    means = values.sum(axis=1) / times.sum(axis=1)
    noise = (values - means[:, np.newaxis] * times) / times.mean(axis=1, keepdims=True)
    errors = np.sqrt(noise.var(axis=1, ddof=1).sum(axis=1) / noise.shape[1])
    allowed = _AGREED_ERRORS * errors + ROUNDING * np.abs(means[:, 0])
    agree = (np.abs(means[:, 0] - means[:, 1]) <= allowed).all(axis=1)
    return {index for index, row in rows.items() if agree[row]}
