"""Sums over each subensemble's replicas (see ``moments``) under numba.cuda, a column a thread."""

from typing import Any

from ..moments import add_exactly
from .intrinsics import cuda, libdevice


def sums(bounds: Any, dwell: Any, totals: Any, moments: Any) -> None:
    """Fill `moments`. Each subensemble has as many blocks as it takes to cover the columns."""
    columns = moments.shape[3]
    subensemble, block = divmod(cuda.blockIdx.x, (columns - 1) // cuda.blockDim.x + 1)
    column = block * cuda.blockDim.x + cuda.threadIdx.x
    if column >= columns:
        return
    plain = squared = timed = (0.0, 0.0)
    for row in range(bounds[subensemble], bounds[subensemble + 1]):
        time = totals[row, 0, 0] + totals[row, 1, 0]
        if column < 2:
            value = totals[row, 0, column] + totals[row, 1, column]
        else:
            value = dwell[row, 0, column - 1] + dwell[row, 1, column - 1]
        # dmul_rn is never fused into an addition, which would spoil the two-sum.
        plain = add_exactly(plain[0], plain[1], value)
        squared = add_exactly(squared[0], squared[1], libdevice.dmul_rn(value, value))
        timed = add_exactly(timed[0], timed[1], libdevice.dmul_rn(value, time))
    out = moments[subensemble, :, :, column]
    (out[0, 0], out[1, 0]), (out[0, 1], out[1, 1]), (out[0, 2], out[1, 2]) = plain, squared, timed
