"""What NVIDIA's driver says about this machine, asked without importing any CUDA package."""

import contextlib
import ctypes
import sys
from collections.abc import Iterator
from dataclasses import dataclass

from .errors import BackendUnavailable, CardHeld, NoGpu

_LIBRARY = "nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1"
_NOT_INITIALIZED, _STUB_LIBRARY, _NO_DEVICE = 3, 34, 100  # CUresult
_OUT_OF_MEMORY, _DEVICE_UNAVAILABLE = 2, 46
_MULTIPROCESSORS, _MAJOR, _MINOR = 16, 75, 76  # CUdevice_attribute


@dataclass(frozen=True)
class Card:
    """One GPU. `cuda` is the newest major version of CUDA that suits both it and its driver."""

    index: int
    name: str
    multiprocessors: int
    cuda: int


def _call(driver: ctypes.CDLL, function: str, *arguments: object) -> None:
    status = getattr(driver, function)(*arguments)
    if status == _NO_DEVICE:
        raise NoGpu("the NVIDIA driver finds no GPU; check nvidia-smi and CUDA_VISIBLE_DEVICES")
    if status == _STUB_LIBRARY:
        raise NoGpu(f"{_LIBRARY} is only the CUDA toolkit's stub; install NVIDIA's driver")
    if status:
        remedy = "check nvidia-smi, and restart the machine if the driver was just updated"
        if status == _NOT_INITIALIZED:
            remedy = "CUDA does not survive a fork, so start processes with the 'spawn' method"
        raise BackendUnavailable(f"the NVIDIA driver fails ({function}: error {status}); {remedy}")


def _number(driver: ctypes.CDLL, function: str, *arguments: int) -> int:
    answer = ctypes.c_int()
    _call(driver, function, ctypes.byref(answer), *arguments)
    return answer.value


def _open() -> ctypes.CDLL:
    try:
        return ctypes.CDLL(_LIBRARY)
    except OSError:
        raise NoGpu(
            f"there is no NVIDIA driver ({_LIBRARY}); install one if there is an NVIDIA GPU"
        ) from None


@contextlib.contextmanager
def opened(card: Card) -> Iterator[None]:
    """Hold a card's context, and keep it if the block succeeds.

    Raises `MemoryError` or `CardHeld`, which the libraries may report as something else.
    """
    driver = _open()
    device = _number(driver, "cuDeviceGet", card.index)
    status = driver.cuDevicePrimaryCtxRetain(ctypes.byref(ctypes.c_void_p()), device)
    if status == _OUT_OF_MEMORY:
        raise MemoryError
    if status == _DEVICE_UNAVAILABLE:
        raise CardHeld
    try:
        yield
    except Exception:
        if status == 0:  # any other failure is the library's to report
            driver.cuDevicePrimaryCtxRelease_v2(device)
        raise


def context_id() -> int:
    """A number for this thread's current context. It changes when the device is reset."""
    answer = ctypes.c_uint64()
    _call(_open(), "cuCtxGetId", None, ctypes.byref(answer))
    return answer.value


def cards() -> list[Card]:
    """The GPUs, numbered as both libraries number them. Raises if no package could drive any."""
    driver = _open()
    _call(driver, "cuInit", 0)
    version, found, newest = _number(driver, "cuDriverGetVersion"), [], (0, 0)
    for index in range(_number(driver, "cuDeviceGetCount")):
        device, name = _number(driver, "cuDeviceGet", index), ctypes.create_string_buffer(256)
        _call(driver, "cuDeviceGetName", name, len(name), device)
        size, major, minor = (
            _number(driver, "cuDeviceGetAttribute", attribute, device)
            for attribute in (_MULTIPROCESSORS, _MAJOR, _MINOR)
        )
        cuda = 13 if (major, minor) >= (7, 5) and version >= 13000 else 12
        found.append(Card(index, name.value.decode(errors="replace"), size, cuda))
        newest = max(newest, (major, minor))
    if not found:
        raise NoGpu("the NVIDIA driver finds no GPU; check nvidia-smi")
    if newest < (5, 0):
        raise BackendUnavailable(
            f"the GPU has compute capability {newest[0]}.{newest[1]}, and CUDA 12 needs 5.0; "
            "use backend='cpu'"
        )
    if version < 12000:
        raise BackendUnavailable(
            f"the NVIDIA driver supports only CUDA {version // 1000}.{version % 1000 // 10}, and "
            "no package can make up for that; update the driver to version 525 or newer"
        )
    return found
