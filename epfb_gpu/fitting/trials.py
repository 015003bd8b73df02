"""What a search asks to have simulated, and the few numbers that it gets back."""

from collections.abc import Generator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..kernels import layout
from ..measurements.contacts import Contacts
from ..methods.work import Job
from ..model.point import Point
from ..statistics import controlled, plain
from ..statistics.accumulator import Arrived
from ..statistics.settling import Settling

# Rows of a trial's `Digest.by_site`, all by position. The *factor* is a rod's mean wait, once it is
# free to move, over 1/rate: 1 unless rods interact.
STAY, STAY_ERROR, BLOCKED, FACTOR = range(4)
# Entries of its `Digest.by_track`. The last is the mean wait to enter, once there is room.
RODS, RODS_ERROR, ENTRY = range(3)

_UNSEEN_CONTACTS = 3  # so that a search has a tolerance where its trials see no contact


class Digest(NamedTuple):
    """The result of a trial, or of a whole search, in the form that checkpoints keep."""

    by_site: np.ndarray
    by_track: np.ndarray


class Size(NamedTuple):
    """Replicas, and the cycles that each discards and measures. Its text is in `Trial.key`."""

    replicas: int
    burn_in: int
    cycles: int


class Trial(NamedTuple):
    """A point to be simulated. Without a `size`, scouts are to measure its burn-in."""

    point: Point
    size: Size | None = None

    @property
    def key(self) -> int:
        """A hash of all that its result depends on, but for the seed."""
        return replace(self.point, common="").stream(0, f"{self.point.common} {self.size}") >> 1


# A search yields trials and is sent their digests, until it returns its own.
Search = Generator[list[Trial], list[Digest], Digest]


def scouted(point: Point) -> Generator[list[Trial], list[Digest], Settling]:
    """The part of a search that measures a point's burn-in."""
    (found,) = yield [Trial(point)]
    cycles, measured, apart = found.by_track
    return Settling(int(cycles), bool(measured), bool(apart))


def of_scouts(settling: Settling) -> Digest:
    """What `scouted` reads."""
    return Digest(np.zeros((0, 0)), np.array(settling, np.float64))


def of_replicas(job: Job, arrived: Arrived) -> Digest:
    """Each position's mean stay, less the luck of its own draws, and the part spent in contact."""
    count, crossings, point = arrived.count, arrived.count * job.cycles, job.point
    moments, products = arrived.summed("moments"), arrived.summed("products")
    dwell, squares, _ = moments[:, 2:]
    luck, luck_squared = products[layout.LUCK_ALONE], products[layout.LUCK_SQUARED]
    touching = arrived.summed(Contacts().moments)[0, 2:]
    touching[max(point.positions - point.k, 0) :] = 0  # no room for a leader
    factor = np.ones(point.positions)
    if point.v:
        # A very short wait is lost in the rounding of a long contact.
        bounds = point.make, point.release, point.make * point.release, 1
        drawn = crossings / point.bond_rates()[1:] + luck
        factor = np.clip((dwell - touching) / drawn, 1 / max(bounds), 1 / min(bounds))
    stay = (dwell - factor * luck) / crossings

    squares = squares - 2 * factor * products[layout.LUCK_BY_DWELL] + factor**2 * luck_squared
    spread = np.maximum(squares - (stay * crossings) ** 2 / count, 0) * count / max(count - 1, 1)
    error = np.sqrt(spread + _UNSEEN_CONTACTS * point.ahead(stay) ** 2) / crossings
    by_site = np.array([stay, error, touching / crossings, factor])
    entry = _entry(point, moments[0, 0], dwell, touching)
    return Digest(by_site, np.array([*_rods(job, arrived, moments), entry]))


def _entry(point: Point, time: float, dwell: np.ndarray, touching: np.ndarray) -> float:
    """The entry has the factor `make` while a rod is at k + 1 and none behind it."""
    has_room = time - dwell[: point.k].sum()
    if point.k >= point.positions or has_room <= 0:
        return 1 / point.alpha
    near = np.clip((dwell[point.k] - touching[0]) / has_room, 0, 1)
    return 1 / point.alpha / (1 - near + near * point.make)


def _rods(job: Job, arrived: Arrived, moments: np.ndarray) -> tuple[float, float]:
    if arrived.count < controlled.LEAST_REPLICAS:
        found, _, _ = plain.estimate(arrived.totals(), moments[:, :2])
    else:
        controls, cycles = arrived.by_replica("controls"), np.full(arrived.count, float(job.cycles))
        found = controlled.Regression(controls, cycles, arrived.totals()).estimate()
    return found.rods, np.sqrt(found.of_rods)
