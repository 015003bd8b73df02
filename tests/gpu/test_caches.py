"""A cache of kernels that is full, cannot be made or is damaged, on all three backends."""

import pytest

from tests import disks
from tests.virtual_gpu.install import environment

# The virtual GPU would move the caches, so they are put back.
SCRIPT = """
import os, sys, warnings
from tests.virtual_gpu import install
backend, os.environ["CUPY_CACHE_DIR"], work = sys.argv[1:]
install.AFTER_IMPORT.pop("numba.cuda.core.caching")
import epfb_gpu as epfb
with warnings.catch_warnings(record=True, action="always") as caught:
    warnings.simplefilter("ignore", epfb.StationarityWarning)
    for _ in range(2):
        exec(work)
print(*(each.message for each in caught), sep="\\n", end="")
"""
A_RUN = """
found = epfb.simulate_ring(length=9, particles=1, replicas=4, events=900, seed=1, backend=backend)
assert abs(found.current_mean * 9 - 1) < 0.1
"""
# This compiles far less than a run.
ONE_KERNEL = """
import numpy as np
from epfb_gpu.backends import registry
from epfb_gpu.kernels.cpu.totals import totals
from epfb_gpu.kernels.layout import REPLICA
epfb.exact(length=2)
if registry.choose(backend).name == "cpu":
    by_half = np.zeros((0, 2, 2))
    totals(np.zeros(0, REPLICA), by_half, by_half, by_half, np.zeros((0, 2)), by_half)
"""


@pytest.fixture(params=["cpu", "numba-cuda", "cupy"])
def backend(request):
    return request.param


def warned(backend, folder, work=ONE_KERNEL, **faults):
    variables = environment() | {"NUMBA_CACHE_DIR": str(folder)}
    done = disks.python("-c", SCRIPT, backend, folder, work, variables=variables, **faults)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


@pytest.mark.validate
def test_a_full_cache(backend, tmp_path):
    (warning,) = warned(backend, tmp_path, A_RUN, full=tmp_path)
    assert f"cannot keep compiled kernels in {tmp_path} (No space left on device)" in warning


def test_a_cache_that_cannot_be_made(backend, tmp_path):
    (tmp_path / "file").touch()
    (warning,) = warned(backend, tmp_path / "file/cache")
    assert f"cannot keep compiled kernels in {tmp_path}/file/cache" in warning


@pytest.mark.validate
def test_empty_files_in_a_cache_are_mended(backend, tmp_path):
    assert warned(backend, tmp_path) == []
    files = [*tmp_path.rglob("*.nbi"), *tmp_path.rglob("*.cubin")]
    for file in files:
        file.write_bytes(b"")
    said = warned(backend, tmp_path)
    assert ["is damaged" in each for each in said] == [True] * (
        backend != "cupy"
    )  # it says nothing
    assert files and all(file.stat().st_size for file in files)
