"""The kernels of the three targets are twins: in their files' names, and in their parameters."""

import importlib
import inspect
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from epfb_gpu.kernels import cache, catalog
from epfb_gpu.kernels.catalog import KERNELS
from epfb_gpu.kernels.layout import REPLICA

FOLDER = Path(catalog.__file__).parent
ONE_OF_EACH = {kernel.name: kernel for kernel in KERNELS}
SHARED = {"cell", "clocks", "luck", "moments", "paths", "philox", "rods", "sampling", "starts"}
SHARED |= {"books", "fate", "meeting"}
C_TYPES = {REPLICA: "Replica", np.dtype("f4"): "float", np.dtype("f8"): "double"}
C_TYPES |= {np.dtype("i8"): "int64", np.dtype("u8"): "uint64", np.dtype("u4"): "unsigned"}
C_TYPES[np.dtype("i4")] = "int"


def names(folder):
    return {path.stem for path in (FOLDER / folder).glob("[!_]*.*")}


def test_the_targets_have_the_same_files():
    # The CPU needs no trial launch, and copies nothing back. A GPU has no packs or ruler.
    assert names("cpu") | {"probe", "trim"} == names("numba_cuda") | {"packing", "ruler"}
    assert names("cuda_cpp") == names("numba_cuda") | SHARED
    assert names(".") >= SHARED


@pytest.mark.parametrize("name", ONE_OF_EACH)
def test_the_python_parameters_are_as_declared(name):
    kernel = ONE_OF_EACH[name]
    module = importlib.import_module(f"epfb_gpu.kernels.numba_cuda.{name}")
    function = getattr(module, name, None) or module.variant(*kernel.variant or ())
    assert [*inspect.signature(function).parameters] == [each.name for each in kernel.parameters]


@pytest.mark.parametrize("name", ONE_OF_EACH)
def test_the_cpp_parameters_are_as_declared(name):
    """CuPy passes bare bytes, so nothing else would notice a wrong order or type."""
    kernel, expected = ONE_OF_EACH[name], []
    for each in kernel.parameters:
        kind = C_TYPES[np.dtype(each.dtype)]
        expected.append(f"{kind}* {each.name}" if each.axes else f"{kind} {each.name}")
        expected += [f"int64 {each.name}_{axis}" for axis in each.axes[1:]]
    (written,) = re.findall(rf"__global__[^{{]*\b{name}\(([^)]*)\)", catalog.source(kernel))
    assert [each.strip().removeprefix("const ") for each in written.split(",")] == expected


def test_every_cpp_file_is_in_the_text_that_cupy_hashes():
    texts = "".join(map(catalog.source, KERNELS))
    assert "#include" not in texts
    for path in (FOLDER / "cuda_cpp").iterdir():
        assert path.read_text("utf-8").rpartition('.cuh"\n')[2] in texts, path.name


@pytest.mark.slow
def test_an_edit_to_any_python_file_changes_the_digest_of_its_targets(tmp_path, monkeypatch):
    shutil.copytree(FOLDER, copy := tmp_path / "kernels")
    monkeypatch.setattr(cache, "_KERNELS", copy)

    def digests():
        digest = cache.source_digest.__wrapped__
        return {"cpu": digest(without="numba_cuda"), "numba_cuda": digest(without="cpu")}

    paths = list(copy.rglob("*.py"))
    assert {path.parent.name for path in paths} == {"kernels", "cpu", "numba_cuda", "host"}
    for path in paths:
        before = digests()
        path.write_text(path.read_text("utf-8") + "# edited\n", "utf-8")
        changed = {target for target, digest in digests().items() if digest != before[target]}
        assert changed == ({path.parent.name} & {*before} or {*before}), path
