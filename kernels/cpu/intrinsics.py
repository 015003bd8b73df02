"""Explicit vectors for Numba's CPU target.

They are LLVM's portable vector types: one register with AVX-512, two with AVX2, four with NEON.
Every operation is lane by lane and nothing is reassociated, so a replica's numbers do not depend on
its lane or its neighbours. Scalars mix freely with vectors.
"""

import operator
from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from .. import arithmetic
from ..layout import QUAD

LANES = 16

# Numba's own annotation keeps the first parameter, the typing context, which callers do not pass.
intrinsic: Callable[..., Any] = extending.intrinsic


class Vector(types.Type):
    """The Numba type of `count` numbers."""

    def __init__(self, name: str, scalar: Any, element: ir.Type, count: int = LANES) -> None:
        super().__init__(name=f"{name}x{count}")
        self.scalar = scalar
        self.llvm = ir.VectorType(element, count)


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, vector.llvm)


FLOATS = Vector("float32", types.float32, ir.FloatType())
WORDS = Vector("uint32", types.uint32, ir.IntType(32))
# Words as vector multipliers read them: each in the low half of 64 bits, with anything in the high
# half. The even lanes come first and then the odd ones, which makes it cheap to convert.
WIDE = Vector("wide", types.uint64, ir.IntType(64))
_DOUBLES = Vector("float64", types.float64, ir.DoubleType())
# Four vectors as one. Their instructions then alternate, which hides the latency of a long chain.
_QUAD_FLOATS = Vector("float32", types.float32, ir.FloatType(), QUAD * LANES)
_QUAD_WORDS = Vector("uint32", types.uint32, ir.IntType(32), QUAD * LANES)
_OF_ARRAY = {vector.scalar: vector for vector in (FLOATS, WORDS, _DOUBLES)}


def _pick(builder: Any, a: Any, b: Any, order: Iterable[int]) -> Any:
    """The elements at `order` of two vectors laid end to end."""
    order = list(order)
    return builder.shuffle_vector(a, b, ir.VectorType(ir.IntType(32), len(order))(order))


def _spread(context: Any, builder: Any, value: Any, given: Any, vector: Vector) -> Any:
    if given == vector:
        return value
    value = context.cast(builder, value, given, vector.scalar)
    first = builder.insert_element(vector.llvm(ir.Undefined), value, ir.IntType(32)(0))
    return _pick(builder, first, first, [0] * vector.llvm.count)


def _define(function: Any, vector: Vector, count: int, emit: Callable[..., Any]) -> None:
    """Teach `function` to take `count` operands of which at least one is a `vector`."""
    result = types.UniTuple(vector, 2) if function is arithmetic.multiply else vector

    def infer(*operands: Any) -> Any:
        known = all(each == vector or isinstance(each, types.Number) for each in operands)
        return result if known and vector in operands else None

    typers: list[Any] = [
        lambda a: infer(a),
        lambda a, b: infer(a, b),
        lambda a, b, c: infer(a, b, c),
    ]
    type_callable(function)(lambda context: typers[count - 1])

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        out = emit(builder, *(_spread(context, builder, *pair, vector) for pair in pairs))
        return context.make_tuple(builder, result, out) if isinstance(out, tuple) else out

    for mask in range(1, 2**count):
        kinds = [vector if mask >> i & 1 else types.Number for i in range(count)]
        lower_builtin(function, *kinds)(lower)


def _fma(builder: Any, a: Any, b: Any, c: Any) -> Any:
    kind = ir.FunctionType(a.type, [a.type] * 3)
    name = f"llvm.fmuladd.v{a.type.count}f32"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [a, b, c])


def _multiply(builder: Any, a: Any, b: Any) -> tuple[Any, Any]:
    low = a.type(0xFFFFFFFF)
    product = builder.mul(builder.and_(a, low), builder.and_(b, low))
    return builder.lshr(product, a.type(32)), product


def _side_of_zero(comparison: str) -> Callable[..., Any]:
    """A float has the sign of its bits. Comparing floats with 0 would take two instructions."""

    def emit(builder: Any, a: Any) -> Any:
        bits, zero = builder.bitcast(a, WORDS.llvm), WORDS.llvm(0)
        chosen = builder.select(builder.icmp_signed(comparison, bits, zero), bits, zero)
        return builder.bitcast(chosen, FLOATS.llvm)

    return emit


def _or_zero(comparison: str) -> Callable[..., Any]:
    """Floats that are not negative have the order of their bits, and integers compare faster."""

    def emit(builder: Any, a: Any, b: Any) -> Any:
        a, b, zero = builder.bitcast(a, WORDS.llvm), builder.bitcast(b, WORDS.llvm), WORDS.llvm(0)
        chosen = builder.select(builder.icmp_signed(comparison, a, b), a, b)
        clamped = builder.select(builder.icmp_signed(">", chosen, zero), chosen, zero)
        return builder.bitcast(clamped, FLOATS.llvm)

    return emit


