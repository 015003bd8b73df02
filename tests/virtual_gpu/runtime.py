"""The calls of the CUDA runtime API that CuPy makes, in terms of the driver's.

NVIDIA's runtime needs undocumented parts of a real driver, so CuPy's calls are led here, in this
process's memory only. Up to 14.2, CuPy links that runtime statically, and its entry points are made
to jump. Later versions call it through pointers into cuda-bindings, which are replaced.
"""

import ctypes
import functools
import mmap
import re
import struct
import subprocess
import sys
import threading
from ctypes import c_int, c_ubyte

from . import driver, handles, stub
from .machine import Fault, Refusal, machine
from .stub import api, put

# These need no driver.
LEFT_ALONE = {"cudaGetErrorName", "cudaGetErrorString", "cudaRuntimeGetVersion"}
DEFAULT_DIRECTION = 4
PROPERTIES_BYTES = 1008  # of cudaDeviceProp in CUDA 13; CUDA 12 has more

_pinned = {}
_thread = threading.local()


def redirect(module):
    """Point each runtime function inside CuPy's extension `module` to the stub."""
    listing = subprocess.run(["nm", module.__file__], capture_output=True, text=True, check=True)
    symbols = re.findall(r"^(\w+) [tTb] (\w+)$", listing.stdout, re.MULTILINE)
    offsets = {name: int(offset, 16) for offset, name in symbols}
    known = ctypes.cast(ctypes.CDLL(module.__file__).PyInit_runtime, ctypes.c_void_p).value
    base = known - offsets["PyInit_runtime"]

    def addresses(prefix):
        found = ((re.fullmatch(rf"{prefix}(cuda[A-Z]\w+)", n), x) for n, x in offsets.items())
        return {name[1]: base + x for name, x in found if name and name[1] not in LEFT_ALONE}

    if "cudaMalloc" in (pointers := addresses(r"\w+_9cyruntime_")):
        for name, address in pointers.items():
            put(address, stub.entry_point(name))
    elif "cudaMalloc" in (functions := addresses("")):
        _jump_from(functions)
    else:
        raise Fault(f"{module.__file__} has no symbols for the CUDA runtime")
    # Naming an error starts what is left of this runtime, once. Have that over with.
    _thread.starting = True
    module.CUDARuntimeError(0)
    _thread.starting = False


def _jump_from(functions):
    start = min(functions.values()) // mmap.PAGESIZE * mmap.PAGESIZE
    pages = ctypes.c_void_p(start), ctypes.c_size_t(max(functions.values()) + 16 - start)
    protect = ctypes.CDLL(None).mprotect
    if protect(*pages, mmap.PROT_READ | mmap.PROT_WRITE | mmap.PROT_EXEC):
        raise Fault("this system does not let a process change its own code")
    for name, address in functions.items():
        jump = b"\x48\xb8" + struct.pack("<Q", stub.entry_point(name)) + b"\xff\xe0"  # via rax
        ctypes.memmove(address, jump, len(jump))
    protect(*pages, mmap.PROT_READ | mmap.PROT_EXEC)


@api()
def cuGetProcAddress(name, function):
    """Only NVIDIA's runtime asks this way. CuPy's CUB and Thrust would ignore its failure."""
    put(function, 0)
    if ctypes.string_at(name) == b"cuDeviceGet" and not getattr(_thread, "starting", False):
        raise Fault("unknown user of the CUDA runtime, such as a precompiled kernel")
    raise Refusal(driver.NOT_FOUND)


def _watch_pools():
    """Learn the bounds of the arrays in CuPy's pools. Its hooks hold for one thread each."""
    hooks = sys.modules.get("cupy.cuda.memory_hook")
    if hasattr(_thread, "hook") or not hasattr(hooks, "MemoryHook"):
        return

    class Hook(hooks.MemoryHook):
        name = "virtual GPU"

        def malloc_postprocess(self, size, mem_ptr, **_):
            if mem_ptr:
                machine.carve(mem_ptr, size)

    _thread.hook = Hook()
    _thread.hook.__enter__()


def _enter():
    """Like the runtime, use device 0 in a thread that has chosen none."""
    if not driver.contexts.stack:
        cudaSetDevice(0)


