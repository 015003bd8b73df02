"""A binary tree of sums, on the CPU. Node 1 is the total, and the leaves start at node `leaves`.

Sums are recomputed, never adjusted, so the tree is a function of the configuration alone: it does
not drift, and it need not be saved.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from ..jit import inlined
from .intrinsics import intrinsic

TREES = 16  # that are searched together
ONE = np.uint64(1)  # unsigned indices spare Numba its test for negative ones


@inlined
def descend(tree: Any, leaves: Any, target: float) -> tuple[Any, float]:
    """The leaf's node at which the sum of the rates passes `target`, and how far into its rate."""
    node = ONE
    while node < leaves:
        lower = tree[node + node]
        node += node + np.uint64(target >= lower)
        target -= lower * (target >= lower)
    return node, target


@intrinsic
def descend_together(typing: Any, trees: Any, levels: Any, nodes: Any, targets: Any) -> Any:
    """`descend` in ``TREES`` trees at once, as vectors. Fills `nodes`, and changes `targets`."""
    words, floats = (ir.VectorType(each, TREES) for each in (ir.IntType(32), ir.DoubleType()))

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        def array(number: int) -> Any:
            return context.make_array(signature.args[number])(context, builder, values[number])

        sums, width = array(0).data, builder.extract_value(array(0).shape, 1)
        of_nodes = builder.bitcast(array(2).data, words.as_pointer())
        of_targets = builder.bitcast(array(3).data, floats.as_pointer())
        node = cgutils.alloca_once_value(builder, words(1))
        target = cgutils.alloca_once_value(builder, builder.load(of_targets, align=8))
        with cgutils.for_range(builder, values[1]):
            child, left = builder.add(builder.load(node), builder.load(node)), floats(0)
            for lane in map(words.element, range(TREES)):
                place = builder.zext(builder.extract_element(child, lane), width.type)
                tree = builder.gep(sums, [builder.mul(width, width.type(lane.constant))])
                left = builder.insert_element(left, builder.load(builder.gep(tree, [place])), lane)
            aim = builder.load(target)
            is_past = builder.fcmp_ordered(">=", aim, left)
            builder.store(builder.add(child, builder.zext(is_past, words)), node)
            builder.store(builder.select(is_past, builder.fsub(aim, left), aim), target)
        builder.store(builder.load(node), of_nodes, align=4)
        builder.store(builder.load(target), of_targets, align=8)

    return types.void(trees, types.int64, nodes, targets), lower


@inlined
def update(tree: Any, node: Any, value: float, top: Any) -> None:
    """Give a leaf's node its rate, and renew the sums above it until a node is at most `top`."""
    tree[node] = value
    while node > top:
        value += tree[node ^ ONE]
        node >>= ONE
        tree[node] = value
