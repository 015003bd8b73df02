"""Instructions against Python's exact arithmetic. On a real GPU, this tests the expectations."""

import itertools
import math
import operator
from fractions import Fraction

import numpy as np
import pytest

from . import Process

M32, M64 = 2**32 - 1, 2**64 - 1
TINY = 2.0**-126


def field(a, start, length, width, signed):
    """Bit by bit, as the PTX ISA defines bfe."""
    start, length = start & 255, length & 255
    sign = signed and length and a >> min(start + length - 1, width - 1) & 1
    inside = min(length, width - start)
    return sum((a >> start + i & 1 if i < inside else sign) << i for i in range(width))


def inserted(a, b, start, length):
    places = range(start & 255, (start & 255) + (length & 255))
    return sum((a >> i - places[0] if i in places else b >> i) % 2 << i for i in range(32))


def permuted(a, b, c):
    source = (b << 32 | a).to_bytes(8, "little")
    picks = [c >> shift & 15 for shift in (0, 4, 8, 12)]
    return int.from_bytes(
        [source[p] if p < 8 else 255 * (source[p - 8] > 127) for p in picks], "little"
    )


def flushed(x):
    return math.copysign(0, x) if abs(x) < TINY else x


def directed(exact, direction):
    """The float32 next to a Fraction, toward `direction`; None where zero's sign would matter."""
    near = np.float32(float(exact))
    if exact == 0 or np.isinf(near):
        return None
    wrong_side = (Fraction(float(near)) - exact) * direction < 0
    return np.nextafter(near, np.float32(direction * np.inf)) if wrong_side else near


def finite(function):
    return lambda *x: function(*map(Fraction, x)) if all(map(math.isfinite, x)) else None


def extreme(choose):
    def function(*x):
        numbers = [value for value in x if value == value]
        return choose(numbers, key=lambda v: (v, math.copysign(1, v)), default=math.nan)

    return function


def clamped(to_integer, low, high):
    return lambda a: None if a != a else to_integer(min(max(a, low), high))


def compared(opcode, function):
    return f"{{.reg .pred p; {opcode} p, %1, %2; selp.u32 %0, 1, 0, p;}}", function


