"""The size of a point's waves, and where one fits on a GPU."""

import math
from typing import NamedTuple

from ..kernels import catalog
from ..kernels.catalog import (
    IN_BLOCK,
    IN_MEMORY,
    IN_WARP,
    MOST_THREADS,
    MOST_WITH_MOVES,
    WARP,
    Kernel,
)
from ..kernels.layout import ATTRACTIVE, FREE, MIXED, QUAD, REPULSIVE
from ..model.point import Point

SHARED_BYTES = 48 * 1024  # what every card gives a block without being asked for more
TILE = 256  # threads for a wave in global memory


def span(point: Point) -> int:
    """Waves in a cycle. A rod longer than the track of its left end is always alone on it."""
    return min(point.rod_size, point.positions) + 1


def slots(point: Point) -> int:
    """Cells in a wave, in whole quads."""
    return (point.positions // (span(point) * QUAD) + 1) * QUAD


def cells(point: Point) -> int:
    """Those of a cycle: the bonds, and the idle ones past the exit."""
    return slots(point) * span(point)


def kind(point: Point) -> int:
    """Which of the wavefront's kernels serves the point."""
    if not point.has_usual_factors:
        return MIXED
    if point.v == 0:
        return FREE
    return REPULSIVE if point.v > 0 else ATTRACTIVE


class Placement(NamedTuple):
    """How a point's wave sits in a block; see `kernels.numba_cuda.wavefront`."""

    kernel: Kernel
    threads: int
    shared_bytes: int
    workspace: int  # float32 numbers in global memory


def placement(point: Point, measured: tuple[str, ...] = ()) -> Placement:
    """Where the point's wave goes in a steady state."""
    rows = (3 + len(measured)) * span(point)  # a half-life and the sums of each cell
    if point.drops:  # when each cell was reached, and one row to compare those times by
        rows += span(point) + 1
    home, *sizes = fastest_home(point, slots(point), rows, rows_between_tiles=1)
    return Placement(catalog.wavefront(kind(point), home, measured), *sizes)


def fastest_home(
    point: Point, slots: int, rows: int, rows_between_tiles: int
) -> tuple[int, int, int, int]:
    """For a kernel that keeps so many rows of slots, and some more if it goes tile by tile.

    Gives the home, and the rest of a `Placement`.
    """
    threads = math.ceil(slots / (QUAD * WARP)) * WARP
    home, edges = (IN_WARP, 0) if threads == WARP else (IN_BLOCK, threads)
    shared_bytes = 4 * (rows * slots + edges)
    fits = threads <= MOST_THREADS and (point.only_hops or threads <= MOST_WITH_MOVES)
    if fits and shared_bytes <= SHARED_BYTES:
        return home, threads, shared_bytes, 0
    threads = min(threads, TILE)
    return IN_MEMORY, threads, 4 * threads, (rows + rows_between_tiles) * slots
