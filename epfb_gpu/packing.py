"""From shares to the arrays that kernels take, and back. The same for every backend."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .kernels import layout
from .point import Point
from .work import Job, Outcome, Setup, Share, State

NEVER = 2**62  # a tick that is not reached


def span(point: Point) -> int:
    """Waves in a cycle. A rod longer than the track of its left end is always alone on it."""
    return min(point.k, point.positions) + 1


def slots(point: Point) -> int:
    """Cells in a wave, in whole quads."""
    return (point.positions // (span(point) * layout.QUAD) + 1) * layout.QUAD


def kind(point: Point) -> int:
    """Which of the wavefront's kernels serves the point."""
    return (point.v > 0) - (point.v < 0)


def capacity(setup: Setup, point: Point) -> int:
    """Room for rods in BKL's arrays: a power of two, with three to spare."""
    if point.ring:
        rods = point.particles
    elif point.model != "deep":
        rods = point.length // point.k
    elif point.k == 1:
        rods = point.length
    else:
        # Room for every rod that ever enters. Then indices never wrap, and the larger tree of a
        # longer run makes the same choices. Kernels report it if this bound is ever passed.
        entries = setup.times[-1] * min(point.alpha * max(1, point.make), 1)
        rods = point.length + math.ceil(entries + 10 * math.sqrt(entries)) + 20
    return 1 << (rods + 2).bit_length()


def _bonds(setup: Setup, point: Point) -> int:
    return 1 if point.ring or setup.times else point.period


def state_layout(setup: Setup, share: Share) -> dict[str, tuple[tuple[int, ...], type]]:
    """Shape and type of everything that one replica needs in order to go on.

    This is also the checkpoint format. `kernels.layout` and the kernels say what the arrays mean.
    """
    point = share.job.point
    bonds = _bonds(setup, point)
    if setup.method == "wavefront":
        return {
            "gaps": ((slots(point),), np.float32),  # from each slot to the next
            "recent": ((bonds,), np.float32),  # dwell since the last flush
            "dwell": ((2, bonds), np.float64),
        }
    room, times = capacity(setup, point), len(setup.times)
    return {
        "cursors": ((layout.CURSOR,), np.int64),
        "clocks": ((), np.float64),
        "positions": ((room,), np.int64),
        "since": ((room,), np.float64),  # when each rod last moved
        "dwell": ((2, bonds), np.float64),
        "samples": ((times, 2), np.int64),
        "film": ((times, room * share.filmed), np.int64),
    }


def state_bytes(setup: Setup, share: Share) -> int:
    """Size of one replica's state and record."""
    arrays = state_layout(setup, share).values()
    return layout.REPLICA.itemsize + sum(math.prod(s) * np.dtype(t).itemsize for s, t in arrays)


def events_per_tick(setup: Setup, job: Job) -> int:
    """A tick is a cycle for the wavefront and an event for BKL."""
    return job.point.period if setup.method == "wavefront" else 1


