"""What a checkpoint holds, under which names. Released files must resume in every later release.

Only the names of a measurement's arrays follow from the rest of the code, so that a change there
cannot alter the format unnoticed: an array that is not listed, or has another type, is refused.
`header` and `archives` read and write the files, and ``docs/long-runs.md`` describes them.

Finished records have ``totals``, ``exits`` and ``moments``, if the run is controlled ``controls``
and ``products``, and the moments of its measurements; or ``samples`` and perhaps ``film``,
``occupied`` and ``signal``; or, from scouts, ``met`` and ``coverage``. Brackets have
``quarters`` in place of moments. Running ones have the state of their
method, with a row for each replica.

A steady state's points that are done need none of those. Many of them share one finished record,
with the arrays of `statistics.findings`.

A fit also has *digests*, with ``by_site`` and ``by_track``: of its trials, each under a hash that
also stands for the point in its other records, and of the tracks that it has finished. The modules
of `fitting` name their rows.

A cell and a fit by codon run in *chapters*, counted from 1, each with archives of its own. A
resumed call goes through the finished ones again, which only reads them.

A folder of an earlier version goes on as it began, in that version. Version 2 has no exits and no
findings, and makes no quick trials. Its rings start evenly, with the formula's burn-in.
Version 1 also has fewer arrays, no labels, and a call without
``estimator``. It knows neither scouts nor controls nor a chosen run length, and its time courses
are BKL's.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..measurements.catalog import MEASUREMENTS
from ..methods.work import Label, Outcome, State, Subensemble

VERSION = 3
_EVENTS_IN_VERSION_1 = 10**7  # its calls have this where `events` was not given

HEADER_FILE = "epfb-checkpoint.json"
LOCK_FILE = "epfb-checkpoint.lock"
SIGN_PREFIX = "epfb-owner-"  # see `lock`
RUNNING_FILE = "epfb-running.npz"
FINISHED_FILES = "epfb-finished-*.npz"  # the star is the time of writing
TRIAL_FILES, FITTED_FILES = "epfb-trials-*.npz", "epfb-fitted-*.npz"
# The files that those of a fit make needless.
REPLACED = {
    TRIAL_FILES: (FINISHED_FILES, RUNNING_FILE),
    FITTED_FILES: (TRIAL_FILES, FINISHED_FILES, RUNNING_FILE),
}
ALL_ARCHIVES = "epfb-*.npz"


class Stored(NamedTuple):
    """An array as a file has it, from version `since` on."""

    key: str
    dtype: type
    axes: tuple[str, ...]
    since: int = 1


# By their names in the code.
ARRAYS = {
    # Columns: elapsed time, load.
    "totals": Stored("totals", np.float64, ("replica", "half", "column")),
    # Parts: value, rounding error. Moments: y, y², y × time. Columns: time, load, each position.
    "moments": Stored("moments", np.float64, ("part", "moment", "column")),
    "dwell": Stored("dwell", np.float64, ("replica", "half", "bond")),
    "gaps": Stored("gaps", np.float32, ("replica", "slot")),
    "recent": Stored("recent", np.float32, ("replica", "bond")),
    # Columns: head, tail, left, right, tick, sample, full. If rods do more than hop, also the rods
    # that have dropped off and attached, and the seat of the one that waits to enter.
    "cursors": Stored("cursors", np.int64, ("replica", "column")),
    "clocks": Stored("clocks", np.float64, ("replica",)),
    # If rods only hop, rod n is at index n modulo the size of the axis. Otherwise see "links".
    "positions": Stored("positions", np.int64, ("replica", "rod")),
    "since": Stored("since", np.float64, ("replica", "rod")),
    # Columns: head, tail, and if rods do more than hop, those that have dropped off and attached.
    "samples": Stored("samples", np.int64, ("replica", "time", "column")),
    "snapshots": Stored("film", np.int64, ("replica", "time", "rod")),
    "controls": Stored("controls", np.float64, ("replica", "control"), since=2),
    # Products: dwell × each of 8 controls, luck × each control, luck, luck², luck × dwell and time.
    # A fit may have only the last four.
    "products": Stored("products", np.float64, ("part", "product", "position"), since=2),
    "recent_draws": Stored("recent_draws", np.float32, ("replica", "bond"), since=2),
    "draws": Stored("draws", np.float64, ("replica", "bond"), since=2),
    "shifts": Stored("shifts", np.float64, ("replica", "slot"), since=2),
    "met": Stored("met", np.int64, ("replica",), since=2),
    "coverage": Stored("coverage", np.float64, ("replica",), since=2),
    # One row for all the record's replicas, or while snapshots are taken perhaps one for each.
    "occupied": Stored("occupied", np.int32, ("row", "time", "position"), since=2),
    # Parts: value, rounding error.
    "crossings": Stored("crossings", np.float32, ("replica", "part", "slot"), since=2),
    "passed": Stored("passed", np.float32, ("replica", "slot"), since=2),
    # Columns: exits, entries, and drops if there can be any.
    "passages": Stored("passages", np.int64, ("replica", "time", "column"), since=2),
    "ended": Stored("ended", np.int32, ("replica",), since=2),
    "by_site": Stored("by_site", np.float64, ("row", "position"), since=2),
    "by_track": Stored("by_track", np.float64, ("entry",), since=2),
    "exits": Stored("exits", np.float64, ("replica", "half"), since=3),  # see `_implied_exits`
    # Columns: exits, entries, drops.
    "flows": Stored("flows", np.float64, ("replica", "half", "column"), since=3),
    "lives": Stored("lives", np.float32, ("replica", "slot"), since=3),
    "reached": Stored("reached", np.float32, ("replica", "cell"), since=3),
    # Rows: the value and the rounding error of each wave.
    "trail": Stored("trail", np.float32, ("replica", "row", "slot"), since=3),
    # Sides: the index of the leader, and of the follower.
    "links": Stored("links", np.int32, ("replica", "side", "rod"), since=3),
    "halted": Stored("halted", np.int32, ("replica", "rod"), since=3),
    # In the weights' unit. While the wavefront runs, the change since the time before.
    "signal": Stored("signal", np.int64, ("replica", "time"), since=3),
    "quarters": Stored("quarters", np.float64, ("replica", "column"), since=3),
    "summaries": Stored("summaries", np.float64, ("point", "column"), since=3),
    "replica_values": Stored("replica_values", np.float64, ("point", "row", "replica"), since=3),
    "replica_controls": Stored(
        "replica_controls", np.float64, ("point", "replica", "control"), since=3
    ),
    "profiles": Stored("profiles", np.float64, ("point", "row", "position"), since=3),
}
for _each in MEASUREMENTS:
    for _name, _like in _each.arrays.items():
        ARRAYS[_name] = ARRAYS[_like]._replace(key=_name, since=_each.since)
_NAMES = {stored.key: name for name, stored in ARRAYS.items()}


class Record(NamedTuple):
    """Some replicas of one point, with their arrays by `Stored.key`.

    The numbers are the point's index in the sweep, the first replica, the count of replicas and, if
    they are unfinished, their tick. The label is the job's method, burn-in and measured cycles.
    """

    numbers: list[int]
    arrays: dict[str, np.ndarray]
    label: list[Any] | None = None

    @property
    def point(self) -> int:
        return self.numbers[0]

    @property
    def has_findings(self) -> bool:
        return "summaries" in self.arrays

    def is_of(self, label: Label) -> bool:
        """Whether it belongs to this one of its point's jobs. In version 1 there is only one."""
        return self.label is None or self.label == list(label)

    def outcome(self, label: Label) -> Outcome:
        """What a finished record holds."""
        index, first, count = self.numbers
        arrays = _by_name(self.arrays)
        if "totals" in arrays and "exits" not in arrays:
            arrays["exits"] = _implied_exits(label, count)
        return Outcome(index, label, first, count, arrays)

    def resuming(self, wanted: Subensemble) -> Subensemble:
        """What a running record holds, given the same replicas without their state."""
        *_, tick = self.numbers
        return replace(wanted, tick=tick, state=_by_name(self.arrays))


