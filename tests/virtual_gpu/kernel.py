"""Loaded modules and their kernels: launch limits, arguments, and the record of a launch."""

import ctypes
import functools
import math
import re
import struct
import threading
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from . import build, ptx
from .machine import INVALID_VALUE, OUT_OF_MEMORY, Fault, Refusal, machine
from .translate import Translation

MAX_BLOCK, MAX_GRID = (1024, 1024, 64), (2**31 - 1, 65535, 65535)
MAX_THREADS, MAX_REGISTERS = 1024, 65536
MAX_SHARED, MAX_ARGUMENT_BYTES = 48 * 1024, 4096
NOT_FOUND, OUT_OF_RESOURCES = 500, 701
SPACES = ["global", "const", "shared", "local"]  # as in native/executor.h
FAR_SHIFT = 48

_one_launch_at_a_time = threading.Lock()


class Region(ctypes.Structure):
    _fields_ = (
        ("name", ctypes.c_char_p),
        ("host", ctypes.c_void_p),
        ("size", ctypes.c_uint64),
        ("space", ctypes.c_uint64),
        ("shadow", ctypes.c_void_p),
    )


@dataclass
class Launch:
    """One launch. Counts are summed over threads, and include instructions whose guard is false."""

    kernel: str
    device: int
    grid: tuple
    block: tuple
    shared: int  # dynamic bytes
    ptx: Path
    blocks: list = field(repr=False)  # (first line, opcodes, executions) of each basic block

    @property
    def instructions(self):
        """Executions by full opcode."""
        total = Counter()
        for _, opcodes, executions in self.blocks:
            for opcode in opcodes:
                total[opcode] += executions
        return +total

    def count(self, prefix=""):
        """Executions of the instructions that start with `prefix`, such as "vote" or "shfl"."""
        return sum(n for opcode, n in self.instructions.items() if opcode.startswith(prefix))


@functools.cache
def _executor():
    executor = build.library(
        '#include "executor.cpp"', "-O2", "-Wl,-Bsymbolic-functions", mode=ctypes.RTLD_GLOBAL
    )
    executor.run_grid.restype = ctypes.c_char_p
    return executor


class Module:
    def __init__(self, path, registers):
        self.path, self.registers = path, registers
        self.variables, self.functions = ptx.parse(path.read_text())
        self.storage = {}

    def kernel(self, name):
        if name not in self.functions:
            raise Refusal(NOT_FOUND)
        return Kernel(self, self.functions[name])

    def variable(self, name, device):
        """The memory of a .global or .const variable."""
        if (key := (name, machine.context_id(device))) not in self.storage:
            variable = self.variables[name]
            span = self.storage[key] = machine.allocate(device, variable.size)
            ctypes.memmove(span.host, variable.initial.ljust(span.size, b"\0"), span.size)
        return self.storage[key]


class Kernel:
    def __init__(self, module, function):
        self.module, self.function = module, function
        self.translation = Translation(module.variables, module.functions, function.name)
        self.registers = module.registers.get(function.name, 0)
        self.dynamic_limit = MAX_SHARED - self.static_bytes("shared")
        self.contexts = set()  # those that have its code

    def bring_to(self, device):
        """Loading is lazy: the code takes a card's memory only when it is first needed there."""
        if (context := machine.context_id(device)) not in self.contexts:
            if machine.free_bytes(device) <= 0:
                raise Refusal(OUT_OF_MEMORY)
            self.contexts.add(context)

    def static_bytes(self, space):
        return sum(v.size for v in self.translation.variables if v.space == space and not v.dynamic)

    @property
    def max_threads(self):
        # A warp gets registers in units of 256, from one of four quarters of the register file.
        per_warp = 256 * math.ceil(max(self.registers, 1) / 8)
        declared = math.prod(self.function.directives.get("maxntid", [MAX_THREADS]))
        return min(declared, 32 * 4 * (MAX_REGISTERS // 4 // per_warp))

    @functools.cached_property
    def code(self):
        _executor()
        return build.library(self.translation.source, "-O1")

    def check_limits(self, grid, block, shared):
        required = self.function.directives.get("reqntid")
        if (
            not all(0 < n <= top for n, top in zip(grid + block, MAX_GRID + MAX_BLOCK, strict=True))
            or math.prod(block) > math.prod(self.function.directives.get("maxntid", [MAX_THREADS]))
            or (required and (*required, 1, 1)[:3] != block)
            or shared > self.dynamic_limit
            or sum(p.size for p in self.function.parameters) > MAX_ARGUMENT_BYTES
        ):
            raise Refusal(INVALID_VALUE)
        if math.prod(block) > self.max_threads:
            raise Refusal(OUT_OF_RESOURCES)

    def variable_regions(self, device, threads, shared):
        for variable in self.translation.variables:
            size = shared if variable.dynamic else variable.size
            if variable.space in ("global", "const"):
                storage = self.module.variable(variable.name, device).storage
            else:
                copies = threads if variable.space == "local" else 1
                storage = ctypes.create_string_buffer(size * copies)
            name = f"{variable.space} {variable.name}".encode()
            region = Region(name, ctypes.addressof(storage), size, SPACES.index(variable.space))
            region.storage = storage
            yield region

    def arguments(self, device, pointers, regions):
        """Copy the arguments. Each array that they point to becomes one more of `regions`."""
        numbers = {}
        for index, parameter in enumerate(self.function.parameters):
            data = ctypes.create_string_buffer(parameter.size)
            ctypes.memmove(data, pointers[index], parameter.size)
            for offset in range(0, parameter.size - 7, 8):
                (word,) = struct.unpack_from("<Q", data, offset)
                if machine.is_device_address(word) and (span := machine.array(word, device)):
                    if span not in numbers:
                        name = f"the global array in parameter {index}".encode()
                        regions.append(Region(name, span.host, span.size, SPACES.index("global")))
                        numbers[span] = len(regions)
                    tagged = (numbers[span] << FAR_SHIFT) + word - span.address
                    struct.pack_into("<Q", data, offset, tagged)
            yield data

    def launch(self, device, grid, block, shared, pointers):
        self.check_limits(grid, block, shared)
        self.bring_to(device)
        if math.prod(grid) > machine.settings.launch_blocks:
            raise Refusal(OUT_OF_MEMORY)
        regions = list(self.variable_regions(device, math.prod(block), shared))
        arguments = list(self.arguments(device, pointers, regions))
        counts = (ctypes.c_uint64 * len(self.translation.blocks))()
        with _one_launch_at_a_time:
            problem = _executor().run_grid(
                self.code.run_thread,
                (ctypes.c_void_p * len(arguments))(*map(ctypes.addressof, arguments)),
                (ctypes.c_uint32 * 7)(*grid, *block, shared),
                (Region * len(regions))(*regions),
                len(regions),
                counts,
                ctypes.c_bool(machine.settings.races),
            )
        name, path = self.function.name, self.module.path
        blocks = [(*entry, n) for entry, n in zip(self.translation.blocks, counts, strict=True)]
        machine.launches.append(Launch(name, device, grid, block, shared, path, blocks))
        machine.unwaited[device] += 1
        if problem:
            text = path.read_text().splitlines()
            lines = map(int, re.findall(r"line (\d+)", problem.decode()))
            quoted = "".join(f"\n  {path}:{n}: {' '.join(text[n - 1].split())}" for n in lines)
            raise Fault(f"{problem.decode()}{quoted}\n  in {name}")
