"""Every state of a small open lattice, and every move between them.

A state is a row of positions, the leading rod first and padded with at least one 0. A paused rod
has the negative of its position.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .point import Point

# k = 1 with 16 positions fits. A cycle's dense chain then never exceeds `stationary.MOST_DENSE`.
MAX_STATES = 125_000


class Transitions(NamedTuple):
    """Moves of one kind: the numbers of the states before and after each, and its rate."""

    source: np.ndarray
    target: np.ndarray
    rate: np.ndarray


def check_size(k: int, positions: int, pauses: bool = False) -> None:
    """Raise `ValueError` for a lattice with more than `MAX_STATES` states."""
    k, positions, kinds = int(k), int(positions), 1 + pauses
    length = positions + k - 1
    most_rods = length // k
    # M rods can lie in C(length − (k − 1)M, M) ways.
    if most_rods <= 50:
        states = sum(
            math.comb(length - (k - 1) * rods, rods) * kinds**rods for rods in range(most_rods + 1)
        )
        if states <= MAX_STATES:
            return
        count = f"{states:,}" if states < 10**16 else f"over 10^{int(math.log10(states))}"
    else:
        # There are over 2^50 states, and a few terms of the sum give a lower bound.
        log_states = max(
            math.lgamma(length - (k - 1) * rods + 1)
            - math.lgamma(length - k * rods + 1)
            - math.lgamma(rods + 1)
            for rods in range(0, most_rods + 1, most_rods // 50)
        )
        count = f"over 10^{int(log_states / math.log(10))}"
    raise ValueError(
        f"length={length} with k={k}{' and pauses' * pauses} has {count} states, and the exact "
        f"solver's limit is {MAX_STATES:,}: shorten the lattice, or use simulate"
    )


def room(point: Point, rods: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The empty sites ahead of each rod and behind it, as 0, 1, or 2 for more or for no neighbour.

    A row's first 0 is a rod that waits to enter. Where it cannot, it has 0 ahead. On a ring the
    last rod is ahead of the first.
    """
    here = np.abs(rods)
    if point.geometry.periodic:
        gaps = ((np.roll(here[:, :-1], 1, axis=1) - here[:, :-1] - point.k) % point.length).clip(
            0, 2
        )
        both = gaps, np.roll(gaps, -1, axis=1)
        ahead, behind = (np.pad(each, ((0, 0), (0, 1)), constant_values=2) for each in both)
        return ahead, behind
    gaps = (here[:, :-1] - here[:, 1:] - point.k).clip(0, 2)
    ahead = np.pad(gaps, ((0, 0), (1, 0)), constant_values=2)
    behind = np.pad(np.where(here[:, 1:] > 0, gaps, 2), ((0, 0), (0, 1)), constant_values=2)
    return ahead, behind


def step_factors(point: Point) -> np.ndarray:
    """The factor on a hop, by whether it breaks a contact and by the `room` that it goes into."""
    if point.geometry.periodic and point.particles == 1:  # it makes no contact with itself
        return np.array([[0, 1, 1], [0, 1, 1.0]])
    return np.array([[0, point.make, 1], [0, point.between, point.release]])


def hop_rates(point: Point, rods: np.ndarray, base: np.ndarray, step: int) -> np.ndarray:
    """The rate at which each rod of some states makes a `step` of 1 or −1, given its `base`."""
    into, left = room(point, rods)[::step]
    return base * step_factors(point)[1 * (left == 0), into] * (rods >= 0)


def _at(point: Point, parameter: str, rods: np.ndarray) -> np.ndarray:
    return np.r_[0, point.by_position(parameter)][np.abs(rods)]


def drop_rates(point: Point, rods: np.ndarray) -> np.ndarray:
    """The rate at which each rod of some states drops off."""
    is_blocked, is_hit = (each == 0 for each in room(point, rods))
    base = _at(point, "drop_off", rods) + is_hit * _at(point, "drop_off_hit", rods)
    base += is_blocked * _at(point, "drop_off_blocked", rods)
    return base * point.release ** (is_blocked * 1 + is_hit)


class States:
    """Those of one point.

    Attributes
    ----------
    rods
        A row for each state. State 0 is the empty lattice.
    """

    def __init__(self, point: Point) -> None:
        self._point, positions, pauses = point, point.positions, bool(point.pause)
        check_size(point.k, positions, pauses)
        counts = [1]  # of the states with no rod past each position
        for x in range(1, positions + 1):
            counts.append(counts[-1] + counts[max(x - point.k, 0)] * (1 + pauses))
        # A state's number is the sum of these for its rods, by position from 0 to P + 1.
        self._for_a_rod = np.array([0, *counts[:-1], 0])
        self._for_a_pause = np.array(
            [0, *(counts[max(x - point.k, 0)] for x in range(1, positions + 1))]
        )

        left, columns = np.arange(counts[-1]), list[np.ndarray]()
        while not columns or columns[-1].any():
            here = np.searchsorted(counts, left, side="right")
            left = left - self._for_a_rod[here]
            is_paused = left >= self._for_a_pause[here]
            left -= is_paused * self._for_a_pause[here]
            columns.append(np.where(is_paused, -here, here))
        self.rods = np.stack(columns, axis=1)

    def hops(self) -> Transitions:
        """Those forward. An entry is the hop from position 0, and an exit that from position P."""
        return self._hops(self._point.bond_rates()[np.abs(self.rods)], 1)

    def other_moves(self) -> Iterator[Transitions]:
        """Hops back, drops, pauses and their ends, and attachments."""
        point, rods, here = self._point, self.rods, np.abs(self.rods)
        yield self._hops(_at(point, "backward", rods) * (rods > 1), -1)
        paused = self._for_a_pause[here] * (rods < 0)
        yield _moves(drop_rates(point, rods), -self._for_a_rod[here] - paused)
        yield _moves(_at(point, "pause", rods) * (rods > 0), self._for_a_pause[here])
        yield _moves(_at(point, "unpause", rods) * (rods < 0), -paused)
        for x in np.flatnonzero(point.by_position("attach")) + 1:
            apart = np.where(here > 0, np.abs(here - x), point.k + 1)
            rate = point.by_position("attach")[x - 1] * point.make ** (apart == point.k).sum(axis=1)
            fits = (apart >= point.k).all(axis=1)
            yield _moves((rate * fits)[:, np.newaxis], np.full((len(rods), 1), self._for_a_rod[x]))

    def _hops(self, base: np.ndarray, step: int) -> Transitions:
        rate, here = hop_rates(self._point, self.rods, base, step), np.abs(self.rods)
        return _moves(rate, self._for_a_rod[here + step] - self._for_a_rod[here])


def _moves(rate: np.ndarray, change: np.ndarray) -> Transitions:
    """Those that have a rate, from two arrays ``[state, rod]``. They `change` a state's number."""
    source, _ = possible = np.nonzero(rate)
    return Transitions(source, source + change[possible], rate[possible])
