"""The calls of the CUDA driver API for devices, contexts and memory."""

import ctypes
import functools
import os
import threading
from ctypes import c_int, c_ubyte

from . import handles, stub
from .kernel import MAX_BLOCK, MAX_GRID, MAX_REGISTERS, MAX_SHARED, MAX_THREADS, NOT_FOUND
from .machine import GARBAGE, INVALID_VALUE, OUT_OF_MEMORY, Fault, Refusal, machine
from .stub import api, put

NOT_INITIALIZED, NO_DEVICE, INVALID_DEVICE, INVALID_CONTEXT = 3, 100, 101, 201
DEVICE_UNAVAILABLE, CONTEXT_IS_DESTROYED = 46, 709
FIRST_CONTEXT = 0x1000  # the primary context of device d is FIRST_CONTEXT + d
MULTIPROCESSORS = 4
SHARED_OPT_IN = 64 * 1024  # the least of any supported card


class Contexts(threading.local):
    def __init__(self):
        self.stack = []


contexts = Contexts()


def device_of(context=0):
    """The device of a context, which may have been destroyed. 0 stands for the current one."""
    context = context or (contexts.stack[-1] if contexts.stack else 0)
    if not 0 <= context - FIRST_CONTEXT < len(machine.visible()):
        raise Refusal(INVALID_CONTEXT)
    return context - FIRST_CONTEXT


def current_device(context=0):
    """The same, for work that needs the context alive."""
    if (device := device_of(context)) not in machine.living:
        raise Refusal(CONTEXT_IS_DESTROYED)
    return device


def checked(device):
    cuInit()
    if not 0 <= device < len(machine.visible()):
        raise Refusal(INVALID_DEVICE)
    return device


def device_name(device):
    return f"Virtual GPU {machine.visible()[checked(device)]}".encode()


def attributes(device):
    """By CUdevice_attribute, whose numbers the runtime's cudaDeviceAttr shares."""
    capabilities = machine.settings.capability.split(",")
    major, minor = map(int, capabilities[checked(device) % len(capabilities)].split("."))
    return {
        1: MAX_THREADS,
        **dict(enumerate(MAX_BLOCK + MAX_GRID, start=2)),
        8: MAX_SHARED,
        9: 65536,  # constant memory
        10: 32,  # warp size
        12: MAX_REGISTERS,
        13: 1_000_000,  # clock in kHz
        15: 1,  # copies overlap with kernels
        16: MULTIPROCESSORS,
        17: 0,  # a time limit on kernels
        18: 0,  # integrated
        20: 0,  # compute mode
        36: 1_000_000,  # memory clock in kHz
        39: MAX_THREADS,  # per multiprocessor
        41: 1,  # unified addressing
        69: 0,  # linear textures
        75: major,
        76: minor,
        81: SHARED_OPT_IN,  # per multiprocessor
        82: MAX_REGISTERS,  # per multiprocessor
        87: 32,  # speed of float32 over float64
        96: 0,  # cooperative launches on several devices
        97: SHARED_OPT_IN,
        106: 16,  # blocks per multiprocessor
        115: 0,  # memory pools in the driver
    }


def lookup(table, key, what):
    if key not in table:
        raise Fault(f"unknown {what} {key}")
    return table[key]


@functools.cache
def c_string(text):
    return ctypes.create_string_buffer(text.encode())


@api()
def cuGetProcAddress_v2(name, function, version, flags, status):
    name = ctypes.string_at(name).decode()
    if name == "cuCtxGetDevice" and c_int(version).value >= 13000:
        name += "_v2"
    put(function, stub.entry_point(name))
    if status:
        put(status, 0, c_int)


@api("cuGetErrorString")
def cuGetErrorName(code: c_int, text):
    from cuda.bindings.driver import CUresult

    fault = code == stub.UNKNOWN_ERROR and getattr(stub.latest, "fault", None)
    put(text, ctypes.addressof(c_string(fault or CUresult(code).name)))


@api()
def cuGetExportTable(table):
    """NVRTC asks for the driver's private compilation cache, and does without."""
    put(table, 0)
    raise Refusal(NOT_FOUND)


@functools.cache
def first_process():
    return os.getpid()


@api()
def cuInit():
    if first_process() != os.getpid():  # CUDA does not survive a fork.
        raise Refusal(NOT_INITIALIZED)
    if not machine.visible():
        raise Refusal(NO_DEVICE)


@api("cudaDriverGetVersion")
def cuDriverGetVersion(version):
    put(version, machine.settings.version, c_int)


