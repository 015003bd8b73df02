"""The thin layer over CuPy. See `gpu.Library`."""

import contextlib
import functools
from collections.abc import Iterator
from typing import Any

import cupy
import numpy as np

from ..kernels.catalog import Kernel, source

NAME = "cupy"
VERSIONS = {NAME: cupy.__version__}
OPTIONS = ("-std=c++17",)


@contextlib.contextmanager
def using(device: int) -> Iterator[None]:
    # Leaving ``with Device`` in a thread new to CUDA would go "back" to GPU 0, and so open it.
    if not cupy.cuda.driver.ctxGetCurrent():
        cupy.cuda.runtime.setDevice(device)
    with cupy.cuda.Device(device):
        yield


def out_of_memory(error: Exception) -> bool:
    return any(name in str(error) for name in ("cudaErrorMemoryAllocation", "OUT_OF_MEMORY"))


def free_bytes() -> int:
    return int(cupy.cuda.runtime.memGetInfo()[0])


def upload(array: np.ndarray) -> Any:
    if array.dtype.names:  # CuPy has no arrays of records
        array = array.view(np.uint8)
    # Past CuPy's pool, which would keep the memory from other programs after the run.
    memory = cupy.cuda.MemoryPointer(cupy.cuda.Memory(array.nbytes), 0)
    copy = cupy.ndarray(array.shape, array.dtype, memory)
    if array.size:
        copy.set(array)
    return copy


def download(array: Any) -> np.ndarray:
    return array.get()


@functools.cache
def _raw(kernel: Kernel) -> Any:
    return cupy.RawKernel(source(kernel), kernel.name, OPTIONS)


def load(kernel: Kernel) -> Any:
    return _raw(kernel).kernel  # compiled once for each device, and cached on disk


def launch(code: Any, blocks: int, threads: int, shared: int, *arguments: Any) -> None:
    flat = [part for each in arguments for part in (each, *map(np.int64, each.shape[1:]))]
    code((blocks,), (threads,), tuple(flat), shared_mem=shared)
    cupy.cuda.get_current_stream().synchronize()
