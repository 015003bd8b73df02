"""The instruction table: what each PTX instruction that yields one value computes, in C++.

A row is ``"opcode": (types, expression)`` or ``(types, expression, type of the result)``. The
opcode is written without its type and without .ftz, .sat, .approx, .full and rounding modes,
which are applied for every row. {a} {b} {c} {d} are the inputs, read as the instruction's type
{T}, or as another type with {b:u32}. "wide" is the integer type of twice the width. Functions
are in native/operations.h. Loads, stores, branches and the like are in statements.py.
"""

UNSIGNED = "u16 u32 u64"
SIGNED = "s16 s32 s64"
INTEGER = f"{UNSIGNED} {SIGNED}"
BITS = "b16 b32 b64"
FLOAT = "f32 f64"
NUMBER = f"{INTEGER} {FLOAT}"
WORD = "u32 s32 u64 s64"

TABLE = {
    "mov": (f"{NUMBER} {BITS} pred", "{a}"),
    "selp": (f"{NUMBER} {BITS}", "{c:pred} ? {a} : {b}"),
    "add": (NUMBER, "{a} + {b}"),
    "sub": (NUMBER, "{a} - {b}"),
    "neg": (f"{SIGNED} {FLOAT}", "-{a}"),
    "abs": (f"{SIGNED} {FLOAT}", "absolute({a})"),
    "min": (NUMBER, "minimum({a}, {b})"),
    "max": (NUMBER, "maximum({a}, {b})"),
    "min.NaN": ("f32", "unordered({a}, {b}) ? {a} + {b} : minimum({a}, {b})"),
    "max.NaN": ("f32", "unordered({a}, {b}) ? {a} + {b} : maximum({a}, {b})"),
    "div": (NUMBER, "divide({a}, {b})"),
    "rem": (INTEGER, "modulo({a}, {b})"),
    # Integer products
    "mul.lo": (INTEGER, "{a} * {b}"),
    "mad.lo": (INTEGER, "{a} * {b} + {c}"),
    "mul.hi": (INTEGER, "({wide}){a} * {b} >> {bits}"),
    "mad.hi": (INTEGER, "(({wide}){a} * {b} >> {bits}) + {c}"),
    "mul.wide": ("u16 s16 u32 s32", "({wide}){a} * {b}", "wide"),
    "mad.wide": ("u16 s16 u32 s32", "({wide}){a} * {b} + {c:wide}", "wide"),
    # Extended precision
    "add.cc": (WORD, "add_carry<u{bits}>({a}, {b}, 0, carry)"),
    "addc.cc": (WORD, "add_carry<u{bits}>({a}, {b}, carry, carry)"),
    "addc": (WORD, "{a} + {b} + carry"),
    "sub.cc": (WORD, "subtract_borrow<u{bits}>({a}, {b}, 0, carry)"),
    "subc.cc": (WORD, "subtract_borrow<u{bits}>({a}, {b}, carry, carry)"),
    "subc": (WORD, "{a} - {b} - carry"),
    "mad.lo.cc": (WORD, "add_carry<u{bits}>({a} * {b}, {c}, 0, carry)"),
    "madc.lo.cc": (WORD, "add_carry<u{bits}>({a} * {b}, {c}, carry, carry)"),
    "madc.hi.cc": (WORD, "add_carry<u{bits}>(({wide}){a} * {b} >> {bits}, {c}, carry, carry)"),
    "madc.hi": (WORD, "(({wide}){a} * {b} >> {bits}) + {c} + carry"),
    # Floating point
    "mul": (FLOAT, "{a} * {b}"),
    "fma": (FLOAT, "fused({a}, {b}, {c})"),
    "rcp": (FLOAT, "1 / {a}"),
    "sqrt": (FLOAT, "root({a})"),
    "rsqrt": (FLOAT, "1 / root((f64){a})"),
    "lg2": ("f32", "__builtin_log2f({a})"),
    "ex2": ("f32", "__builtin_exp2f({a})"),
    "sin": ("f32", "__builtin_sinf({a})"),
    "cos": ("f32", "__builtin_cosf({a})"),
    "copysign": (FLOAT, "__builtin_copysign({b}, {a})"),
    "testp.finite": (FLOAT, "__builtin_isfinite({a})", "pred"),
    "testp.infinite": (FLOAT, "__builtin_isinf({a})", "pred"),
    "testp.notanumber": (FLOAT, "__builtin_isnan({a})", "pred"),
    # Bits
    "and": (f"{BITS} pred", "{a} & {b}"),
    "or": (f"{BITS} pred", "{a} | {b}"),
    "xor": (f"{BITS} pred", "{a} ^ {b}"),
    "not": (f"{BITS} pred", "{bits} == 1 ? !{a} : ~{a}"),
    "lop3": ("b32", "lookup3({a}, {b}, {c}, {d})"),
    "shl": (BITS, "{b:u32} < {bits} ? {a} << {b:u32} : 0"),
    "shr": (f"{BITS} {INTEGER}", "{b:u32} < {bits} ? {a} >> {b:u32} : {a} >> ({bits} - 1) >> 1"),
    "shf.l.wrap": ("b32", "join({a}, {b}) << ({c} & 31) >> 32"),
    "shf.r.wrap": ("b32", "join({a}, {b}) >> ({c} & 31)"),
    "shf.l.clamp": ("b32", "join({a}, {b}) << minimum({c}, 32u) >> 32"),
    "shf.r.clamp": ("b32", "join({a}, {b}) >> minimum({c}, 32u)"),
    "prmt": ("b32", "permute(join({a}, {b}), {c})"),
    "bfe": (WORD, "extract({a}, {b:u8}, {c:u8})"),
    "bfi": ("b32 b64", "insert({a}, {b}, {c:u8}, {d:u8})"),
    "popc": ("b32 b64", "__builtin_popcountll({a})", "u32"),
    "clz": ("b32 b64", "{bits} - 1 - top_bit({a})", "u32"),
    "brev": ("b32 b64", "reverse({a})"),
    "bfind": (WORD, "top_bit({a} < 0 ? ~{a} : {a})", "u32"),
    "bfind.shiftamt": ("u32 u64", "{a} ? {bits} - 1 - top_bit({a}) : -1", "u32"),
    # Addresses
    "cvta.global": ("u64", "{a}"),
    "cvta.const": ("u64", "{a}"),
    "cvta.shared": ("u64", "WINDOW + {a}"),
    "cvta.local": ("u64", "WINDOW + {a}"),
    "cvta.to.global": ("u64", "{a}"),
    "cvta.to.const": ("u64", "{a}"),
    "cvta.to.shared": ("u64", "{a} - WINDOW"),
    "cvta.to.local": ("u64", "{a} - WINDOW"),
    # Threads that meet
    "vote.sync.ballot": ("b32", "meet_warp(BALLOT, {b}, {a:pred}, 0, {line})"),
    "vote.sync.any": ("pred", "meet_warp(ANY, {b:u32}, {a}, 0, {line})"),
    "vote.sync.all": ("pred", "!meet_warp(ALL, {b:u32}, !{a}, 0, {line})"),
    "bar.red.popc": ("u32", "meet_block({a}, {b:pred}, {line})"),
    "bar.red.or": ("pred", "meet_block({a:u32}, {b}, {line})"),
    "bar.red.and": ("pred", "!meet_block({a:u32}, !{b}, {line})"),
}

