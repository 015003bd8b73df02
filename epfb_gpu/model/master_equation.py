"""The exact steady state of a small open lattice.

Every event adds 1 to the sum of the rods' positions modulo P + 1, so the sequence of states
cycles through P + 1 classes. Watching it once a cycle leaves a dense chain on a single class,
which Grassmann–Taksar–Heyman (GTH) elimination solves. No step subtracts, so tiny probabilities
keep their relative accuracy however stiff the rates are.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import solve_triangular

# k = 1 with 16 positions fits. The dense chain then never exceeds 5,000 states, or 200 MB.
MAX_STATES = 125_000

# Rows or columns of the dense chain handled at once.
_PANEL = 256
# Added to the probability of reaching the last state, so that no pivot underflows to zero.
# It shows only in a chain that remembers its start for some 1e280 cycles.
_RESTART = 1e-300


class Solution(NamedTuple):
    """A steady state.

    Attributes
    ----------
    current
        Rods through the lattice per unit time.
    profile
        The probability of a rod at each position 1 … P.
    rods, times
        Each state's positions, the leading rod first and padded with zeros, and the time that a
        cycle spends in it.
    """

    current: float
    profile: np.ndarray
    rods: np.ndarray
    times: np.ndarray


def check_size(k: int, positions: int) -> None:
    """Refuse a lattice with more than `MAX_STATES` states.

    Parameters
    ----------
    k : int
        Sites covered by a rod.
    positions : int
        P = length − k + 1.

    Raises
    ------
    ValueError
        If the lattice has too many states.
    """
    k, positions = int(k), int(positions)
    length = positions + k - 1
    most_rods = length // k
    # M rods can lie in C(length − (k − 1)M, M) ways.
    if most_rods <= 50:
        states = sum(math.comb(length - (k - 1) * rods, rods) for rods in range(most_rods + 1))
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
        f"length={length} with k={k} has {count} states, and the exact solver's limit is "
        f"{MAX_STATES:,}: shorten the lattice, or use simulate"
    )


def steady_state(k: int, rates: np.ndarray, making: float, breaking: float) -> Solution:
    """Solve the master equation of an open lattice.

    Parameters
    ----------
    k : int
        Sites covered by a rod.
    rates : numpy.ndarray
        The P + 1 positive base rates: entry, the hops from positions 1 … P − 1, and exit.
    making, breaking : float
        Factors on a move that makes a contact ahead, and on one that breaks a contact behind.
    """
    rates = np.asarray(rates, dtype=np.float64)
    positions = len(rates) - 1
    check_size(k, positions)
    # Rods longer than the lattice's span never meet, whatever their size.
    k = min(int(k), positions)
    counts = _state_counts(k, positions)
    rods = _rod_positions(counts)
    source, target, rate = _transitions(k, rods, counts, rates, making, breaking)
    total_rate = np.bincount(source, weights=rate)
    if not (np.all(rate > 0) and np.all(np.isfinite(total_rate))):
        raise ValueError(
            f"every rate must be positive and finite, but with the contact factors they span "
            f"{rate.min():g} to {rate.max():g}: use milder rates or a smaller |v|"
        )
    jumps = sparse.csr_array((rate / total_rate[source], (source, target)))
    visits = _visits_per_cycle(jumps, rods.sum(axis=1) % (positions + 1))
    dwell = visits / total_rate
    cycle_time = dwell.sum()
    occupied = np.bincount(rods.ravel(), weights=np.repeat(dwell, rods.shape[1]))[1:]
    # One rod passes per cycle.
    return Solution(float(1 / cycle_time), occupied / cycle_time, rods, dwell)


def _state_counts(k: int, positions: int) -> np.ndarray:
    """Count the states with no rod past position p, for p = 0 … P.

    Σ counts[x − 1] over the rods' positions x numbers the states from 0 without gaps.
    """
    counts = [1]
    for position in range(1, positions + 1):
        counts.append(counts[-1] + counts[max(position - k, 0)])
    return np.array(counts)


def _rod_positions(counts: np.ndarray) -> np.ndarray:
    """List each state's positions in a row, leading rod first, padded with at least one 0."""
    remainder = np.arange(counts[-1])
    columns = []
    while True:
        position = np.searchsorted(counts, remainder, side="right")
        columns.append(position)
        if not position.any():
            return np.stack(columns, axis=1)
        remainder = np.where(position > 0, remainder - counts[position - 1], 0)


