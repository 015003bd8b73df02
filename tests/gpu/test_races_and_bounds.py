"""The race and bounds checks, which the kernels pass in `test_twins`, catch faults put in them."""

import contextlib
import importlib
import sys
import types
from pathlib import Path
from unittest import mock

import pytest

from epfb_gpu.backends import discovery, registry
from epfb_gpu.kernels import cache
from epfb_gpu.methods.catalog import METHODS
from tests.faults.planting import planted
from tests.virtual_gpu import expect_fault

from .tools import run_checked

LATTICE = {"length": 300, "replicas": 1, "burn_in": 0, "events": 1000}

# The method, what the check should say, and the text to replace.
FAULTS = {
    ("numba-cuda", "missing block barrier"): (
        "wavefront", "race", "if block.home != IN_WARP: cuda.syncthreads()", "pass",
    ),
    ("numba-cuda", "global overrun"): (
        "wavefront", "out of bounds.*global", "if bond < bonds:", "if bond <= bonds:",
    ),
    ("cupy", "missing block barrier"): (
        "wavefront", "race", "if (HOME != IN_WARP) __syncthreads();", "",
    ),
    ("cupy", "missing warp barrier"): (
        "bkl", "race", "__syncwarp(); if (apart) renew", "if (apart) renew",
    ),
    ("cupy", "shared overrun"): (
        "wavefront", "out of bounds.*shared", "[index], drawn)", "[index + 1], drawn)",
    ),
}  # fmt: skip


@contextlib.contextmanager
def _planted_in_python(old, new):
    """Copies of the kernels' modules. Having no file, they are never cached."""
    library, found = discovery.library("numba-cuda"), 0
    names = [f"epfb_gpu.kernels.numba_cuda.{name}" for name in ("wave", "wavefront")]
    originals = {name: importlib.import_module(name) for name in names}
    try:
        for name, original in originals.items():
            text = Path(original.__file__).read_text()
            with contextlib.suppress(AssertionError):
                text, found = planted(text, old, new), found + 1
            if found:  # the others keep their compiled helpers
                copy = sys.modules[name] = types.ModuleType(name)
                copy.__package__ = original.__package__
                exec(compile(text, "<planted>", "exec"), vars(copy))
        assert found == 1
        sound = {kernel: code for kernel, code in library._loaded.items() if kernel.name == "probe"}
        with mock.patch.object(library, "_loaded", sound), mock.patch.object(cache, "warn_once"):
            yield
    finally:
        sys.modules.update(originals)


def _planted_in_cpp(old, new):
    library = discovery.library("cupy")
    source = library.source
    return mock.patch.multiple(
        library,
        source=lambda kernel: (
            planted(source(kernel), old, new) if kernel.name in METHODS else source(kernel)
        ),
        _raw=library._raw.__wrapped__,
    )


def _run_with_fault(backend, name):
    method, pattern, old, new = FAULTS[backend, name]
    registry.choose(backend)
    planting = _planted_in_cpp if backend == "cupy" else _planted_in_python
    with planting(old, new), expect_fault(pattern):
        run_checked("simulate", **LATTICE, backend=backend, method=method)


@pytest.mark.validate
@pytest.mark.parametrize(("backend", "name"), FAULTS)
def test_fault_is_caught(virtual, backend, name):
    virtual.call(_run_with_fault, backend, name)
