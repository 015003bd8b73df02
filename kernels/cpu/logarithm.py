"""From a random word to an exponential wait, on the CPU."""

from typing import Any

import numpy as np
from numba.extending import overload

from ..arithmetic import fma, halvings
from ..jit import inlined
from .intrinsics import FLOATS, octaves

# -log2(1 - t/2) / t on [0, 1], highest power first: the minimax fit of the logarithm itself, whose
# error is 2.1e-7 mean waits and averages to 4e-9.
_FIT = tuple(
    np.array(
        [0.014812627, -0.026635882, 0.039569471, 0.0067181515, 0.064360431, 0.17980505, 0.72136985],
        np.float32,
    )
)


@inlined
def half_lives(word: Any) -> Any:
    """``-log2(u)`` for the word's uniform ``u``: between 0 and 31. Takes what `octaves` does."""
    whole, part = octaves(word)
    series = fma(part, _FIT[0], _FIT[1])
    for power in range(2, 7):
        series = fma(series, part, _FIT[power])
    return fma(series, part, whole)


@overload(halvings, strict=False, jit_options={"forceinline": True})
def _of_vector(chance: Any) -> Any:
    return (lambda chance: half_lives(chance)) if chance == FLOATS else None
