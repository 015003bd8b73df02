"""What a search asks to have simulated, and the few numbers that it gets back."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from ..measurements.contacts import Contacts
from ..model.point import Point, bond_rates
from ..statistics import controlled, plain
from ..statistics.ensembles import Ensembles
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
        return self.point.digest(0, f"{self.point.common} {self.size}") >> 1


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


def of_replicas(group: Ensembles) -> list[Digest]:
    """Each position's mean stay, less the luck of its own draws, and the part spent in contact.

    The trials of a fit all have the same rods and the same interaction.
    """
    count, like = group.replicas, group.points[0]
    crossings, rates = count * group.cycles[:, np.newaxis], bond_rates(group.points)
    moments, has_leader = group.summed("moments"), like.ahead(np.isfinite(rates[:, 1:]))
    dwell, squares = moments[:, 0, 2:], moments[:, 1, 2:]
    luck, luck_squared, luck_by_dwell, _ = group.summed("products").swapaxes(0, 1)
    touching = group.summed(Contacts().moments, rows=1)[:, 0, 2:] * has_leader
    factor = np.ones_like(dwell)
    if like.v:
        # A very short wait is lost in the rounding of a long contact.
        bounds = like.make, like.release, like.make * like.release, 1
        drawn = crossings / rates[:, 1:] + luck
        np.divide(dwell - touching, drawn, out=factor, where=drawn != 0)
        factor = factor.clip(1 / max(bounds), 1 / min(bounds))
    stay = (dwell - factor * luck) / crossings

    squares = squares - 2 * factor * luck_by_dwell + factor**2 * luck_squared
    spread = np.maximum(squares - (stay * crossings) ** 2 / count, 0) * count / max(count - 1, 1)
    error = np.sqrt(spread + _UNSEEN_CONTACTS * like.ahead(stay) ** 2) / crossings
    by_site = np.stack([stay, error, touching / crossings, factor], axis=1)
    crowding = _entry_factor(like, moments[:, 0, 0], dwell, touching[:, 0])
    by_track = np.transpose([*_rods(group, moments), 1 / rates[:, 0] / crowding])
    return [
        Digest(sites[:, : point.positions].copy(), track)
        for point, sites, track in zip(group.points, by_site, by_track, strict=True)
    ]


def _entry_factor(
    like: Point, time: np.ndarray, dwell: np.ndarray, touching: np.ndarray
) -> np.ndarray:
    """The entry has the factor `make` while a rod is at k + 1 and none behind it."""
    near = np.zeros_like(time)
    if like.k < dwell.shape[1]:
        has_room = time - dwell[:, : like.k].sum(axis=1)
        np.divide(dwell[:, like.k] - touching, has_room, out=near, where=has_room > 0)
    near = near.clip(0, 1)
    return 1 - near + near * like.make


def _rods(group: Ensembles, moments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    if group.replicas < controlled.LEAST_REPLICAS:
        found, _, _ = plain.estimate(group.totals, moments[..., :2])
    else:
        controls, cycles = group.by_replica("controls"), group.cycles[:, np.newaxis]
        found = controlled.Regression(controls, cycles, group.totals).estimate()
    return found.rods, np.sqrt(found.of_rods)
