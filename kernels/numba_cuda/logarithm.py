"""From a random word to an exponential wait, under numba.cuda."""

from typing import Any

import numpy as np

from ..arithmetic import halvings
from ..jit import inlined
from .intrinsics import log2, overload

_TO_UNIT = np.float32(2.0**-31)


@inlined
def half_lives(word: Any) -> Any:
    """``-log2(u)``. Near ``u = 1`` the hardware's error is absolute: it could give either sign."""
    odd = np.uint32(word & np.uint32(0x7FFFFFFF) | np.uint32(1))
    return abs(log2(np.float32(odd) * _TO_UNIT))


@overload(halvings, target="cuda", strict=False, jit_options={"forceinline": True})
def _in_hardware(chance: Any) -> Any:
    return lambda chance: abs(log2(chance))
