"""The weights whose sum at the rods' positions is a time course's ``signal``.

Kernels add them up as whole numbers, so the order of the additions cannot change a digit.
"""

import math

import numpy as np

_BITS = 62  # of the sum of all the weights' sizes


class Weights:
    """A number for each position.

    Attributes
    ----------
    whole
        The numbers in multiples of the `unit`, which is a power of two.
    """

    def __init__(self, values: np.ndarray) -> None:
        _, exponent = math.frexp(np.abs(values).sum())
        self.unit = math.ldexp(1, max(exponent - _BITS, -1074))  # the least above 0
        self.whole = np.rint(values / self.unit).astype(np.int64)
