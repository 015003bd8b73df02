"""BKL's tree of sums under numba.cuda. Node 1 is the total, and the leaves start at node `leaves`.

It is the CPU's binary tree, with the same sums.
"""

from typing import Any

import numpy as np

from ..jit import inlined

_u32 = np.uint32


@inlined
def _descend(tree: Any, leaves: Any, target: float) -> tuple[Any, float]:
    node = _u32(1)
    while node < leaves:
        node = _u32(node + node)
        lower = tree[node]
        if target >= lower:
            node, target = _u32(node + 1), target - lower
    return node, target


@inlined
def choose(tree: Any, leaves: Any, target: float) -> tuple[Any, float]:
    """The leaf at which the sum of the rates passes `target`, and how far into its rate that is."""
    node, left = _descend(tree, leaves, target)
    if tree[node] == 0:  # rounding overshot, once in 1e16 events
        node, left = _descend(tree, leaves, 0.0)
    return np.uint64(_u32(node - leaves)), left


@inlined
def renew(tree: Any, node: Any) -> None:
    """Make a node the sum of its two children."""
    left = np.uint64(_u32(node + node))
    tree[node] = tree[left] + tree[left + np.uint64(1)]
