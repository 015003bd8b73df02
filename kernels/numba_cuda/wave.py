"""One wave across the threads of a block, a quad of consecutive slots to a thread.

The arithmetic is the CPU's. A wave longer than the block is taken one *tile* at a time. Values pass
between threads in a circle, so the thread at the edge of a tile receives what the opposite edge
sent. That is its *carry*: just what it needs from its neighbour in the next tile. The first tile's
carry describes the end of the lattice.

The wave's home and `kind` are constants once these functions are inlined. All threads make every
call.
"""

from typing import Any, NamedTuple

import numpy as np

from ..catalog import IN_WARP, WARP
from ..cell import ZERO, Factors, between, lead, next_follower, next_leader
from ..jit import inlined
from ..layout import QUAD
from .intrinsics import ALL_LANES, cuda, libdevice, load_quad, store_quad
from .logarithm import half_lives

BEHIND, AHEAD = -1, 1
HALF_LIVES, DWELL, DRAWS, CONTACTS = range(4)  # the first parts of the workspace; see `wavefront`
NOTHING = (ZERO,) * QUAD


class Block(NamedTuple):
    """The wave's home, and the shared memory through which threads exchange one number each."""

    home: Any
    edges: Any


class Carry(NamedTuple):
    """The gap of the cell next to a tile, and when that cell would fire."""

    gap: Any
    fired: Any


class Launch(NamedTuple):
    """What stays the same for one replica during a launch. `with_contacts` is a constant."""

    key: Any
    stream: Any
    factors: Factors
    span: Any
    quads: Any
    workspace: Any
    gaps: Any
    with_contacts: bool


@inlined
def add(workspace: Any, index: Any, terms: Any) -> None:
    """Add to a quad."""
    a, b, c, d = load_quad(workspace, index)
    store_quad(workspace, index, (a + terms[0], b + terms[1], c + terms[2], d + terms[3]))


@inlined
def _at_edge(block: Block, side: int) -> bool:
    threads = WARP if block.home == IN_WARP else cuda.blockDim.x
    return np.int32(cuda.threadIdx.x) == np.int32(threads - 1 if side == AHEAD else 0)


@inlined
def _peek(block: Block, side: int, value: Any) -> Any:
    """The neighbour's value. In a block, a barrier must follow before the next call."""
    thread = cuda.threadIdx.x
    if block.home == IN_WARP:
        return cuda.shfl_sync(ALL_LANES, value, thread + side)
    edges = block.edges
    edges[np.uint32(thread)] = value
    cuda.syncthreads()
    return edges[
        np.uint32(cuda.blockDim.x - 1 - thread if _at_edge(block, side) else thread + side)
    ]


@inlined
def exchange(block: Block, side: int, value: Any, carry: Any) -> Any:
    """The neighbour's value, and the carry for the next tile."""
    seen = _peek(block, side, value)
    if block.home != IN_WARP:
        cuda.syncthreads()
    return carry if _at_edge(block, side) else seen, seen


@inlined
def anywhere(block: Block, condition: bool) -> bool:
    if block.home == IN_WARP:
        return cuda.any_sync(ALL_LANES, condition)
    return cuda.syncthreads_or(np.int32(condition)) != 0


@inlined
def _link(kind: int, side: int, factors: Factors, bare: Any, time: Any, delay: Any) -> Any:
    if side == AHEAD:
        return next_leader(kind, factors, bare, time, delay)
    return next_follower(kind, factors, bare, time, delay)


@inlined
def _received(side: int, fired: Any, delay: Any) -> Any:
    """A time from the neighbouring thread, by the clock of the cell that takes it."""
    return max(fired + delay if side == AHEAD else fired - delay, ZERO)


