"""Turns one PTX instruction into one C++ statement.

Each handler takes the function's `Scope`, the instruction and the groups of its pattern.
"""

import re

from .instructions import ATOMICS, TABLE
from .machine import Fault
from .ptx import split

HANDLERS = []
TYPE = r"([bus](?:8|16|32|64)|f32|f64|pred)"
# Caching hints change no value.
HINTS = r"(?:\.(?:nc|ca|cg|cs|lu|cv|wb|wt))*"
ACCESS = rf"(?:\.volatile)?(?:\.(global|const|shared|local|param))?{HINTS}(?:\.v[24])?\.{TYPE}"
ROUNDING = {"rm": "DOWNWARD", "rp": "UPWARD", "rz": "TOWARD_ZERO"}
TO_INTEGER = {"rni": "rint", "rzi": "trunc", "rmi": "floor", "rpi": "ceil"}
FLOAT_MODIFIERS = {"ftz", "sat", "approx", "full", "rn", *ROUNDING}


def statement(scope, instruction):
    opcode = re.sub(r"^barrier(\.cta)?|^bar\.cta", "bar", instruction.opcode)
    opcode = opcode.replace(".aligned", "")
    for pattern, handler in HANDLERS:
        if match := pattern.fullmatch(opcode):
            return handler(scope, instruction, *match.groups())
    raise Fault("unknown PTX instruction")


def handles(pattern):
    return lambda handler: HANDLERS.append((re.compile(pattern), handler))


def bits(kind):
    return 1 if kind == "pred" else int(kind[1:])


def widen(kind):
    return f"{kind[0]}{2 * bits(kind)}"


class Input:
    """An operand in a row of the table; its format specification is the type to read it as."""

    def __init__(self, scope, text, kind, modifiers):
        self.scope, self.text, self.kind, self.modifiers = scope, text, kind, modifiers

    def __format__(self, kind):
        kind = widen(self.kind) if kind == "wide" else kind or self.kind
        value = self.scope.read(self.text, kind)
        if "ftz" in self.modifiers and kind == "f32":
            value = f"flush({value})"
        # Pinned, so that g++ cannot compute with it before the rounding mode is set.
        return f"pin({value})" if self.modifiers & ROUNDING.keys() else value


def fill(scope, expression, operands, kind, modifiers=frozenset(), **names):
    if len(operands) != len(set(re.findall(r"\{([a-d])[:}]", expression))):
        raise Fault("unknown PTX instruction: wrong number of operands")
    names |= {n: Input(scope, x, kind, modifiers) for n, x in zip("abcd", operands, strict=False)}
    return expression.format(T=kind, wide=widen(kind), bits=bits(kind), **names)


def finish(value, kind, modifiers):
    """Apply a floating-point instruction's modifiers to its result."""
    value = f"({kind})({value})"
    for mode in modifiers & ROUNDING.keys():
        value = f"(set_rounding({ROUNDING[mode]}), reset_rounding({value}))"
    if "ftz" in modifiers and kind == "f32":
        value = f"flush({value})"
    return f"saturate({value})" if "sat" in modifiers else value


@handles(r"bra(?:\.uni)?")
def branch(scope, instruction):
    (label,) = instruction.operands
    return f"goto {scope.label(label)};"


@handles(r"brx\.idx(?:\.uni)?")
def switch(scope, instruction):
    index, table = instruction.operands
    cases = (f"case {i}: goto {scope.label(x)};" for i, x in enumerate(scope.tables[table]))
    otherwise = f'fail({instruction.line}, "branch index out of range");'
    return f"switch ({scope.read(index, 'u32')}) {{ {' '.join(cases)} default: {otherwise} }}"


@handles(r"(ret|exit|trap)(?:\.uni)?")
def leave(scope, instruction, how):
    trap = f'fail({instruction.line}, "trap");'
    return {"ret": "return;", "exit": "exit_thread();", "trap": trap}[how]


@handles(r"call(?:\.uni)?")
def call(scope, instruction):
    (name,) = (x for x in instruction.operands if x[0] != "(")
    passed = [item for x in instruction.operands if x[0] == "(" for item in split(x)]
    return f"{scope.callee(name)}({', '.join(scope.symbol(item) for item in passed)});"


@handles(r"bar\.sync")
def block_barrier(scope, instruction):
    expression = "meet_block({a}, 0, {line});"
    return fill(scope, expression, instruction.operands, "u32", line=instruction.line)


@handles(r"bar\.warp\.sync")
def warp_barrier(scope, instruction):
    expression = "meet_warp(WARP_BARRIER, {a}, 0, 0, {line});"
    return fill(scope, expression, instruction.operands, "u32", line=instruction.line)


