"""Planted mistakes are caught, and their corrected forms pass."""

import numpy as np
import pytest

from . import expect_fault, machine
from .machine import Fault
from .ptx import parse
from .samples import LIBRARIES, launch
from .translate import Translation

# (mistake, shift) for the kernel `planted`, and the fault. Numba wraps small negative indices.
PLANTED = {
    "correct": (0, 0, None),
    "shared overrun": (1, 1, "out of bounds: write of 4 bytes at offset 256 of shared"),
    "shared underrun": (1, -65, "out of bounds: write of 4 bytes at offset -[0-9]+ of shared"),
    "warp barrier within a warp": (2, 1, None),
    "warp barrier between warps": (2, 32, "race: .* shared .* another warp"),
    "shuffle as a barrier": (3, 1, "race: .* shared .* another lane"),
    "no barrier, own element": (4, 0, None),
    "no barrier within a warp": (4, 1, "race: .* shared .* another lane"),
    "no barrier between warps": (4, 32, "race: .* shared .* another warp"),
    "divergent barrier": (5, 0, "divergent barrier"),
    "local overrun": (6, 1, "out of bounds: read of 4 bytes at offset 16 of local"),
    "blocks write one element": (7, 0, "race: .* global .* another block"),
    "global overrun": (8, 1, "out of bounds: write of 4 bytes at offset 512 of the global"),
    "global underrun": (8, -129, "out of bounds: write of 4 bytes at offset -[0-9]+ of the global"),
    "threads write one element": (9, 32, "race: .* global .* another warp"),
    "mask names absent lanes": (10, -1, "deadlock"),
    "mask omits the caller": (10, 0xFFFE, "not in the mask"),
    "shuffle from outside the mask": (10, 0xFFFF, "shuffle from lane 16"),
}


def plant(library, mistake, shift):
    # Of 512 bytes each, so that CuPy's pool can put them side by side.
    out, other = np.zeros(128, np.int32), np.zeros(128, np.int32)
    return launch(library, "planted", 2, 64, out, other, np.int32(mistake), np.int32(shift))


def check_planted(library, mistake, shift, fault):
    if fault:
        with expect_fault(fault):
            plant(library, mistake, shift)
    else:
        t = np.arange(128) % 64
        np.testing.assert_array_equal(
            plant(library, mistake, shift), t ^ shift if mistake else 63 - t
        )


@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize("case", PLANTED)
def test_planted(virtual, library, case):
    virtual.call(check_planted, library, *PLANTED[case])


def swallow_a_fault():
    with pytest.raises(Exception, match="out of bounds"):
        plant("cupy", 8, 1)


def test_a_fault_fails_the_test_even_if_its_error_is_caught(virtual):
    with pytest.raises(AssertionError, match=r"out of bounds(.|\n)*st\.global"):
        virtual.call(swallow_a_fault)


def overrun_inside_a_pool():
    import cupy

    pool = cupy.cuda.MemoryPool()
    with cupy.cuda.using_allocator(pool.malloc):
        cupy.zeros(4096, np.int32)  # freed at once, and split for the next two
        short, neighbour = cupy.empty(31, np.int32), cupy.empty(128, np.int32)
    assert machine.allocation(short.data.ptr) is machine.allocation(neighbour.data.ptr)
    assert (short.get() == -1).all()
    with expect_fault("offset 124 of the global array in parameter 0, which has 124"):
        launch("cupy", "ring", 1, 32, short, np.int32(1))
    with expect_fault("out of bounds: a copy or memset"):
        short.data.memset(0, 128)
    with expect_fault("misaligned read"):
        launch("cupy", "ring", 1, 32, neighbour.view(np.uint8)[2:], np.int32(1))


def test_bounds_are_those_of_the_array_not_of_the_pool(virtual):
    virtual.call(overrun_inside_a_pool)


def unknown_calls():
    import cupy
    from cuda.bindings import driver

    with expect_fault("cudaMallocManaged: unknown call"):
        cupy.cuda.runtime.mallocManaged(8)
    with expect_fault("cuGraphCreate: unknown call"):
        assert driver.cuGraphCreate(0)[0] == 0
    if not cupy.__version__.startswith("14.0."):  # in which a failed sort aborts the process
        with expect_fault("precompiled kernel"):
            cupy.zeros(8).sort()
    with expect_fault("unknown PTX instruction\n.*nanosleep"):
        source = 'extern "C" __global__ void nap() { __nanosleep(5); }'
        cupy.RawKernel(source, "nap")((1,), (1,), ())


def test_unknown_calls_are_faults(virtual):
    virtual.call(unknown_calls)


@pytest.mark.parametrize(
    "text",
    [
        "frobnicate.b32 %r0, %r1;",
        "add.sat.s32 %r0, %r1, %r1;",
        "add.f16 %r0, %r1, %r1;",
        "min.f32 %r0, %r1, %r1, %r1;",
        "add.f32 %r0, %r1, 1;",
        "mov.u32 %r0, %clock;",
        "mov.u32 %r2, 1;",
        "ld.acquire.gpu.u32 %r0, [%r1];",
        "ld.global.u32 %r0, [%r1+%r1];",
        "bar.sync 0, 64;",
        "bra nowhere;",
        "call.uni vprintf, ();",
        ".tex .u64 picture;",
    ],
)
def test_unknown_ptx_is_a_fault(text):
    def translate(body):
        return Translation(*parse(f".entry k() {{ .reg .b32 %r<2>; {body} }}"), "k")

    assert translate("add.s32 %r0, %r1, 1;").blocks == [(1, ["add.s32"])]
    with pytest.raises(Fault, match="unknown"):
        translate(text)
