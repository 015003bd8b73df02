"""Runs test code in another process that has a GPU: the real one if present, else the virtual.

Giving any setting, or ``virtual=True``, asks for the virtual GPU even beside a real one.
"""

import functools
import gc
import multiprocessing
import os
import pickle
import subprocess
import sys
import traceback
from concurrent.futures import ProcessPoolExecutor

from .install import environment, install
from .machine import machine
from .settings import variables

_PROBE = """
import ctypes
driver, count = ctypes.CDLL("libcuda.so.1"), ctypes.c_int()
assert driver.cuInit(0) == 0 and driver.cuDeviceGetCount(ctypes.byref(count)) == 0 and count.value
"""


@functools.cache
def real_gpu():
    """Whether this machine has a driver and a device. Asked in a process of its own."""
    return not subprocess.run([sys.executable, "-I", "-c", _PROBE], capture_output=True).returncode


def _environment(virtual, settings):
    if virtual or settings or not real_gpu():
        return environment() | variables(**settings)
    return {}


def run(arguments, *, virtual=False, cwd=None, timeout=600, check=True, **settings):
    """Run ``python ARGUMENTS``, such as ``["script.py"]`` or ``["-m", "pytest", "file.py"]``."""
    done = subprocess.run(
        [sys.executable, *map(str, arguments)],
        env=os.environ | _environment(virtual, settings),
        cwd=cwd,
        timeout=timeout,
        capture_output=True,
        text=True,
    )
    if check and done.returncode:
        raise AssertionError(f"exit status {done.returncode}\n{done.stdout}\n{done.stderr}")
    return done


def _start(changes, thresholds):
    gc.set_threshold(*thresholds)
    os.environ.update(changes)
    if changes:
        install()


def _travels(error):
    """Whether the parent can unpickle an error. The libraries' own may need a driver for that."""
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        return False
    return not type(error).__module__.startswith(("cuda", "cupy", "numba"))


def _call(function, arguments, keywords):
    try:
        return function(*arguments, **keywords)
    except BaseException as error:
        if _travels(error):
            raise
        text = traceback.format_exc()
    finally:
        faults, machine.faults = machine.faults, []
        if faults:
            raise AssertionError("virtual GPU fault in " + "\n".join(faults))
    raise RuntimeError(text)  # out here, because tblib would pickle an error's context as well


class Process:
    """One process for many calls, so that imports and compiled kernels are paid for once."""

    def __init__(self, *, virtual=False, **settings):
        changes = _environment(virtual, settings)
        self.virtual = bool(changes)
        spawn = multiprocessing.get_context("spawn")
        self._pool = ProcessPoolExecutor(1, spawn, _start, (changes, gc.get_threshold()))

    def call(self, function, /, *arguments, **keywords):
        """Return or raise what a module-level function does. Any fault raises AssertionError."""
        return self._pool.submit(_call, function, arguments, keywords).result()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._pool.shutdown()


def call(function, /, *arguments, **settings):
    """Call a module-level function in a fresh process."""
    with Process(**settings) as process:
        return process.call(function, *arguments)
