"""The calls of the CUDA driver API that load modules and launch their kernels."""

import ctypes
from ctypes import c_int, c_uint

from . import images
from .driver import SHARED_OPT_IN, current_device, handles, lookup, new_handle
from .kernel import NOT_FOUND, Module
from .machine import INVALID_VALUE, Fault, Refusal, machine
from .stub import api, put

NO_BINARY_FOR_GPU = 209


def load(image, device):
    if machine.settings.fail == "load":
        raise Refusal(NO_BINARY_FOR_GPU)
    return new_handle(Module(*images.recover(image), device))


@api()
def cuLibraryLoadData(result, image):
    put(result, load(image, None))


@api()
def cuModuleLoadData(result, image):
    put(result, load(image, current_device()))


@api("cuLibraryGetKernel")
def cuModuleGetFunction(result, module, name):
    put(result, new_handle(handles[module].kernel(ctypes.string_at(name).decode())))


@api("cuLibraryGetModule")
def cuKernelGetFunction(result, handle):
    put(result, handle)


@api("cuModuleGetGlobal_v2", "cuLibraryGetGlobal")
def cuModuleGetGlobal(address, size, module, name):
    name = ctypes.string_at(name).decode()
    if name not in handles[module].variables:
        raise Refusal(NOT_FOUND)
    span = handles[module].variable(name, current_device())
    for result, value in (address, span.address), (size, span.size):
        if result:
            put(result, value)


@api("cuKernelGetAttribute")
def cuFuncGetAttribute(result, attribute: c_int, handle):
    kernel = handles[handle]
    sizes = dict(enumerate(map(kernel.static_bytes, ["shared", "const", "local"]), start=1))
    known = {0: kernel.max_threads, **sizes, 4: kernel.registers, 8: kernel.dynamic_limit}
    put(result, lookup(known, attribute, "function attribute"), c_int)


@api()
def cuFuncSetAttribute(handle, attribute: c_int, value: c_int):
    kernel = handles[handle]
    name = lookup({8: "dynamic_limit"}, attribute, "function attribute")
    if value + kernel.static_bytes("shared") > SHARED_OPT_IN:
        raise Refusal(INVALID_VALUE)
    setattr(kernel, name, value)


@api()
def cuLaunchKernel(handle, gx, gy, gz, bx, by, bz, shared: c_uint, stream, pointers, extra):
    if extra:
        raise Fault("unknown way to pass arguments: extra")
    shapes = tuple(c_uint(n).value for n in (gx, gy, gz, bx, by, bz))
    pointers = ctypes.cast(pointers, ctypes.POINTER(ctypes.c_void_p))
    handles[handle].launch(current_device(), shapes[:3], shapes[3:], shared, pointers)


@api()
def cuLaunchKernelEx(configuration, handle, pointers, extra):
    words = (c_uint * 13).from_address(configuration)  # CUlaunchConfig; the last is numAttrs
    if words[12]:
        raise Fault("unknown launch attributes")
    cuLaunchKernel(handle, *words[:7], 0, pointers, extra)