@inlined
def relax(
    block: Block, kind: int, side: int, factors: Factors, bare: Any, leads: Any, carry: Any
) -> Any:
    """When each cell's neighbour on one side would fire. Quads count away from that side.

    Each thread runs its cells from a guess at its first cell's value, until no guess changes.
    Thread ``n`` from the edge is right after ``n + 1`` rounds at the latest, so the result is that
    of one pass in order, to the last bit.
    """
    edge = _at_edge(block, side)
    first = _received(side, carry if edge else ZERO, leads[0])
    while True:
        second = _link(kind, side, factors, bare[0], first, leads[1])
        third = _link(kind, side, factors, bare[1], second, leads[2])
        fourth = _link(kind, side, factors, bare[2], third, leads[3])
        # The next lead may lie in a tile that is not loaded, so the receiver adds it.
        seen = _peek(block, side, _link(kind, side, factors, bare[3], fourth, ZERO))
        taken = first if edge else _received(side, seen, leads[0])
        if not anywhere(block, (taken < first) | (taken > first)):  # != would spin on a NaN
            return (first, second, third, fourth), seen
        first = taken


@inlined
def move_up(block: Block, gaps: Any, carry: Any) -> Any:
    """Start a cycle: every rod moves up a slot. Tiles go from the entry."""
    behind, carry = exchange(block, BEHIND, gaps[3], carry)
    return (behind, gaps[0], gaps[1], gaps[2]), carry


@inlined
def exponentials(words: Any) -> Any:
    """A quad's draws, in half-lives."""
    return half_lives(words[0]), half_lives(words[1]), half_lives(words[2]), half_lives(words[3])


@inlined
def bare_waits(drawn: Any, half_life: Any) -> Any:
    """The waits at the base rates, rounded here so that no variant fuses them into a sum."""
    return (
        libdevice.fmul_rn(drawn[0], half_life[0]),
        libdevice.fmul_rn(drawn[1], half_life[1]),
        libdevice.fmul_rn(drawn[2], half_life[2]),
        libdevice.fmul_rn(drawn[3], half_life[3]),
    )


@inlined
def find_followers(
    block: Block, kind: int, factors: Factors, gaps: Any, bare: Any, carry: Carry
) -> Any:
    """When each cell's follower would fire. Tiles go from the entry."""
    a, b, c, d = gaps
    behind, gap = exchange(block, BEHIND, d, carry.gap)
    leads = lead(behind, a), lead(a, b), lead(b, c), lead(c, d)
    followers, fired = relax(block, kind, BEHIND, factors, bare, leads, carry.fired)
    return followers, Carry(gap, fired)


@inlined
def find_waits(
    block: Block, kind: int, factors: Factors, gaps: Any, bare: Any, followers: Any, carry: Carry
) -> Any:
    """Each cell's wait, given both neighbours. Tiles go from the exit."""
    a, b, c, d = gaps
    ahead, gap = exchange(block, AHEAD, a, carry.gap)
    leads = lead(d, ahead), lead(c, d), lead(b, c), lead(a, b)
    backwards = bare[3], bare[2], bare[1], bare[0]
    leaders, fired = relax(block, kind, AHEAD, factors, backwards, leads, carry.fired)
    waits = (
        between(kind, factors, bare[0], followers[0], leaders[3]),
        between(kind, factors, bare[1], followers[1], leaders[2]),
        between(kind, factors, bare[2], followers[2], leaders[1]),
        between(kind, factors, bare[3], followers[3], leaders[0]),
    )
    return waits, Carry(gap, fired)


@inlined
def blocked(gaps: Any) -> Any:
    """How long each cell's rod touches its leader."""
    return max(gaps[0], ZERO), max(gaps[1], ZERO), max(gaps[2], ZERO), max(gaps[3], ZERO)


@inlined
def _stay_and_lag(gap: Any, wait: Any) -> Any:
    return max(gap, ZERO) + wait, min(gap, ZERO) - wait


@inlined
def fire(block: Block, gaps: Any, waits: Any, carry: Any) -> Any:
    """The gaps of the next wave, and how long each rod stayed. Tiles go from the exit."""
    stay_a, lag_a = _stay_and_lag(gaps[0], waits[0])
    stay_b, lag_b = _stay_and_lag(gaps[1], waits[1])
    stay_c, lag_c = _stay_and_lag(gaps[2], waits[2])
    stay_d, lag_d = _stay_and_lag(gaps[3], waits[3])
    stay_ahead, carry = exchange(block, AHEAD, stay_a, carry)
    next_gaps = stay_b + lag_a, stay_c + lag_b, stay_d + lag_c, stay_ahead + lag_d
    return next_gaps, (stay_a, stay_b, stay_c, stay_d), carry
