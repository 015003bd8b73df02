"""Sums of products with luck (see ``luck``) under numba.cuda, one sum to a thread."""

from typing import Any

from ..layout import PRODUCTS
from ..luck import luck, multiplied
from ..moments import add_exactly
from .intrinsics import cuda, libdevice


def products(
    replicas: Any, tables: Any, bounds: Any, dwell: Any, draws: Any, totals: Any, controls: Any,
    products: Any,
) -> None:  # fmt: skip
    """Fill `products`. Each product of each subensemble has the blocks to cover the positions."""
    task, block = divmod(cuda.blockIdx.x, (products.shape[3] - 1) // cuda.blockDim.x + 1)
    subensemble, own_row = divmod(task, products.shape[2])
    product = PRODUCTS - products.shape[2] + own_row
    bond = block * cuda.blockDim.x + cuda.threadIdx.x + 1
    replica = replicas[bounds[subensemble]]
    if bond >= replica.bonds:
        return
    value = error = 0.0
    for row in range(bounds[subensemble], bounds[subensemble + 1]):
        time = totals[row, 0, 0] + totals[row, 1, 0]
        stayed = dwell[row, 0, bond] + dwell[row, 1, bond]
        own = luck(replica, tables, draws[row], bond)
        a, b = multiplied(product, stayed, own, time, controls[row])
        value, error = add_exactly(value, error, libdevice.dmul_rn(a, b))
    products[subensemble, 0, own_row, bond - 1] = value
    products[subensemble, 1, own_row, bond - 1] = error
