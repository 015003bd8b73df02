"""Parses PTX text into variables and functions. Unknown syntax is a fault."""

import re
import struct
from dataclasses import dataclass, field

from .machine import Fault

NAME = r"[\w$%]+"
LINKAGE = r"(?:\.(?:visible|weak|extern|common)\s+)*"
IGNORED = re.compile(
    r"//[^\n]*|/\*.*?\*/|\.section\s[^{]*\{[^}]*\}|\.pragma\s[^;]*;"
    r"|\.(?:version|target|address_size 64|file|loc)\b[^\n]*",
    re.DOTALL,
)
VARIABLE = re.compile(
    rf"(?P<linkage>{LINKAGE})\.(?P<space>global|const|shared|local|param)\s+"
    r"(?:\.align\s+(?P<align>\d+)\s+)?\.[busf](?P<bits>8|16|32|64)\s+"
    r"(?:\.ptr\s+(?:\.global\s+)?\.align\s+\d+\s+)?"
    rf"(?P<name>{NAME})(?:\[(?P<count>\d*)\])?(?:\s*=\s*(?P<values>[^;]+))?"
)
HEADER = re.compile(
    rf"{LINKAGE}\.(?:entry|func)\s+(?:\((?P<results>[^)]*)\)\s*)?(?P<name>{NAME})\s*"
    r"(?:\((?P<parameters>[^)]*)\))?(?P<directives>[^{;]*)(?P<end>[{;])"
)
DIRECTIVE = re.compile(r"\.(maxntid|reqntid|minnctapersm|maxnreg|noreturn)\b([\d\s,]*)")
STATEMENT = re.compile(rf"[{{}}]|{NAME}:(?!:)|[^;]+;")
INSTRUCTION = re.compile(rf"(?:@(!?{NAME})\s+)?([a-z][\w.:]*)\s*(.*)", re.DOTALL)
OPERAND = re.compile(r"\{[^}]*\}|\([^)]*\)|[^,\s][^,]*")
SPACE = re.compile(r"\s*")


@dataclass
class Variable:
    space: str
    name: str
    size: int
    align: int
    initial: bytes
    dynamic: bool  # shared memory whose size is given at the launch


@dataclass
class Instruction:
    line: int
    guard: str | None
    opcode: str
    operands: list


@dataclass
class Function:
    name: str
    results: list
    parameters: list
    directives: dict
    statements: list = field(default_factory=list)  # (line, text)


def literal(text):
    """The bits of a number, or None if `text` is no number."""
    if re.fullmatch(r"0[fF][\da-fA-F]{8}|0[dD][\da-fA-F]{16}", text):
        return int(text[2:], 16)
    if re.fullmatch(r"-?(0|[1-9]\d*|0[xX][\da-fA-F]+)U?", text):
        return int(text.rstrip("U"), 0) % 2**64
    return None


def split(text):
    return [item.strip() for item in text.strip("{}() \n\t").split(",") if item.strip()]


def variable(text):
    match = VARIABLE.fullmatch(text.strip())
    values = [literal(value) for value in split(match["values"] or "")] if match else [None]
    if None in values:
        raise Fault(f"unknown PTX declaration: {text.strip()}")
    width = int(match["bits"]) // 8
    initial = b"".join(struct.pack("<Q", value)[:width] for value in values)
    size = width * int(match["count"] or 1)
    dynamic = match["space"] == "shared" and ".extern" in match["linkage"]
    align = int(match["align"] or width)
    return Variable(match["space"], match["name"], size, align, initial, dynamic)


def instruction(line, text):
    match = INSTRUCTION.fullmatch(text)
    if not match:
        raise Fault("unknown PTX syntax")
    operands = [re.sub(r"\s", "", operand) for operand in OPERAND.findall(match[3])]
    return Instruction(line, match[1], match[2], operands)


def _function(header):
    if DIRECTIVE.sub("", header["directives"]).strip():
        raise Fault(f"unknown PTX directive: {header['directives'].strip()}")
    found = DIRECTIVE.findall(header["directives"])
    directives = {name: [int(n) for n in split(numbers)] for name, numbers in found}
    results, parameters = (
        [variable(text) for text in split(header[group] or "")]
        for group in ("results", "parameters")
    )
    return Function(header["name"], results, parameters, directives)


def parse(source):
    """The module's variables and its functions, each by name."""
    text = IGNORED.sub(lambda match: "\n" * match[0].count("\n"), source)
    variables, functions, statements = {}, {}, []
    position, line, depth = 0, 1, 0
    while (start := SPACE.match(text, position).end()) < len(text):
        line += text.count("\n", position, start)
        if depth and (match := STATEMENT.match(text, start)):
            depth += {"{": 1, "}": -1}.get(match[0], 0)
            statements.append((line, match[0].rstrip("; \t\n")))
        elif match := HEADER.match(text, start):
            if match["end"] == "{":
                function = functions[match["name"]] = _function(match)
                statements, depth = function.statements, 1
                statements.append((line, "{"))
        elif match := STATEMENT.match(text, start):
            found = variable(match[0].rstrip(";"))
            variables[found.name] = found
        else:
            raise Fault(f"unknown PTX syntax at line {line}: {text[start : start + 60]}")
        line += match[0].count("\n")
        position = match.end()
    return variables, functions
