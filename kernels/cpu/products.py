"""Sums of products with luck (see ``luck``) over each subensemble's replicas, on the CPU."""

from typing import Any

from ..jit import cpu_kernel
from ..layout import PRODUCTS
from ..luck import luck, multiplied
from ..moments import add_exactly


@cpu_kernel
def products(
    replicas: Any, tables: Any, bounds: Any, dwell: Any, draws: Any, totals: Any, controls: Any,
    products: Any, work: Any,
) -> None:  # fmt: skip
    """Add to `products`. `work` has two rows of as many positions."""
    stayed, own = work[0], work[1]
    for subensemble in range(len(bounds) - 1):
        for row in range(bounds[subensemble], bounds[subensemble + 1]):
            replica, time = replicas[row], totals[row, 0, 0] + totals[row, 1, 0]
            for x in range(replica.bonds - 1):
                stayed[x] = dwell[row, 0, x + 1] + dwell[row, 1, x + 1]
                own[x] = luck(replica, tables, draws[row], x + 1)
            for own_row in range(products.shape[2]):
                product = PRODUCTS - products.shape[2] + own_row
                values = products[subensemble, 0, own_row]
                errors = products[subensemble, 1, own_row]
                for x in range(replica.bonds - 1):
                    a, b = multiplied(product, stayed[x], own[x], time, controls[row])
                    values[x], errors[x] = add_exactly(values[x], errors[x], a * b)
