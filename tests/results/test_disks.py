"""Datasets on file systems without locks or room, under odd paths, and from several threads."""

import os
import signal
import tempfile

import netCDF4
import pytest
import xarray as xr

import epfb_gpu as epfb

from .. import disks
from ..running.support import call

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::epfb_gpu.StationarityWarning")]
COPY = "import sys, epfb_gpu as epfb; epfb.save(epfb.load(sys.argv[1]), sys.argv[2])"


@pytest.fixture(scope="module")
def tracks():
    return call("tracks", seed=1)


@pytest.fixture
def path(tmp_path, tracks):
    epfb.save(tracks, tmp_path / "a.nc")
    return tmp_path / "a.nc"


def assert_same_file(path, expected):
    found = epfb.load(path)
    xr.testing.assert_identical(found, expected)
    assert list(found) == list(expected)


@pytest.mark.parametrize("error", disks.NO_LOCKS)
def test_without_locks_a_file_is_read_and_written(path, tracks, error):
    done = disks.python("-c", COPY, path, copy := path.with_name("b.nc"), flock=error)
    assert (done.returncode, done.stderr) == (0, "")
    assert_same_file(copy, tracks)
    xr.testing.assert_equal(xr.load_dataset(copy), tracks)


@pytest.mark.parametrize("name", ["a\\b", os.fsdecode(b"caf\xe9"), "Prüfung 汉", "[a]#mode=zarr"])
@pytest.mark.parametrize("temporary", ["usual", "odd too"])
def test_any_folder_that_python_can_open(tmp_path, tracks, name, temporary, monkeypatch):
    (tmp_path / "a/b").mkdir(parents=True)
    epfb.save(tracks.isel(track=[0]), decoy := tmp_path / "a/b/a.nc")
    (folder := tmp_path / name).mkdir()
    if temporary != "usual":
        monkeypatch.setattr(tempfile, "tempdir", str(folder))
    epfb.save(tracks, folder / "a.nc")
    assert_same_file(folder / "a.nc", tracks)
    assert (os.listdir(folder), os.listdir(decoy.parent)) == (["a.nc"], ["a.nc"])


def test_a_file_from_an_odd_folder_can_be_edited(tmp_path, tracks):
    epfb.save(tracks, odd := tmp_path / "a\\b.nc")
    with netCDF4.Dataset(odd.rename(tmp_path / "a.nc"), "a") as file:
        file.note = "mine"
    assert_same_file(tmp_path / "a.nc", tracks.assign_attrs(note="mine"))


def test_a_file_with_the_right_checksum_is_never_called_damaged(path, monkeypatch):
    def failing(*_, **__):
        raise OSError(-101, "NetCDF: HDF error")

    monkeypatch.setattr(netCDF4, "Dataset", failing)
    with pytest.raises(OSError, match=r"a\.nc is whole, but the netCDF library cannot read it"):
        epfb.load(path)


THREADS = """
import sys, epfb_gpu as epfb
from concurrent.futures import ThreadPoolExecutor
expected = epfb.load(sys.argv[1])
def work(number):
    if number % 5 == 0:
        epfb.save(expected, f"{sys.argv[1]}{number}")
    return epfb.load(sys.argv[1]).identical(expected)
with ThreadPoolExecutor(4) as threads:
    assert all(threads.map(work, range(40)))
"""


def test_threads_load_and_save_at_once(path):
    done = disks.python("-c", THREADS, path)
    assert (done.returncode, done.stderr) == (0, "")


def test_a_full_disk_is_named_and_the_dataset_rescued(path, tracks, tmp_path):
    (full := tmp_path / "full").mkdir()
    done = disks.python("-c", COPY, path, full / "b.nc", full=full, cwd=tmp_path)
    assert (done.returncode, os.listdir(full)) == (1, [])
    (spare,) = tmp_path.glob("b-rescued-*.nc")
    assert f"No space left on device, so the results are in {spare}" in done.stderr
    assert_same_file(spare, tracks)


def test_a_command_on_a_full_disk_rescues_its_results(tmp_path):
    (full := tmp_path / "full").mkdir()
    words = "-m", "epfb_gpu", "run", "--length", 5, "--events", 500, "--backend", "cpu"
    done = disks.python(*words, "-o", full / "b.nc", full=full, cwd=tmp_path)
    (spare,) = tmp_path.glob("b-rescued-*.nc")
    assert done.returncode == 1
    assert f"(No space left on device); the results are in {spare}" in done.stderr
    assert epfb.load(spare).replicas == 64


LIMITED = """
import os, resource, signal, sys, epfb_gpu as epfb, numpy as np
large = epfb.load(sys.argv[1]).assign(more=("x", np.arange(1e5)))
signal.signal(signal.SIGXFSZ, signal.{})
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_FSIZE, (400_000, 400_000))
try:
    epfb.save(large, sys.argv[1])
except OSError:
    files = [f"/proc/self/fd/{{each}}" for each in os.listdir("/proc/self/fd")]
    found = [os.stat(each) for each in files if os.path.isfile(each)]
    print(sum(each.st_size for each in found if not each.st_nlink))
"""


def test_a_failed_save_keeps_no_space(path):
    done = disks.python("-c", LIMITED.format("SIG_IGN"), path, cwd=path.parent)
    assert (done.returncode, done.stdout) == (0, "0\n"), done.stderr


def test_what_a_killed_save_leaves_is_no_dataset_and_goes_away(path, tracks):
    assert disks.python("-c", LIMITED.format("SIG_DFL"), path).returncode == -signal.SIGXFSZ
    assert list(path.parent.glob("*.nc")) == [path]
    (part,) = set(path.parent.iterdir()) - {path}
    epfb.save(tracks, path)
    assert part.exists(), "it may be another job's, and still growing"
    os.utime(part, (earlier := part.stat().st_mtime - 3600, earlier))
    epfb.save(tracks, path)
    assert list(path.parent.iterdir()) == [path]
