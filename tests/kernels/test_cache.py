"""Compiled code goes to the user's cache folder, and an edit to any helper makes it stale."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import epfb_gpu as epfb

pytestmark = pytest.mark.slow

RUN = "-m epfb_gpu run --length 5 --replicas 16 --events 100 --seed 1 --backend cpu"
WHERE = """
import numba
from numba import cuda
from epfb_gpu.kernels import cache, moments
for library, jit in (numba, numba.njit), (cuda, cuda.jit):
    print(cache.cached(lambda: jit(moments.add_exactly), library.config).stats.cache_path)
    print(library.config.CACHE_DIR)
"""


@pytest.fixture
def installed(tmp_path):
    """A copy of the package, as an installation has it."""
    copy, ignore = tmp_path / "epfb_gpu", shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(epfb.__file__).parent, copy, ignore=ignore)
    return copy


def python(installed, *words, **variables):
    environment = {name: each for name, each in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    environment |= {"XDG_CACHE_HOME": str(installed.parent / "cache"), **variables}
    command = [sys.executable, "-B", *words]
    done = subprocess.run(
        command, cwd=installed.parent, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done


def files(folder):
    return {path for path in folder.rglob("*") if path.is_file()}


@pytest.mark.validate
def test_a_run_writes_nothing_into_the_installation_and_notices_an_edit(installed, tmp_path):
    before = set(installed.rglob("*"))
    first = python(installed, *RUN.split())
    assert "compiling" in first.stderr
    assert set(installed.rglob("*")) == before
    assert any(path.suffix == ".nbc" for path in files(tmp_path / "cache" / "epfb-gpu"))
    assert "compiling" not in python(installed, *RUN.split()).stderr

    helper = installed / "kernels" / "cpu" / "logarithm.py"
    helper.write_text(helper.read_text().replace("0.72136985", "0.8"))
    edited = python(installed, *RUN.split())
    assert "compiling" in edited.stderr
    assert edited.stdout != first.stdout


def test_both_libraries_use_the_users_folder_and_keep_their_settings(installed, tmp_path):
    cpu, setting, gpu, gpu_setting = python(installed, "-c", WHERE).stdout.splitlines()
    assert Path(cpu).parent == Path(gpu).parent == tmp_path / "cache" / "epfb-gpu"
    assert setting == gpu_setting == ""
    chosen = python(installed, "-c", WHERE, NUMBA_CACHE_DIR=str(tmp_path / "mine"))
    assert [Path(each).parent.name for each in chosen.stdout.splitlines()[::2]] == ["mine"] * 2


@pytest.mark.parametrize("variable", ["XDG_CACHE_HOME", "NUMBA_CACHE_DIR"])
def test_a_folder_that_cannot_be_made_means_no_cache(installed, tmp_path, variable):
    (tmp_path / "file").touch()
    done = python(installed, "-c", WHERE, **{variable: str(tmp_path / "file" / "folder")})
    assert done.stdout.splitlines()[::2] == ["None", "None"]
