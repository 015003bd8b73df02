"""Compiles the GPU kernels without a GPU or a driver, and reads what comes out.

As a command, it compiles every kernel with both libraries for the architectures given:

    python -m benchmarks.gpu_code 60 120

With ``--typical`` it compiles about half of them.
"""

import functools
import gc
import re
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple
from unittest import mock

from epfb_gpu.kernels.catalog import IN_WARP, KERNELS, Kernel, source
from epfb_gpu.kernels.layout import REPULSIVE

LIBRARIES = ("numba-cuda", "cupy")
FLOAT64 = r"\bD(ADD|MUL|FMA|SETP)|F64|64H"  # in a machine instruction


class Instruction(NamedTuple):
    """One machine instruction, and the line of PTX that it came from."""

    address: int
    text: str
    line: int


class Assembly(NamedTuple):
    """What ptxas makes of a module: the most that any kernel needs, stack and spills included."""

    registers: int
    local_bytes: int
    cubin: bytes


def _tool(name: str, *arguments: object) -> str:
    """Run a program from NVIDIA's wheels: the system's may be too old for their PTX."""
    program = next(Path(sysconfig.get_path("platlib")).glob(f"nvidia/*/bin/{name}"))
    done = subprocess.run([program, *map(str, arguments)], capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    return done.stdout + done.stderr


@functools.cache
def _numba_library(kernel: Kernel) -> Any:
    """Numba's half of the work, which is the same for every architecture."""
    from numba.cuda import compiler

    from epfb_gpu.backends.numba_cuda import definition

    device = SimpleNamespace(compute_capability=(7, 5))
    with mock.patch("numba.cuda.dispatcher.get_current_device", lambda: device):
        return compiler._compile_pyfunc_with_fixup(
            *definition(kernel),
            device=False,
            cc=(7, 5),
            abi="numba",
            launch_bounds=kernel.launch_bounds,
        )[0]


def numba_target(architecture: int) -> tuple[int, int, str]:
    """What numba-cuda compiles for when it finds such a card."""
    return *divmod(architecture, 10), "a" if architecture >= 90 else ""


def ptx(library: str, kernel: Kernel, architecture: int) -> str:
    """The kernel's PTX, with the options of a real launch."""
    if library == "numba-cuda":
        return _numba_library(kernel).get_asm_str(cc=numba_target(architecture))
    from cupy.cuda import nvrtc

    from epfb_gpu.backends.cupy import OPTIONS

    program = nvrtc.createProgram(source(kernel), f"{kernel.name}.cu", [], [])
    try:
        nvrtc.compileProgram(program, [*OPTIONS, "-ftz=true", f"-arch=compute_{architecture}"])
        return nvrtc.getPTX(program).decode().rstrip("\0")
    except nvrtc.NVRTCError as error:
        raise RuntimeError(nvrtc.getProgramLog(program)) from error
    finally:
        nvrtc.destroyProgram(program)


def joined(texts: dict[Kernel, str]) -> str:
    """One module with the kernels under their names, because nvdisasm is slow to start."""
    declarations, entries = [], []
    for kernel, text in texts.items():
        head, entry, body = text.partition(".visible .entry ")
        # No kernel reads the module's variables. If one did, ptxas would now refuse it.
        declarations += re.findall(r"^\.(?:version|target|address_size|extern).*", head, re.M)
        entries.append(entry + body.replace(body[: body.index("(")], str(kernel)))
    return "\n".join([*dict.fromkeys(declarations), *entries])


def assemble(text: str) -> Assembly:
    """Turn PTX into machine code for the architecture that it names."""
    (target,) = re.findall(r"^\.target (sm_\w+)", text, re.MULTILINE)
    with tempfile.TemporaryDirectory() as folder:
        given, made = Path(folder, "kernel.ptx"), Path(folder, "kernel.cubin")
        given.write_text(text)
        log = _tool("ptxas", "-v", "-lineinfo", f"-arch={target}", given, "-o", made)
        registers = re.findall(r"Used (\d+) registers", log)
        local = re.findall(r"(\d+) bytes (?:stack frame|spill stores|spill loads)", log)
        return Assembly(max(map(int, registers)), max(map(int, local)), made.read_bytes())


def loops(assembly: Assembly) -> dict[str, list[list[Instruction]]]:
    """Each kernel's loops, shortest first. A loop's instructions include its inner loops'."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "kernel.cubin").write_bytes(assembly.cubin)
        listing = _tool("nvdisasm", "-c", "-gp", Path(folder, "kernel.cubin"))
    parts = re.split(r"^\s*\.section\s+\.text\.([^,]+),", listing, flags=re.MULTILINE)
    return {name: _loops(text) for name, text in zip(parts[1::2], parts[2::2], strict=True)}


def _loops(listing: str) -> list[list[Instruction]]:
    code: list[Instruction] = []
    labels: dict[str, int] = {}
    ends: dict[int, int] = {}
    line = 0
    for text in listing.splitlines():
        if found := re.match(r"(\.L_\w+):", text):
            labels[found[1]] = len(code)
        elif found := re.search(r"//## File .*line (\d+)", text):
            line = int(found[1])
        elif found := re.match(r"\s*/\*([0-9a-f]+)\*/\s+(.*?)\s*;", text):
            code.append(Instruction(int(found[1], 16), found[2], line))
            target = re.search(r"\bBRA\b.*`\((\.L_\w+)\)", text)
            if target and target[1] in labels:
                ends[labels[target[1]]] = len(code)
    # Past the last exit lie subroutines, and detours for divergent warps that jump back.
    last = max(number for number, each in enumerate(code) if "EXIT" in each.text)
    return sorted((code[start:end] for start, end in ends.items() if end <= last), key=len)


def is_typical(kernel: Kernel) -> bool:
    """Whether it is among the half that CI compiles: one for each sign of v, home and switch."""
    kind, home = kernel.variant or (REPULSIVE, IN_WARP)
    if kernel.on:
        return home == IN_WARP and (kind == REPULSIVE or kernel.on == kernel.switchable)
    return home == IN_WARP or kind == REPULSIVE


def main() -> None:
    gc.set_threshold(500_000)  # Numba compiles a third sooner
    kernels = list(filter(is_typical, KERNELS)) if "--typical" in sys.argv else KERNELS
    architectures = [int(word) for word in sys.argv[1:] if word != "--typical"]
    for library in LIBRARIES:
        for architecture in architectures:
            made = [assemble(ptx(library, each, architecture)) for each in kernels]
            registers = " ".join(str(each.registers) for each in made)
            print(f"{library}, sm_{architecture}: {len(made)} kernels, registers {registers}")
            if any(each.local_bytes for each in made):
                sys.exit(f"bytes of local memory: {[each.local_bytes for each in made]}")


if __name__ == "__main__":
    main()
