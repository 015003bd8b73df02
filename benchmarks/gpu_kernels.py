"""Registers, shared memory, occupancy and machine instructions per event of each GPU kernel.

    python -m benchmarks.gpu_kernels [ARCHITECTURE]

Needs no GPU, and measures no speed. One replica is brought to its steady state on the CPU and goes
on under the tests' virtual GPU, which counts how often each loop runs. Each pass of a loop is then
charged for every machine instruction in it that ran at all, on both sides of a branch. The counts
are per lane, idle lanes included: 32 of them are one instruction issued to a warp.
"""

import bisect
import math
import re
import sys
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

from benchmarks import gpu_code
from epfb_gpu.backends import registry
from epfb_gpu.kernels.catalog import CONTROLS, PRODUCTS, SUMS, TOTALS, WARP
from epfb_gpu.kernels.layout import FLUSH
from epfb_gpu.measurements.catalog import grouped
from epfb_gpu.methods import transient
from epfb_gpu.methods.batch import Batch
from epfb_gpu.methods.catalog import METHODS, TRANSIENT
from epfb_gpu.methods.work import Job, Setup, Subensemble
from epfb_gpu.model.point import Point
from tests import virtual_gpu


class Multiprocessor(NamedTuple):
    """What one can hold: warps, blocks, and KB of shared memory in all and reserved per block."""

    warps: int
    blocks: int
    shared: int
    reserved: int


MULTIPROCESSORS = {
    75: Multiprocessor(32, 16, 64, 0),
    80: Multiprocessor(64, 32, 164, 1),
    86: Multiprocessor(48, 16, 100, 1),
    89: Multiprocessor(48, 24, 100, 1),
    90: Multiprocessor(64, 32, 228, 1),
    120: Multiprocessor(48, 24, 100, 1),
}
# Method, length, v and any other moves, all at k = 4.
CASES: list[tuple[Any, ...]] = [
    *(("wavefront", length, v, {}) for length in (500, 2500, 10_000) for v in (0, 1, -1)),
    ("wavefront", 500, 5, {}),
    ("wavefront", 500, 0, {"drop_off": 1e-3}),
    ("wavefront", 500, 0, {"pause": 0.05}),
    ("bkl", 500, 1, {}),
    ("bkl", 500, 1, {"drop_off": 1e-3, "attach": 1e-3, "backward": 0.1, "pause": 0.05}),
]
# Length, v and whether there is a profile.
COURSES = [
    *((length, v, False) for length in (500, 2500, 10_000) for v in (0, 1, -1)),
    *((500, v, True) for v in (0, 1)),
]
# By method: cycles of burn-in on the CPU, and cycles whose instructions are counted.
CYCLES = {"wavefront": (80 * FLUSH, FLUSH), "bkl": (500, 20)}