COMPARISONS = {
    "eq": (f"{NUMBER} {BITS}", "{a} == {b}"),
    "ne": (f"{NUMBER} {BITS}", "{a} != {b} && !unordered({a}, {b})"),
    "lt": (NUMBER, "{a} < {b}"),
    "le": (NUMBER, "{a} <= {b}"),
    "gt": (NUMBER, "{a} > {b}"),
    "ge": (NUMBER, "{a} >= {b}"),
    "lo": (UNSIGNED, "{a} < {b}"),
    "ls": (UNSIGNED, "{a} <= {b}"),
    "hi": (UNSIGNED, "{a} > {b}"),
    "hs": (UNSIGNED, "{a} >= {b}"),
    "equ": (FLOAT, "{a} == {b} || unordered({a}, {b})"),
    "neu": (FLOAT, "{a} != {b}"),
    "ltu": (FLOAT, "!({a} >= {b})"),
    "leu": (FLOAT, "!({a} > {b})"),
    "gtu": (FLOAT, "!({a} <= {b})"),
    "geu": (FLOAT, "!({a} < {b})"),
    "num": (FLOAT, "!unordered({a}, {b})"),
    "nan": (FLOAT, "unordered({a}, {b})"),
}
TABLE |= {f"setp.{name}": (*row, "pred") for name, row in COMPARISONS.items()}

# The new value in memory, from the `old` one.
ATOMICS = {
    "add": "old + {a}",
    "min": "minimum(old, {a})",
    "max": "maximum(old, {a})",
    "and": "old & {a}",
    "or": "old | {a}",
    "xor": "old ^ {a}",
    "exch": "{a}",
    "cas": "old == {a} ? {b} : old",
}

SPECIAL_REGISTERS = {
    "%laneid": "(current->index & 31)",
    "WARP_SZ": "32",
    "%dynamic_smem_size": "dynamic_shared_bytes",
    **{
        f"%{name}.{axis}": f"{array}[{index}]"
        for index, axis in enumerate("xyz")
        for name, array in [
            ("tid", "current->position"),
            ("ntid", "block_shape"),
            ("ctaid", "block_position"),
            ("nctaid", "grid_shape"),
        ]
    },
}
