"""When a cell of a wave fires, for scalars on the GPU and vectors on the CPU.

All times count from the moment at which the crossing becomes possible. `bare` is the wait that the
cell's random number gives at the bond's base rate. The rate carries the factor `make` until the
leader fires, and the factor `release` once the follower has. With repulsion both moments raise the
rate, so the integrated rate is convex and the wait is the least of a few straight lines; with
attraction both lower it, and the wait is the greatest. With a `slide` of its own or a free θ it is
neither, and the piece in which the cell fires has to be found.
"""

from typing import Any, NamedTuple

import numpy as np

from .arithmetic import above_zero, below_zero, fma, greatest_or_zero, least_or_zero, where_positive
from .jit import inlined
from .layout import MIXED, REPULSIVE

ZERO, _ONE = np.float32(0), np.float32(1)
NEVER = np.float32(1e37)  # the follower of the entering rod


class Factors(NamedTuple):
    """The float32 constants of a replica's straight lines; see `contact_factors`."""

    inverse_make: Any
    leader_weight: Any
    inverse_both: Any
    follower_weight: Any
    make: Any
    inverse_release: Any
    both: Any


@inlined
def contact_factors(replica: Any) -> Factors:
    """The constants that follow from its factors on a rate."""
    make, release = replica.make, replica.release
    return Factors(
        inverse_make=np.float32(1 / make),
        leader_weight=np.float32(1 - make),
        inverse_both=np.float32(1 / replica.between),
        follower_weight=np.float32(1 - 1 / release),
        make=np.float32(make),
        inverse_release=np.float32(1 / release),
        both=np.float32(replica.between),
    )


@inlined
def _binding(kind: int, a: Any, b: Any) -> Any:
    return min(a, b) if kind == REPULSIVE else max(a, b)


@inlined
def _binding_or_zero(kind: int, a: Any, b: Any) -> Any:
    return least_or_zero(a, b) if kind == REPULSIVE else greatest_or_zero(a, b)


@inlined
def _changing(factors: Factors, bare: Any, moment: Any, inverse_factor: Any) -> Any:
    """The wait, if the factor `make` gives way to another at a `moment`."""
    left = fma(-moment, factors.make, bare)
    return where_positive(left, fma(left, inverse_factor, moment), bare * factors.inverse_make)


@inlined
def _changing_twice(factors: Factors, bare: Any, follower: Any, leader: Any) -> Any:
    first, second, is_touched = min(follower, leader), max(follower, leader), leader - follower
    left = fma(-first, factors.make, bare)
    left = fma(first - second, where_positive(is_touched, factors.both, _ONE), left)
    earlier = _changing(
        factors, bare, first, where_positive(is_touched, factors.inverse_both, _ONE)
    )
    return where_positive(left, fma(left, factors.inverse_release, second), earlier)


@inlined
def lead(gap: Any, gap_ahead: Any) -> Any:
    """How much later the crossing of the cell ahead becomes possible than this cell's."""
    return above_zero(gap_ahead) + below_zero(gap)


@inlined
def next_leader(kind: int, factors: Factors, bare: Any, leader: Any, delay: Any) -> Any:
    """When this cell would fire if its follower never did, by the follower's clock.

    Its own leader fires at `leader`, and `delay` is its `lead` over the follower.
    """
    if kind == MIXED:
        return above_zero(_changing(factors, bare, leader, _ONE) + delay)
    held = fma(bare, factors.inverse_make, delay)
    return _binding_or_zero(kind, held, fma(leader, factors.leader_weight, bare + delay))


@inlined
def next_follower(kind: int, factors: Factors, bare: Any, follower: Any, delay: Any) -> Any:
    """When this cell would fire if its leader never did, by the leader's clock.

    Its own follower fires at `follower`, and `delay` is the leader's `lead` over it.
    """
    if kind == MIXED:
        return above_zero(_changing(factors, bare, follower, factors.inverse_both) - delay)
    held = fma(bare, factors.inverse_make, -delay)
    both = fma(bare, factors.inverse_both, -delay)
    return _binding_or_zero(kind, held, fma(follower, factors.follower_weight, both))


@inlined
def between(kind: int, factors: Factors, bare: Any, follower: Any, leader: Any) -> Any:
    """The wait, given the times at which both neighbours would fire."""
    if kind == MIXED:
        return _changing_twice(factors, bare, follower, leader)
    # The part of `bare` that is used up when the follower fires; the rest goes faster by `release`.
    used = _binding(-kind, follower * factors.make, fma(-leader, factors.leader_weight, follower))
    left = _binding(kind, fma(used, factors.follower_weight, bare * factors.inverse_release), bare)
    return _binding(kind, left * factors.inverse_make, fma(leader, factors.leader_weight, left))
