"""When a cell of a wave fires, for scalars on the GPU and vectors on the CPU.

All times count from the moment at which the crossing becomes possible. `bare` is the wait that the
cell's random number gives at the bond's base rate. The rate carries the factor `make` until the
leader fires, and the factor `release` once the follower has. With repulsion both moments raise the
rate, so the integrated rate is convex and the wait is the least of a few straight lines; with
attraction both lower it, and the wait is the greatest.
"""

from typing import Any, NamedTuple

import numpy as np

from .arithmetic import above_zero, below_zero, fma, greatest_or_zero, least_or_zero
from .jit import inlined
from .layout import REPULSIVE

ZERO = np.float32(0)
NEVER = np.float32(1e37)  # the follower of the entering rod


class Factors(NamedTuple):
    """The float32 constants of a replica's straight lines; see `contact_factors`."""

    inverse_make: Any
    leader_weight: Any
    inverse_both: Any
    follower_weight: Any
    make: Any
    inverse_release: Any


@inlined
def contact_factors(make: float, release: float) -> Factors:
    """The constants that follow from the two factors on a rate."""
    return Factors(
        inverse_make=np.float32(1 / make),
        leader_weight=np.float32(1 - make),
        inverse_both=np.float32(1 / (make * release)),
        follower_weight=np.float32(1 - 1 / release),
        make=np.float32(make),
        inverse_release=np.float32(1 / release),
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
    return above_zero(gap_ahead) + below_zero(gap)


@inlined
def next_leader(kind: int, factors: Factors, bare: Any, leader: Any, delay: Any) -> Any:
    """When this cell would fire if its follower never did, by the follower's clock.

    Its own leader fires at `leader`, and `delay` is its `lead` over the follower.
    """
    held = fma(bare, factors.inverse_make, delay)
    return _binding_or_zero(kind, held, fma(leader, factors.leader_weight, bare + delay))


@inlined
def next_follower(kind: int, factors: Factors, bare: Any, follower: Any, delay: Any) -> Any:
    """When this cell would fire if its leader never did, by the leader's clock.

    Its own follower fires at `follower`, and `delay` is the leader's `lead` over it.
    """
    held = fma(bare, factors.inverse_make, -delay)
    both = fma(bare, factors.inverse_both, -delay)
    return _binding_or_zero(kind, held, fma(follower, factors.follower_weight, both))


@inlined
def between(kind: int, factors: Factors, bare: Any, follower: Any, leader: Any) -> Any:
    """The wait, given the times at which both neighbours would fire."""
    # The part of `bare` that is used up when the follower fires; the rest goes faster by `release`.
    used = _binding(-kind, follower * factors.make, fma(-leader, factors.leader_weight, follower))
    left = _binding(kind, fma(used, factors.follower_weight, bare * factors.inverse_release), bare)
    return _binding(kind, left * factors.inverse_make, fma(leader, factors.leader_weight, left))
