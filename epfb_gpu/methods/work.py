"""The units of work that pass between planning, backends, checkpoints and clusters."""

import functools
import hashlib
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..kernels.moments import add_moments
from ..model.point import Point

if TYPE_CHECKING:
    from .method import Method

NEVER = 2**62  # a tick that is not reached

# Arrays with one row per replica, by name; see `Method.state_arrays`.
State = dict[str, np.ndarray]
# The arrays of an outcome that are sums over its replicas. All others have a row for each.
SUMMED = "moments", "products"


class Label(NamedTuple):
    """What tells a job from the others of its point: scouts, a trial run and a longer one."""

    method: str
    burn_in: int
    cycles: int


@dataclass(frozen=True)
class Setup:
    """What every replica of a call has in common.

    `times` are the sample times of a transient run, and empty for a steady state. If that is
    `controlled`, outcomes have what the controlled estimator needs, where it suits their job.
    """

    method: "Method"
    seed: int
    times: tuple[float, ...] = ()
    controlled: bool = False

    def label(self, job: "Job") -> Label:
        """A transient run's cycles are a guess, and no part of what it is."""
        return Label(self.method.name, job.burn_in, 0 if self.times else job.cycles)

    @property
    def key(self) -> np.uint64:
        """The generator's key."""
        digest = hashlib.blake2b(f"{self.seed:x}".encode(), digest_size=8).digest()
        return np.uint64(int.from_bytes(digest, "little"))


@dataclass(frozen=True, slots=True)
class Job:
    """A point with its run length: `burn_in` cycles are discarded, then `cycles` measured.

    `index` is its place in the sweep. For a transient run, `cycles` is only an estimate.
    """

    index: int
    point: Point
    burn_in: int
    cycles: int

    @property
    def events(self) -> int:
        """Events of one replica, burn-in included."""
        return (self.burn_in + self.cycles) * self.point.period


@dataclass(frozen=True, slots=True)
class Subensemble:
    """Consecutive replicas of one job, all stopped at `tick`. Without a `state` they are new.

    If it `takes_snapshots`, the rods' positions are recorded at the sample times.
    """

    job: Job
    first: int
    count: int
    takes_snapshots: bool = False
    tick: int = 0
    state: State | None = field(default=None, repr=False)

    def part(self, start: int, stop: int) -> "Subensemble":
        """The replicas from `start` to `stop`, counted within this subensemble."""
        state = self.state and {name: rows[start:stop] for name, rows in self.state.items()}
        return replace(self, first=self.first + start, count=stop - start, state=state)


@dataclass(frozen=True, slots=True)
class Outcome:
    """The results of a finished subensemble.

    A steady state gives ``totals`` and ``moments`` (see `kernels.moments`), and if controlled
    ``controls`` and ``products`` (see `kernels.luck`). A transient run gives ``samples[replica,
    time]``, the numbers of the leading rod and of the next to enter, and on request
    ``snapshots[replica, time, rod]``.
    """

    index: int
    label: Label
    first: int
    count: int
    arrays: dict[str, np.ndarray]


def merged(outcomes: list[Outcome]) -> list[Outcome]:
    """The same results, with neighbouring steady-state outcomes of a job joined into one."""
    runs: list[list[Outcome]] = []
    for each in sorted(outcomes, key=lambda outcome: (outcome.index, outcome.label, outcome.first)):
        last = runs[-1][-1] if runs and "moments" in each.arrays else None
        same_job = last and (last.index, last.label) == (each.index, each.label)
        if last and same_job and last.first + last.count == each.first:
            runs[-1].append(each)
        else:
            runs.append([each])
    return [run[0] if len(run) == 1 else _joined(run) for run in runs]


def _joined(run: list[Outcome]) -> Outcome:
    arrays = {}
    for name in run[0].arrays:
        parts = [each.arrays[name] for each in run]
        arrays[name] = (
            functools.reduce(add_moments, parts) if name in SUMMED else np.concatenate(parts)
        )
    return replace(run[0], count=sum(each.count for each in run), arrays=arrays)
