"""The units of work that pass between planning, backends, checkpoints and clusters.

None is changed once it is made. Those that every point has are not declared frozen all the same,
since they would then take four times as long to make.
"""

import functools
import hashlib
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..kernels.layout import PRODUCTS
from ..kernels.moments import add_moments
from ..measurements.catalog import MEASUREMENTS
from ..measurements.measurement import Measurement
from ..model.point import Point

if TYPE_CHECKING:
    from .method import Method

NEVER = 2**62  # a tick that is not reached
OF_CONTROLS = "controls", "products"  # the arrays that only a controlled outcome has

# Arrays with one row per replica, by name; see `Method.state_arrays`.
State = dict[str, np.ndarray]
# By name, an array for each subensemble of a batch, or None if that has no such array.
Parts = dict[str, list[Any]]


class Label(NamedTuple):
    """What tells a job from the others of its point: scouts, a trial run and a longer one."""

    method: str
    burn_in: int
    cycles: int


_shared_label = functools.lru_cache(Label)  # most outcomes of a sweep can have the same object


@dataclass(frozen=True)
class Setup:
    """What every replica of a call has in common.

    `times` are the sample times of a transient run, and empty for a steady state. If that is
    `controlled`, outcomes have what the controlled estimator needs, where it suits their job,
    with the last so many `products`. If a transient run is `profiled`, they have ``occupied``. A
    steady state's outcomes have the moments of its `measurements`.
    """

    method: "Method"
    seed: int
    times: tuple[float, ...] = ()
    controlled: bool = False
    profiled: bool = False
    measurements: tuple[Measurement, ...] = ()
    products: int = PRODUCTS

    def label(self, job: "Job") -> Label:
        """A transient run's cycles are a guess, and no part of what it is."""
        return _shared_label(self.method.name, job.burn_in, 0 if self.times else job.cycles)

    @functools.cached_property
    def measured(self) -> tuple[str, ...]:
        """The names of the measurements, as a `Kernel` has them."""
        return tuple(each.name for each in self.measurements)

    @functools.cached_property
    def moments(self) -> dict[str, str]:
        """The state arrays that are summed over replicas, each with the name of its moments."""
        return {"dwell": "moments"} | {each.name: each.moments for each in self.measurements}

    @functools.cached_property
    def key(self) -> np.uint64:
        """The generator's key."""
        digest = hashlib.blake2b(f"{self.seed:x}".encode(), digest_size=8).digest()
        return np.uint64(int.from_bytes(digest, "little"))


@dataclass(slots=True)
class Job:
    """A point with its run length: `burn_in` cycles are discarded, then `cycles` measured.

    `index` is its place in the sweep. For a transient run, the cycles are only estimates, and the
    sample times count from the end of its `delay`.
    """

    index: int
    point: Point
    burn_in: int
    cycles: int
    delay: float = 0.0

    @property
    def events(self) -> int:
        """Events of one replica, burn-in included."""
        return (self.burn_in + self.cycles) * self.point.period


@dataclass(slots=True)
class Subensemble:
    """Consecutive replicas of one job, all stopped at `tick`. Without a `state` they are new.

    If it `takes_snapshots`, the rods' positions are recorded at the sample times. If each replica
    has a start of its own, `starts` has a row of positions for each, as `model.states` has them.
    """

    job: Job
    first: int
    count: int
    takes_snapshots: bool = False
    tick: int = 0
    state: State | None = field(default=None, repr=False)
    starts: np.ndarray | None = field(default=None, repr=False)

    @property
    def is_separable(self) -> bool:
        """Whether it can be cut into parts: not once its replicas have added to a common sum."""
        return all(len(rows) == self.count for rows in (self.state or {}).values())

    def part(self, start: int, stop: int) -> "Subensemble":
        """The replicas from `start` to `stop`, counted within this subensemble."""
        assert self.is_separable or (start, stop) == (0, self.count)
        return replace(
            self,
            first=self.first + start,
            count=stop - start,
            state=self.state and {name: rows[start:stop] for name, rows in self.state.items()},
            starts=None if self.starts is None else self.starts[start:stop],
        )


@dataclass(slots=True)
class Outcome:
    """The results of a finished subensemble.

    A steady state gives ``totals``, ``exits`` and the `Setup.moments` (see `kernels.moments`), and
    if controlled ``controls`` and ``products`` (see `kernels.luck`). If rods do more than hop,
    its ``flows`` take the place of the exits. A transient run gives the counts of
    ``samples[replica, time]`` (see `kernels.layout`), in which a ring has its net hops for exits.
    On request it also gives ``occupied[0, time, position]`` (see `kernels.sampling`), the
    ``signal[replica, time]`` in the weights' unit, and ``snapshots[replica, time, rod]``. Those
    have the leading rod first, and are negative for paused rods. They are positions on the model's
    own lattice, or on the fixed one if that is a ring.
    """

    index: int
    label: Label
    first: int
    count: int
    arrays: dict[str, np.ndarray]


def add_counts(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The sum of two arrays of ``occupied``, which differ in their sites if the lattice grows."""
    narrow, wide = sorted((first, second), key=lambda counts: counts.shape[-1])
    total = wide.copy()
    total[..., : narrow.shape[-1]] += narrow
    return total


# The arrays of an outcome that are sums over its replicas. All others have a row for each.
SUMS = {
    **dict.fromkeys(["moments", "products", *(each.moments for each in MEASUREMENTS)], add_moments),
    "occupied": add_counts,
}


def merged(outcomes: list[Outcome]) -> list[Outcome]:
    """The same results, with neighbouring outcomes of a job joined where that saves a sum."""
    runs: list[list[Outcome]] = []
    for each in sorted(outcomes, key=lambda outcome: (outcome.index, outcome.label, outcome.first)):
        if runs and _can_follow(runs[-1][-1], each):
            runs[-1].append(each)
        else:
            runs.append([each])
    return [run[0] if len(run) == 1 else _joined(run) for run in runs]


def _can_follow(last: Outcome, outcome: Outcome) -> bool:
    same_job = (last.index, last.label) == (outcome.index, outcome.label)
    has_sums = bool(SUMS.keys() & last.arrays.keys()) and "snapshots" not in last.arrays
    return same_job and has_sums and last.first + last.count == outcome.first


def _joined(run: list[Outcome]) -> Outcome:
    arrays = {}
    for name in run[0].arrays:
        parts = [each.arrays[name] for each in run]
        add = SUMS.get(name)
        arrays[name] = functools.reduce(add, parts) if add else np.concatenate(parts)
    return replace(run[0], count=sum(each.count for each in run), arrays=arrays)
