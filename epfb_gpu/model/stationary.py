"""The stationary distribution of a Markov chain, given as a sparse matrix of jump probabilities.

Grassmann–Taksar–Heyman (GTH) elimination solves a dense chain. No step subtracts, so tiny
probabilities keep their relative accuracy however stiff the rates are. A periodic chain is first
made small enough for that. Any other that is too large is solved by iteration.
"""

from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.linalg import solve_triangular
from scipy.sparse.csgraph import breadth_first_order, connected_components
from scipy.sparse.linalg import LinearOperator, gmres, splu

MOST_DENSE = 5000  # states, which take 200 MB

# Rows or columns of the dense chain handled at once.
_PANEL = 256
# Added to the probability of reaching the last state, so that no pivot underflows to zero.
# It shows only in a chain that remembers its start for some 1e280 cycles.
_RESTART = 1e-300
# An iteration must balance each state to the first, and two from unlike starts agree to the second.
_BALANCED, _AGREED = 1e-13, 1e-8
_ROUNDS, _DIRECTIONS, _SWEEPS = 40, 60, 20


def visits(jumps: sparse.csr_array) -> np.ndarray | None:
    """Return the share of its jumps that a chain from state 0 makes from each state, in the end.

    It must end in one closed class of states. Returns None if the chain is too large and too stiff.
    """
    kept = _closed_class(jumps)
    own, found = jumps[kept][:, kept], np.zeros(jumps.shape[0])
    if len(kept) <= MOST_DENSE:
        found[kept] = _stationary(own.toarray())
        return found
    ramp = np.linspace(1, 100, len(kept))
    first, second = _iterated(own, ramp), _iterated(own, ramp[::-1])
    if first is None or second is None or not np.allclose(first, second, _AGREED, 0):
        return None
    found[kept] = first
    return found


def _closed_class(jumps: sparse.csr_array) -> np.ndarray:
    """List the states that can be reached from state 0, and are never left for good."""
    _, classes = connected_components(jumps, connection="strong")
    reached, (source, target) = breadth_first_order(jumps, 0)[0], jumps.nonzero()
    leaky = classes[source[classes[source] != classes[target]]]
    return np.sort(reached[~np.isin(classes[reached], leaky)])


def _iterated(jumps: sparse.csr_array, weights: np.ndarray) -> np.ndarray | None:
    """Find the fixed point of Gauss–Seidel sweeps by GMRES, or None.

    Each round solves for the relative change of every weight, so the small ones converge too.
    """
    inflow, size = jumps.T.tocsc(), len(weights)
    later = sparse.triu(inflow, 1, format="csr")
    earlier = sparse.eye_array(size, format="csc") - sparse.tril(inflow, -1, format="csc")
    forward = splu(earlier, permc_spec="NATURAL", diag_pivot_thresh=0)

    def swept(values: np.ndarray) -> np.ndarray:
        return forward.solve(later @ values)

    def imbalance(factors: np.ndarray) -> np.ndarray:
        return factors - swept(factors * weights) / weights

    for _ in range(_ROUNDS):
        for _ in range(_SWEEPS):  # half steps, since whole ones may go round in a circle
            weights = (weights + swept(weights)) / 2
        weights = np.maximum(weights / weights.sum(), _RESTART)
        left = imbalance(np.ones(size))
        if np.abs(left).max() < _BALANCED:
            return weights
        operator = LinearOperator((size, size), imbalance, dtype=float)
        change, _ = gmres(operator, -left, rtol=1e-8, restart=_DIRECTIONS, maxiter=1)
        weights = weights * np.maximum(1 + change, 1e-3)
    return None


def visits_per_cycle(jumps: sparse.csr_array, phase: np.ndarray) -> np.ndarray:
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
