"""From single outcomes to arrays of points, on which the statistics work.

Arrays by position are padded with zeros to the longest lattice. No result may depend on that
padding or on the other points, so sums along a lattice are taken with `over_positions`.
"""

from collections.abc import Hashable

import numpy as np

from ..kernels.layout import DROP_FLOW, ENTRY_FLOW, EXIT_FLOW
from ..kernels.moments import add_moments
from ..methods.work import SUMS, Job, Outcome, State
from ..model.observables import EXITS, FLOWS
from .estimator import Totals

# Replicas to estimate at a time: enough to hide Python's part, and few enough for the cache.
_ENOUGH, _REPLICAS_TO_A_SITE = 40_000, 3


def over_positions(values: np.ndarray) -> np.ndarray:
    """The sum along the last axis, term by term. NumPy's own order depends on the length."""
    return values.cumsum(axis=-1)[..., -1]


class _Unfinished:
    """The arrays of a point, while its `replicas` are still coming in."""

    def __init__(self, replicas: int, like: State) -> None:
        self.count = 0
        self.arrays = {
            name: np.zeros_like(each) if name in SUMS else np.empty((replicas, *each.shape[1:]))
            for name, each in like.items()
        }

    def add(self, first: int, arrays: State) -> None:
        self.count += (count := len(arrays["totals"]))
        for name, array in arrays.items():
            if name in SUMS:
                self.arrays[name] = add_moments(self.arrays[name], array)
            else:
                self.arrays[name][first : first + count] = array


class Ensembles:
    """Finished points that have the same number of `replicas`, and arrays of the same `names`.

    Attributes
    ----------
    indices, cycles
        Those of the `jobs`.
    totals
        The `Totals` of the exits, as ``[point, replica]``.
    halves
        Those of the departures, in each half of the measurement.
    counts
        Each of the flows, as ``[point, replica]``, if rods do more than hop.
    """

    def __init__(self, jobs: list[Job], arrays: list[State]) -> None:
        self.jobs, self.arrays, self.names = jobs, arrays, arrays[0].keys()
        self.points, self.replicas = [job.point for job in jobs], len(arrays[0]["totals"])
        self.indices = np.array([job.index for job in jobs])
        self.cycles = np.array([job.cycles for job in jobs], np.float64)
        totals, departures = self.by_replica("totals"), self.by_replica("exits")
        self.counts: dict[str, np.ndarray] = {}
        if "flows" in self.names:
            flows = self.by_replica("flows")
            departures = flows[..., EXIT_FLOW] + flows[..., DROP_FLOW]
            halves = (
                flows[..., EXIT_FLOW],
                flows[..., ENTRY_FLOW],
                flows[..., DROP_FLOW],
                departures,
            )
            self.counts = {
                name: each.sum(axis=-1) for name, each in zip(FLOWS, halves, strict=True)
            }
        self.halves = [
            Totals(totals[..., n, 0], totals[..., n, 1], departures[..., n]) for n in (0, 1)
        ]
        times, loads, exits = map(np.add, *self.halves)
        self.totals = Totals(times, loads, self.counts.get(EXITS, exits))

    def by_replica(self, name: str) -> np.ndarray:
        """An array of the outcomes, as ``[point, replica, ...]``."""
        own = [each[name] for each in self.arrays]
        return np.array(own) if len(own) > 1 else own[0][np.newaxis]

    def summed(self, name: str, rows: int | None = None) -> np.ndarray:
        """Sums over the replicas, or only the first `rows` of them, as ``[point, sum, column]``."""
        pairs = [each[name][:, :rows] for each in self.arrays]
        sums = np.zeros((len(pairs), pairs[0].shape[1], max(each.shape[2] for each in pairs)))
        for own, pair in zip(sums, pairs, strict=True):
            np.add(pair[0], pair[1], out=own[:, : pair.shape[2]])
        return sums


class Arrivals:
    """Holds outcomes until their point has all its replicas, and then until many points have."""

    def __init__(self) -> None:
        self._unfinished: dict[int, _Unfinished] = {}
        self._finished: dict[Hashable, tuple[list[Job], list[State]]] = {}
        self._size = 0

    def count(self, index: int) -> int:
        """The replicas that an unfinished point has."""
        return self._unfinished[index].count if index in self._unfinished else 0

    def keep(self, index: int, replicas: int, arrays: State) -> None:
        """Take back a finished point, which is to have so many replicas in all."""
        self._unfinished[index] = _Unfinished(replicas, arrays)
        self._unfinished[index].add(0, arrays)

    def add(self, job: Job, replicas: int, outcome: Outcome, without: tuple[str, ...] = ()) -> None:
        """Take an outcome of a job that needs so many replicas, but for the arrays `without`."""
        arrays = outcome.arrays
        if without:
            arrays = {name: each for name, each in arrays.items() if name not in without}
        if outcome.count < replicas:
            if job.index not in self._unfinished:
                self._unfinished[job.index] = _Unfinished(replicas, arrays)
            self._unfinished[job.index].add(outcome.first, arrays)
            if self.count(job.index) < replicas:
                return
            arrays = self._unfinished.pop(job.index).arrays
        alike = replicas, job.point.period.bit_length(), frozenset(arrays)
        jobs, own = self._finished.setdefault(alike, ([], []))
        jobs.append(job)
        own.append(arrays)
        self._size += replicas + _REPLICAS_TO_A_SITE * job.point.period

    @property
    def is_full(self) -> bool:
        """Whether it is time to take the `finished` points."""
        return self._size >= _ENOUGH

    def finished(self) -> list[Ensembles]:
        """Hand over the points that have all their replicas."""
        groups, self._finished, self._size = self._finished, {}, 0
        return [Ensembles(*group) for group in groups.values()]
