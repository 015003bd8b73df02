"""From a random word to an exponential wait, under numba.cuda."""

from typing import Any

import numpy as np

from ..arithmetic import halvings
from ..jit import inlined
from .intrinsics import log2, overload

_TO_UNIT = np.float32(2.0**-31)


@inlined
def uniform(word: Any) -> Any:
    """A number ``u`` above 0, and at most 1."""
    return np.float32(np.uint32(word & np.uint32(0x7FFFFFFF) | np.uint32(1))) * _TO_UNIT


@inlined
def half_lives(word: Any) -> Any:
    """``-log2(u)``. Near ``u = 1`` the hardware's error is absolute: it could give either sign."""
    return abs(log2(uniform(word)))


@overload(halvings, target="cuda", strict=False, jit_options={"forceinline": True})
def _in_hardware(chance: Any) -> Any:
    return lambda chance: abs(log2(chance))