@handles(r"shfl\.sync\.(up|down|bfly|idx)\.b32")
def shuffle(scope, instruction, mode):
    target, *inputs = instruction.operands
    value, _, in_range = target.partition("|")
    expression = "shuffle({mode}, {a}, {b}, {c}, {d}, in_range, {line})"
    result = fill(scope, expression, inputs, "u32", mode=mode.upper(), line=instruction.line)
    writes = scope.write(value, "u32", result) + scope.write(in_range or "_", "pred", "in_range")
    return f"{{ pred in_range; {writes} }}"


def pointer(scope, instruction, space, address, kind, count, action):
    """Declare `p`, the host's pointer to the elements that an instruction touches."""
    if not (match := re.fullmatch(r"\[([^+]+)(?:\+(-?\d+))?\]", address)):
        raise Fault(f"unknown PTX address {address}")
    base, offset = match.groups("0")
    if space == "param":
        return f"{kind}* p = ({kind}*)({scope.read(base, 'u64')} + {offset});"
    where = f"{(space or 'generic').upper()}, {scope.read(base, 'u64')} + {offset}"
    size = count * bits(kind) // 8
    return f"{kind}* p = ({kind}*)locate({where}, {size}, {action}, {instruction.line});"


@handles(rf"ldu?{ACCESS}")
def load(scope, instruction, space, kind):
    targets, address = instruction.operands
    writes = [scope.write(x, kind, f"p[{i}]") for i, x in enumerate(split(targets))]
    declaration = pointer(scope, instruction, space, address, kind, len(writes), "READ")
    return f"{{ {declaration} {' '.join(writes)} }}"


@handles(rf"st{ACCESS}")
def store(scope, instruction, space, kind):
    address, values = instruction.operands
    writes = [f"p[{i}] = {scope.read(x, kind)};" for i, x in enumerate(split(values))]
    declaration = pointer(scope, instruction, space, address, kind, len(writes), "WRITE")
    return f"{{ {declaration} {' '.join(writes)} }}"


@handles(rf"(atom|red)(?:\.(global|shared))?\.({'|'.join(ATOMICS)})\.{TYPE}")
def atomic(scope, instruction, opcode, space, operation, kind):
    target, address, *inputs = ["_"] * (opcode == "red") + instruction.operands
    declaration = pointer(scope, instruction, space, address, kind, 1, "ATOMIC")
    new = fill(scope, ATOMICS[operation], inputs, kind)
    return f"{{ {declaration} {kind} old = *p; *p = {new}; {scope.write(target, kind, 'old')} }}"


@handles(r"mov\.(b16|b32|b64)")
def move(scope, instruction, kind):
    """A plain move, or one that packs or unpacks a list of narrower registers."""
    targets, sources = (split(operand) for operand in instruction.operands)
    step = bits(kind) // len(sources)
    value = " | ".join(
        f"(u64){scope.read(x, f'u{step}')} << {i * step}" for i, x in enumerate(sources)
    )
    step = bits(kind) // len(targets)
    writes = (scope.write(x, f"u{step}", f"whole >> {i * step}") for i, x in enumerate(targets))
    return f"{{ u64 whole = {value}; {' '.join(writes)} }}"


@handles(rf"cvt((?:\.(?:r[nzmp]i?|ftz|sat))*)\.{TYPE}\.{TYPE}")
def convert(scope, instruction, modifiers, new, old):
    target, source = instruction.operands
    modifiers = set(modifiers.split("."))
    value = format(Input(scope, source, old, modifiers))
    for mode in modifiers & TO_INTEGER.keys():
        value = f"__builtin_{TO_INTEGER[mode]}{'f' * (old == 'f32')}({value})"
    if new[0] == "f":
        value = finish(value, new, modifiers)
    elif old[0] == "f" or "sat" in modifiers:
        value = f"clamp<{new}>({value})"
    return scope.write(target, new, value)


@handles(rf"(.+)\.{TYPE}")
def from_table(scope, instruction, opcode, kind):
    words = opcode.split(".")
    modifiers = FLOAT_MODIFIERS.intersection(words if kind[0] == "f" else ())
    row = TABLE.get(".".join(word for word in words if word not in modifiers))
    if row is None or kind not in row[0].split():
        raise Fault("unknown PTX instruction")
    result = kind if len(row) == 2 else widen(kind) if row[2] == "wide" else row[2]
    target, *inputs = instruction.operands
    value = fill(scope, row[1], inputs, kind, modifiers, line=instruction.line)
    return scope.write(target, result, finish(value, result, modifiers))
