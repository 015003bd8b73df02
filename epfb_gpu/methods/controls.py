"""Which sums of luck, and which lags, serve a point as controls. `kernels.luck` defines both.

A replica that was slow mostly had bad luck at the bottleneck: the entry, the exit or a track's
slowest stretch. The clock runs at the entry, and luck far ahead of it arrives late, which the lag
makes up for. The tightest bottleneck comes first, since few replicas can fit only a few controls.
"""

from typing import NamedTuple

import numpy as np

from ..kernels.layout import CONTROLS
from ..model.point import Point
from . import waves
from .work import Job

_LEAST_CYCLES = 32  # below this a replica's sums are too skewed for a fit


class ControlTables(NamedTuple):
    """The control that each bond's luck goes to, and the slots that each control's lag spans."""

    groups: np.ndarray
    reaches: np.ndarray


class _Control(NamedTuple):
    """The luck of some bonds, or the lag at one."""

    bonds: slice = slice(0)
    lag_at: int = 0


def suit(job: Job) -> bool:
    """Whether controls are of use to a job. A lag's mean is not 0 while the lattice fills."""
    return job.cycles >= _LEAST_CYCLES and job.burn_in >= job.point.filling_cycles


def _bottlenecks(point: Point) -> list[list[_Control]]:
    """The controls of each place where rods may be held up, the tightest first.

    A rod blocks a bond until it has crossed the next k, so each place is a window of k + 1 bonds.
    """
    span, last = waves.span(point), point.positions
    passage = np.concatenate([[0], np.cumsum(1 / point.bond_rates())])
    windows = passage[span:] - passage[:-span]
    entry = [_Control(slice(0, 1)), _Control(slice(1, span))]
    leaving = [_Control(slice(last, None)), _Control(lag_at=last), _Control(slice(-span, last))]
    places = [(windows[0], entry), (windows[-1], leaving)]
    if point.hop_rates is not None and len(windows) > 2:
        first = 1 + int(windows[1:-1].argmax())
        slowest = [_Control(slice(first, first + span)), _Control(lag_at=first + span // 2)]
        places.append((windows[first], slowest))
    return [controls for _, controls in sorted(places, key=lambda place: -place[0])]


def layout(point: Point) -> ControlTables:
    """No bond is in two groups. A short lattice has fewer controls, and the last ones are 0."""
    tightest, *others = _bottlenecks(point)
    rest = _Control(slice(None))
    ranked = [*tightest, rest, *(control for place in others for control in place)]
    ranks = np.full(point.period, ranked.index(rest))
    for rank, control in reversed(list(enumerate(ranked))):
        if control is not rest:
            ranks[control.bonds] = rank
    reaches = np.array([control.lag_at // waves.span(point) for control in ranked])
    used = (np.bincount(ranks, minlength=len(ranked)) > 0) | (reaches > 0)
    indices = np.cumsum(used) - 1
    return ControlTables(indices[ranks], np.pad(reaches[used], (0, CONTROLS - used.sum())))