def _implied_exits(label: Label, replicas: int) -> np.ndarray:
    """Versions 1 and 2 keep no exits, since each of a job's cycles has one."""
    return np.tile([label.cycles // 2, label.cycles - label.cycles // 2], (replicas, 1)) * 1.0


def in_chapter(name: str, chapter: int) -> str:
    """The name of an archive, or its pattern, in a chapter."""
    return name.replace("epfb-", f"epfb-chapter{chapter}-") if chapter else name


def call_in(version: int, call: dict[str, Any]) -> dict[str, Any]:
    """A call as the header of that version has it."""
    if version > 1 or "estimator" not in call:
        return call
    earlier = {name: value for name, value in call.items() if name != "estimator"}
    return earlier | {"events": call["events"] or _EVENTS_IN_VERSION_1}


def finished(version: int, outcome: Outcome) -> Record:
    """The record of an outcome."""
    numbers = [outcome.index, outcome.first, outcome.count]
    is_implied = "exits" in outcome.arrays and version < ARRAYS["exits"].since
    if is_implied and (outcome.arrays["exits"] != _implied_exits(outcome.label, 1)).any():
        raise AssertionError("the checkpoint format has no place for exits that are not the cycles")
    return _record(version, numbers, outcome.arrays, outcome.label)


def running(version: int, subensemble: Subensemble, label: Label) -> Record:
    """The record of replicas that have a state."""
    numbers = [subensemble.job.index, subensemble.first, subensemble.count, subensemble.tick]
    return _record(version, numbers, subensemble.state or {}, label)


def digest(index: int, arrays: State) -> Record:
    """The record of a fit's trial or track."""
    return _record(VERSION, [index], arrays, Label("digest", 0, 0))


def findings(version: int, arrays: State) -> Record | None:
    """The record of some points that are done, if that version has such records."""
    is_known = version >= ARRAYS["summaries"].since
    return _record(version, [-1], arrays, Label("findings", 0, 0)) if is_known else None


def _record(version: int, numbers: list[int], arrays: State, label: Label) -> Record:
    by_key = {}
    for name, array in arrays.items():
        stored = ARRAYS.get(name)
        if not stored or array.dtype != stored.dtype or array.ndim != len(stored.axes):
            raise AssertionError(
                f"the checkpoint format has no place for {name!r} "
                f"as {array.dtype} with {array.ndim} axes"
            )
        if stored.since <= version:
            by_key[stored.key] = array
    return Record(numbers, by_key, list(label) if version > 1 else None)


def _by_name(arrays: dict[str, np.ndarray]) -> State:
    return {_NAMES[key]: array for key, array in arrays.items()}
