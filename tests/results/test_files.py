"""`save` and `load`."""

import os
import resource
import signal
import stat

import netCDF4
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import epfb_gpu as epfb

from ..running.support import CALLS, call

pytestmark = pytest.mark.filterwarnings("ignore::epfb_gpu.StationarityWarning")


@pytest.fixture(scope="module")
def run():
    return call("wavefront", seed=2**200)


@pytest.fixture
def path(tmp_path, run):
    epfb.save(run, tmp_path / "run.nc")
    return tmp_path / "run.nc"


@pytest.mark.parametrize("kind", CALLS)
def test_a_dataset_comes_back_as_it_was(kind, tmp_path):
    made, path = call(kind, seed=2**200), tmp_path / "a.nc"
    epfb.save(made, path)
    found = epfb.load(str(path))
    xr.testing.assert_identical(found, made)
    assert int(found.attrs["seed"]) == 2**200
    numbers = [name for name, each in made.variables.items() if each.dtype.kind in "bif"]
    assert [found[name].dtype for name in numbers] == [made[name].dtype for name in numbers]
    xr.testing.assert_equal(xr.load_dataset(path), made)
    epfb.save(found, path)  # the file is not held open
    xr.testing.assert_identical(epfb.load(path), made)


def test_parts_of_a_dataset_can_be_saved(tmp_path):
    made = call("tracks")
    for part in (made.isel(track=0), made.isel(site=3), made.isel(site=[]), made[["current_mean"]]):
        epfb.save(part, tmp_path / "a.nc")
        xr.testing.assert_identical(epfb.load(tmp_path / "a.nc"), part)


NAMES = st.text("aZ0 \t\r\n'\",;=+/\\é汉🧬", min_size=1, max_size=9)


@settings(derandomize=True, max_examples=10, deadline=None)
@given(st.lists(NAMES, max_size=3))
def test_any_name_of_a_track_stays_text(tmp_path_factory, names):
    names = list(dict.fromkeys([*names, "=A1", "nan", "007", " a ", "a$b_c"]))
    made = epfb.exact(rates={name: [1.0, 2.0] for name in names})
    epfb.save(made, path := tmp_path_factory.getbasetemp() / "names.nc")
    for found in (epfb.load(path), xr.load_dataset(path)):
        assert found.track.values.tolist() == names
        assert found.site_track.values[::2].tolist() == names


def test_names_cross_the_slabs_that_they_are_written_in(tmp_path, monkeypatch):
    monkeypatch.setattr("epfb_gpu.results.netcdf._SLAB_BYTES", 16)
    epfb.save(made := call("tracks"), tmp_path / "a.nc")
    xr.testing.assert_identical(epfb.load(tmp_path / "a.nc"), made)


def test_a_failed_write_leaves_the_old_file(path, run):
    before, limits = path.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (len(before) // 2, limits[1]))
    try:
        with pytest.raises(OSError, match=r"File too large.*run\.nc"):
            epfb.save(run, path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    with pytest.raises(TypeError):
        epfb.save(run.assign_attrs(note=None), path)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


def test_a_link_and_permissions_are_kept(path, run):
    path.chmod(0o640)
    (link := path.with_name("link.nc")).symlink_to(path)
    epfb.save(run.isel(k=[0]), link)
    assert link.is_symlink()
    assert epfb.load(path).sizes["k"] == 1
    assert stat.S_IMODE(path.stat().st_mode) == 0o640


@pytest.mark.parametrize(
    "name", ["~draft.nc", "a b é.nc", "x" * 250 + ".nc", "no-suffix", "~/a.nc"]
)
def test_unusual_file_names(name, run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    epfb.save(run, name)
    assert os.listdir() == [name.removeprefix("~/")]
    xr.testing.assert_identical(epfb.load(name), run)


def test_places_that_cannot_be_written_or_read(tmp_path, run):
    with pytest.raises(FileNotFoundError, match=r"gone/a\.nc"):
        epfb.save(run, tmp_path / "gone/a.nc")
    with pytest.raises(OSError, match="not a regular file"):
        epfb.save(run, tmp_path)
    with pytest.raises(TypeError, match="a Dataset and then a path"):
        epfb.save("a.nc", run)
    with pytest.raises(FileNotFoundError):
        epfb.load(tmp_path / "a.nc")


@pytest.mark.parametrize("fraction", [0.0004, 0.01, 0.5, 0.99, 0.9999])
def test_a_truncated_file_is_refused(path, fraction):
    os.truncate(path, int(fraction * path.stat().st_size))
    with pytest.raises(ValueError, match=r"run\.nc is truncated or damaged"):
        epfb.load(path)


def test_a_changed_number_is_noticed(path, run):
    content, number = path.read_bytes(), run.elapsed.values.flat[7].tobytes()
    path.write_bytes(content.replace(number, np.float64(1).tobytes()))
    with pytest.raises(ValueError, match="truncated or damaged"):
        epfb.load(path)


def test_a_zeroed_block_is_noticed_anywhere(path):
    content = path.read_bytes()
    for at in range(0, len(content) - 1024, 512):
        if any(content[at : at + 512]):
            path.write_bytes(content[:at] + bytes(512) + content[at + 512 :])
            with pytest.raises(ValueError, match="checksum is wrong"):
                epfb.load(path)


@pytest.mark.parametrize("note", [1, "long" * 5000], ids=["short", "long"])
def test_a_file_that_was_edited_in_place_still_opens(path, run, note):
    with netCDF4.Dataset(path, "a") as file:
        file.note = note
    xr.testing.assert_identical(epfb.load(path), run.assign_attrs(note=note))


def test_foreign_files_are_refused(path):
    for content, reason in ((b"", "empty"), (b"k,v\n1,2\n", "not a netCDF-4 file")):
        path.write_bytes(content)
        with pytest.raises(ValueError, match=f"not an epfb-gpu dataset: it is {reason}"):
            epfb.load(path)
    for attributes in ({}, {"format_version": "CF-1.8"}, {"format_version": 1}):
        xr.Dataset({"rain": ("day", [1, 2])}, attrs=attributes).to_netcdf(path)
        with pytest.raises(ValueError, match=r"not an epfb-gpu dataset.*xarray"):
            epfb.load(path)


@pytest.mark.parametrize("version", [4, "4", 4.0])
def test_a_newer_format_is_refused(path, version):
    with netCDF4.Dataset(path, "a") as file:
        file.format_version = version
    with pytest.raises(ValueError, match=r"format version 4.*upgrade epfb-gpu"):
        epfb.load(path)


def test_a_dataset_that_lost_its_attributes_can_be_saved(path, run):
    epfb.save(run.drop_attrs(), path)
    xr.testing.assert_equal(epfb.load(path), run)
