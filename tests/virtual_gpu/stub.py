"""Builds libcuda.so.1, whose every entry point calls the Python function of the same name."""

import atexit
import ctypes
import functools
import inspect
import sys
import threading
import traceback

from . import build
from .machine import Fault, Refusal, machine

UNKNOWN_ERROR = 999
Word = ctypes.c_uint64

CALLS = {}
latest = threading.local()  # .fault: why this thread's last failed call failed


def api(*aliases):
    """Register a function under its own name and `aliases`.

    A parameter is a 64-bit word, unless it is annotated with a narrower ctypes type.
    """

    def register(function):
        parameters = inspect.signature(function).parameters.values()
        kinds = [Word if p.annotation is p.empty else p.annotation for p in parameters]
        for name in (function.__name__, *aliases):
            if name.startswith("cu"):
                CALLS[name] = function, kinds
        return function

    return register


def put(address, value, kind=Word):
    kind.from_address(address).value = value


def _report(name, problem):
    latest.fault = f"{name}: {problem}"
    machine.faults.append(latest.fault)
    print(f"virtual GPU fault in {latest.fault}", file=sys.stderr, flush=True)
    return UNKNOWN_ERROR


@ctypes.CFUNCTYPE(Word, ctypes.c_char_p, ctypes.POINTER(Word))
def _handle(name, words):
    try:
        function, kinds = CALLS[name.decode()]
        return function(*(kind(words[i]).value for i, kind in enumerate(kinds))) or 0
    except Refusal as refusal:
        return refusal.code
    except Fault as fault:
        return _report(name.decode(), fault)
    except BaseException:  # Nothing can be raised through C, not even KeyboardInterrupt.
        return _report(name.decode(), traceback.format_exc())


@functools.cache
def library():
    """Once this is loaded, the dynamic linker answers every request for libcuda.so.1 with it."""
    source = '#include "stub.h"\n' + "".join(f"ENTRY({name})\n" for name in sorted(CALLS))
    stub = build.library(source, "-O0", "-Wl,-soname,libcuda.so.1")
    handler = ctypes.c_void_p.in_dll(stub, "handler")
    handler.value = ctypes.cast(_handle, ctypes.c_void_p).value
    atexit.register(setattr, handler, "value", None)
    return stub


@functools.cache
def _unknown(name):
    return ctypes.CFUNCTYPE(Word)(lambda: _report(name, "unknown call"))


def entry_point(name):
    """The address of a function. If it is unknown, calling it is a fault."""
    function = getattr(library(), name) if name in CALLS else _unknown(name)
    return ctypes.cast(function, ctypes.c_void_p).value
