"""What a checkpoint holds, under which names. Released files must resume in every later release.

Nothing here follows from the rest of the code, so that a change there cannot alter the format
unnoticed: an array that is not listed, or has another type, is refused. `header` and `archives`
read and write the files, and ``docs/long-runs.md`` describes them for users.

Finished records have ``totals`` and ``moments``, or ``samples`` and perhaps ``film``. Running ones
have the state of their method, with a row for each replica.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..methods.work import Outcome, State, Subensemble

VERSION = 1

HEADER_FILE = "epfb-checkpoint.json"
LOCK_FILE = "epfb-checkpoint.lock"
RUNNING_FILE = "epfb-running.npz"
FINISHED_FILES = "epfb-finished-*.npz"  # the star is the time of writing
ALL_ARCHIVES = "epfb-*.npz"


class Stored(NamedTuple):
    """An array as a file has it."""

    key: str
    dtype: type
    axes: tuple[str, ...]


# By their names in the code.
ARRAYS = {
    # Columns: elapsed time, load.
    "totals": Stored("totals", np.float64, ("replica", "half", "column")),
    # Parts: value, rounding error. Moments: y, y², y × time. Columns: time, load, each position.
    "moments": Stored("moments", np.float64, ("part", "moment", "column")),
    "dwell": Stored("dwell", np.float64, ("replica", "half", "bond")),
    "gaps": Stored("gaps", np.float32, ("replica", "slot")),
    "recent": Stored("recent", np.float32, ("replica", "bond")),
    # Columns: head, tail, left, right, tick, sample, full.
    "cursors": Stored("cursors", np.int64, ("replica", "column")),
    "clocks": Stored("clocks", np.float64, ("replica",)),
    # Rod n is at index n modulo the size of the axis.
    "positions": Stored("positions", np.int64, ("replica", "rod")),
    "since": Stored("since", np.float64, ("replica", "rod")),
    # Columns: head, tail.
    "samples": Stored("samples", np.int64, ("replica", "time", "column")),
    "snapshots": Stored("film", np.int64, ("replica", "time", "rod")),
}
_NAMES = {stored.key: name for name, stored in ARRAYS.items()}


class Record(NamedTuple):
    """Some replicas of one point, with their arrays by `Stored.key`.

    The numbers are the point's index in the sweep, the first replica, the count of replicas and, if
    they are unfinished, their tick.
    """

    numbers: list[int]
    arrays: dict[str, np.ndarray]

    @property
    def point(self) -> int:
        return self.numbers[0]

    def outcome(self) -> Outcome:
        """What a finished record holds."""
        index, first, count = self.numbers
        return Outcome(index, first, count, _by_name(self.arrays))

    def resuming(self, wanted: Subensemble) -> Subensemble:
        """What a running record holds, as replicas of the same job as `wanted`."""
        _, first, count, tick = self.numbers
        return replace(wanted, first=first, count=count, tick=tick, state=_by_name(self.arrays))


def finished(outcome: Outcome) -> Record:
    """The record of an outcome."""
    return Record([outcome.index, outcome.first, outcome.count], _by_key(outcome.arrays))


def running(subensemble: Subensemble) -> Record:
    """The record of replicas that have a state."""
    numbers = [subensemble.job.index, subensemble.first, subensemble.count, subensemble.tick]
    return Record(numbers, _by_key(subensemble.state or {}))


def _by_key(arrays: State) -> dict[str, np.ndarray]:
    for name, array in arrays.items():
        stored = ARRAYS.get(name)
        if not stored or array.dtype != stored.dtype or array.ndim != len(stored.axes):
            raise AssertionError(
                f"version {VERSION} of the checkpoint format has no place for {name!r} "
                f"as {array.dtype} with {array.ndim} axes"
            )
    return {ARRAYS[name].key: array for name, array in arrays.items()}


def _by_name(arrays: dict[str, np.ndarray]) -> State:
    return {_NAMES[key]: array for key, array in arrays.items()}
