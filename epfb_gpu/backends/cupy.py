"""The thin layer over CuPy. See `library.Library`."""

import contextlib
import functools
import os
import threading
from collections.abc import Iterator
from typing import Any

import cupy
import numpy as np

from ..kernels.cache import warn_uncached
from ..kernels.catalog import Kernel, source
from ..system import cupy_cache
from . import driver

NAME = "cupy"
VERSIONS = {NAME: cupy.__version__}
OPTIONS = ("-std=c++17",)

_IN_MEMORY = "CUPY_CACHE_IN_MEMORY"
_compiling = threading.Lock()
_contexts: dict[int, list[int]] = {}  # all that each device has had


@contextlib.contextmanager
def using(device: int) -> Iterator[None]:
    cupy.cuda.runtime.setDevice(device)  # leaving ``with Device`` would go "back" to GPU 0
    yield


def free_bytes() -> int:
    return int(cupy.cuda.runtime.memGetInfo()[0])


def free_dropped() -> None:
    pass  # `allocate` takes memory that is freed at once


def allocate(size: int) -> Any:
    # Past CuPy's pool, which would keep the memory from other programs after the run.
    return cupy.cuda.MemoryPointer(cupy.cuda.Memory(size), 0)


def array_in(memory: Any, shape: tuple[int, ...], dtype: np.dtype) -> Any:
    if dtype.names:  # CuPy has no arrays of records
        shape, dtype = (*shape[:-1], shape[-1] * dtype.itemsize), np.dtype(np.uint8)
    return cupy.ndarray(shape, dtype, memory)


def clear(array: Any) -> None:
    array.data.memset_async(0, array.nbytes)


def upload(array: Any, values: np.ndarray) -> None:
    array.set(values.view(array.dtype))


def download(array: Any) -> np.ndarray:
    return array.get()


@functools.cache
def _raw(kernel: Kernel, resets: int) -> Any:
    """CuPy keeps code for each device and set of options, even if a reset has unloaded it."""
    options = (*OPTIONS, f"-DAFTER_RESETS={resets}") if resets else OPTIONS
    return cupy.RawKernel(source(kernel), kernel.name, options)


@contextlib.contextmanager
def _without_the_disk() -> Iterator[None]:
    before, os.environ[_IN_MEMORY] = os.environ.get(_IN_MEMORY), "1"
    try:
        yield
    finally:
        del os.environ[_IN_MEMORY]
        if before is not None:
            os.environ[_IN_MEMORY] = before


def load(kernel: Kernel) -> Any:
    with _compiling:
        contexts = _contexts.setdefault(cupy.cuda.runtime.getDevice(), [])
        if (context := driver.context_id()) not in contexts:
            contexts.append(context)
        raw = _raw(kernel, len(contexts) - 1)
        for fault in cupy_cache.faults:
            warn_uncached(cupy_cache.FOLDER, fault)
        try:
            return raw.kernel  # compiled once for each device, and cached on disk
        except OSError as error:
            with _without_the_disk():
                code = raw.kernel
            warn_uncached(cupy_cache.FOLDER, error)
            return code


def launch(code: Any, blocks: int, threads: int, shared: int, *arguments: Any) -> None:
    flat = [part for each in arguments for part in (each, *map(np.int64, each.shape[1:]))]
    code((blocks,), (threads,), tuple(flat), shared_mem=shared)


def wait() -> None:
    cupy.cuda.get_current_stream().synchronize()
