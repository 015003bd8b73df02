"""From subensembles to the arrays that kernels take, and back. The same for every backend."""

import functools
from collections.abc import Hashable
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from ..kernels.layout import REPLICA
from ..model.point import bond_rates, padded
from . import controls
from .method import ArrayType, Method
from .work import OF_CONTROLS, Outcome, Parts, Setup, State, Subensemble


class Batch:
    """Subensembles that advance together, all from the same `tick`.

    Attributes
    ----------
    replicas
        One `kernels.layout.REPLICA` record for each row.
    bounds
        Subensemble ``i`` has rows ``bounds[i]`` to ``bounds[i + 1]``.
    tables
        The points' `Method.rate_tables`, as float32 ``[table, bond]``.
    starts
        Their `Method.starting_positions`, as int32 ``[start, rod]``.
    examples
        One subensemble of each `Method.form`.
    has_controls, control_tables
        Which outcomes are to have ``controls`` and ``products``. If any, the `controls.layout`.
    state_arrays, sum_arrays, array_types
        Shape and type of the method's arrays of either kind, and of both. The last axis is padded
        to the widest.
    kept
        The names of those that the results are made from.
    moments
        Those of `Setup.moments` that are among them.
    """

    def __init__(self, setup: Setup, subensembles: list[Subensemble]) -> None:
        self.setup, self.subensembles, self.tick = setup, subensembles, subensembles[0].tick
        self.points, method = [each.job.point for each in subensembles], setup.method
        self._counts = np.array([each.count for each in subensembles])
        self._events = np.array([each.job.events for each in subensembles], np.float64)
        self.bounds = np.concatenate([[0], self._counts.cumsum()])

        self.has_controls = [setup.controlled and controls.suit(each.job) for each in subensembles]
        self.control_tables = {}
        if any(self.has_controls):
            self.control_tables = controls.layout(
                [each.job for each in subensembles], self.bond_rates
            )
        left_out = () if self.control_tables else OF_CONTROLS

        self.examples, self._forms = examples_of(method, subensembles)
        states = [method.state_arrays(setup, each) for each in self.examples]
        sums = [method.sum_arrays(setup, each) for each in states]
        self._types = [state | own for state, own in zip(states, sums, strict=True)]
        self.state_arrays = {name: self._stacked_type(name) for name in states[0]}
        self.sum_arrays = {n: self._stacked_type(n) for n in sums[0] if n not in left_out}
        self.array_types = self.state_arrays | self.sum_arrays
        self.kept = [name for name in method.kept(setup) if name in self.array_types]
        self.moments = {name: each for name, each in setup.moments.items() if each in self.kept}

        self.tables = method.rate_tables(self).astype(np.float32)
        starts = [method.starting_positions(setup, each) for each in self.examples]
        self.starts = padded([row for rows in starts for row in rows], 0).astype(np.int32)

        records = np.zeros(len(subensembles), REPLICA)
        records["table"] = np.arange(len(subensembles))
        for name, values in method.job_fields(setup, subensembles).items():
            records[name] = values
        fields = [method.form_fields(setup, each) for each in self.examples]
        for name in fields[0]:
            records[name] = np.array([each[name] for each in fields])[self._forms]
        self.last_tick, records["profile"] = int(records["finish"].max()), -1

        self.replicas = np.repeat(records, self._counts)
        self._within = np.arange(self.bounds[-1]) - np.repeat(self.bounds[:-1], self._counts)
        rows = self._own_rows(np.array([len(each) for each in starts]), self._forms)
        self.replicas["start"] = rows
        self.replicas["particles"] = np.count_nonzero(self.starts, axis=1)[rows]
        if (occupied := self.state_arrays.get("occupied")) and all(occupied.shape):
            rows = np.ones_like(self._counts) if occupied.common else self._counts
            self.replicas["profile"] = self._own_rows(rows, slice(None))
        method.tell_apart(self.replicas, self._within)

    @functools.cached_property
    def bond_rates(self) -> np.ndarray:
        """The points', as ``[point, bond]``."""
        return bond_rates(self.points)

    def sampling_tables(self) -> dict[str, np.ndarray]:
        """The sample ``times``, and the points' ``weights``; see `kernels.sampling`."""
        own = [np.r_[0, x.weights.whole[: x.positions]] for x in self.points if x.weights]
        weights = padded(own, 0) if own else np.zeros((len(self.points), 0), np.int64)
        return {"times": np.array(self.setup.times, np.float64), "weights": weights}

    def _stacked_type(self, name: str) -> ArrayType:
        first, sizes = self._types[0][name], zip(*(e[name].shape for e in self._types), strict=True)
        rows = len(self._counts) if first.common else int(self.bounds[-1])
        return first._replace(shape=(rows, *map(max, sizes)))

    def _own_rows(self, rows: np.ndarray, parts: list[int] | slice) -> np.ndarray:
        """Each replica's row of an array in which the subensembles have these `parts`.

        A part has so many `rows`: one for all its replicas, or one for each.
        """
        first = np.repeat((rows.cumsum() - rows)[parts], self._counts)
        return first + self._within * np.repeat(rows[parts] > 1, self._counts)

    @property
    def events_in_a_cycle(self) -> float:
        """Of all replicas."""
        periods = np.array([each.job.point.period for each in self.examples], np.float64)
        return float(self._counts @ periods[self._forms])

    def _events_until(self, tick: int) -> np.ndarray:
        """Of one replica of each subensemble, if it did not end before."""
        until = [self.setup.method.events_until(each.job.point, tick) for each in self.examples]
        return np.array(until, np.float64)[self._forms]

    def events_done(self, tick: int, ended: np.ndarray | bool = False) -> float:
        """Of all replicas, when the batch is at `tick` and some subensembles have `ended`."""
        done = np.where(ended, self._events, self._events_until(tick).clip(max=self._events))
        return float(self._counts @ done)

    def events_in(self, tick: int) -> float:
        """Of all replicas in that one tick."""
        return float(self._counts @ (self._events_until(tick + 1) - self._events_until(tick)))

    def step(self, start: int, stop: int) -> dict[str, Any]:
        """A launch's scalars. One that `resumes` finds nothing in its working space yet."""
        return {"key": self.setup.key, "start": start, "stop": stop, "resumes": start == self.tick}

    def rows(self, number: int) -> slice:
        """The replicas of a subensemble."""
        return slice(self.bounds[number], self.bounds[number + 1])

    def is_padded(self, name: str) -> bool:
        """Whether some subensembles' parts of an array are narrower than others'."""
        return len({each[name].shape for each in self._types}) > 1

    def own_shapes(self, name: str) -> list[tuple[int, ...]]:
        """Those of an array's `parts`."""
        rows = [1] * len(self._counts) if self.array_types[name].common else self._counts.tolist()
        own = zip(rows, self._forms, strict=True)
        return [(count, *self._types[form][name].shape) for count, form in own]

    def parts(self, name: str, array: np.ndarray) -> list[np.ndarray]:
        """Views of each subensemble's rows of an array, without the padding."""
        if self.array_types[name].common:
            parts = list(array[:, np.newaxis])
        else:
            parts = [array[first:end] for first, end in pairwise(self.bounds.tolist())]
        if self.is_padded(name):
            own = zip(parts, self.own_shapes(name), strict=True)
            return [part[..., : shape[-1]] for part, shape in own]
        return parts

    def given_state(self) -> State:
        """The arrays that do not start as zeros. Any room to grow into does."""
        given = [self.setup.method.given_state(self.setup, each) for each in self.subensembles]
        names = {name for each in given for name, values in each.items() if values.size}
        state = {name: each.zeros() for name, each in self.state_arrays.items() if name in names}
        for name, array in state.items():
            for own, each in zip(self.parts(name, array), given, strict=True):
                if name in each:
                    own[:, *map(slice, each[name].shape[1:])] = each[name]
        return state

    def state(self) -> State:
        """All the arrays to start from."""
        given, arrays = self.given_state(), self.state_arrays.items()
        return {name: given[name] if name in given else each.zeros() for name, each in arrays}

    def paused(self, tick: int, state: State) -> list[Subensemble]:
        """The subensembles again, ready to go on from `tick`."""
        parts = {name: self.parts(name, each) for name, each in state.items()}
        own = zip(self.subensembles, _by_subensemble(parts), strict=True)
        return [replace(subensemble, tick=tick, state=arrays) for subensemble, arrays in own]

    def outcomes(self, results: Parts) -> list[Outcome]:
        """One for each subensemble, from `Method.results`."""
        return [
            Outcome(each.job.index, self.setup.label(each.job), each.first, each.count, arrays)
            for each, arrays in zip(self.subensembles, _by_subensemble(results), strict=True)
        ]


def examples_of(
    method: Method, subensembles: list[Subensemble]
) -> tuple[list[Subensemble], list[int]]:
    """One subensemble of each `Method.form`, and which of those stands for each subensemble."""
    numbers: dict[Hashable, int] = {}
    forms = [numbers.setdefault(method.form(each), len(numbers)) for each in subensembles]
    return list(dict(zip(forms, subensembles, strict=True)).values()), forms


def _by_subensemble(parts: Parts) -> list[State]:
    return [
        {name: array for name, array in zip(parts, arrays, strict=True) if array is not None}
        for arrays in zip(*parts.values(), strict=True)
    ]
