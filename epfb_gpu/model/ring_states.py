"""Every state of a small ring, and every move between them. Rows are as in `states`."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from .point import Point
from .states import MAX_STATES, Transitions, hop_rates

_MOST_RODS = 10**7  # of all states together


def check_size(point: Point) -> None:
    """Raise `ValueError` for a ring with too many states."""
    rods, sites = point.particles, point.period
    count = math.inf
    if min(rods, sites - rods) < 50 and not (point.pause and rods > 50):
        count = math.comb(sites, rods) * point.length // sites * (1 + bool(point.pause)) ** rods
    if count > MAX_STATES or count * rods > _MOST_RODS:
        raise ValueError(
            f"a ring of length={point.length} with particles={rods} and k={point.k} has "
            f"{f'{count:,}' if count < 10**15 else 'over 10^15'} states, and the exact solver's "
            f"limit is {min(MAX_STATES, _MOST_RODS // rods):,}: shorten the ring, or use "
            "simulate_ring"
        )


def _placed(point: Point) -> np.ndarray:
    """Every way to place the rods, as rows of falling positions."""
    rods, k = point.particles, point.k
    others = itertools.combinations(range(1, point.period), rods - 1)
    shapes = np.array([(0, *each) for each in others]) + (k - 1) * np.arange(rods)
    shifts = point.length - shapes[:, -1]  # until the leading rod would pass the last site
    first = np.arange(shifts.sum()) - np.repeat(shifts.cumsum() - shifts, shifts) + 1
    return np.repeat(shapes[:, ::-1], shifts, axis=0) + first[:, np.newaxis]


class RingStates:
    """Those of one point, in `rods`. See `states.States`."""

    def __init__(self, point: Point) -> None:
        self._point, placed = point, _placed(point)
        signs = np.array(
            [*itertools.product([1, -1][: 1 + bool(point.pause)], repeat=point.particles)]
        )
        rods = (signs[:, np.newaxis] * placed).reshape(-1, point.particles)
        self.rods = np.pad(rods, [(0, 0), (0, 1)])
        # A state is found by its key: the sum, modulo 2⁶⁴, of a random number for each of its rods.
        self._for_a_rod = np.random.PCG64(0).random_raw(2 * point.length + 1)
        self._keys = self._for_a_rod[self.rods].sum(axis=1)
        self._order = self._keys.argsort()
        assert np.diff(self._keys[self._order]).all()

    def hops(self) -> Transitions:
        """Those forward."""
        return self._hops(self._point.bond_rates()[np.abs(self.rods)], 1)

    def other_moves(self) -> Iterator[Transitions]:
        """Hops back, and pauses and their ends."""
        rods = self.rods
        backward, pause, unpause = (
            self._point.by_position(name)[0] for name in ("backward", "pause", "unpause")
        )
        yield self._hops(backward * (rods > 0), -1)
        yield self._moves(pause * (rods > 0) + unpause * (rods < 0), -rods)

    def _hops(self, base: np.ndarray, step: int) -> Transitions:
        rate = hop_rates(self._point, self.rods, base, step)
        return self._moves(rate, (self.rods + step - 1) % self._point.length + 1)

    def _moves(self, rate: np.ndarray, after: np.ndarray) -> Transitions:
        """Those that have a rate, from two arrays ``[state, rod]``."""
        source, _ = possible = np.nonzero(rate)
        change = self._for_a_rod[after[possible]] - self._for_a_rod[self.rods[possible]]
        found = np.searchsorted(self._keys, self._keys[source] + change, sorter=self._order)
        return Transitions(source, self._order[found], rate[possible])
