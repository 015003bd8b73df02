"""Steady starts: where each replica's rods are after a warm-up from an empty lattice.

Scouts or brackets find the burn-in in cycles, and a few pilots how long those take. The replicas
are then stopped at that *time*. At a given cycle or event they would be no sample of the steady
state, since states that are left quickly would count for too much.

A ring warms up from rods that are evenly spread and turned at random; see `ring_starts`.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..methods.catalog import METHODS, WAVEFRONT, shared_out
from ..methods.method import Method
from ..methods.work import Job, Outcome, Setup, Subensemble
from ..model.dead_ends import check_has_steady_state
from ..model.limits import MAX_TIME
from ..model.point import Point
from ..running.run import Run
from ..statistics import burn_in
from ..statistics.settling import by_rules, measured, quickest_first
from ..system import messages
from ..system.quoting import duration

Starts = dict[int, np.ndarray]  # by the point's index; see `Subensemble.starts`

_PILOTS = 4
_PAUSES = 12  # the warm-up lasts as long as so many
# Points warm up in so many groups at most, so that an interrupted run has finished some. A group
# must fill every worker, with so many replicas.
_GROUPS, _FOR_A_THREAD, _FOR_A_GPU = 8, 256, 16_384
_NOTICEABLE_SECONDS = 10


def _before(point: Point) -> Point:
    """The point before time 0, on the fixed lattice, with random numbers of its own."""
    alpha = point.alpha if point.start_alpha is None else point.start_alpha
    salt = f"before {point.model} {point.alpha!r}"
    return replace(
        point, model="fixed", alpha=alpha, start=None, start_alpha=None, weights=None, salt=salt
    )


class WarmUp:
    """The steady starts of some points. It refuses those that are out of reach.

    Attributes
    ----------
    unsettled
        The points whose scouts gave up while they still differed.
    """

    def __init__(self, points: dict[int, Point], method: Method, replicas: int) -> None:
        self._method, self._replicas = method, replicas
        self._points = {index: _before(point) for index, point in points.items()}
        self._jobs = [
            Job(index, point, burn_in.default_cycles(point), cycles=0)
            for index, point in self._points.items()
            if not point.at_rest
        ]
        for job in self._jobs:
            check_has_steady_state(job.point)
            if job.events > (limit := method.most_events(job.point)):
                raise ValueError(
                    f"start='steady' takes about {job.events:.2g} events a replica at length "
                    f"{job.point.length:,}, and the limit is {limit:.2g}; use a shorter lattice"
                )
        self.unsettled: list[int] = []

    def starts(self, run: Run) -> Iterator[Starts]:
        """Those of every point, group by group."""
        resting = {}
        for index, point in self._points.items():
            if point.at_rest:
                rods = point.resting_rods()
                resting[index] = np.broadcast_to(rods, (self._replicas, len(rods)))
        if resting:
            yield resting
        events = self._replicas * sum(job.events for job in self._jobs)
        seconds = run.seconds_for(Setup(self._method, run.seed), events)
        if seconds > _NOTICEABLE_SECONDS:
            messages.log.info(f"reaching the steady start may take {duration(seconds)}")
        filling = run.pool.size() * (_FOR_A_GPU if run.pool.on_gpus else _FOR_A_THREAD)
        for group in quickest_first(self._jobs):
            jobs = _timed(run, self._scouted(run, group))
            size = max(math.ceil(len(jobs) / _GROUPS), math.ceil(filling / self._replicas))
            for first in range(0, len(jobs), size):
                yield self._snapshots(run, jobs[first : first + size])

    def _scouted(self, run: Run, jobs: list[Job]) -> list[Job]:
        found = measured(run, jobs, WAVEFRONT)  # as the pilots, wherever it can
        self.unsettled += [index for index, settling in found.items() if settling.apart]
        return [replace(job, burn_in=found[job.index].burn_in(measured_cycles=0)) for job in jobs]

    def _snapshots(self, run: Run, jobs: list[Job]) -> Starts:
        starts = {job.index: np.zeros((self._replicas, 0), np.int32) for job in jobs}

        def take(outcome: Outcome) -> None:
            positions, known = outcome.arrays["snapshots"][:, 0], starts[outcome.index]
            most = np.count_nonzero(positions, axis=1).max()
            if most > known.shape[1]:
                starts[outcome.index] = known = np.pad(known, [(0, 0), (0, most - known.shape[1])])
            known[outcome.first : outcome.first + outcome.count, :most] = positions[:, :most]

        if jobs[0].point.geometry.periodic:
            jobs = [replace(job, point=replace(job.point, start="steady")) for job in jobs]
        wanted = [Subensemble(job, 0, self._replicas, takes_snapshots=True) for job in jobs]
        run.complete(Setup(self._method, run.seed, times=(0.0,)), wanted, take, title="warm-up")
        return starts


def _timed(run: Run, jobs: list[Job]) -> list[Job]:
    """The jobs, each with a `delay` that is at least as long as its burn-in."""
    # A pause that is rare and long may be missing from the pilots.
    longest = {job.index: _PAUSES * job.point.pause_lengths().max() for job in jobs}

    def take(outcome: Outcome) -> None:
        elapsed = outcome.arrays["totals"][:, :, 0].sum(axis=1)
        longest[outcome.index] = max(longest[outcome.index], elapsed.max())

    pilots = []
    for job in jobs:  # with other random numbers, or a replica's end would depend on its past
        point = replace(job.point, salt=f"pilot {job.point.salt}")
        pilots.append(Subensemble(Job(job.index, point, 0, job.burn_in), 0, _PILOTS))
    for method, share in shared_out([job.point for job in jobs], [*METHODS.values()]).items():
        by_rules(run, method, [pilots[n] for n in share], take, "pilots")
    if max(longest.values()) > MAX_TIME:
        raise ValueError(
            f"start='steady' takes a time of {max(longest.values()):.2g} to reach, and the limit "
            f"is {MAX_TIME:g}; use faster rates or a weaker interaction"
        )
    return [replace(job, delay=_rounded_up(longest[job.index])) for job in jobs]


def _rounded_up(time: float) -> float:
    """To two digits, so that backends nearly always agree."""
    step = 10.0 ** (math.floor(math.log10(time)) - 1)
    return math.ceil(time / step) * step
