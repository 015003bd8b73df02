"""Small kernels for the virtual GPU's own tests, the same for both libraries."""

import functools
import warnings
from pathlib import Path

import numpy as np

LIBRARIES = ["numba", "cupy"]
RECORD = np.dtype([("count", "i4"), ("scale", "f8")], align=True)


@functools.cache
def cupy_module():
    import cupy

    source = (Path(__file__).parent / "kernels.cu").read_text()
    return cupy.RawModule(code=source, name_expressions=["mixed<float>", "planted", "ring"])


def to_device(library, array):
    if library == "numba":
        from numba import cuda

        return cuda.to_device(array)
    import cupy

    return cupy.asarray(array.view(np.uint8)) if array.dtype.names else cupy.asarray(array)


def on_device(library, device):
    if library == "numba":
        from numba import cuda

        return cuda.gpus[device]
    import cupy

    return cupy.cuda.Device(device)


def launch(library, name, blocks, threads, *arguments, shared=0):
    """Run a kernel and return its first argument. NumPy arrays are copied to the device."""
    arguments = [to_device(library, x) if isinstance(x, np.ndarray) else x for x in arguments]
    if library == "cupy":
        kernel = cupy_module().get_function("mixed<float>" if name == "mixed" else name)
        kernel((blocks,), (threads,), tuple(arguments), shared_mem=shared)
        return arguments[0].get()
    from . import kernels

    with warnings.catch_warnings(action="ignore"):  # about the small grid
        getattr(kernels, name)[blocks, threads, 0, shared](*arguments)
    return arguments[0].copy_to_host()


def ring(library, blocks=1, threads=32, steps=3, shared=0):
    """Each lane takes its neighbour's value and adds one, `steps` times."""
    values = np.arange(blocks * threads, dtype=np.int32)
    found = launch(library, "ring", blocks, threads, values, np.int32(steps), shared=shared)
    expected = np.roll(values.reshape(-1, 32), -steps, axis=1).ravel() + steps
    np.testing.assert_array_equal(found, expected)
