"""The calls of the CUDA driver API that load code and launch its kernels.

A *module* and its *functions* belong to one context. A *library* and its *kernels* serve all.
"""

import ctypes
from ctypes import c_int, c_uint

from . import handles, images
from .driver import SHARED_OPT_IN, checked, current_device, lookup
from .kernel import NOT_FOUND, Module
from .machine import INVALID_VALUE, Fault, Refusal, machine
from .stub import api, put

NO_BINARY_FOR_GPU, NOT_PERMITTED = 209, 800


def load(image):
    if machine.settings.fail == "load":
        raise Refusal(NO_BINARY_FOR_GPU)
    return Module(*images.recover(image))


@api()
def cuLibraryLoadData(result, image):
    put(result, handles.new("library", load(image)))


@api()
def cuLibraryUnload(library):
    handles.get(library, "library").is_destroyed = True


@api()
def cuModuleLoadData(result, image):
    put(result, handles.new("module", load(image), device=current_device()))


@api()
def cuLibraryGetModule(result, library):
    parent = handles.get(library, "library")
    put(result, handles.new("module", parent.thing, parent, current_device()))


@api()
def cuModuleUnload(module):
    handle = handles.get(module, "module")
    if handle.parent:
        raise Refusal(NOT_PERMITTED)
    handle.is_destroyed = True


@api()
def cuLibraryGetKernel(result, library, name):
    parent = handles.get(library, "library")
    put(result, handles.new("kernel", parent.thing.kernel(ctypes.string_at(name).decode()), parent))


def new_function(kernel, parent, device):
    kernel.bring_to(device)
    return handles.new("function", kernel, parent, device)


@api()
def cuModuleGetFunction(result, module, name):
    parent = handles.get(module, "module")
    kernel = parent.thing.kernel(ctypes.string_at(name).decode())
    put(result, new_function(kernel, parent, parent.device))


@api()
def cuKernelGetFunction(result, kernel):
    parent = handles.get(kernel, "kernel")
    put(result, new_function(parent.thing, parent, current_device()))


def get_global(address, size, module, name):
    name = ctypes.string_at(name).decode()
    if name not in module.variables:
        raise Refusal(NOT_FOUND)
    span = module.variable(name, current_device())
    for result, value in (address, span.address), (size, span.size):
        if result:
            put(result, value)


@api("cuModuleGetGlobal_v2")
def cuModuleGetGlobal(address, size, module, name):
    get_global(address, size, handles.get(module, "module", device=current_device()).thing, name)


@api()
def cuLibraryGetGlobal(address, size, library, name):
    get_global(address, size, handles.get(library, "library").thing, name)


def get_attribute(result, attribute, kernel):
    sizes = dict(enumerate(map(kernel.static_bytes, ["shared", "const", "local"]), start=1))
    known = {0: kernel.max_threads, **sizes, 4: kernel.registers, 8: kernel.dynamic_limit}
    put(result, lookup(known, attribute, "function attribute"), c_int)


@api()
def cuFuncGetAttribute(result, attribute: c_int, function):
    get_attribute(result, attribute, handles.get(function, "function").thing)


@api()
def cuKernelGetAttribute(result, attribute: c_int, kernel, device: c_int):
    checked(device)
    get_attribute(result, attribute, handles.get(kernel, "kernel").thing)


@api()
def cuFuncSetAttribute(function, attribute: c_int, value: c_int):
    kernel = handles.get(function, "function").thing
    name = lookup({8: "dynamic_limit"}, attribute, "function attribute")
    if value + kernel.static_bytes("shared") > SHARED_OPT_IN:
        raise Refusal(INVALID_VALUE)
    setattr(kernel, name, value)


@api()
def cuLaunchKernel(handle, gx, gy, gz, bx, by, bz, shared: c_uint, stream, pointers, extra):
    if extra:
        raise Fault("unknown way to pass arguments: extra")
    handles.check_stream(stream)
    kernel = handles.get(handle, "function", "kernel", device=(device := current_device())).thing
    shapes = tuple(c_uint(n).value for n in (gx, gy, gz, bx, by, bz))
    pointers = ctypes.cast(pointers, ctypes.POINTER(ctypes.c_void_p))
    kernel.launch(device, shapes[:3], shapes[3:], shared, pointers)


@api()
def cuLaunchKernelEx(configuration, handle, pointers, extra):
    words = (c_uint * 13).from_address(configuration)  # CUlaunchConfig; the last is numAttrs
    if words[12]:
        raise Fault("unknown launch attributes")
    cuLaunchKernel(handle, *words[:7], words[8] | words[9] << 32, pointers, extra)
