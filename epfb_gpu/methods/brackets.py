"""Brackets: two small ensembles that approach a point's steady state from opposite sides.

They stand in for scouts where only BKL can run. BKL's replicas do not meet, so only their means can
be compared. `statistics.settling` turns that into a burn-in.
"""

import numpy as np

from ..model.point import Point, padded
from .bkl import Bkl
from .work import Job, Subensemble

REPLICAS = 32
_SHORTEST = 16  # cycles


class Brackets(Bkl):
    """See `Method`. Its name gives it random numbers of its own."""

    name = "brackets"


def brackets_of(index: int, point: Point, cycles: int = 0) -> Subensemble:
    """Replicas that discard so many cycles, and then measure as many.

    Even ones have the usual start. Odd ones start jammed, and paused wherever they can be.
    """
    jam = point.jam()[: point.particles] if point.geometry.periodic else point.jam()
    jam = np.where(point.by_position("pause")[jam - 1] > 0, -jam, jam)
    starts = padded([point.starting_positions(), jam] * (REPLICAS // 2), 0).astype(np.int32)
    cycles = cycles or max(_SHORTEST, point.filling_cycles)
    return Subensemble(Job(index, point, cycles, cycles), 0, REPLICAS, starts=starts)
