"""The wavefront's numbers for rods that drop off or pause, as `kernels.fate` uses them."""

import numpy as np

from ..kernels.fate import Site
from ..model.point import Point, padded
from . import waves
from .batch import Batch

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


def _rates(points: list[Point], parameter: str) -> np.ndarray:
    """As ``[point, bond]``, with 0 at the entry and past the exit."""
    return np.pad(padded([point.by_position(parameter) for point in points], 0), [(0, 0), (1, 0)])


def _excess(hop: np.ndarray, pause: np.ndarray, unpause: np.ndarray) -> np.ndarray:
    """The rate of a wait's first exponential time, less the hop's. Neither form subtracts."""
    spare = pause + unpause - hop
    both = np.sqrt(spare**2 + 4 * hop * pause) + np.abs(spare)
    found = np.divide(2 * hop * pause, both, out=np.zeros_like(both), where=pause > 0)
    return np.where((spare > 0) & (pause > 0), both / 2, found)


def first_rates(points: list[Point], bond_rates: np.ndarray) -> np.ndarray:
    """The rates of the first time in each wait. Without a pause those are the `bond_rates`."""
    if not points[0].pause:
        return bond_rates
    pause = _rates(points, "pause")
    return bond_rates + _excess(
        np.where(pause > 0, bond_rates, 1), pause, _rates(points, "unpause")
    )


def _cells(batch: Batch) -> list[int]:
    """Those of each point's cycle. A time course may have fewer than bonds, or more."""
    if batch.setup.times:
        return (batch.replicas["capacity"] * batch.replicas["span"])[batch.bounds[:-1]].tolist()
    return [waves.cells(point) for point in batch.points]


def sites(batch: Batch) -> np.ndarray:
    """Each cell's `Site`, as float32 ``[point, number, bond]``. Empty if the rods only hop."""
    points = batch.points
    if points[0].only_hops:
        return np.zeros((len(points), len(Site._fields), 0), np.float32)
    cells, bond_rates = max(_cells(batch)), batch.bond_rates
    found = np.zeros((len(points), len(Site._fields), max(cells, bond_rates.shape[1])), np.float32)
    Site(*found.swapaxes(0, 1)).switching[:] = 1  # which the kernels divide by
    site, drop = Site(*found[..., : bond_rates.shape[1]].swapaxes(0, 1)), _rates(points, "drop_off")
    site.drop[:] = drop
    site.drop_blocked[:] = _rates(points, "drop_off_blocked")
    if points[0].pause:
        pause = _rates(points, "pause")
        hop, unpause = (np.where(pause > 0, x, 1) for x in (bond_rates, _rates(points, "unpause")))
        excess, switching = _excess(hop, pause, unpause), pause + unpause
        first = hop + excess
        site.longer[:] = first**2 / (hop * unpause) * (pause > 0)
        site.chance[:] = excess / first
        site.more_chance[:] = hop / first * pause / switching
        site.switching[:], site.share[:] = switching, pause / switching
        site.lasting[:] = switching / (switching + drop)
    return np.ascontiguousarray(found[..., :cells])


def sites_by_wave(batch: Batch) -> np.ndarray:
    """`sites` for a GPU, with each point's cells in the order of their waves, and then slots."""
    found = sites(batch)
    if not found.size:
        return found
    for own, point, count in zip(found, batch.points, _cells(batch), strict=True):
        cells = own[:, :count]
        by_wave = cells.reshape(len(own), -1, waves.span(point)).swapaxes(1, 2)
        cells[:] = by_wave.reshape(cells.shape)
    return found
