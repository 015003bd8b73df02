"""The few operations that shared kernel code needs beyond Python's operators.

These are the scalar versions. ``cpu.intrinsics`` overloads the same names for vectors, so the
generator and the arithmetic of a cell are written once.
"""

from typing import Any

import numpy as np
from numba import types
from numba.extending import overload


def fma(a: Any, b: Any, c: Any) -> Any:
    """``a * b + c``, rounded once where the hardware can."""
    return a * b + c


def unfused(a: Any, b: Any) -> Any:
    """``a * b`` in float64, rounded at once. Every copy of the code then gives the same sums."""
    return a * b


def above_zero(a: Any) -> Any:
    """A float32 number, or 0 if it is negative."""
    return max(a, np.float32(0))


def below_zero(a: Any) -> Any:
    """A float32 number, or 0 if it is positive."""
    return min(a, np.float32(0))


def least_or_zero(a: Any, b: Any) -> Any:
    """The lesser of two float32 numbers, or 0 if that is negative."""
    return max(min(a, b), np.float32(0))


def greatest_or_zero(a: Any, b: Any) -> Any:
    """The greater of two float32 numbers, or 0 if that is negative."""
    return max(max(a, b), np.float32(0))


def where_positive(test: Any, a: Any, b: Any) -> Any:
    """`a` if the number `test` is positive, and otherwise `b`."""
    return a if test > np.float32(0) else b


def halvings(chance: Any) -> Any:
    """``-log2(chance)`` of a float32 number up to 1. Each target's ``logarithm`` has its own."""
    raise NotImplementedError


def multiply(constant: Any, word: Any) -> tuple[Any, Any]:
    """High and low word of the product of two 32-bit words."""
    product = np.uint64(constant) * np.uint64(word)
    return np.uint32(product >> np.uint64(32)), np.uint32(product & np.uint64(0xFFFFFFFF))


def xor(a: Any, b: Any, c: Any) -> Any:
    """Exclusive or of three 32-bit words, which Numba would otherwise widen to 64 bits."""
    return np.uint32(np.uint32(a ^ b) ^ c)


def _for_scalars(function: Any) -> None:
    @overload(function, strict=False, jit_options={"forceinline": True})
    def select(*operands: Any) -> Any:
        return function if all(isinstance(each, types.Number) for each in operands) else None


for _function in (
    fma, unfused, above_zero, below_zero, least_or_zero, greatest_or_zero, where_positive, multiply,
    xor,
):  # fmt: skip
    _for_scalars(_function)


def add_to(array: Any, index: Any, amount: Any) -> None:
    """Add a whole number to an element. On a GPU, other threads may do so at the same time."""
    array[index] += amount


overload(add_to, strict=False, jit_options={"forceinline": True})(
    lambda array, index, amount: add_to
)