def occupancy(architecture: int, registers: int, threads: int, shared: int) -> float:
    """The fraction of a multiprocessor's warps that the kernel can keep resident."""
    limits, warps = MULTIPROCESSORS[architecture], threads // WARP
    by_registers = 4 * (512 // (8 * math.ceil(registers / 8))) // warps  # four files of 512 a lane
    by_shared = limits.shared * 1024 // max(1, shared + limits.reserved * 1024)
    return min(limits.blocks, limits.warps // warps, by_registers, by_shared) * warps / limits.warps


def executed(loops: list[list[gpu_code.Instruction]], blocks: list[Any], pattern: str) -> int:
    """Machine instructions in loops that match `pattern`, summed over lanes."""
    first_lines = [line for line, _, _ in blocks]

    def runs(instruction: gpu_code.Instruction) -> int:
        return blocks[max(bisect.bisect(first_lines, instruction.line) - 1, 0)][2]

    total, inner = 0, set()
    for loop in loops:
        own = [each for each in loop if each not in inner and runs(each)]
        inner |= set(loop)
        # Arithmetic is moved between loops, so it does not tell how often this one runs.
        fixed = (each for each in own if re.search(r"\b(BRA|SHFL|VOTE|BAR|ST[SG])\b", each.text))
        passes = max(map(runs, fixed), default=0)
        total += passes * sum(bool(re.search(pattern, each.text)) for each in own)
    return total


class Row(NamedTuple):
    """One kernel. The last two are per event, and None for kernels that run once a batch."""

    name: str
    threads: int
    registers: int
    shared: int
    occupancy: float
    instructions: float | None = None
    float64: float | None = None

    def __str__(self) -> str:
        text = f"{self.name:<56}{self.threads:>8}{self.registers:>10}{self.shared:>7}"
        counts = f"{self.instructions:>13.1f}{self.float64:>9.1f}" if self.instructions else ""
        return f"{text}{self.occupancy:>10.0%}{counts}"


def _row(name: str, launch: Any, architecture: int, events: int = 0) -> Row:
    assembly, threads = gpu_code.assemble(launch.ptx.read_text()), launch.block[0]
    filled = occupancy(architecture, assembly.registers, threads, launch.shared)
    (loops,) = gpu_code.loops(assembly).values() if events else [[]]
    counts = [
        executed(loops, launch.blocks, each) / events for each in ("", gpu_code.FLOAT64) if events
    ]
    return Row(name, threads, assembly.registers, launch.shared, filled, *counts)


def measure(
    library: str, method: str, length: int, v: float, moves: dict[str, float], architecture: int
) -> list[Row]:
    """The table's rows for one case. Runs in a process that has the virtual GPU."""
    point = Point(model="epfb", k=4, v=v, theta=0.5, length=length, alpha=1, beta=1, **moves)
    (measurements,), chosen = grouped({0: point}), METHODS[method]
    setup = Setup(chosen, seed=1, controlled=chosen.has_controls, measurements=measurements)
    burn_in, counted = CYCLES[method]
    job = Job(0, point, burn_in, cycles=4 * FLUSH)
    ticks_per_cycle = point.period // setup.method.events_per_tick(point)
    start, stop = burn_in * ticks_per_cycle, (burn_in + counted) * ticks_per_cycle
    batch = Batch(setup, [Subensemble(job, 0, 1)])
    engine = registry.choose("cpu").start(batch, 0)
    engine.advance(0, start)
    batch = Batch(setup, batch.paused(start, engine.fetch(*batch.state_arrays)))
    engine = registry.choose(library).start(batch, 0)
    engine.advance(start, stop)
    main = virtual_gpu.machine.launches[-1]
    name = f"{setup.method.gpu_launch(batch).kernel}, N = {length}, v = {v}"
    rows = [_row(name, main, architecture, counted * point.period)]
    if (method, length, v, moves) == CASES[0]:  # these are the same in every case
        engine.results()
        reductions = TOTALS, SUMS, CONTROLS, PRODUCTS
        launches = zip(reductions, virtual_gpu.machine.launches[-4:], strict=True)
        rows += [_row(str(kernel), launch, architecture) for kernel, launch in launches]
    return rows


def measure_in_time(
    library: str, length: int, v: float, profiled: bool, architecture: int
) -> list[Row]:
    """The row of a time course that is sampled 101 times, late in its run."""
    point, start = (
        Point(model="epfb", k=4, v=v, theta=0.5, length=length, alpha=1, beta=1),
        2 * length,
    )
    times = np.linspace(0, 40 * start, 101)
    setup = Setup(TRANSIENT, seed=1, times=tuple(times), profiled=profiled)
    with mock.patch.object(transient, "FIRST_STAGE", length):
        batch = Batch(setup, [Subensemble(Job(0, point, 0, 1), 0, 1)])
        engine = registry.choose("cpu").start(batch, 0)
        engine.advance(0, start)
        batch = Batch(setup, batch.paused(start, engine.fetch(*batch.state_arrays)))
        registry.choose(library).start(batch, 0).advance(start, start + FLUSH)
        name = f"{TRANSIENT.gpu_launch(batch).kernel}, N = {length}, v = {v}"
    name += ", profile" if profiled else ""
    return [_row(name, virtual_gpu.machine.launches[-1], architecture, FLUSH * point.period)]


def main() -> None:
    choice = sys.argv[1] if len(sys.argv) > 1 else "80"
    if choice not in map(str, MULTIPROCESSORS):
        sys.exit(f"the architecture must be one of {list(MULTIPROCESSORS)}, not {choice!r}")
    print(f"{f'sm_{choice}, k = 4':<67} threads registers shared occupancy instructions  float64")
    with virtual_gpu.Process(capability=f"{choice[:-1]}.{choice[-1]}") as process:
        for library in gpu_code.LIBRARIES:
            for case in CASES:
                for row in process.call(measure, library, *case, int(choice)):
                    print(f"{library:<11}{row}", flush=True)
            for course in COURSES:
                for row in process.call(measure_in_time, library, *course, int(choice)):
                    print(f"{library:<11}{row}", flush=True)


if __name__ == "__main__":
    main()