@api("cudaGetDeviceCount")
def cuDeviceGetCount(count):
    cuInit()
    put(count, len(machine.visible()), c_int)


@api()
def cuDeviceGet(result, device: c_int):
    put(result, checked(device), c_int)


@api()
def cuDeviceGetName(result, size: c_int, device: c_int):
    put(result, device_name(device)[: size - 1], ctypes.c_char * size)


@api("cuDeviceGetUuid_v2")
def cuDeviceGetUuid(result, device: c_int):
    ctypes.memset(result, checked(device) + 1, 16)


@api("cudaDeviceGetAttribute")
def cuDeviceGetAttribute(result, attribute: c_int, device: c_int):
    put(result, lookup(attributes(device), attribute, "device attribute"), c_int)


def retain(device):
    is_held = str(machine.visible()[checked(device)]) in machine.settings.busy.split(",")
    with machine.lock:
        if is_held and not machine.retained[device]:
            raise Refusal(DEVICE_UNAVAILABLE)
        if machine.free_bytes(device) <= 0 and not machine.retained[device]:
            raise Refusal(OUT_OF_MEMORY)  # a context takes memory too
        machine.retained[device] += 1
        machine.living.add(device)


@api()
def cuDevicePrimaryCtxRetain(context, device: c_int):
    retain(device)
    put(context, FIRST_CONTEXT + device)


@api("cuDevicePrimaryCtxRelease_v2")
def cuDevicePrimaryCtxRelease(device: c_int):
    with machine.lock:
        if not machine.retained[checked(device)]:
            raise Refusal(INVALID_CONTEXT)
        machine.retained[device] -= 1
        if not machine.retained[device]:
            machine.reset(device)


@api()
def cuDevicePrimaryCtxReset(device: c_int):
    machine.reset(checked(device))


@api()
def cuCtxGetId(context, result):
    put(result, machine.context_id(current_device(context)))


@api()
def cuCtxGetCurrent(context):
    put(context, contexts.stack[-1] if contexts.stack else 0)


@api()
def cuCtxSetCurrent(context):
    if context:
        machine.opened.add(device_of(context))
    contexts.stack[-1:] = [context] if context else []


@api()
def cuCtxPushCurrent(context):
    if not context:
        raise Refusal(INVALID_VALUE)
    machine.opened.add(device_of(context))
    contexts.stack.append(context)


@api()
def cuCtxPopCurrent(context):
    device_of()
    popped = contexts.stack.pop()
    if context:
        put(context, popped)


@api()
def cuCtxGetDevice(device):
    put(device, device_of(), c_int)


@api()
def cuCtxGetDevice_v2(device, context):
    put(device, device_of(context), c_int)


@api("cuCtxSynchronize")
def synchronize():
    device = current_device()
    machine.unwaited[device] = 0
    for target, data in machine.copies.pop(device, []):
        ctypes.memmove(target, data, len(data))


@api()
def cuStreamSynchronize(stream):
    handles.check_stream(stream)
    synchronize()


@api()
def cuMemGetInfo(free, total):
    more = machine.settings.overreport
    put(free, max(machine.free_bytes(current_device()) + more, 0))
    put(total, machine.settings.memory + more)


@api()
def cuMemAlloc(result, size):
    if not size:
        raise Refusal(INVALID_VALUE)
    put(result, machine.allocate(current_device(), size).address)


@api()
def cuMemFree(address):
    if address:
        machine.free(address)


def on_device(address, size):
    return machine.host_address(address, size, current_device()) if size else 0


@api("cuMemcpyHtoDAsync")
def cuMemcpyHtoD(target, source, size):
    ctypes.memmove(on_device(target, size), source, size)
    with machine.lock:
        machine.bytes_to_device += size


@api()
def cuMemcpyDtoHAsync(target, source, size):
    """The bytes arrive only when the host waits. Until then it finds garbage."""
    data = ctypes.string_at(on_device(source, size), size)
    ctypes.memset(target, GARBAGE, size)
    with machine.lock:
        machine.copies.setdefault(current_device(), []).append((target, data))
        machine.bytes_to_host += size


@api()
def cuMemcpyDtoH(target, source, size):
    cuMemcpyDtoHAsync(target, source, size)
    synchronize()


@api("cuMemcpyDtoDAsync")
def cuMemcpyDtoD(target, source, size):
    ctypes.memmove(on_device(target, size), on_device(source, size), size)


@api("cuMemsetD8Async")
def cuMemsetD8(target, byte: c_ubyte, size):
    ctypes.memset(on_device(target, size), byte, size)
