"""One wave across the threads of a block, a quad of consecutive slots to a thread.

The arithmetic is that of ``wavefront_cpu``. A wave longer than the block is taken one *tile* at a
time. Values pass between threads in a circle, so the thread at the edge of a tile receives what the
opposite edge sent. That is its *carry*: just what it needs from its neighbour in the next tile. The
first tile's carry describes the end of the lattice.

`team` is the wave's home and the block's shared memory, of which exchanges use one number a thread.
The home and `kind` are constants once these functions are inlined. All threads make every call.
"""

from typing import Any

import numpy as np

from .catalog_cuda import IN_WARP, WARP
from .cell import ZERO, between, lead, next_follower, next_leader
from .intrinsics_cuda import ALL_LANES, cuda, half_lives, libdevice
from .jit import inlined

BEHIND, AHEAD = -1, 1


@inlined
def _at_edge(team: Any, side: int) -> bool:
    threads = WARP if team[0] == IN_WARP else cuda.blockDim.x
    return np.int32(cuda.threadIdx.x) == np.int32(threads - 1 if side == AHEAD else 0)


@inlined
def _peek(team: Any, side: int, value: Any) -> Any:
    """The neighbour's value. In a block, a barrier must follow before the next call."""
    thread = cuda.threadIdx.x
    if team[0] == IN_WARP:
        return cuda.shfl_sync(ALL_LANES, value, thread + side)
    edges = team[1]
    edges[np.uint32(thread)] = value
    cuda.syncthreads()
    return edges[np.uint32(cuda.blockDim.x - 1 - thread if _at_edge(team, side) else thread + side)]


@inlined
def _exchange(team: Any, side: int, value: Any, carry: Any) -> Any:
    """The neighbour's value, and the carry for the next tile."""
    seen = _peek(team, side, value)
    if team[0] != IN_WARP:
        cuda.syncthreads()
    return carry if _at_edge(team, side) else seen, seen


@inlined
def _anywhere(team: Any, condition: bool) -> bool:
    if team[0] == IN_WARP:
        return cuda.any_sync(ALL_LANES, condition)
    return cuda.syncthreads_or(np.int32(condition)) != 0


@inlined
def _link(kind: int, side: int, factors: Any, bare: Any, time: Any, delay: Any) -> Any:
    if side == AHEAD:
        return next_leader(kind, factors, bare, time, delay)
    return next_follower(kind, factors, bare, time, delay)


@inlined
def _received(side: int, fired: Any, delay: Any) -> Any:
    """A time from the neighbouring thread, by the clock of the cell that takes it."""
    return max(fired + delay if side == AHEAD else fired - delay, ZERO)


@inlined
def _relax(team: Any, kind: int, side: int, factors: Any, bare: Any, leads: Any, carry: Any) -> Any:
    """When each cell's neighbour on one side would fire. Quads count away from that side.

    Each thread runs its cells from a guess at its first cell's value, until no guess changes.
    Thread ``n`` from the edge is right after ``n + 1`` rounds at the latest, so the result is that
    of one pass in order, to the last bit.
    """
    edge = _at_edge(team, side)
    first = _received(side, carry if edge else ZERO, leads[0])
    while True:
        second = _link(kind, side, factors, bare[0], first, leads[1])
        third = _link(kind, side, factors, bare[1], second, leads[2])
        fourth = _link(kind, side, factors, bare[2], third, leads[3])
        # The next lead may lie in a tile that is not loaded, so the receiver adds it.
        seen = _peek(team, side, _link(kind, side, factors, bare[3], fourth, ZERO))
        taken = first if edge else _received(side, seen, leads[0])
        if not _anywhere(team, (taken < first) | (taken > first)):  # != would spin on a NaN
            return (first, second, third, fourth), seen
        first = taken


@inlined
def move_up(team: Any, gaps: Any, carry: Any) -> Any:
    """Start a cycle: every rod moves up a slot. Tiles go from the entry."""
    behind, carry = _exchange(team, BEHIND, gaps[3], carry)
    return (behind, gaps[0], gaps[1], gaps[2]), carry


@inlined
def bare_waits(words: Any, lives: Any) -> Any:
    """The waits at the base rates, rounded here so that no variant fuses them into a sum."""
    return (
        libdevice.fmul_rn(half_lives(words[0]), lives[0]),
        libdevice.fmul_rn(half_lives(words[1]), lives[1]),
        libdevice.fmul_rn(half_lives(words[2]), lives[2]),
        libdevice.fmul_rn(half_lives(words[3]), lives[3]),
    )


@inlined
def find_followers(team: Any, kind: int, factors: Any, gaps: Any, bare: Any, carry: Any) -> Any:
    """When each cell's follower would fire. Tiles go from the entry."""
    a, b, c, d = gaps
    behind, gap = _exchange(team, BEHIND, d, carry[0])
    leads = lead(behind, a), lead(a, b), lead(b, c), lead(c, d)
    followers, fired = _relax(team, kind, BEHIND, factors, bare, leads, carry[1])
    return followers, (gap, fired)


@inlined
def find_waits(
    team: Any, kind: int, factors: Any, gaps: Any, bare: Any, followers: Any, carry: Any
) -> Any:
    """Each cell's wait, given both neighbours. Tiles go from the exit."""
    a, b, c, d = gaps
    ahead, gap = _exchange(team, AHEAD, a, carry[0])
    leads = lead(d, ahead), lead(c, d), lead(b, c), lead(a, b)
    backwards = bare[3], bare[2], bare[1], bare[0]
    leaders, fired = _relax(team, kind, AHEAD, factors, backwards, leads, carry[1])
    waits = (
        between(kind, factors, bare[0], followers[0], leaders[3]),
        between(kind, factors, bare[1], followers[1], leaders[2]),
        between(kind, factors, bare[2], followers[2], leaders[1]),
        between(kind, factors, bare[3], followers[3], leaders[0]),
    )
    return waits, (gap, fired)


@inlined
def _stay_and_lag(gap: Any, wait: Any) -> Any:
    return max(gap, ZERO) + wait, min(gap, ZERO) - wait


@inlined
def fire(team: Any, gaps: Any, waits: Any, carry: Any) -> Any:
    """The gaps of the next wave, and how long each rod stayed. Tiles go from the exit."""
    a, b = _stay_and_lag(gaps[0], waits[0]), _stay_and_lag(gaps[1], waits[1])
    c, d = _stay_and_lag(gaps[2], waits[2]), _stay_and_lag(gaps[3], waits[3])
    ahead, carry = _exchange(team, AHEAD, a[0], carry)
    return (b[0] + a[1], c[0] + b[1], d[0] + c[1], ahead + d[1]), (a[0], b[0], c[0], d[0]), carry