def _where_positive(builder: Any, test: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", test, test.type(0)), a, b)


for _reals in FLOATS, _DOUBLES:
    _define(operator.neg, _reals, 1, lambda builder, a: builder.fneg(a))
    _define(operator.add, _reals, 2, lambda builder, a, b: builder.fadd(a, b))
    _define(operator.sub, _reals, 2, lambda builder, a, b: builder.fsub(a, b))
    _define(operator.mul, _reals, 2, lambda builder, a, b: builder.fmul(a, b))
    _define(operator.truediv, _reals, 2, lambda builder, a, b: builder.fdiv(a, b))
    _define(arithmetic.where_positive, _reals, 3, _where_positive)
_define(min, FLOATS, 2, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
_define(max, FLOATS, 2, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
_define(arithmetic.above_zero, FLOATS, 1, _side_of_zero(">"))
_define(arithmetic.below_zero, FLOATS, 1, _side_of_zero("<"))
_define(arithmetic.least_or_zero, FLOATS, 2, _or_zero("<"))
_define(arithmetic.greatest_or_zero, FLOATS, 2, _or_zero(">"))
_define(arithmetic.fma, FLOATS, 3, _fma)
_define(arithmetic.fma, _QUAD_FLOATS, 3, _fma)
_define(operator.add, WIDE, 2, lambda builder, a, b: builder.add(a, b))
_define(arithmetic.multiply, WIDE, 2, _multiply)
_define(arithmetic.xor, WIDE, 3, lambda builder, a, b, c: builder.xor(builder.xor(a, b), c))


def _row(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = signature.args[0]
    data = context.make_array(array)(context, builder, values[0]).data
    rows = builder.bitcast(data, _OF_ARRAY[array.dtype].llvm.as_pointer())
    return builder.gep(rows, [context.cast(builder, values[1], signature.args[1], types.intp)])


@intrinsic
def load(typing: Any, array: Any, row: Any) -> Any:
    """The `row`-th run of ``LANES`` numbers in a contiguous array."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_row(context, builder, signature, values), align=4)

    return _OF_ARRAY[array.dtype](array, row), lower


@intrinsic
def store(typing: Any, array: Any, row: Any, value: Any) -> Any:
    """The opposite of `load`."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        vector = _spread(context, builder, values[2], value, _OF_ARRAY[array.dtype])
        builder.store(vector, _row(context, builder, signature, values), align=4)

    return types.void(array, row, value), lower


@intrinsic
def accumulate(typing: Any, array: Any, row: Any, value: Any) -> Any:
    """Add float32 lanes to a row of a float64 array."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        place = _row(context, builder, signature, values)
        total = builder.fadd(builder.load(place, align=4), builder.fpext(values[2], _DOUBLES.llvm))
        builder.store(total, place, align=4)

    return types.void(array, row, value), lower


@intrinsic
def spread(typing: Any, value: Any) -> Any:
    """One float32 in every lane."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _spread(context, builder, values[0], value, FLOATS)

    return FLOATS(value), lower


@intrinsic
def differ(typing: Any, a: Any, b: Any) -> Any:
    """Whether any bit of two float32 vectors differs."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = builder.icmp_signed("!=", *(builder.bitcast(each, WORDS.llvm) for each in values))
        mask = builder.bitcast(lanes, ir.IntType(LANES))
        return builder.icmp_signed("!=", mask, mask.type(0))

    return types.boolean(FLOATS, FLOATS), lower


@intrinsic
def exceeding(typing: Any, a: Any, b: Any) -> Any:
    """The lanes in which one float32 vector is greater than another, as the bits of a number."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = builder.bitcast(builder.fcmp_ordered(">", *values), ir.IntType(LANES))
        return builder.zext(lanes, ir.IntType(64))

    return types.int64(FLOATS, FLOATS), lower


@intrinsic
def lowest_bit(typing: Any, bits: Any) -> Any:
    """Which is the lowest bit that is set, in a number other than 0."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], ir.IntType(1)(1))

    return types.int64(types.int64), lower


@intrinsic
def slide(typing: Any, spare: Any, low: Any, high: Any, lanes: Any) -> Any:
    """Two float32 vectors laid end to end, from lane `lanes` on. Overwrites two rows of `spare`."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(spare)(context, builder, values[0]).data

        def at(lane: Any) -> Any:
            return builder.bitcast(builder.gep(data, [lane]), FLOATS.llvm.as_pointer())

        builder.store(values[1], at(values[3].type(0)), align=4)
        builder.store(values[2], at(values[3].type(LANES)), align=4)
        return builder.load(at(values[3]), align=4)

    return FLOATS(spare, FLOATS, FLOATS, types.intp), lower


@intrinsic
def widen(typing: Any, words: Any) -> Any:
    """Words, made ready for `multiply` and `xor`."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        even = builder.bitcast(values[0], ir.VectorType(ir.IntType(64), LANES // 2))
        return _pick(builder, even, builder.lshr(even, even.type(32)), range(LANES))

    return WIDE(WORDS), lower


@intrinsic
def join(typing: Any, words: Any) -> Any:
    """The generator's four wide vectors as one quad of words."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        order = [lane if lane % 2 == 0 else LANES + lane - 1 for lane in range(LANES)]
        parts = []
        for wide in cgutils.unpack_tuple(builder, values[0]):
            both = builder.bitcast(wide, ir.VectorType(ir.IntType(32), 2 * LANES))
            parts.append(_pick(builder, both, both, order))
        low, high = (_pick(builder, a, b, range(2 * LANES)) for a, b in (parts[:2], parts[2:]))
        return _pick(builder, low, high, range(QUAD * LANES))

    return _QUAD_WORDS(types.UniTuple(WIDE, QUAD)), lower


@intrinsic
def quarters(typing: Any, quad: Any) -> Any:
    """The four vectors of a quad of floats."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        starts = range(0, QUAD * LANES, LANES)
        parts = [_pick(builder, values[0], values[0], range(i, i + LANES)) for i in starts]
        return context.make_tuple(builder, signature.return_type, parts)

    return types.UniTuple(FLOATS, QUAD)(_QUAD_FLOATS), lower


@intrinsic
def octaves(typing: Any, word: Any) -> Any:
    """Whole ``n >= 0`` and ``0 <= t < 1`` such that the word's uniform is ``2**-n (1 - t/2)``.

    The uniform is the word's low 31 bits, made odd, over ``2**31``. Takes a word, a quad of words,
    or a vector of the uniform numbers themselves.
    """
    result = {_QUAD_WORDS: _QUAD_FLOATS, FLOATS: FLOATS}.get(word, types.float32)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        floats = context.get_value_type(result)
        bits = values[0]
        if word == FLOATS:
            ints = WORDS.llvm
            below = builder.sub(ints(0x3F800000), builder.bitcast(bits, ints))
        else:
            if word != _QUAD_WORDS:
                bits = context.cast(builder, bits, word, types.uint32)
            ints = bits.type  # llvmlite spreads a scalar constant over a vector type
            odd = builder.or_(builder.and_(bits, ints(0x7FFFFFFF)), ints(1))
            below = builder.sub(
                ints(0x4F000000), builder.bitcast(builder.sitofp(odd, floats), ints)
            )
        whole = builder.sitofp(builder.lshr(below, ints(23)), floats)
        mantissa = builder.or_(builder.and_(below, ints(0x7FFFFF)), ints(0x3F800000))
        part = builder.fsub(builder.bitcast(mantissa, floats), floats(1.0))
        return context.make_tuple(builder, signature.return_type, [whole, part])

    return types.UniTuple(result, 2)(word), lower


@intrinsic
def uniforms(typing: Any, words: Any) -> Any:
    """Those that `octaves` describes, for a row of words that was loaded as floats."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.and_(builder.bitcast(values[0], WORDS.llvm), WORDS.llvm(0x7FFFFFFF))
        odd = builder.sitofp(builder.or_(bits, WORDS.llvm(1)), FLOATS.llvm)
        return builder.fmul(odd, FLOATS.llvm(2.0**-31))

    return FLOATS(FLOATS), lower


def _quad(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.gep(builder.bitcast(data, _QUAD_WORDS.llvm.as_pointer()), [values[1]])


@intrinsic
def load_words(typing: Any, array: Any, quad: Any) -> Any:
    """The `quad`-th four rows of a contiguous array of 32-bit numbers, as a quad of words."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_quad(context, builder, signature, values), align=4)

    return _QUAD_WORDS(array, types.intp), lower


@intrinsic
def store_words(typing: Any, array: Any, quad: Any, words: Any) -> Any:
    """The opposite of `load_words`."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _quad(context, builder, signature, values), align=4)

    return types.void(array, types.intp, _QUAD_WORDS), lower


@intrinsic
def align_stack(typing: Any) -> Any:
    """Let the calling kernel keep its spilled vectors within cache lines.

    Otherwise they lie wherever the thread's stack happens to, which can halve the speed.
    """

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        slot = cgutils.alloca_once(builder, ir.IntType(8))
        slot.align = 64
        # Empty assembly that takes the address keeps the slot from being optimised away.
        builder.asm(ir.FunctionType(ir.VoidType(), [slot.type]), "", "r", [slot], side_effect=True)

    return types.void(), lower
