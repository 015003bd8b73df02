"""Switches the virtual GPU on in this process. Every substitution is made here."""

import atexit
import importlib.machinery
import os
import sys
from pathlib import Path

from . import build, images, modules, runtime, stub  # noqa: F401 (modules registers its calls)
from .machine import machine
from .settings import Settings

FAULT_STATUS = 70


def environment():
    """The variables under which a new Python process starts with the virtual GPU."""
    here = Path(__file__).resolve().parent
    inherited = os.environ.get("PYTHONPATH", "").split(os.pathsep)
    folders = filter(None, [str(here / "startup"), *inherited, str(here.parents[1])])
    return {"PYTHONPATH": os.pathsep.join(dict.fromkeys(folders))}


def _record_numba(module):
    """Link as usual, then ask the same linker for the PTX after link-time optimisation."""
    complete = module._Linker.complete

    def complete_and_record(linker):
        if machine.settings.fail == "compile":
            linker.add_ptx(b"a planted compile failure")
        cubin = complete(linker)

        def ptx():
            if linker.lto:
                return linker.get_linked_ptx()
            (only,) = linker._object_codes
            return only.code

        images.remember(bytes(cubin.code), ptx)
        return cubin

    module._Linker.complete = complete_and_record


def _record_cupy(module):
    """Compile as usual, then ask the same NVRTC program for the PTX behind its cubin."""
    compile_program = module._NVRTCProgram.compile

    def compile_and_record(program, options=(), log_stream=None):
        if machine.settings.fail == "compile":
            options = (*options, "--a-planted-compile-failure")
        image, names = compile_program(program, options, log_stream)
        if program.method == "cubin":
            images.remember(image, lambda: module.nvrtc.getPTX(program.ptr))
        return image, names

    module._NVRTCProgram.compile = compile_and_record


class _CacheApart:
    """Numba's settings, but for the cache folder, which stays as it is for CPU code."""

    def __init__(self, config):
        self._config, self.CACHE_DIR = config, str(build.cache() / "numba")

    def __getattr__(self, name):
        return getattr(self._config, name)


def _move_numba_cache(module):
    module.config = _CacheApart(module.config)


AFTER_IMPORT = {
    "numba.cuda.core.caching": _move_numba_cache,
    "numba.cuda.cudadrv.driver": _record_numba,
    "cupy.cuda.compiler": _record_cupy,
    "cupy_backends.cuda.api.runtime": runtime.redirect,
}


class _AfterImport:
    """Neither library is imported until the program under test imports it."""

    @staticmethod
    def find_spec(name, path, target=None):
        spec = name in AFTER_IMPORT and importlib.machinery.PathFinder.find_spec(name, path)
        if not spec:
            return None
        execute = spec.loader.exec_module

        def execute_and_change(module):
            execute(module)
            AFTER_IMPORT[name](module)

        spec.loader.exec_module = execute_and_change
        return spec


def _fail_on_faults():
    """A program that catches the error, say to fall back on the CPU, must still not pass."""
    if machine.faults:
        sys.stdout.flush()
        print(f"virtual GPU: {len(machine.faults)} fault(s)", file=sys.stderr, flush=True)
        os._exit(FAULT_STATUS)


def install():
    machine.settings = Settings.from_environment()
    if machine.active or machine.settings.fail == "driver":
        return
    if imported := AFTER_IMPORT.keys() & sys.modules.keys():
        raise RuntimeError(f"the virtual GPU must be installed before {min(imported)} is imported")
    # Apart from the user's own cache, whose cubins have no recorded PTX.
    os.environ["CUPY_CACHE_DIR"] = str(build.cache() / "cupy")
    os.environ["CUPY_ACCELERATORS"] = ""  # CUB's kernels come as machine code
    atexit.register(_fail_on_faults)
    stub.library()
    sys.meta_path.insert(0, _AfterImport)
    machine.active = True
