"""The thin layer over numba-cuda. See `library.Library`."""

import importlib
import math
import threading
from importlib.metadata import version
from typing import Any

import numpy as np

from ..kernels.cache import cached, source_digest
from ..kernels.catalog import Kernel
from ..system import progress

NAME = "numba-cuda"
VERSIONS = {NAME: version(NAME)}  # raises if there is only the deprecated target built into Numba

from ..kernels.numba_cuda.intrinsics import argument_types, cuda  # noqa: E402

_compiling, _configuring = threading.Lock(), threading.Lock()
_loaded: dict[Kernel, Any] = {}


def using(device: int) -> Any:
    return cuda.gpus[device]


def free_bytes() -> int:
    return int(cuda.current_context().get_memory_info().free)


def free_dropped() -> None:
    """Numba puts that off. A plugin that manages its memory may have no such queue."""
    if pending := getattr(cuda.current_context().memory_manager, "deallocations", None):
        pending.clear()


def allocate(size: int) -> Any:
    return cuda.current_context().memalloc(size) if size else None


def array_in(memory: Any, shape: tuple[int, ...], dtype: np.dtype) -> Any:
    strides = [math.prod(shape[axis + 1 :]) * dtype.itemsize for axis in range(len(shape))]
    return cuda.devicearray.DeviceNDArray(shape, strides, dtype, gpu_data=memory)


def clear(array: Any) -> None:
    array.gpu_data.memset(0, array.nbytes)


def upload(array: Any, values: np.ndarray) -> None:
    array.copy_to_device(values)


def download(array: Any) -> np.ndarray:
    return array.copy_to_host() if array.size else np.zeros(array.shape, array.dtype)


def definition(kernel: Kernel) -> tuple[Any, Any]:
    """The kernel's Python function and the types of its arguments."""
    module = importlib.import_module(f"..kernels.numba_cuda.{kernel.name}", __package__)
    if not hasattr(module, "variant"):
        return getattr(module, kernel.name), argument_types(kernel)
    return module.variant(*kernel.variant or (), **kernel.switches), argument_types(kernel)


def _compile(kernel: Kernel) -> Any:
    function, signature = definition(kernel)
    function.__qualname__ = f"{kernel}_{source_digest(without='cpu')}"
    # There is nothing to link, and without link-time optimisation the PTX is what gets assembled.
    dispatcher = cached(
        lambda: cuda.jit(function, lto=False, launch_bounds=kernel.launch_bounds), cuda.config
    )
    with cuda.core.event.install_listener("numba-cuda:run_pass", _Announcer()):
        dispatcher.compile(signature)
    dispatcher.disable_compile()
    return dispatcher


class _Announcer(cuda.core.event.Listener):
    def on_start(self, event: Any) -> None:
        progress.compiling()

    def on_end(self, event: Any) -> None:
        pass


def _bound(kernel: Kernel) -> Any:
    if kernel not in _loaded:
        _loaded[kernel] = _compile(kernel)
    (compiled,) = _loaded[kernel].overloads.values()
    compiled.bind()  # to the current device, which may be of another kind than the first
    function = compiled.library.get_cufunc()
    # Like cards share one library of code, and each card's context would unload it when it ends:
    # twice, or under the other card's feet. So it stays loaded for as long as the process lives.
    function.module._finalizer.detach()
    # Otherwise the code would reach the card at its first launch, which may then find no memory.
    cuda.cudadrv.driver.driver.cuKernelGetFunction(function.handle)
    return _loaded[kernel]


def load(kernel: Kernel) -> Any:
    with _compiling:
        try:
            return _bound(kernel)
        except ReferenceError:  # `numba.cuda.close` has dropped Numba's record of it
            del _loaded[kernel]
            return _bound(kernel)


def launch(code: Any, blocks: int, threads: int, shared: int, *arguments: Any) -> None:
    with _configuring:  # users cannot act on the warning about grids of under 128 blocks
        warns, cuda.config.CUDA_LOW_OCCUPANCY_WARNINGS = cuda.config.CUDA_LOW_OCCUPANCY_WARNINGS, 0
        try:
            configured = code[blocks, threads, 0, shared]
        finally:
            cuda.config.CUDA_LOW_OCCUPANCY_WARNINGS = warns
    configured(*arguments)


def wait() -> None:
    cuda.synchronize()
