"""The wavefront's numbers for rods that drop off or pause, as `kernels.fate` uses them."""

import math
from collections.abc import Callable

import numpy as np

from ..kernels.fate import Site
from ..model.point import Point, padded
from . import waves
from .batch import Batch
from .work import Subensemble

_MOST_LONGER = 1e20


def switches(point: Point) -> tuple[str, ...]:
    """Those of the kernel that runs it."""
    return ("drops",) * point.drops + ("paused",) * bool(point.pause)


def obstacle(point: Point) -> str:
    """Why the wavefront cannot run a point whose rods drop off or pause at v = 0, if it cannot."""
    if not point.beta:
        return f"it has no rule for {'drop_off' if point.drops else 'pause'} with beta=0"
    if point.pause and not _fit_in_float32(point):
        return "it has no rule for a pause with unpause=0, or with such unlike rates"
    return ""


def _fit_in_float32(point: Point) -> bool:
    """Whether the numbers of a point that pauses do. Its two times must not be too unlike."""
    pause = point.by_position("pause")
    hop, unpause = point.bond_rates()[1:], point.by_position("unpause")
    return bool(((hop + pause + unpause) ** 2 <= _MOST_LONGER * hop * unpause)[pause > 0].all())


def _rates(points: list[Point], parameter: str, bonds: int) -> np.ndarray:
    """As ``[point, bond]`` for so many first bonds, with 0 at the entry and past the exit."""
    own = [point.by_position(parameter)[: bonds - 1] for point in points]
    return np.pad(padded(own, 0), [(0, 0), (1, 0)])


def _waits(points: list[Point], bond_rates: np.ndarray) -> tuple[np.ndarray, ...]:
    """The rates hop, pause and unpause, and by how much a wait's first time exceeds the hop's rate.

    Where there is no pause, the hop and unpause are 1. Neither form of the excess subtracts.
    """
    pause, unpause = (_rates(points, name, bond_rates.shape[1]) for name in ("pause", "unpause"))
    hop, unpause = np.where(pause > 0, [bond_rates, unpause], 1)
    spare = pause + unpause - hop
    both = np.sqrt(spare**2 + 4 * hop * pause) + np.abs(spare)
    excess = np.divide(2 * hop * pause, both, out=np.zeros_like(both), where=pause > 0)
    return hop, pause, unpause, np.where(spare > 0, both / 2, excess)


def first_rates(points: list[Point], bond_rates: np.ndarray) -> np.ndarray:
    """The rates of the first time in each wait. Without a pause those are the `bond_rates`."""
    return bond_rates + _waits(points, bond_rates)[-1] if points[0].pause else bond_rates


def sites(batch: Batch, cells: int) -> np.ndarray:
    """The `Site` of each cell of a cycle, as float32 ``[point, number, cell]``.

    A time course may have fewer cells than bonds.
    """
    points, bond_rates = batch.points, batch.bond_rates[:, :cells]
    found, bonds = np.zeros((len(points), len(Site._fields), cells), np.float32), len(bond_rates[0])
    Site(*found.swapaxes(0, 1)).switching[:] = 1  # which the kernels divide by
    site, drop = Site(*found[..., :bonds].swapaxes(0, 1)), _rates(points, "drop_off", bonds)
    site.drop[:] = drop
    site.drop_blocked[:] = _rates(points, "drop_off_blocked", bonds)
    if points[0].pause:
        hop, pause, unpause, excess = _waits(points, bond_rates)
        first, switching = hop + excess, pause + unpause
        site.longer[:] = first**2 / (hop * unpause) * (pause > 0)
        site.chance[:] = excess / first
        site.more_chance[:] = hop / first * pause / switching
        site.switching[:], site.share[:] = switching, pause / switching
        site.lasting[:] = switching / (switching + drop)
    return found


def sites_by_wave(batch: Batch, slots: Callable[[Subensemble], int]) -> np.ndarray:
    """`sites` for a GPU, with each point's cells in the order of their waves, and then `slots`."""
    if batch.points[0].only_hops:
        return np.zeros((len(batch.points), len(Site._fields), 0), np.float32)
    shapes = [(slots(each), waves.span(each.job.point)) for each in batch.subensembles]
    found = sites(batch, max(map(math.prod, shapes)))
    for own, shape in zip(found, shapes, strict=True):
        cells = own[:, : math.prod(shape)]
        cells[:] = cells.reshape(-1, *shape).swapaxes(1, 2).reshape(cells.shape)
    return found
