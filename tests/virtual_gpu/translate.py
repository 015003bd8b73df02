"""Translates one kernel, and the functions that it calls, from PTX to C++."""

import re
from collections import ChainMap

from . import ptx
from .instructions import SPECIAL_REGISTERS
from .machine import Fault
from .statements import statement

REGISTERS = re.compile(r"\.reg\s+\.(pred|[busf](?:8|16|32|64))\s*(.+)", re.DOTALL)


class Translation:
    """
    Attributes
    ----------
    source : str
        C++ that defines ``run_thread``.
    variables : list of Variable
        Those in memory. The one at index i is region i + 1 (see native/executor.h).
    blocks : list of (line, list of opcodes)
        The basic blocks, in the order of their counters.
    """

    def __init__(self, variables, functions, name):
        self.module_variables, self.functions = variables, functions
        self.variables, self.blocks, self.definitions, self.translated = [], [], [], {}
        count = len(functions[name].parameters)
        start = f"{self.function(name)}({', '.join(f'arguments[{i}]' for i in range(count))});"
        entry = f'extern "C" void run_thread(char** arguments) {{ {start} }}'
        self.source = "\n".join(['#include "operations.h"', *self.definitions, entry])

    def function(self, name):
        if name not in self.functions:
            raise Fault(f"unknown function {name}")
        if name not in self.translated:
            self.translated[name] = None
            signature, body = Scope(self).translate(self.functions[name])
            self.translated[name] = f"function{len(self.definitions)}"
            self.definitions.append(f"static void {self.translated[name]}({signature}) {{{body}}}")
        if self.translated[name] is None:
            raise Fault("recursion is not supported")
        return self.translated[name]

    def address(self, variable):
        # All dynamic shared arrays start at the same byte.
        same = (v is variable or (v.dynamic and variable.dynamic) for v in self.variables)
        index = next((i for i, found in enumerate(same) if found), len(self.variables))
        if index == len(self.variables):
            self.variables.append(variable)
        shift = "NEAR_SHIFT" if variable.space in ("shared", "local") else "FAR_SHIFT"
        return f"({index + 1}ull << {shift})"


class Scope:
    """The names that the instructions of one function can use.

    A register is an unsigned C++ variable of its width. A parameter is an array of bytes.
    """

    def __init__(self, translation):
        self.translation = translation
        self.callee = translation.function
        self.names = ChainMap(translation.module_variables)
        self.declarations = ["pred carry = 0;"]
        self.labels, self.tables = {}, {}
        self.block = self.last_label = None

    def translate(self, function):
        passed = {
            v.name: f"passed{i}" for i, v in enumerate(function.results + function.parameters)
        }
        self.names = self.names.new_child(passed)
        labels = (text[:-1] for _, text in function.statements if text.endswith(":"))
        self.labels = {name: f"label{i}" for i, name in enumerate(labels)}
        body = []
        for line, text in function.statements:
            try:
                body.append(self.statement(line, text))
            except Fault as fault:
                raise Fault(f"{fault}\n  line {line}: {' '.join(text.split())}") from None
        signature = ", ".join(f"char* {name}" for name in passed.values())
        return signature, "\n".join(["", *self.declarations, *filter(None, body), ""])

    def statement(self, line, text):
        if text in "{}":
            self.names = self.names.new_child() if text == "{" else self.names.parents
        elif text.endswith(":"):
            self.block, self.last_label = None, text[:-1]
            return f"{self.label(self.last_label)}:;"
        elif text.startswith(".branchtargets"):
            self.tables[self.last_label] = ptx.split(text.removeprefix(".branchtargets"))
        elif match := REGISTERS.fullmatch(text):
            self.declare_registers(*match.groups())
        elif text.startswith("."):
            self.declare_variable(ptx.variable(text))
        else:
            return self.instruction(ptx.instruction(line, text))
        return None

    def instruction(self, instruction):
        counter = ""
        if self.block is None:
            self.block = []
            counter = f"block_counts[{len(self.translation.blocks)}]++; "
            self.translation.blocks.append((instruction.line, self.block))
        self.block.append(instruction.opcode)
        if instruction.opcode.split(".")[0] in ("bra", "brx", "ret", "exit", "call"):
            self.block = None
        guard = f"if ({self.read(instruction.guard, 'pred')}) " if instruction.guard else ""
        return counter + guard + statement(self, instruction)

    def declare_registers(self, kind, names):
        kind = kind if kind == "pred" else f"u{kind[1:]}"
        for item in ptx.split(names):
            stem, _, count = item.rstrip(">").partition("<")
            for name in [f"{stem}{i}" for i in range(int(count))] if count else [stem]:
                self.names[name] = f"r{len(self.declarations)}"
                self.declarations.append(f"{kind} {self.names[name]} = ({kind})-1;")

    def declare_variable(self, variable):
        self.names[variable.name] = variable
        if variable.space == "param":
            name = self.names[variable.name] = f"parameter{len(self.declarations)}"
            self.declarations.append(f"alignas(16) char {name}[{variable.size}];")

    def label(self, name):
        if name not in self.labels:
            raise Fault(f"unknown label {name}")
        return self.labels[name]

    def symbol(self, text):
        found = self.names.get(text) or SPECIAL_REGISTERS.get(text)
        if found is None:
            raise Fault(f"unknown PTX operand {text}")
        return self.translation.address(found) if isinstance(found, ptx.Variable) else found

    def read(self, text, kind):
        if text.startswith("!"):
            return f"(!{self.read(text[1:], kind)})"
        number = ptx.literal(text)
        if number and kind[0] == "f" and text[:2].lower() != {"f32": "0f", "f64": "0d"}[kind]:
            raise Fault(f"unknown PTX operand {text} for {kind}")
        value = self.symbol(text) if number is None else f"{number}ull"
        return f"AS_{kind}({value})" if kind[0] == "f" else f"(({kind}){value})"

    def write(self, text, kind, value):
        if text == "_":
            return f"(void)({value});"
        value = f"BITS_{kind}({value})" if kind[0] == "f" else f"({kind})({value})"
        return f"{self.symbol(text)} = {value};"
