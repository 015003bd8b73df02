"""Compiles C++ into shared libraries, cached by a hash of everything that goes in."""

import ctypes
import functools
import hashlib
import os
import platform
import subprocess
import tempfile
from pathlib import Path

from .machine import Fault

NATIVE = Path(__file__).parent / "native"
FLAGS = ["-std=c++17", "-shared", "-fPIC", "-fwrapv", "-fno-strict-aliasing", "-fno-exceptions"]
FLAGS += ["-ffp-contract=off", "-fno-math-errno", "-fno-plt", "-pipe"]


@functools.cache
def cache():
    default = Path(tempfile.gettempdir()) / f"virtual-gpu-{os.getuid()}"
    folder = Path(os.environ.get("VIRTUAL_GPU_CACHE", default))
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    if folder.stat().st_uid != os.getuid():  # Code is loaded from it.
        raise PermissionError(f"{folder} belongs to another user: set VIRTUAL_GPU_CACHE")
    return folder


def digest(data):
    return hashlib.sha256(data).hexdigest()[:32]


def publish(path, write):
    """Have `write` fill a scratch file, then rename it, so that no reader sees half of it."""
    with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
        draft = Path(scratch) / path.name
        write(draft)
        draft.replace(path)


@functools.cache
def _processor_flags():
    if (platform.system(), platform.machine()) != ("Linux", "x86_64"):
        raise OSError("the virtual GPU needs Linux on x86-64")
    return ["-mfma"] if "fma" in Path("/proc/cpuinfo").read_text().split() else []


def library(source, *flags, mode=ctypes.RTLD_LOCAL):
    """Compile and load `source`, which may include the files in native/."""
    flags = [*FLAGS, *_processor_flags(), *flags]
    included = [path.read_text() for path in sorted(NATIVE.iterdir())]
    path = cache() / f"{digest(repr([source, flags, included]).encode())}.so"

    def write(draft):
        command = ["g++", *flags, f"-I{NATIVE}", "-x", "c++", "-", "-o", draft]
        done = subprocess.run(command, input=source, text=True, capture_output=True)
        if done.returncode:
            raise Fault(f"g++ failed:\n{done.stderr[:2000]}")

    if not path.exists():
        publish(path, write)
    return ctypes.CDLL(path, mode)
