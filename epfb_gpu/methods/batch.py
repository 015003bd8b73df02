"""From subensembles to the arrays that kernels take, and back. The same for every backend."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..kernels.layout import CONTROLS, PRODUCTS, REPLICA
from ..kernels.moments import MOMENTS
from . import controls
from .work import Outcome, Setup, State, Subensemble


class Batch:
    """Subensembles that advance together, all from the same `tick`.

    Attributes
    ----------
    replicas
        One `kernels.layout.REPLICA` record for each row.
    bounds
        Subensemble ``i`` has rows ``bounds[i]`` to ``bounds[i + 1]``.
    tables
        The points' `Method.rate_table`, as float32 ``[table, bond]``.
    starts
        Their `Method.starting_positions`, as int32 ``[start, rod]``.
    controlled
        Whether any outcome is to have ``controls`` and ``products``.
    state_arrays
        Shape and type of each state array, with every row padded to the widest.
    """

    def __init__(self, setup: Setup, subensembles: list[Subensemble]) -> None:
        self.setup, self.subensembles, self.tick = setup, subensembles, subensembles[0].tick
        self.points = [each.job.point for each in subensembles]
        self._suited = [setup.controlled and controls.suit(each.job) for each in subensembles]
        self.controlled = any(self._suited)
        counts = [each.count for each in subensembles]
        self.bounds = np.cumsum([0, *counts], dtype=np.int64)

        records = np.zeros(len(subensembles), REPLICA)
        fields = [setup.method.record(setup, each) for each in subensembles]
        for name in fields[0]:
            records[name] = [each[name] for each in fields]
        tables = [setup.method.rate_table(point) for point in self.points]
        records["table"], self.tables = _stacked(tables, np.float32)
        self.replicas = np.repeat(records, counts)
        self.last_tick = int(records["finish"].max())
        self._within = np.arange(self.bounds[-1]) - np.repeat(self.bounds[:-1], counts)

        starts = [setup.method.starting_positions(each) for each in subensembles]
        _, self.starts = _stacked([row for rows in starts for row in rows], np.int32)
        self.replicas["start"] = self._own_rows([len(rows) for rows in starts])
        self.replicas["particles"] = np.count_nonzero(self.starts, axis=1)[self.replicas["start"]]

        self._own_arrays = [setup.method.state_arrays(setup, each) for each in subensembles]
        self.state_arrays = {}
        for name, first in self._own_arrays[0].items():
            sizes = zip(*(each[name].shape for each in self._own_arrays), strict=True)
            rows = len(counts) if first.common else sum(counts)
            self.state_arrays[name] = first._replace(shape=(rows, *map(max, sizes)))
        self.replicas["profile"] = -1
        if (occupied := self.state_arrays.get("occupied")) and all(occupied.shape):
            rows_of_each = [1] * len(counts) if occupied.common else counts
            self.replicas["profile"] = self._own_rows(rows_of_each)
        setup.method.tell_apart(self.replicas, self._within)

    def _own_rows(self, rows: list[int]) -> np.ndarray:
        """Each replica's row of an array in which subensembles have one each, or one a replica."""
        counts = np.diff(self.bounds)
        first = np.repeat(np.cumsum(rows) - rows, counts)
        return first + self._within % np.repeat(rows, counts)

    def step(self, start: int, stop: int) -> dict[str, Any]:
        """A launch's scalars. One that `resumes` finds nothing in its working space yet."""
        return {"key": self.setup.key, "start": start, "stop": stop, "resumes": start == self.tick}

    def rows(self, number: int) -> slice:
        """The replicas of a subensemble."""
        return slice(self.bounds[number], self.bounds[number + 1])

    def split(self, state: State) -> list[State]:
        """Views of each subensemble's part of some state arrays, without the padding."""
        parts = []
        for number, own in enumerate(self._own_arrays):
            part = {}
            for name, values in state.items():
                rows = slice(number, number + 1) if own[name].common else self.rows(number)
                part[name] = values[rows, *map(slice, own[name].shape)]
            parts.append(part)
        return parts

    def state(self) -> State:
        """The state to start from. What is not given is zero, such as the room to grow into."""
        arrays = self.state_arrays.items()
        state: State = {name: np.zeros(each.shape, each.dtype) for name, each in arrays}
        for subensemble, own in zip(self.subensembles, self.split(state), strict=True):
            given = subensemble.state or self.setup.method.starting_state(subensemble)
            for name, values in given.items():
                own[name][:, *map(slice, values.shape[1:])] = values
        return state

    def paused(self, tick: int, state: State) -> list[Subensemble]:
        """The subensembles again, ready to go on from `tick`."""
        parts = zip(self.subensembles, self.split(state), strict=True)
        return [replace(subensemble, tick=tick, state=own) for subensemble, own in parts]

    def empty_sums(self) -> State:
        """Room for what a steady state's outcomes hold; see `Outcome`."""
        (replicas, halves, bonds), sets = self.state_arrays["dwell"].shape, len(self.subensembles)
        sums: State = {"totals": np.zeros((replicas, halves, 2))}
        sums["exits"] = np.zeros((replicas, halves))
        for name in self.setup.moments.values():
            sums[name] = np.zeros((sets, 2, MOMENTS, bonds + 1))
        if self.controlled:
            sums["controls"] = np.zeros((replicas, CONTROLS))
            sums["products"] = np.zeros((sets, 2, PRODUCTS, bonds - 1))
        return sums

    def control_tables(self) -> dict[str, np.ndarray]:
        """``groups`` and ``reaches``, in the rows of `tables`; see `kernels.luck`."""
        layouts = [controls.layout(point) for point in self.points]
        return {
            "groups": _stacked([each.groups for each in layouts], np.int32)[1],
            "reaches": _stacked([each.reaches for each in layouts], np.int32)[1],
        }

    def split_sums(self, sums: State) -> list[State]:
        """Each subensemble's part of the filled `empty_sums`, without the padding."""
        parts, widest = [], self.state_arrays["dwell"].shape[-1]
        for number, own in enumerate(self._own_arrays):
            rows, end = self.rows(number), own["dwell"].shape[-1] - widest or None
            part = {"totals": sums["totals"][rows], "exits": sums["exits"][rows]}
            part |= {name: sums[name][number, ..., :end] for name in self.setup.moments.values()}
            if self._suited[number]:
                part["controls"] = sums["controls"][rows]
                part["products"] = sums["products"][number, ..., :end]
            parts.append(part)
        return parts

    def outcomes(self, results: list[State]) -> list[Outcome]:
        """One for each subensemble, from `Method.results`."""
        return [
            Outcome(each.job.index, self.setup.label(each.job), each.first, each.count, arrays)
            for each, arrays in zip(self.subensembles, results, strict=True)
        ]


def _stacked(tables: Sequence[np.ndarray | None], dtype: type) -> tuple[np.ndarray, np.ndarray]:
    """Each table's row, or -1 if there is none, and the rows, padded with zeros."""
    given = [table for table in tables if table is not None]
    stack: np.ndarray = np.zeros((len(given) or 1, max(map(len, given), default=1)), dtype)
    for row, table in zip(stack, given, strict=False):
        row[: len(table)] = table
    present = [table is not None for table in tables]
    return np.where(present, np.cumsum(present) - 1, -1), stack
