"""The units of work that pass between planning, backends, checkpoints and clusters."""

import functools
import hashlib
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from ..kernels.moments import add_moments
from ..model.point import Point

if TYPE_CHECKING:
    from .method import Method

NEVER = 2**62  # a tick that is not reached

# Arrays with one row per replica, by name; see `Method.state_arrays`.
State = dict[str, np.ndarray]


@dataclass(frozen=True)
class Setup:
    """What every replica of a call has in common.

    `times` are the sample times of a transient run, and empty for a steady state.
    """

    method: "Method"
    seed: int
    times: tuple[float, ...] = ()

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

    A steady state gives ``totals`` and ``moments`` (see `kernels.moments`). A transient run gives
    ``samples[replica, time]``, the numbers of the leading rod and of the next to enter, and on
    request ``snapshots[replica, time, rod]``.
    """

    index: int
    first: int
    count: int
    arrays: dict[str, np.ndarray]


def merged(outcomes: list[Outcome]) -> list[Outcome]:
    """The same results, with neighbouring steady-state outcomes of a job joined into one."""
    runs: list[list[Outcome]] = []
    for each in sorted(outcomes, key=lambda outcome: (outcome.index, outcome.first)):
        last = runs[-1][-1] if runs and "moments" in each.arrays else None
        if last and (last.index, last.first + last.count) == (each.index, each.first):
            runs[-1].append(each)
        else:
            runs.append([each])
    return [run[0] if len(run) == 1 else _joined(run) for run in runs]


def _joined(run: list[Outcome]) -> Outcome:
    totals = np.concatenate([each.arrays["totals"] for each in run])
    moments = functools.reduce(add_moments, (each.arrays["moments"] for each in run))
    return Outcome(run[0].index, run[0].first, len(totals), {"totals": totals, "moments": moments})
