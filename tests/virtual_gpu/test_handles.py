"""Handles that are misused, through the driver's own entry points."""

import ctypes
from ctypes import byref, c_void_p

import pytest

from . import Process, expect_fault, machine

PTX = b".version 8.0\n.target sm_80\n.address_size 64\n.visible .entry idle()\n{\nret;\n}\n"


class Driver:
    """Its calls raise on an error. `new` makes those whose first argument is the answer."""

    def __getattr__(self, name):
        def call(*arguments):
            words = [c_void_p(each) if isinstance(each, int) else each for each in arguments]
            if status := getattr(ctypes.CDLL("libcuda.so.1"), name)(*words):
                raise RuntimeError(f"error {status}")

        return call

    def new(self, name, *arguments):
        getattr(self, name)(byref(answer := c_void_p()), *arguments)
        return answer.value

    def enter(self, device):
        self.cuCtxSetCurrent(self.new("cuDevicePrimaryCtxRetain", device))

    def launch(self, kernel, stream=0):
        self.cuLaunchKernel(kernel, 1, 1, 1, 1, 1, 1, 0, stream, 0, 0)


def refused(code):
    return pytest.raises(RuntimeError, match=f"error {code}$")


def libraries(driver):
    library = driver.new("cuLibraryLoadData", PTX)
    kernel = driver.new("cuLibraryGetKernel", library, b"idle")
    function = driver.new("cuKernelGetFunction", kernel)
    with refused(800):
        driver.cuModuleUnload(driver.new("cuLibraryGetModule", library))
    driver.enter(1)
    driver.launch(kernel)
    with expect_fault("function of device 0 is used on device 1"):
        driver.launch(function)
    driver.cuDevicePrimaryCtxReset(1)
    driver.enter(1)
    driver.launch(kernel)  # a library outlives any context
    driver.cuLibraryUnload(library)
    with expect_fault("library that has been unloaded"):
        driver.launch(kernel)
    with expect_fault("library that has been unloaded"):
        driver.cuLibraryUnload(library)


def modules(driver):
    first, second = (driver.new("cuModuleLoadData", PTX) for _ in range(2))
    functions = [driver.new("cuModuleGetFunction", each, b"idle") for each in (first, second)]
    with expect_fault("is no library"):
        driver.cuLibraryUnload(first)
    with expect_fault("is no stream"):
        driver.launch(functions[0], stream=first)
    driver.cuModuleUnload(first)
    with expect_fault("module that has been unloaded"):
        driver.launch(functions[0])
    driver.launch(functions[1])
    driver.cuDevicePrimaryCtxReset(0)
    driver.enter(0)
    with expect_fault("module of a context that has been destroyed"):
        driver.cuModuleUnload(second)


def contexts(driver):
    with refused(201):
        driver.cuCtxPushCurrent(12345)
    while machine.retained[0]:
        driver.cuDevicePrimaryCtxRelease(0)
    with refused(201):
        driver.cuDevicePrimaryCtxRelease(0)
    with refused(709):
        driver.new("cuMemAlloc", 8)


def lazy_loading(driver):
    library = driver.new("cuLibraryLoadData", PTX)
    early, late = (driver.new("cuLibraryGetKernel", library, b"idle") for _ in range(2))
    driver.new("cuKernelGetFunction", early)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(machine.settings, "memory", 0)
        driver.launch(early)
        with refused(2):
            driver.launch(late)


def on_device_0(steps):
    (driver := Driver()).enter(0)
    steps(driver)


@pytest.fixture(scope="module")
def bare():
    """A process of its own, since these tests destroy contexts."""
    with Process(virtual=True) as process:
        yield process


@pytest.mark.parametrize("steps", [libraries, modules, contexts, lazy_loading])
def test_the_driver_is_as_strict_as_its_documentation(bare, steps):
    bare.call(on_device_0, steps)
