"""Which sums of luck, and which lags, serve a point as controls. `kernels.luck` defines both.

A replica that was slow mostly had bad luck at the bottleneck: the entry, the exit or a track's
slowest stretch. The clock runs at the entry, and luck far ahead of it arrives late, which the lag
makes up for. The tightest bottleneck comes first, since few replicas can fit only a few controls.
"""

from typing import NamedTuple

import numpy as np

from ..kernels.layout import CONTROLS, LUCK_OF_LIVES
from ..model.point import Point, padded
from . import waves
from .work import Job

_LEAST_CYCLES = 32  # below this a replica's sums are too skewed for a fit
_LEAST_DROPS = 10  # of a replica, for the same reason


class _Control(NamedTuple):
    """The luck of some bonds or of the lives, or the lag at a bond."""

    bonds: slice = slice(0)
    lag_at: int = 0
    of_lives: bool = False


def suit(job: Job) -> bool:
    """Whether controls are of use to a job. A lag's mean is not 0 while the lattice fills."""
    return job.cycles >= _LEAST_CYCLES and job.burn_in >= job.point.filling_cycles


def _loses_many(job: Job) -> bool:
    """Whether enough rods drop off even if none is ever blocked."""
    point = job.point
    if not point.drop_off:
        return False
    lost = -np.expm1(-np.log1p(point.by_position("drop_off") / point.bond_rates()[1:]).sum())
    return job.cycles * lost >= _LEAST_DROPS


def _bottlenecks(
    points: list[Point], rates: np.ndarray, spans: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each point's places where rods may be held up, the tightest first, and its slowest stretch.

    A rod blocks a bond until it has crossed the next k, so each place is a window of k + 1 bonds.
    The places are numbered as in `_tables`. The slowest stretch is given by its first bond, or 0.
    """
    waits, rows = 1 / rates, np.arange(len(points))
    passage = np.zeros((len(points), waits.shape[1] + 1))
    waits.cumsum(axis=1, out=passage[:, 1:])
    lasts = np.array([point.period for point in points]) - spans  # where the exit's window begins
    stretches = np.zeros_like(lasts)
    for row, point in enumerate(points):
        if point.hop_rates is not None and (last := lasts[row]) > 1:
            windows = passage[row, 1 + spans[row] : point.period] - passage[row, 1:last]
            stretches[row] = 1 + windows.argmax()
    firsts = np.array([0 * lasts, lasts, stretches])
    times = passage[rows, firsts + spans] - passage[rows, firsts]
    return (-times).argsort(axis=0, kind="stable").T, stretches


def _tables(
    span: int, last: int, stretch: int, with_lives: int, *places: int
) -> tuple[np.ndarray, np.ndarray]:
    """No bond is in two groups. A short lattice has fewer controls, and the last ones are 0."""
    entry = [_Control(slice(0, 1)), _Control(slice(1, span))]
    leaving = [_Control(slice(last, None)), _Control(lag_at=last), _Control(slice(-span, last))]
    slowest = [_Control(slice(stretch, stretch + span)), _Control(lag_at=stretch + span // 2)]
    controls = entry, leaving, slowest if stretch else []
    tightest, *others = [controls[place] for place in places if controls[place]]
    rest = _Control(slice(None))
    tightest[1:1] = [_Control(of_lives=True)] * with_lives
    ranked = [*tightest, rest, *(control for place in others for control in place)][:CONTROLS]
    ranks = np.full(last + 1, len(tightest))
    for rank, control in reversed(list(enumerate(ranked))):
        if control is not rest:
            ranks[control.bonds] = rank
    reaches = np.array([LUCK_OF_LIVES if each.of_lives else each.lag_at // span for each in ranked])
    used = (np.bincount(ranks, minlength=len(ranked)) > 0) | (reaches != 0)
    return (used.cumsum() - 1)[ranks], reaches[used]


def layout(jobs: list[Job], rates: np.ndarray) -> dict[str, np.ndarray]:
    """A row of ``groups`` and one of ``reaches`` for each job, given the `bond_rates`.

    Those have the control that each bond's luck goes to, and the slots that each lag spans.
    """
    points = [job.point for job in jobs]
    if points[0].pause:
        rates = rates * padded([np.r_[1, 1 - point.paused_share()] for point in points], 1)
    spans, lasts, lives = np.array(
        [(waves.span(job.point), job.point.positions, _loses_many(job)) for job in jobs]
    ).T
    places, stretches = _bottlenecks(points, rates, spans)
    keys = list(map(tuple, np.column_stack([spans, lasts, stretches, lives, places]).tolist()))
    rows = {key: row for row, key in enumerate(dict.fromkeys(keys))}
    groups = np.zeros((len(rows), lasts.max() + 1), np.int32)
    reaches = np.zeros((len(rows), CONTROLS), np.int32)
    for key, row in rows.items():
        for table, values in zip((groups, reaches), _tables(*key), strict=True):
            table[row, : len(values)] = values
    own = [rows[key] for key in keys]
    return {"groups": groups[own], "reaches": reaches[own]}
