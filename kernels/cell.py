"""When a cell of a wave fires, for scalars on the GPU and vectors on the CPU.

All times count from the moment at which the crossing becomes possible. `bare` is the wait that the
cell's random number gives at the bond's base rate. The rate carries the factor `make` until the
leader fires, and the factor `release` once the follower has. With repulsion both moments raise the
rate, so the integrated rate is convex and the wait is the least of a few straight lines; with
attraction both lower it, and the wait is the greatest.
"""

from typing import Any

import numpy as np

from .arithmetic import fma
from .jit import inlined
from .layout import REPULSIVE

ZERO = np.float32(0)
NEVER = np.float32(1e37)  # the follower of the entering rod


@inlined
def contact_factors(make: float, release: float) -> Any:
    """The float32 constants that the functions below take as `factors`."""
    return (
        np.float32(1 / make),
        np.float32(1 - make),
        np.float32(1 / (make * release)),
        np.float32(1 - 1 / release),
        np.float32(make),
        np.float32(1 / release),
    )


@inlined
def _binding(kind: int, a: Any, b: Any) -> Any:
    return min(a, b) if kind == REPULSIVE else max(a, b)


@inlined
def behind_leader(kind: int, factors: Any, bare: Any, leader: Any) -> Any:
    """The wait if the leader fires at ``leader >= 0`` and the follower never does."""
    return _binding(kind, bare * factors[0], fma(leader, factors[1], bare))


@inlined
def before_follower(kind: int, factors: Any, bare: Any, follower: Any) -> Any:
    """The wait if the follower fires at ``follower >= 0`` and the leader never does."""
    return _binding(kind, bare * factors[0], fma(follower, factors[3], bare * factors[2]))


@inlined
def between(kind: int, factors: Any, bare: Any, follower: Any, leader: Any) -> Any:
    """The wait, given the times at which both neighbours would fire."""
    pushed, held = follower * factors[3], leader * factors[1]
    after_both = fma(
        bare, factors[5], max(fma(pushed, factors[4], held), fma(held, factors[5], pushed))
    )
    after_leader = _binding(kind, fma(leader, factors[1], bare), after_both)
    return _binding(kind, before_follower(kind, factors, bare, follower), after_leader)
