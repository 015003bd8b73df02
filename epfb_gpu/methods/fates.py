"""The wavefront's numbers for rods that drop off or pause, as `kernels.fate` uses them."""

import numpy as np

from ..kernels.fate import Site
from ..model.point import Point, padded
from . import waves
from .batch import Batch

_TINY = 1e-30  # in place of a rate or a chance of 0, which the kernels could not divide by


def _rates(points: list[Point], parameter: str) -> np.ndarray:
    """As ``[point, bond]``, with 0 at the entry and past the exit."""
    return np.pad(padded([point.by_position(parameter) for point in points], 0), [(0, 0), (1, 0)])


def _excess(hop: np.ndarray, pause: np.ndarray, unpause: np.ndarray) -> np.ndarray:
    """The rate of a wait's first exponential time, less the hop's. Neither form subtracts."""
    spare = pause + unpause - hop
    root = np.sqrt(spare**2 + 4 * hop * pause)
    found = np.where(
        spare > 0, (root + spare) / 2, 2 * hop * pause / (root + np.abs(spare) + _TINY)
    )
    return found * (pause > 0)


def first_rates(points: list[Point], bond_rates: np.ndarray) -> np.ndarray:
    """The rates of the first time in each wait. Without a pause those are the `bond_rates`."""
    if not points[0].pause:
        return bond_rates
    hop = np.nan_to_num(bond_rates, posinf=1)
    return bond_rates + _excess(hop, _rates(points, "pause"), _rates(points, "unpause"))


def sites(batch: Batch) -> np.ndarray:
    """Each cell's `Site`, as float32 ``[point, number, bond]``. Empty if the rods only hop."""
    points, bond_rates = batch.points, batch.bond_rates
    if points[0].only_hops:
        return np.zeros((len(points), len(Site._fields), 0), np.float32)
    cells = max(waves.cells(each.job.point) for each in batch.examples)
    found = np.full((len(points), len(Site._fields), cells), _TINY, np.float32)
    site, drop = Site(*found[..., : bond_rates.shape[1]].swapaxes(0, 1)), _rates(points, "drop_off")
    site.drop[:] += drop
    site.drop_blocked[:] += drop + _rates(points, "drop_off_blocked")
    if points[0].pause:
        hop, pause = np.nan_to_num(bond_rates, posinf=1), _rates(points, "pause")
        unpause = np.where(pause > 0, _rates(points, "unpause"), 1)
        excess, switching = _excess(hop, pause, unpause), pause + unpause
        first = hop + excess
        site.longer[:] = first**2 / (hop * unpause) * (pause > 0)
        site.chance[:] += excess / first
        site.more_chance[:] = hop / first * pause / switching
        site.switching[:], site.share[:] = switching, pause / switching
        site.lasting[:] = switching / (switching + drop)
    return found
