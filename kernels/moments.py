"""Sums over replicas that do not depend on how the replicas were grouped.

``totals[replica, half]`` holds a replica's elapsed time and its *load*, the time integral of its
number of rods. ``exits[replica, half]`` counts the rods that passed through in that time: a cycle's
events take one over every bond, and a ring counts its cycles as exits too. The estimators take the
current from this count alone.

``moments[subensemble, part, moment, column]`` holds, over the replicas of one subensemble, the sums
of ``y``, ``y * y`` and ``y * time``. Column 0 is for ``y`` = time, column 1 for the load, and
column ``x + 1`` for the dwell at position ``x``.

Each sum is a pair of float64, the value (part 0) and its rounding error (part 1). That is exact for
terms within about 15 decades of each other, so batches can be cut anywhere and added in any order.
"""

from typing import Any

import numpy as np

from .jit import inlined

MOMENTS = 3


@inlined
def add_exactly(value: Any, error: Any, term: Any) -> tuple[Any, Any]:
    """Add `term` to the pair (Knuth's two-sum). Takes numbers or arrays."""
    total = value + term
    taken = total - value
    return total, error + ((value - (total - taken)) + (term - taken))


@inlined
def exits_in(replica: Any, half: int) -> float:
    """Those of one half of a finished replica."""
    ticks = replica.finish - replica.midpoint if half else replica.midpoint - replica.burn_in
    return ticks / replica.period


def add_moments(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The moments ``[part, moment, column]`` of two subensembles together. Runs on the host."""
    return np.array(add_exactly(first[0], first[1] + second[1], second[0]))
