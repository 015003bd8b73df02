"""What the numba.cuda kernels need of the hardware. The one place that imports ``numba.cuda``."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import cuda, types
from numba.cuda import libdevice
from numba.cuda.extending import intrinsic, overload
from numba.cuda.np.numpy_support import from_dtype

from .. import arithmetic
from ..catalog import Kernel
from ..jit import inlined
from ..layout import QUAD, REPLICA

__all__ = ["cuda", "libdevice", "overload"]

ALL_LANES = 0xFFFFFFFF
RECORD = from_dtype(REPLICA)

_QUAD = types.UniTuple(types.float32, QUAD)
_VECTOR = ir.VectorType(ir.FloatType(), QUAD)


def argument_types(kernel: Kernel) -> tuple[Any, ...]:
    """Numba's types for the kernel's parameters."""
    kinds = [(from_dtype(np.dtype(each.dtype)), len(each.axes)) for each in kernel.parameters]
    return tuple(types.Array(element, axes, "C") if axes else element for element, axes in kinds)


@overload(arithmetic.fma, target="cuda", strict=False, jit_options={"forceinline": True})
def _fused(a: Any, b: Any, c: Any) -> Any:
    # Left to itself, the compiler may fuse either product of a * b + c * d.
    return lambda a, b, c: libdevice.fmaf(a, b, c)


@overload(arithmetic.unfused, target="cuda", strict=False, jit_options={"forceinline": True})
def _rounded(a: Any, b: Any) -> Any:
    return lambda a, b: libdevice.dmul_rn(np.float64(a), b)


@overload(arithmetic.multiply, target="cuda", strict=False, jit_options={"forceinline": True})
def _in_two_words(constant: Any, word: Any) -> Any:
    # The assembler makes one instruction of these two, and two of a 64-bit product.
    return lambda constant, word: (
        np.uint32(libdevice.umulhi(np.int32(constant), np.int32(word))),
        np.uint32(constant * word),
    )


@overload(arithmetic.add_to, target="cuda", strict=False, jit_options={"forceinline": True})
def _atomically(array: Any, index: Any, amount: Any) -> Any:
    def add_to(array: Any, index: Any, amount: Any) -> None:
        cuda.atomic.add(array, index, amount)

    return add_to


@intrinsic
def log2(typing: Any, value: Any) -> Any:
    """The hardware's logarithm, without libdevice's three instructions for subnormal numbers."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(ir.FloatType(), [ir.FloatType()])
        return builder.asm(kind, "lg2.approx.ftz.f32 $0, $1;", "=f,f", values, side_effect=False)

    return types.float32(types.float32), lower


@inlined
def sum_over_warp(value: float) -> float:
    """The sum of all lanes' values, in a fixed order."""
    for power in range(5):
        value += cuda.shfl_xor_sync(ALL_LANES, value, 1 << power)
    return value


def _quad_pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    index = builder.zext(values[1], ir.IntType(64))
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [index], inbounds=True)


@intrinsic
def load_quad(typing: Any, array: Any, index: Any) -> Any:
    """The `index`-th four numbers of a float32 array aligned to 16 bytes, in one access."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = builder.load(_quad_pointer(context, builder, signature, values), align=16)
        cells = [builder.extract_element(vector, ir.IntType(32)(cell)) for cell in range(QUAD)]
        return context.make_tuple(builder, _QUAD, cells)

    return _QUAD(array, types.uint32), lower


@intrinsic
def store_quad(typing: Any, array: Any, index: Any, quad: Any) -> Any:
    """The opposite of `load_quad`."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = _VECTOR(ir.Undefined)
        for cell in range(QUAD):
            value = builder.extract_value(values[2], cell)
            vector = builder.insert_element(vector, value, ir.IntType(32)(cell))
        builder.store(vector, _quad_pointer(context, builder, signature, values), align=16)
        return context.get_dummy_value()

    return types.void(array, types.uint32, _QUAD), lower
