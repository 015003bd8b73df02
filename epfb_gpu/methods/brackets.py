"""Brackets: two small ensembles that approach a point's steady state from opposite sides.

They stand in for scouts where only BKL can run. BKL's replicas do not meet, so only their means can
be compared. `statistics.settling` turns that into a burn-in.
"""

import numpy as np

from ..model.point import Point, padded
from .batch import Batch
from .bkl import Bkl
from .method import Engine
from .work import Job, Parts, Setup, Subensemble

REPLICAS = 32
_SHORTEST = 16  # cycles


class Brackets(Bkl):
    """See `Method`. Its name gives it random numbers of its own.

    An outcome's ``quarters[replica]`` are the loads up to a quarter, a half and three quarters of
    the lattice. They show where a ring's rods are, since their number tells nothing.
    """

    name = "brackets"

    def kept(self, setup: Setup) -> tuple[str, ...]:
        return "totals", "exits", "flows", "dwell"

    def results(self, batch: Batch, engine: Engine) -> Parts:
        parts = super().results(batch, engine)
        loads = [each[..., 1:].sum(axis=1) for each in parts.pop("dwell")]
        by_quarter = ([part.sum(axis=1) for part in np.array_split(x, 4, axis=1)] for x in loads)
        return parts | {"quarters": [np.cumsum(each[:3], axis=0).T for each in by_quarter]}


def brackets_of(index: int, point: Point, cycles: int = 0) -> Subensemble:
    """Replicas that discard so many cycles, and then measure as many.

    Even ones have the usual start. Odd ones start jammed, and paused wherever they can be.
    """
    jam = point.jam()
    if point.geometry.periodic and point.hop_rates is not None:
        # Just past the slowest site, which is furthest from where they will queue.
        jam = np.sort((jam - jam[-1] + point.hop_rates.argmin() + 1) % point.length + 1)[::-1]
    jam = np.where(point.by_position("pause")[jam - 1] > 0, -jam, jam)
    starts = padded([point.starting_positions(), jam] * (REPLICAS // 2), 0).astype(np.int32)
    cycles = cycles or max(_SHORTEST, point.filling_cycles)
    return Subensemble(Job(index, point, cycles, cycles), 0, REPLICAS, starts=starts)
