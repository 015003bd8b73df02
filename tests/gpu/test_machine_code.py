"""What the assembler makes of every kernel, for each generation of cards."""

import re

import pytest

from benchmarks import gpu_code, gpu_kernels
from epfb_gpu.backends import discovery
from epfb_gpu.kernels.catalog import KERNELS, PROBE
from epfb_gpu.kernels.layout import FLUSH
from epfb_gpu.measurements.catalog import grouped
from epfb_gpu.methods.catalog import TRANSIENT, WAVEFRONT
from epfb_gpu.methods.work import Job, Setup, Subensemble
from epfb_gpu.model.point import Point


def _all_ptx(library, architecture):
    if library == "cupy":
        return [gpu_code.ptx(library, kernel, architecture) for kernel in KERNELS]
    # The backend's own compiled functions, which other tests have mostly paid for.
    numba_cuda, target = discovery.library(library), gpu_code.numba_target(architecture)
    with numba_cuda.using(0):
        loaded = [next(iter(numba_cuda.load(kernel).overloads.values())) for kernel in KERNELS]
    return [each._codelibrary.get_asm_str(cc=target) for each in loaded]


def _has(pattern, loop):
    return any(re.search(pattern, instruction.text) for instruction in loop)


@pytest.mark.validate
@pytest.mark.parametrize("architecture", [75, 80, 90, 120])
def test_no_spills_and_no_float64_in_a_wave(gpu, backend, architecture):
    texts = dict(zip(KERNELS, gpu.call(_all_ptx, backend, architecture), strict=True))
    module = gpu_code.joined(texts)
    assert re.search(rf"^\.target sm_{architecture}a?$", module, re.MULTILINE)
    assembly = gpu_code.assemble(module)
    assert assembly.local_bytes == 0
    for kernel in texts.keys() - {PROBE}:  # the assembler fits the registers to these
        assert re.search(rf"^\.maxntid {kernel.launch_bounds[0]}\b", texts[kernel], re.M), kernel
    loops = gpu_code.loops(assembly)
    assert set(loops) == set(map(str, KERNELS))
    for name in (str(kernel) for kernel in KERNELS if kernel.name == "wavefront"):
        # Of the loops that draw waits, only the outermost flushes the sums to float64.
        *inner, outer = (loop for loop in loops[name] if _has("MUFU.LG2", loop))
        assert inner, name
        assert not any(_has(gpu_code.FLOAT64, loop) for loop in inner), name
        assert _has(gpu_code.FLOAT64, outer), name


@pytest.mark.parametrize("moves", [{}, {"pause": 0.1}, {"drop_off": 0.1}], ids=str)
@pytest.mark.parametrize("method", [WAVEFRONT, TRANSIENT], ids=["steady", "in time"])
def test_no_launch_has_more_threads_than_its_kernel_allows(method, moves):
    for length in range(100, 5000, 100):
        point = Point(length=length, **moves)
        (measurements,) = grouped({0: point})
        setup = Setup(method, 1, measurements=measurements)
        place = method.placement(setup, Subensemble(Job(0, point, 0, 1), 0, 1, tick=10**4))
        assert place.threads <= place.kernel.launch_bounds[0]


def test_spills_are_seen():
    text = gpu_code.ptx("cupy", KERNELS[1], 80)
    starved, count = re.subn(r"\.maxntid.*\n\.minnctapersm.*", ".maxnreg 24", text)
    assert count == 1
    assert gpu_code.assemble(starved).local_bytes > 0


@pytest.mark.parametrize(("v", "most"), [(0, 42), (1, 105)])
def test_instructions_per_event(virtual, backend, v, most):
    row, *_ = virtual.call(gpu_kernels.measure, backend, "wavefront", 500, v, {}, 80)
    # Philox alone takes 7 rounds of 4 instructions for 4 events, less what is lifted out.
    assert 5 < row.instructions <= most
    assert row.float64 < 8 / FLUSH  # two conversions and two additions a flush, and idle lanes


@pytest.mark.parametrize(("v", "most"), [(0, 70), (1, 145)])
def test_instructions_per_event_of_a_time_course(virtual, backend, v, most):
    (row,) = virtual.call(gpu_kernels.measure_in_time, backend, 500, v, False, 80)
    assert 5 < row.instructions <= most
    assert row.float64 < 1  # only for the entry and the exit of each cycle


def test_occupancy():
    # sm_80 holds 32 blocks, 64 warps, 65,536 registers and 164 KB.
    assert gpu_kernels.occupancy(80, registers=32, threads=256, shared=0) == 1
    assert gpu_kernels.occupancy(80, registers=32, threads=32, shared=0) == 1 / 2
    assert gpu_kernels.occupancy(80, registers=128, threads=256, shared=0) == 1 / 4
    assert gpu_kernels.occupancy(80, registers=32, threads=128, shared=40 * 1024) == 1 / 4
