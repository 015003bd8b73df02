"""When a cell of a wave fires, for scalars on the GPU and vectors on the CPU.

All times count from the moment at which the crossing becomes possible. `bare` is the wait that the
cell's random number gives at the bond's base rate. The rate carries the factor `make` until the
leader fires, and the factor `release` once the follower has. With repulsion both moments raise the
rate, so the integrated rate is convex and the wait is the least of a few straight lines; with
attraction both lower it, and the wait is the greatest.
"""

from typing import Any

import numpy as np

from .arithmetic import fma, greatest_or_zero, least_or_zero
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
def _binding_or_zero(kind: int, a: Any, b: Any) -> Any:
    return least_or_zero(a, b) if kind == REPULSIVE else greatest_or_zero(a, b)


@inlined
def lead(gap: Any, gap_ahead: Any) -> Any:
    """How much later the crossing of the cell ahead becomes possible than this cell's."""
    return max(gap_ahead, ZERO) + min(gap, ZERO)


@inlined
def next_leader(kind: int, factors: Any, bare: Any, leader: Any, delay: Any) -> Any:
    """When this cell would fire if its follower never did, by the follower's clock.

    Its own leader fires at `leader`, and `delay` is its `lead` over the follower.
    """
    held = fma(bare, factors[0], delay)
    return _binding_or_zero(kind, held, fma(leader, factors[1], bare + delay))


@inlined
def next_follower(kind: int, factors: Any, bare: Any, follower: Any, delay: Any) -> Any:
    """When this cell would fire if its leader never did, by the leader's clock.

    Its own follower fires at `follower`, and `delay` is the leader's `lead` over it.
    """
    held = fma(bare, factors[0], -delay)
    return _binding_or_zero(kind, held, fma(follower, factors[3], fma(bare, factors[2], -delay)))


@inlined
def between(kind: int, factors: Any, bare: Any, follower: Any, leader: Any) -> Any:
    """The wait, given the times at which both neighbours would fire."""
    # The part of `bare` that is used up when the follower fires; the rest goes faster by `release`.
    used = _binding(-kind, follower * factors[4], fma(-leader, factors[1], follower))
    left = _binding(kind, fma(used, factors[3], bare * factors[5]), bare)
    return _binding(kind, left * factors[0], fma(leader, factors[1], left))