_retain_once = functools.cache(driver.retain)


@api()
def cudaSetDevice(device: c_int):
    _retain_once(driver.checked(device))
    machine.living.add(device)  # the runtime makes a context anew if it has been reset
    driver.cuCtxSetCurrent(driver.FIRST_CONTEXT + device)


@api()
def cudaGetDevice(device):
    driver.cuInit()
    _watch_pools()  # A pool asks for the device before each allocation.
    put(device, driver.device_of() if driver.contexts.stack else 0, c_int)


@api("cudaGetDeviceProperties_v2")
def cudaGetDeviceProperties(result, device: c_int):
    from cuda.bindings.runtime import cudaDeviceProp

    properties, known = cudaDeviceProp(), driver.attributes(device)
    properties.name = driver.device_name(device).ljust(256, b"\0")
    properties.totalGlobalMem = machine.settings.memory
    for name, attribute in {
        "maxThreadsPerBlock": 1,
        "sharedMemPerBlock": 8,
        "warpSize": 10,
        "regsPerBlock": 12,
        "multiProcessorCount": 16,
        "maxThreadsPerMultiProcessor": 39,
        "major": 75,
        "minor": 76,
        "sharedMemPerBlockOptin": 97,
    }.items():
        setattr(properties, name, known[attribute])
    ctypes.memmove(result, properties.getPtr(), PROPERTIES_BYTES)


@api()
def cudaDeviceSynchronize():
    _enter()
    driver.synchronize()


@api()
def cudaStreamSynchronize(stream):
    _enter()
    driver.cuStreamSynchronize(stream)


@api()
def cudaGetLastError():
    pass


@api("cudaEventCreateWithFlags")
def cudaEventCreate(event):
    _enter()
    put(event, handles.new("event", device=driver.current_device()))


@api()
def cudaEventRecord(event, stream):
    _enter()
    handles.check_stream(stream)
    handles.get(event, "event", device=driver.current_device())


@api()
def cudaEventQuery(event):
    handles.get(event, "event")


@api()
def cudaEventSynchronize(event):
    handles.get(event, "event")
    cudaDeviceSynchronize()


@api()
def cudaEventDestroy(event):
    handles.get(event, "event").is_destroyed = True


@api()
def cudaStreamIsCapturing(stream, status):
    put(status, 0, c_int)


@api()
def cudaMemGetInfo(free, total):
    _enter()
    driver.cuMemGetInfo(free, total)


@api()
def cudaMalloc(result, size):
    _enter()
    driver.cuMemAlloc(result, size)


@api()
def cudaFree(address):
    _enter()  # CuPy frees a null pointer to get a context.
    driver.cuMemFree(address)


@api()
def cudaHostAlloc(result, size):
    storage = ctypes.create_string_buffer(size)
    _pinned[ctypes.addressof(storage)] = storage
    put(result, ctypes.addressof(storage))


@api()
def cudaFreeHost(address):
    del _pinned[address]


@api()
def cudaPointerGetAttributes(result, address):
    span = machine.allocation(address)
    pinned = any(0 <= address - start < len(data) for start, data in list(_pinned.items()))
    fields = (2, span.device, address, 0) if span else (int(pinned), -2, 0, address)
    ctypes.memmove(result, struct.pack("<iiQQ", *fields), 24)


@api("cudaMemsetAsync")
def cudaMemset(target, byte: c_ubyte, size):
    _enter()
    driver.cuMemsetD8(target, byte, size)


@api()
def cudaMemcpy(target, source, size, direction: c_int):
    cudaMemcpyAsync(target, source, size, direction)
    driver.synchronize()


@api()
def cudaMemcpyAsync(target, source, size, direction: c_int):
    _enter()
    if direction == DEFAULT_DIRECTION:
        direction = machine.is_device_address(target) + 2 * machine.is_device_address(source)
    copies = {1: driver.cuMemcpyHtoD, 2: driver.cuMemcpyDtoHAsync, 3: driver.cuMemcpyDtoD}
    driver.lookup(copies, direction, "direction of a copy")(target, source, size)