def _transitions(
    k: int, rods: np.ndarray, counts: np.ndarray, rates: np.ndarray, making: float, breaking: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the source state, target state and rate of every possible event."""
    positions = len(rates) - 1
    ahead = np.pad(rods[:, :-1], ((0, 0), (1, 0)), constant_values=positions + k + 2)
    behind = np.pad(rods[:, 1:], ((0, 0), (0, 1)))
    # A row's first 0 is a rod waiting to enter, so entry is the hop from position 0.
    source, column = np.nonzero(ahead - rods > k)
    position, ahead, behind = rods[source, column], ahead[source, column], behind[source, column]
    rate = rates[position]
    rate[ahead - position == k + 1] *= making
    rate[(behind > 0) & (position - behind == k)] *= breaking
    # What a rod adds to the state's number at positions 0 … P + 1.
    term = np.concatenate([[0], counts[:-1], [0]])
    return source, source + term[position + 1] - term[position], rate


def _visits_per_cycle(jumps: sparse.csr_array, phase: np.ndarray) -> np.ndarray:
    """Return the stationary visits to each state of a chain whose jumps advance `phase` by 1."""
    sizes = np.bincount(phase)
    smallest = sizes.argmin()
    order = np.argsort((phase - smallest) % len(sizes), kind="stable")
    sizes = np.roll(sizes, -smallest)
    starts = np.concatenate([[0], np.cumsum(sizes)])
    index_in_class = np.empty_like(order)
    index_in_class[order] = np.arange(len(order)) - np.repeat(starts[:-1], sizes)
    jumps = jumps[order]
    columns = index_in_class[jumps.indices]
    steps = []
    for (start, stop), next_size in zip(pairwise(starts), np.roll(sizes, -1), strict=True):
        pointers = jumps.indptr[start : stop + 1]
        entries = slice(pointers[0], pointers[-1])
        block = (jumps.data[entries], columns[entries], pointers - pointers[0])
        steps.append(sparse.csr_array(block, shape=(stop - start, next_size)))

    size = sizes[0]
    cycle = np.empty((size, size))
    for start in range(0, size, _PANEL):
        panel = np.eye(size, min(_PANEL, size - start), -start)
        for step in reversed(steps):
            panel = step @ panel
        cycle[:, start : start + _PANEL] = panel

    by_class = [_stationary(cycle)]
    for step in steps[:-1]:
        by_class.append(step.T @ by_class[-1])
    visits = np.empty(len(order))
    visits[order] = np.concatenate(by_class)
    return visits


def _stationary(chain: np.ndarray) -> np.ndarray:
    """Return the stationary distribution of a stochastic matrix, which is overwritten."""
    size = len(chain)
    chain[:, -1] += _RESTART
    pivots = np.empty(size - 1)
    for start in range(0, size - 1, _PANEL):
        count = min(_PANEL, size - 1 - start)
        pivots[start : start + count] = _eliminate(chain[start:, start:], count)
    # Entries from `state` on are weights; those before it collect their inflow.
    weights = np.zeros(size)
    weights[-1] = 1
    for state in range(size - 1, 0, -1):
        weights[:state] += weights[state] * chain[state, :state]
        weights[state - 1] /= pivots[state - 1]
        if weights[state - 1] > 1:  # Ratios of weights can exceed the range of a float.
            weights /= weights[state - 1]
    return weights / weights.sum()


def _eliminate(chain: np.ndarray, count: int) -> np.ndarray:
    """Eliminate the first `count` states in place, and return their pivots.

    A pivot is the probability of reaching a later state before returning. Below the diagonal, an
    eliminated state's column is left holding the probabilities of reaching it from later states.
    """
    head, tail = slice(count), slice(count, None)
    # The extra column lumps all later states together.
    block = np.column_stack([chain[head, head], chain[head, tail].sum(axis=1)])
    pivots = np.empty(count)
    for state in range(count):
        onward = block[state, state + 1 :]
        pivots[state] = onward.sum()
        onward /= pivots[state]
        block[state + 1 :, state + 1 :] += block[state + 1 :, state, None] * onward
    chain[head, head] = block[:, :-1]

    # Off the diagonal both factors are negative, so the triangular solves only add.
    factors = -block[:, :-1]
    np.fill_diagonal(factors, pivots)
    leaving = solve_triangular(factors, chain[head, tail], lower=True)
    chain[tail, head] = solve_triangular(
        factors, chain[tail, head].T, trans="T", unit_diagonal=True
    ).T
    for start in range(count, len(chain), 4 * _PANEL):
        rows = slice(start, start + 4 * _PANEL)
        chain[rows, tail] += chain[rows, head] @ leaving
    return pivots
