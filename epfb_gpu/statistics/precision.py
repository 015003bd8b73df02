"""How many replicas of what length a point needs for a precision."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..methods.method import Method
from ..methods.work import Job
from ..model.point import Point
from .estimator import ROUNDING
from .settling import Settling

DEFAULT_EVENTS = 10**7

_USUAL_REPLICAS = 64
_ENOUGH_TO_JUDGE = 8  # an error bar from fewer replicas is too often small by luck
_SHORTEST_TRIAL = 256  # cycles
_QUICK_CYCLES, _QUICK_RODS = 40, 2500  # of a quick trial, at least: of each replica, and of all
_LEFT_BY_CONTROLS = 1 / 4  # the part of a variance that a quick trial counts on
_CROSSINGS = 3  # of the lattice, which scouts need in order to meet even if nothing there is slow
_GPU_REPLICAS = 4096  # of one point, which keep a large card busy
# The growth of the replicas and of their length, at most, on the word of one estimate.
_MOST_MORE, _MOST_LONGER = 16, 100


class Effort(NamedTuple):
    """Replicas, and the cycles that each one measures."""

    replicas: int
    cycles: int
    is_quick: bool = False

    def burn_in(self, settling: Settling) -> int:
        """A quick trial gets no more replicas, so its error stays far above the bias of its start.

        It therefore does without the longer burn-in of other short runs.
        """
        return settling.burn_in(settling.cycles if self.is_quick else self.cycles)


def cycles_for(events: int, point: Point) -> int:
    """At least two cycles are measured, so that there are two halves to compare."""
    return max(2, -(-events // point.period))


def rods_for(precision: float, is_controlled: bool) -> float:
    """A count of n rods has a relative variance of 1/n at most, unless they come in bursts."""
    return (_LEFT_BY_CONTROLS if is_controlled else 1) / precision**2


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The sizes of a call's ensembles.

    Attributes
    ----------
    replicas, cap
        The least and the most.
    events
        Of each replica, or None if a `precision` is to choose them.
    prefers_replicas
        Whether more replicas cost less time than longer ones, as on a GPU.
    tries_quickly
        Whether a coarse precision may be met by a quick trial.
    """

    replicas: int
    cap: int
    events: int | None
    precision: float | None
    prefers_replicas: bool = False
    tries_quickly: bool = True

    def first(self, point: Point, settling: Settling, is_controlled: bool) -> Effort:
        """A quick trial if that should meet the precision, and otherwise the `usual` start."""
        usual = self.usual(point, settling)
        is_free = self.events is None and self.tries_quickly and self.replicas >= _ENOUGH_TO_JUDGE
        if not (is_free and self.precision and (point.only_hops or is_controlled)):
            return usual
        rods = max(rods_for(self.precision, is_controlled), _QUICK_RODS)
        # A replica must outlast the slow modes, or its sums are too skewed for the estimators.
        slow = max(settling.cycles - _CROSSINGS * point.filling_cycles, settling.cycles / 4)
        cycles = math.ceil(max(_QUICK_CYCLES, rods / self.replicas, slow))
        return Effort(self.replicas, cycles, is_quick=True) if 2 * cycles <= usual.cycles else usual

    def usual(self, point: Point, settling: Settling) -> Effort:
        """A trial run is about as long as its burn-in, and never longer than a default run."""
        cycles = cycles_for(self.events or DEFAULT_EVENTS, point)
        if self.events is None:
            cycles = min(cycles, max(_SHORTEST_TRIAL, settling.cycles))
        return Effort(self.replicas, cycles)

    def shortfalls(self, replicas: int, seen: np.ndarray, allowing: np.ndarray) -> np.ndarray:
        """By what factor the current's relative variance is too large at each of some points.

        That is the one `seen` in the replicas, or the one `allowing` for rare queues too. An
        allowance shrinks faster than the rest of an error, so it counts only once that is met.
        """
        if self.precision is None or replicas < _ENOUGH_TO_JUDGE:
            return np.full(len(seen), 0 if self.precision is None else math.inf)
        return np.where(seen > self.precision**2, seen, allowing) / self.precision**2

    def following(self, job: Job, method: Method, replicas: int, shortfall: float) -> Effort | None:
        """What to run after a point has missed the precision, or None if nothing will help.

        More replicas add to those that there are. Longer ones replace them, which is worth it only
        if they were a small part of the work to come.
        """
        if replicas < _ENOUGH_TO_JUDGE:
            return Effort(min(16, self.cap), job.cycles) if replicas < self.cap else None
        needed = replicas * 1.1 * shortfall  # a tenth to spare
        least = max(self.replicas, _ENOUGH_TO_JUDGE)
        comfortable = max(4 * least, _GPU_REPLICAS if self.prefers_replicas else 0)
        longest = self._longest(job, method)
        if needed > min(comfortable, self.cap) and job.cycles < longest:
            if self.prefers_replicas and replicas < min(comfortable // 2, self.cap):
                needed = comfortable // 2
            else:
                # If it falls a little short, more replicas make up for it and nothing is lost.
                growth = min(max(needed / replicas, 2), _MOST_LONGER)
                return Effort(replicas, min(math.ceil(job.cycles * growth), longest))
        if replicas >= self.cap:
            return None
        more = min(needed, _MOST_MORE * replicas)
        return Effort(min(16 * math.ceil(more / 16), self.cap), job.cycles)

    def for_rare_states(self, job: Job, replicas: int) -> Effort | None:
        """What to run after a point was not well sampled: longer replicas, or else more.

        Its rare states may need more events than any computer can run, so this ends at the size of
        a default run.
        """
        usual = cycles_for(DEFAULT_EVENTS, job.point)
        if self.events is None and job.cycles < usual:
            return Effort(replicas, min(_MOST_LONGER * job.cycles, usual))
        more = min(_MOST_MORE * replicas, self.cap, _USUAL_REPLICAS * usual // job.cycles)
        return Effort(more, job.cycles) if more > replicas else None

    def _longest(self, job: Job, method: Method) -> int:
        if self.events is not None:
            return job.cycles
        if self.precision is not None and self.precision <= ROUNDING:  # no length reaches it
            return cycles_for(DEFAULT_EVENTS, job.point)
        return method.most_events(job.point) // job.point.period - job.burn_in
