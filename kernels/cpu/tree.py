"""A binary tree of sums, on the CPU. Node 1 is the total, and the leaves start at node `leaves`.

Sums are recomputed, never adjusted, so the tree is a function of the configuration alone: it does
not drift, and it need not be saved.
"""

from typing import Any

import numpy as np

from ..jit import inlined

ONE = np.uint64(1)  # unsigned indices spare Numba its test for negative ones


@inlined
def choose(tree: Any, leaves: Any, target: float) -> Any:
    """The leaf at which the sum of the rates passes `target`."""
    node = ONE
    while node + node < np.uint64(leaves):  # two levels at a time, so that their loads overlap
        node += node
        lower, left, right = tree[node], tree[node + node], tree[(node + ONE) << ONE]
        node += np.uint64(target >= lower)
        target, lower = (target - lower, right) if target >= lower else (target, left)
        node += node + np.uint64(target >= lower)
        target = target - lower if target >= lower else target
    if node < np.uint64(leaves):
        node += node + np.uint64(target >= tree[node + node])
    return node - np.uint64(leaves)


@inlined
def update(tree: Any, leaves: Any, rod: Any, value: float, top: Any) -> None:
    """Give a rod its rate, and renew the sums above it until a node is at most `top`."""
    node = np.uint64(leaves + (np.int64(rod) & (leaves - 1)))
    tree[node] = value
    while node > top:
        value += tree[node ^ ONE]
        node >>= ONE
        tree[node] = value
