"""BKL's binary tree of sums, for the CPU and numba.cuda.

Node 1 is the total rate, and the leaves start at node `leaves`. Sums are recomputed, never
adjusted, so the tree is a function of the configuration alone: it does not drift, and it need not
be saved.
"""

from typing import Any

import numpy as np

from .jit import inlined

ONE = np.uint64(1)  # unsigned indices spare Numba its test for negative ones


@inlined
def _descend(tree: Any, leaves: Any, target: float) -> tuple[Any, float]:
    node = ONE
    while node < leaves:
        lower = tree[node + node]
        node += node + np.uint64(target >= lower)
        target = target - lower if target >= lower else target
    return node, target


@inlined
def choose(tree: Any, leaves: Any, target: float) -> tuple[Any, float]:
    """The leaf at which the sum of the rates passes `target`, and how far into its rate that is."""
    node, left = _descend(tree, leaves, target)
    if tree[node] == 0:  # rounding overshot, once in 1e16 events
        node, left = _descend(tree, leaves, 0.0)
    return node - leaves, left


@inlined
def renew(tree: Any, node: Any) -> None:
    """Make a node the sum of its two children."""
    tree[node] = tree[node + node] + tree[node + node + ONE]


@inlined
def update(tree: Any, node: Any, value: float, top: Any) -> None:
    """Give a leaf's node its rate, and renew the sums above it until a node is at most `top`."""
    tree[node] = value
    while node > top:
        value += tree[node ^ ONE]
        node >>= ONE
        tree[node] = value