def most_events(setup: Setup, job: Job) -> int:
    """The longest run of one replica: the generator's counter has 40 bits for the step."""
    return min(2**40 * (job.point.period if setup.method == "wavefront" else 2), NEVER // 2)


def _record(setup: Setup, share: Share, table: int) -> tuple[Any, ...]:
    job, point = share.job, share.job.point
    ticks = point.period // events_per_tick(setup, job)
    reduced = point.model != "fixed"
    fields = {
        "stream": (point.stream(setup.seed, setup.method) + share.first) % 2**64,
        "burn_in": NEVER if setup.times else ticks * job.burn_in,
        "midpoint": NEVER if setup.times else ticks * (job.burn_in + job.cycles // 2),
        "finish": NEVER - 1 if setup.times else ticks * (job.burn_in + job.cycles),
        "period": NEVER if setup.times else ticks,
        "make": point.make,
        "release": point.release,
        "alpha": point.alpha,
        "beta": point.beta,
        "table": table,
        "bonds": _bonds(setup, point),
        "span": span(point) if setup.method == "wavefront" else 1,
        "size": 1 if reduced else point.k,
        "need": 1 if point.model == "deep" else point.k,
        "removed": point.k - 1 if point.model == "epfb" else 0,
        "added": point.k - 1 if reduced else 0,
        "ring": working_length(point) if point.ring else 0,
        "capacity": capacity(setup, point),
        "filmed": share.filmed,
    }
    return tuple(fields[name] for name in layout.REPLICA.names or ())


def working_length(point: Point) -> int:
    """Sites of the lattice that BKL runs on, at the start."""
    return point.length - (point.k - 1) * point.particles * (point.model == "epfb")


def _start(point: Point, cursors: np.ndarray, positions: np.ndarray) -> None:
    """Spread the initial rods evenly, the leading one first."""
    size, sites, rods = (
        point.k if point.model == "fixed" else 1,
        working_length(point),
        point.particles,
    )
    cursors[:, layout.TAIL], cursors[:, layout.LEFT] = rods, 1
    cursors[:, layout.RIGHT] = NEVER if point.ring else sites - size + 1
    behind = np.arange(rods)[::-1]
    positions[:, :rods] = (
        1 + size * behind + (sites - size * rods) * (2 * behind + 1) // (2 * rods or 1)
    )


@dataclass
class Batch:
    """Shares that advance together, all from the same tick.

    Attributes
    ----------
    replicas
        One `layout.REPLICA` record for each row.
    bounds
        Share ``i`` has rows ``bounds[i]`` to ``bounds[i + 1]``.
    tables
        float32 ``[table, bond]``: half-lives (ln 2 / rate) for the wavefront, rates for BKL.
    """

    setup: Setup
    shares: list[Share]

    def __post_init__(self) -> None:
        waves = self.setup.method == "wavefront"
        counts = [share.count for share in self.shares]
        self.tick = self.shares[0].tick
        self.bounds = np.cumsum([0, *counts], dtype=np.int64)
        rates: list[np.ndarray] = []
        records = []
        for share in self.shares:
            tabulated = waves or share.job.point.hop_rates is not None
            records.append(_record(self.setup, share, len(rates) if tabulated else -1))
            if tabulated:
                rates.append(share.job.point.bond_rates())
        self.replicas = np.repeat(np.array(records, layout.REPLICA), counts)
        within = np.arange(self.bounds[-1]) - np.repeat(self.bounds[:-1], counts)
        self.replicas["stream"] += within.astype(np.uint64)
        self.tables = np.zeros((len(rates) or 1, max(map(len, rates), default=1)), np.float32)
        for row, each in zip(self.tables, rates, strict=False):
            row[: len(each)] = math.log(2) / each if waves else each
        self._layouts = [state_layout(self.setup, share) for share in self.shares]

    def _rows(self) -> Any:
        return zip(self.shares, self.bounds[:-1], self.bounds[1:], self._layouts, strict=True)

    def state_shapes(self) -> dict[str, tuple[tuple[int, ...], type]]:
        """Shape and type of each state array, with every row padded to the widest."""
        return {
            name: (
                (
                    len(self.replicas),
                    *map(max, zip(*(each[name][0] for each in self._layouts), strict=True)),
                ),
                dtype,
            )
            for name, (_, dtype) in self._layouts[0].items()
        }

    def state(self) -> State:
        """The state to start from."""
        state: State = {name: np.zeros(*spec) for name, spec in self.state_shapes().items()}
        for share, start, stop, shapes in self._rows():
            if share.state:
                for name, (shape, _) in shapes.items():
                    state[name][start:stop, *map(slice, shape)] = share.state[name]
            elif self.setup.method == "bkl":
                _start(
                    share.job.point, state["cursors"][start:stop], state["positions"][start:stop]
                )
        return state

    def paused(self, tick: int, state: State) -> list[Share]:
        """The shares again, ready to go on from `tick`."""
        return [
            replace(
                share,
                tick=tick,
                state={
                    name: state[name][start:stop, *map(slice, shape)]
                    for name, (shape, _) in shapes.items()
                },
            )
            for share, start, stop, shapes in self._rows()
        ]

    def outcomes(self, results: State) -> list[Outcome]:
        """Cut a backend's results into one outcome for each share."""
        if self.setup.times and results["cursors"][:, layout.FULL].any():
            raise ValueError(
                "rods entered the growing lattice faster than one per unit time, "
                "which is beyond the room kept for them; lower alpha"
            )
        outcomes = []
        for number, (share, start, stop, shapes) in enumerate(self._rows()):
            if self.setup.times:
                arrays = {"samples": results["samples"][start:stop]}
                if share.filmed:
                    arrays["film"] = results["film"][start:stop, :, : shapes["film"][0][1]]
            else:
                columns = shapes["dwell"][0][1] + 1
                arrays = {
                    "totals": results["totals"][start:stop],
                    "moments": results["moments"][number, :, :, :columns],
                }
            outcomes.append(Outcome(share.job.index, share.first, share.count, arrays))
        return outcomes