# "result inputs": [(instruction, expectation)]. An expectation of None is not compared.
CASES = {
    "s32 s32": [
        ("abs.s32", abs),
        ("neg.s32", operator.neg),
        ("not.b32", operator.invert),
        ("bfind.s32", lambda a: max(a, ~a).bit_length() - 1),
        ("cvt.s32.s8", lambda a: (a + 128) % 256 - 128),
        ("cvt.sat.u32.s32", lambda a: max(a, 0)),
    ],
    "u32 u32": [
        ("popc.b32", int.bit_count),
        ("clz.b32", lambda a: 32 - a.bit_length()),
        ("brev.b32", lambda a: int(f"{a:032b}"[::-1], 2)),
        ("bfind.shiftamt.u32", lambda a: 32 - a.bit_length() if a else -1),
    ],
    "u32 u64": [
        ("clz.b64", lambda a: 64 - a.bit_length()),
        ("{.reg .b32 low; mov.b64 {low, %0}, %1;}", lambda a: a >> 32),
    ],
    "s32 s32 s32": [
        ("sub.s32", operator.sub),
        ("min.s32", min),
        ("mul.hi.s32", lambda a, b: a * b >> 32),
        ("div.s32", lambda a, b: int(Fraction(a, b)) if b else None),
        ("rem.s32", lambda a, b: a - b * int(Fraction(a, b)) if b else None),
        ("shr.s32", lambda a, b: a >> (b & M32)),
        compared("setp.lt.s32", operator.lt),
    ],
    "u32 u32 u32": [
        ("max.u32", max),
        ("mul.hi.u32", lambda a, b: a * b >> 32),
        ("div.u32", lambda a, b: a // b if b else None),
        ("shl.b32", lambda a, b: a << min(b, 32)),
        ("shr.u32", operator.rshift),
        compared("setp.hs.u32", operator.ge),
    ],
    "s64 s32 s32": [("mul.wide.s32", operator.mul)],
    "u64 u32 u32": [
        ("mul.wide.u32", operator.mul),
        ("mov.b64 %0, {%1, %2};", lambda a, b: b << 32 | a),
    ],
    "s64 s32 s32 s64": [("mad.wide.s32", lambda a, b, c: a * b + c)],
    "s64 s64 s64": [("mul.hi.s64", lambda a, b: a * b >> 64), ("mul.lo.s64", operator.mul)],
    "u64 u64 u64": [
        ("mul.hi.u64", lambda a, b: a * b >> 64),
        ("rem.u64", lambda a, b: a % b if b else None),
    ],
    "u32 u32 u32 u32": [
        ("mad.lo.u32", lambda a, b, c: a * b + c),
        ("mad.hi.u32", lambda a, b, c: (a * b >> 32) + c),
        ("shf.l.wrap.b32", lambda a, b, c: (b << 32 | a) << c % 32 >> 32),
        ("shf.r.wrap.b32", lambda a, b, c: (b << 32 | a) >> c % 32),
        ("shf.l.clamp.b32", lambda a, b, c: (b << 32 | a) << min(c, 32) >> 32),
        ("shf.r.clamp.b32", lambda a, b, c: (b << 32 | a) >> min(c, 32)),
        ("lop3.b32 %0, %1, %2, %3, 0xCA;", lambda a, b, c: a & b | ~a & c),
        ("prmt.b32", permuted),
        ("bfe.u32", lambda a, b, c: field(a, b, c, 32, False)),
        ("bfe.s32", lambda a, b, c: field(a, b, c, 32, True)),
        ("bfi.b32 %0, %1, 0x5A5A5A5A, %2, %3;", lambda a, b, c: inserted(a, 0x5A5A5A5A, b, c)),
        ("add.cc.u32 %0, %1, %2; addc.u32 %0, %3, 0;", lambda a, b, c: c + (a + b >> 32)),
        ("sub.cc.u32 %0, %1, %2; subc.u32 %0, %3, 0;", lambda a, b, c: c - (a < b)),
        (
            "mad.lo.cc.u32 %0, %1, %2, %3; madc.hi.u32 %0, %1, %2, 0;",
            lambda a, b, c: a * b + c >> 32,
        ),
    ],
    "s64 s64 u32 u32": [("bfe.s64", lambda a, b, c: field(a, b, c, 64, True))],
    "f32 f32": [
        ("abs.f32", abs),
        ("neg.ftz.f32", lambda a: -flushed(a)),
        ("cvt.sat.f32.f32", lambda a: min(a, 1) if a > 0 else None if a == 0 else 0),
        ("cvt.rni.f32.f32", np.rint),
        ("sqrt.rn.f32", np.sqrt),
        ("rcp.rn.f32", np.reciprocal),
        ("lg2.approx.f32", lambda a: np.log2(a) if a in (0, 0.5, 1, math.inf) else None),
    ],
    "f32 f32 f32": [
        ("div.rn.f32", np.divide),
        ("mul.ftz.f32", lambda a, b: flushed(float(np.float32(flushed(a) * flushed(b))))),
        ("min.f32", extreme(min)),
        ("max.f32", extreme(max)),
        ("max.NaN.f32", lambda a, b: extreme(max)(a, b) if a == a and b == b else math.nan),
        ("copysign.f32", lambda a, b: math.copysign(b, a)),
        ("add.rp.f32", finite(lambda a, b: directed(a + b, 1))),
        ("add.rz.f32", finite(lambda a, b: directed(a + b, -1 if a + b > 0 else 1))),
    ],
    "f32 f32 f32 f32": [("fma.rm.f32", finite(lambda a, b, c: directed(a * b + c, -1)))],
    "f64 f64 f64 f64": [("fma.rn.f64", finite(lambda a, b, c: float(a * b + c) or None))],
    "u32 f32 f32": [
        compared("setp.ne.f32", lambda a, b: a < b or a > b),
        compared("setp.equ.f32", lambda a, b: not (a < b or a > b)),
        compared("setp.geu.f32", lambda a, b: a >= b or math.isnan(a) or math.isnan(b)),
        compared("setp.gt.ftz.f32", lambda a, b: flushed(a) > flushed(b)),
    ],
    "s32 f32": [
        ("cvt.rzi.s32.f32", clamped(math.trunc, -(2**31), 2**31 - 1)),
        ("cvt.rni.s32.f32", clamped(round, -(2**31), 2**31 - 1)),
    ],
    "u64 f64": [("cvt.rpi.u64.f64", clamped(math.ceil, 0, M64))],
    "f32 u32": [("cvt.rn.f32.u32", float), ("cvt.rz.f32.u32", lambda a: directed(Fraction(a), -1))],
    "f64 s64": [("cvt.rn.f64.s64", float)],
    "f32 f64": [("cvt.rn.f32.f64", float), ("cvt.rp.f32.f64", finite(lambda a: directed(a, 1)))],
    "f64 f32": [("cvt.ftz.f64.f32", flushed)],
}
ROWS = [(kinds.split(), *case) for kinds, cases in CASES.items() for case in cases]
INTEGERS = [0, 1, 5, 31, 32, 33, 200, 2**31, M32, 0x89ABCDEF, 2**63, M64, 0xFEDCBA9876543210]
FLOATS = [0, -0.0, 0.1, 0.5, 1, -1, 2.5, -3.7, 1e-40, -1e-20, 3e19, math.inf, math.nan]


def dtype(kind):
    return np.dtype(f"{kind[0].replace('s', 'i')}{int(kind[1:]) // 8}")


def inputs(kinds):
    """Every combination of awkward values, as columns."""
    pools = [np.array(FLOATS) if k[0] == "f" else np.array(INTEGERS, np.uint64) for k in kinds]
    columns = zip(*itertools.product(*pools), strict=True)
    return [np.array(column).astype(dtype(k)) for column, k in zip(columns, kinds, strict=True)]


def source():
    types = {"f32": ("float", "f"), "f64": ("double", "d"), "32": ("int", "r"), "64": ("long", "l")}
    cases = []
    for number, (kinds, text, _) in enumerate(ROWS):
        if "%" not in text:
            text += " " + ", ".join(f"%{i}" for i in range(len(kinds))) + ";"
        named = zip("rabc", (types.get(kind) or types[kind[1:]] for kind in kinds), strict=False)
        result, *given = (f'"{code}"((({name}*){x})[i])' for x, (name, code) in named)
        cases.append(f'case {number}: asm("{text}" : "={result[1:]} : {", ".join(given)}); break;')
    return (
        'extern "C" __global__ void run(int which, void* r, void* a, void* b, void* c) {'
        "int i = blockIdx.x; switch (which) {" + "\n".join(cases) + "}}"
    )


def run_all():
    import cupy

    kernel, results = cupy.RawKernel(source(), "run"), []
    for number, ((result, *kinds), _, _) in enumerate(ROWS):
        given = [cupy.asarray(column) for column in inputs(kinds)]
        out = cupy.empty(given[0].size, dtype(result))
        kernel((out.size,), (1,), (np.int32(number), out, *(given * 3)[:3]))
        results.append(out.get())
    return results


@pytest.fixture(scope="module")
def results():
    with Process() as process:
        return process.call(run_all)


@pytest.mark.parametrize("number", range(len(ROWS)), ids=[row[1] for row in ROWS])
def test_instruction(results, number):
    (result, *kinds), _, expectation = ROWS[number]
    given = zip(*(column.tolist() for column in inputs(kinds)), strict=True)
    checked = 0
    for values, found in zip(given, results[number], strict=True):
        with np.errstate(all="ignore"):
            if (expected := expectation(*values)) is None:
                continue
            if result[0] == "f":
                assert repr(found) == repr(found.dtype.type(expected)), values
            else:
                assert (int(found) - expected) % 2 ** int(result[1:]) == 0, values
        checked += 1
    assert checked >= 5
