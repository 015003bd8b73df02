"""Devices, limits, settings and the ways to start the virtual GPU."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from . import Process, expect_fault, machine, real_gpu, run
from .samples import LIBRARIES, launch, on_device, ring, to_device

each_library = pytest.mark.parametrize("library", LIBRARIES)


def use_two_devices(library):
    def work(device):
        with on_device(library, device):
            for _ in range(10):
                ring(library, blocks=2 + device, steps=50)
            return to_device(library, np.zeros(32, np.int32))

    machine.clear_log()
    on_device(library, 0)  # Numba's list of devices breaks if two threads fill it
    with ThreadPoolExecutor(2) as threads:
        arrays = list(threads.map(work, [0, 1]))
    assert sorted((x.device, x.grid[0]) for x in machine.launches) == [(0, 2)] * 10 + [(1, 3)] * 10
    if library == "cupy":  # It checks the device of an array itself, but not of an address.
        arrays[1] = np.uint64(arrays[1].data.ptr)
    with on_device(library, 0), expect_fault("memory of device 1 is used on device 0"):
        launch(library, "ring", 1, 32, arrays[1], np.int32(1))


@each_library
def test_two_devices_from_two_threads(virtual, library):
    virtual.call(use_two_devices, library)


def exhaust_memory(library):
    import cupy
    from numba import cuda

    empty, free, error = {
        "numba": (cuda.device_array, cuda.current_context().get_memory_info, "OUT_OF_MEMORY"),
        "cupy": (cupy.empty, cupy.cuda.runtime.memGetInfo, "Out of memory"),
    }[library]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(machine.settings, "memory", machine.used(0) + 2**22)
        assert free()[0] == 2**22
        held = empty(2**18, np.float64)
        assert free()[0] == 2**21
        assert np.isnan(held.get() if library == "cupy" else held.copy_to_host()).all()
        patch.setattr(machine.settings, "overreport", 2**30)
        assert free()[0] == 2**21 + 2**30
        with pytest.raises(Exception, match=error):
            empty(2**21, np.float64)


@each_library
def test_memory_starts_as_garbage_and_runs_out(virtual, library):
    virtual.call(exhaust_memory, library)


def exceed_limits(library):
    ring(library, threads=1024, shared=48 * 1024)
    for excess in {"threads": 1056}, {"shared": 48 * 1024 + 1}:
        with pytest.raises(Exception, match="INVALID_VALUE"):
            ring(library, **excess)


@each_library
def test_launch_limits(virtual, library):
    virtual.call(exceed_limits, library)


HUNGRY = """extern "C" __global__ void hungry(volatile float* x) {
    extern __shared__ float fresh[];
    float held[80];
    _Pragma("unroll") for (int i = 0; i < 80; i++) held[i] = x[80 * threadIdx.x + i];
    _Pragma("unroll") for (int i = 0; i < 80; i++) x[80 * threadIdx.x + i] = held[79 - i];
    x[80 * threadIdx.x] = fresh[15000];
}"""


def exceed_registers():
    import cupy

    kernel, x = cupy.RawKernel(HUNGRY, "hungry"), cupy.zeros((1024, 80), np.float32)
    kernel.max_dynamic_shared_size_bytes = 60004
    assert 80 <= kernel.num_regs <= 128
    kernel((1,), (512,), (x,), shared_mem=60004)
    assert np.isnan(x.get()[:512, 0]).all()
    with pytest.raises(Exception, match="OUT_OF_RESOURCES"):
        kernel((1,), (1024,), (x,), shared_mem=60004)


def test_registers_limit_the_block_and_opted_in_shared_memory_is_garbage(virtual):
    virtual.call(exceed_registers)


def compile_afresh(library, failure):
    import cupy
    from numba import cuda

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(machine.settings, "fail", failure)
        if library == "numba":
            cuda.jit("void()")(lambda: None)
        else:
            cupy.RawKernel(f'extern "C" __global__ void {failure}() {{}}', failure).compile()


@pytest.mark.parametrize(
    ("library", "failure", "message"),
    [
        ("numba", "compile", "nvJitLink"),
        ("cupy", "compile", "planted-compile-failure"),
        ("numba", "load", "NO_BINARY_FOR_GPU"),
        ("cupy", "load", "NO_BINARY_FOR_GPU"),
    ],
)
def test_compiling_and_loading_can_fail(virtual, library, failure, message):
    with pytest.raises(Exception, match=message):
        virtual.call(compile_afresh, library, failure)


@pytest.mark.parametrize(
    ("settings", "messages"),
    [
        ({"devices": 0}, ["NO_DEVICE", "cudaErrorNoDevice"]),
        ({"fail": "driver"}, ["driver library cannot be found", "cudaErrorInsufficientDriver"]),
    ],
)
def test_no_device_and_no_driver(settings, messages):
    if "fail" in settings and real_gpu():
        pytest.skip("a real driver cannot be hidden")
    with Process(**settings) as process:
        for library, message in zip(LIBRARIES, messages, strict=True):
            with pytest.raises(Exception, match=message):
                process.call(to_device, library, np.zeros(1))


SCRIPT = """
import ctypes, multiprocessing, sys

def count():
    number = ctypes.c_int()
    ctypes.CDLL("libcuda.so.1").cuDeviceGetCount(ctypes.byref(number))
    return number.value

if __name__ == "__main__":
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        print(sys.argv[1], count(), pool.apply(count), "cupy" in sys.modules)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        print(pool.apply(count))
"""


def test_the_command_serves_a_script_and_its_spawned_children(tmp_path, monkeypatch):
    (script := tmp_path / "script.py").write_text(SCRIPT)
    monkeypatch.setenv("VIRTUAL_GPU_DEVICES", "3")
    command = [sys.executable, "-m", "tests.virtual_gpu", script, "argument"]
    output = subprocess.check_output(command, cwd=Path(__file__).parents[2], text=True)
    assert output.split() == ["argument", "3", "3", "False", "0"]


def test_an_ignored_fault_sets_the_exit_status(tmp_path):
    program = "import ctypes; ctypes.CDLL('libcuda.so.1').cuMemFree(8)"
    done = run(["-c", program], virtual=True, cwd=tmp_path, check=False)
    assert done.returncode == 70
    assert "not allocated" in done.stderr


def test_importing_switches_nothing_on():
    assert not machine.active


def test_a_misspelt_setting_is_refused():
    with pytest.raises(TypeError, match="race"):
        Process(race=1)
    with pytest.raises(ValueError, match="fail must be"):
        Process(fail="compiler")
