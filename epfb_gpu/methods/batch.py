"""From subensembles to the arrays that kernels take, and back. The same for every backend."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..kernels.layout import CONTROLS, PRODUCTS, REPLICA
from ..kernels.moments import MOMENTS
from . import controls
from .method import ArrayType
from .work import SUMMED, Outcome, Setup, State, Subensemble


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
        starts = [setup.method.starting_positions(point) for point in self.points]
        records["start"], self.starts = _stacked(starts, np.int32)
        records["particles"] = [0 if each is None else len(each) for each in starts]
        self.replicas = np.repeat(records, counts)
        within = np.arange(self.bounds[-1]) - np.repeat(self.bounds[:-1], counts)
        setup.method.tell_apart(self.replicas, within)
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
            if subensemble.state:  # the first format has no luck, which its runs do not use
                for name, values in subensemble.state.items():
                    state[name][rows, *map(slice, own[name].shape)] = values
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
        """Room for what a steady state's outcomes hold; see `Outcome`."""
        (replicas, halves, bonds), sets = self.state_arrays["dwell"].shape, len(self.subensembles)
        sums = {
            "totals": np.zeros((replicas, halves, 2)),
            "moments": np.zeros((sets, 2, MOMENTS, bonds + 1)),
        }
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

    def outcomes(self, results: State) -> list[Outcome]:
        """Cut `Method.results` into one outcome for each subensemble, without the padding."""
        outcomes = []
        for number, (each, rows, own) in enumerate(self._rows()):
            arrays = {}
            for name, values in results.items():
                if name in ("controls", "products") and not self._suited[number]:
                    continue
                if name in SUMMED:
                    padding = self.state_arrays["dwell"].shape[-1] - own["dwell"].shape[-1]
                    arrays[name] = values[number, ..., : values.shape[-1] - padding]
                elif name not in own:
                    arrays[name] = values[rows]
                elif all(own[name].shape):  # there are no snapshots unless they were asked for
                    arrays[name] = values[rows, *map(slice, own[name].shape)]
            label = self.setup.label(each.job)
            outcomes.append(Outcome(each.job.index, label, each.first, each.count, arrays))
        return outcomes


def _stacked(tables: Sequence[np.ndarray | None], dtype: type) -> tuple[np.ndarray, np.ndarray]:
    """Each table's row, or -1 if there is none, and the rows, padded with zeros."""
    given = [table for table in tables if table is not None]
    stack: np.ndarray = np.zeros((len(given) or 1, max(map(len, given), default=1)), dtype)
    for row, table in zip(stack, given, strict=False):
        row[: len(table)] = table
    present = [table is not None for table in tables]
    return np.where(present, np.cumsum(present) - 1, -1), stack
