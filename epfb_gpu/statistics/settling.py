"""A point's burn-in, from its scouts. ``docs/statistics.md`` gives the reasoning."""

import math
from typing import NamedTuple

import numpy as np

from ..methods import scouts
from ..methods.catalog import SCOUTS
from ..methods.work import Job, Outcome, Setup
from ..running.run import Run

_AT_LEAST = 100  # cycles of burn-in, however soon the scouts meet
# Scouts give up after this many times the formula's burn-in, but on a short lattice not so soon.
_PATIENCE, _LEAST_PATIENCE = 4, 4000
_MOST_CYCLES = 2**38  # so that the burn-in stays within the generator's counter
_QUICK_EVENTS = 1e9  # points whose burn-in should take fewer are scouted together
# The two sides differ if the jammed one is fuller by so many standard errors and so much coverage.
_APART_ERRORS, _APART_COVERAGE = 2, 0.01


class Settling(NamedTuple):
    """What is known of the time that a point takes to forget its start.

    Attributes
    ----------
    cycles
        The latest meeting of its scouts if it was `measured`, and otherwise the burn-in itself.
    apart
        Whether scouts gave up while the empty and the jammed start still differed in density.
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


def scouted(run: Run, jobs: list[Job], title: str | None = "scouts") -> dict[int, Settling]:
    """Run the scouts of some jobs, whose burn-in is still the formula's."""
    rows = {job.index: row for row, job in enumerate(jobs)}
    met = np.zeros((len(jobs), 2 * scouts.PAIRS), np.int64)
    coverage = np.zeros(met.shape)

    def take(outcome: Outcome) -> None:
        own = rows[outcome.index], slice(outcome.first, outcome.first + outcome.count)
        met[own], coverage[own] = outcome.arrays["met"], outcome.arrays["coverage"]

    wanted = []
    for job in jobs:
        patience = min(max(_PATIENCE * job.burn_in, _LEAST_PATIENCE), _MOST_CYCLES)
        wanted.append(scouts.scouts_of(job.index, job.point, patience))
    run.complete(Setup(SCOUTS, run.seed), wanted, take, title)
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
