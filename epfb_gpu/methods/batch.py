"""From subensembles to the arrays that kernels take, and back. The same for every backend."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..kernels.layout import REPLICA
from ..kernels.moments import MOMENTS
from .method import ArrayType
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
    state_arrays
        Shape and type of each state array, with every row padded to the widest.
    """

    def __init__(self, setup: Setup, subensembles: list[Subensemble]) -> None:
        self.setup, self.subensembles, self.tick = setup, subensembles, subensembles[0].tick
        self.points = [each.job.point for each in subensembles]
        counts = [each.count for each in subensembles]
        self.bounds = np.cumsum([0, *counts], dtype=np.int64)

        records = np.zeros(len(subensembles), REPLICA)
        fields = [setup.method.record(setup, each) for each in subensembles]
        for name in fields[0]:
            records[name] = [each[name] for each in fields]
        records["table"], self.tables = _stacked(list(map(setup.method.rate_table, self.points)))
        self.replicas = np.repeat(records, counts)
        within = np.arange(self.bounds[-1]) - np.repeat(self.bounds[:-1], counts)
        self.replicas["stream"] += within.astype(np.uint64)
        self.last_tick = int(records["finish"].max())

        self._own_arrays = [setup.method.state_arrays(setup, each) for each in subensembles]
        self.state_arrays = {}
        for name, first in self._own_arrays[0].items():
            sizes = zip(*(each[name].shape for each in self._own_arrays), strict=True)
            self.state_arrays[name] = ArrayType((sum(counts), *map(max, sizes)), first.dtype)

    def _rows(self) -> Iterator[tuple[Subensemble, slice, dict[str, ArrayType]]]:
        """Each subensemble, its rows, and its arrays without the padding."""
        rows = map(slice, self.bounds[:-1], self.bounds[1:])
        return zip(self.subensembles, rows, self._own_arrays, strict=True)

    def state(self) -> State:
        """The state to start from."""
        state: State = {name: np.zeros(*each) for name, each in self.state_arrays.items()}
        for subensemble, rows, own in self._rows():
            if subensemble.state:
                for name, each in own.items():
                    state[name][rows, *map(slice, each.shape)] = subensemble.state[name]
            else:
                for name, values in self.setup.method.starting_state(subensemble.job.point).items():
                    state[name][rows, *map(slice, values.shape)] = values
        return state

    def paused(self, tick: int, state: State) -> list[Subensemble]:
        """The subensembles again, ready to go on from `tick`."""
        paused = []
        for subensemble, rows, own in self._rows():
            kept = {name: state[name][rows, *map(slice, each.shape)] for name, each in own.items()}
            paused.append(replace(subensemble, tick=tick, state=kept))
        return paused

    def empty_sums(self) -> State:
        """Room for ``totals`` and ``moments``; see `kernels.moments`."""
        replicas, halves, bonds = self.state_arrays["dwell"].shape
        return {
            "totals": np.zeros((replicas, halves, 2)),
            "moments": np.zeros((len(self.subensembles), 2, MOMENTS, bonds + 1)),
        }

    def outcomes(self, results: State) -> list[Outcome]:
        """Cut `Method.results` into one outcome for each subensemble."""
        outcomes = []
        for number, (each, rows, own) in enumerate(self._rows()):
            if self.setup.times:
                arrays = {"samples": results["samples"][rows]}
                if each.takes_snapshots:
                    _, rods = own["snapshots"].shape
                    arrays["snapshots"] = results["snapshots"][rows, :, :rods]
            else:
                _, bonds = own["dwell"].shape
                moments = results["moments"][number, :, :, : bonds + 1]
                arrays = {"totals": results["totals"][rows], "moments": moments}
            outcomes.append(Outcome(each.job.index, each.first, each.count, arrays))
        return outcomes


def _stacked(tables: list[np.ndarray | None]) -> tuple[np.ndarray, np.ndarray]:
    """Each table's row, or -1 if there is none, and the rows, padded with zeros."""
    given = [table for table in tables if table is not None]
    stack = np.zeros((len(given) or 1, max(map(len, given), default=1)), np.float32)
    for row, table in zip(stack, given, strict=False):
        row[: len(table)] = table
    present = [table is not None for table in tables]
    return np.where(present, np.cumsum(present) - 1, -1), stack
