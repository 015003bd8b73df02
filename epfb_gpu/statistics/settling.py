"""A point's burn-in, from its scouts. ``docs/statistics.md`` gives the reasoning."""

import math
from typing import NamedTuple

import numpy as np

from ..methods import scouts
from ..methods.work import Job, Outcome, Subensemble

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


class Scouting:
    """The scouts of some jobs, whose burn-in is still the formula's, and what they have found."""

    def __init__(self, jobs: list[Job]) -> None:
        self.subensembles: list[Subensemble] = []
        for job in jobs:
            patience = min(max(_PATIENCE * job.burn_in, _LEAST_PATIENCE), _MOST_CYCLES)
            self.subensembles.append(scouts.scouts_of(job.index, job.point, patience))
        self._met = {job.index: np.zeros(2 * scouts.PAIRS, np.int64) for job in jobs}
        self._coverage = {job.index: np.zeros(2 * scouts.PAIRS) for job in jobs}

    def take(self, outcome: Outcome) -> None:
        """Keep an outcome."""
        replicas = slice(outcome.first, outcome.first + outcome.count)
        self._met[outcome.index][replicas] = outcome.arrays["met"]
        self._coverage[outcome.index][replicas] = outcome.arrays["coverage"]

    def findings(self) -> dict[int, Settling]:
        """By index, once all outcomes have been taken."""
        return {each.job.index: self._finding(each.job) for each in self.subensembles}

    def _finding(self, job: Job) -> Settling:
        met, coverage = self._met[job.index], self._coverage[job.index]
        if met.all():
            return Settling(int(met.max()), measured=True)
        excess = coverage[1::2] - coverage[0::2]  # 0 for the pairs that met
        error = excess.std(ddof=1) / math.sqrt(len(excess))
        apart = abs(excess.mean()) > max(_APART_ERRORS * error, _APART_COVERAGE)
        return Settling(job.burn_in + job.cycles, apart=bool(apart))
