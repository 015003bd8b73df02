"""A tree of sums with 32 children to a node, kept and searched by one warp.

The level with ``size`` entries has at ``tree[size + i]`` the sum of the siblings before entry
``i``, or infinity if the entry is 0, so that rounding never picks an impossible event. Levels above
the leaves keep the entries themselves at ``tree[2 * size + i]``. Entry ``i`` belongs to lane
``i % 32`` alone, so nothing here needs a barrier.

Sums are recomputed, never adjusted, and zeros change none of them. So a larger tree with the same
leaves makes the same choices, and its total is that of the CPU's binary tree.
"""

import math
from typing import Any

import numpy as np

from ..catalog import WARP
from ..jit import inlined
from .intrinsics import ALL_LANES, cuda, libdevice

_u32 = np.uint32
_WARP = _u32(WARP)


@inlined
def update(tree: Any, size: Any, group: Any, value: float) -> float:
    """Set the `group`-th 32 of `size` leaves, one from each lane, and return the new total."""
    lane = _u32(cuda.threadIdx.x)
    index = _u32(group * WARP + lane)
    while True:
        upto = value
        for power in range(5):
            distance = _u32(1 << power)
            if distance >= size:
                break
            lower = cuda.shfl_up_sync(ALL_LANES, upto, distance)
            if lane >= distance:
                upto = libdevice.dadd_rn(upto, lower)
        below = cuda.shfl_up_sync(ALL_LANES, upto, 1)
        total = cuda.shfl_sync(ALL_LANES, upto, min(size, _WARP) - 1)
        if index < size:
            tree[_u32(size + index)] = (below if lane else 0.0) if value > 0 else math.inf
        if size <= _WARP:
            return total
        size, index = _u32(size // _WARP), _u32(group // _WARP * _WARP + lane)
        if index == group:
            tree[_u32(2 * size + index)] = value = total
        else:
            value = tree[_u32(2 * size + index)] if index < size else 0.0
        group = _u32(group // _WARP)


@inlined
def top_size(leaves: Any) -> Any:
    """Entries in the highest level."""
    while leaves > _WARP:
        leaves = _u32(leaves // _WARP)
    return leaves


@inlined
def choose(tree: Any, size: Any, leaves: Any, target: float) -> Any:
    """The leaf in whose part of the total `target` lies, searching from the level of `size`."""
    lane, node = _u32(cuda.threadIdx.x), _u32(0)
    while True:
        below = tree[_u32(size + node * WARP + lane)] if lane < size else math.inf
        reached = np.int32(cuda.ballot_sync(ALL_LANES, below <= target) | 1)
        child = WARP - 1 - cuda.clz(reached)
        node = _u32(node * WARP + child)
        if size == leaves:
            return node
        target -= cuda.shfl_sync(ALL_LANES, below, child)
        size = _u32(size * WARP)
