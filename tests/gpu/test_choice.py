"""Which backend runs, and what users are told when one cannot."""

import contextlib
import multiprocessing
import re
import sys
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from importlib import metadata
from unittest import mock

import numpy as np
import pytest

import epfb_gpu as epfb
from epfb_gpu.backends import discovery, driver, registry
from epfb_gpu.system import messages
from tests import virtual_gpu
from tests.virtual_gpu.driver import current_device

from .tools import assert_twins, run, settings

TINY = {"length": 5, "replicas": 2, "burn_in": 600, "events": 600, "seed": 1}
INSTALL = r'pip install "\.\[cuda13\]"'


@contextlib.contextmanager
def _anew():
    """As in a process that has not looked for a GPU yet."""
    with (
        mock.patch.object(discovery, "_lasting_faults", {}),
        mock.patch.object(messages, "_warned", set()),
    ):
        yield


def _auto_twice():
    """The backend that was used, and the warnings of both calls."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        warnings.simplefilter("ignore", epfb.StationarityWarning)
        (used,) = {epfb.simulate(**TINY).attrs["backend"] for _ in range(2)}
    return used, [str(each.message) for each in caught]


def _refused(reason):
    for name in ("numba-cuda", "cupy"):
        with pytest.raises(epfb.BackendUnavailable, match=f"^backend '{name}' .*{reason}"):
            epfb.simulate(**TINY, backend=name)
    with pytest.raises(epfb.BackendUnavailable, match=rf"^devices=\[0\] needs a GPU: .*{reason}"):
        epfb.simulate(**TINY, devices=0)
    assert [usable for _, usable, _ in registry.survey()] == [False, False, True]


def _auto_with_broken(names, devices=(0, 1)):
    """Launches succeed and compute nothing, which only a real trial can tell."""
    with _anew(), contextlib.ExitStack() as stack:
        for library in map(discovery.library, names):

            def launch(*arguments, sound=library.launch):
                if current_device() not in devices:
                    sound(*arguments)

            stack.enter_context(mock.patch.object(library, "launch", launch))
        for name in names:
            with pytest.raises(epfb.BackendUnavailable, match=f"wrong answer; run {INSTALL}"):
                epfb.simulate(**TINY, backend=name, devices=None if 0 in devices else [0, 1])
        return _auto_twice()


def test_auto_prefers_numba(gpu):
    assert gpu.call(_auto_twice) == ("numba-cuda", [])


def test_auto_goes_on_to_cupy(virtual):
    used, (warning,) = virtual.call(_auto_with_broken, ["numba-cuda"])
    assert used == "cupy"
    assert re.fullmatch(f"running on cupy, because numba-cuda .*answer; run {INSTALL}.*", warning)


def _with_a_newer_numpy():
    epfb.simulate(**TINY, backend="cpu")  # Numba itself has been mended for it
    del np.row_stack  # as NumPy 2.5 did
    return _auto_twice()


def test_auto_goes_on_to_cupy_if_numpy_has_broken_numba_cuda(tmp_path, monkeypatch):
    monkeypatch.setenv("VIRTUAL_GPU_CACHE", str(tmp_path))  # or it would have nothing to compile
    used, (warning,) = virtual_gpu.call(_with_a_newer_numpy, virtual=True)
    assert used == "cupy"
    assert re.search(f"numba-cuda cannot use .*no attribute 'row_stack'; run {INSTALL}", warning)


@contextlib.contextmanager
def _failing_to_compile(name, kernel_name):
    """The library passes its test, as it may when a newer Numba breaks only some of its parts."""
    library = discovery.library(name)

    def load(kernel, sound=library.load):
        if kernel.name == kernel_name:
            raise AttributeError("a part has gone")
        return sound(kernel)

    with mock.patch.object(library, "load", load):
        yield


def _with_a_kernel_that_numba_cannot_compile():
    with _anew(), _failing_to_compile("numba-cuda", "wavefront"):
        with pytest.raises(epfb.BackendUnavailable, match=r"has gone\); choose another backend"):
            epfb.simulate(**TINY, backend="numba-cuda")
        used, (warning,) = _auto_twice()
        assert used == "cupy"
        assert re.match("running on cupy, because .*kernel wavefront.*a part has gone", warning)

    # The scouts have run by the time that the sums are needed.
    sweep = TINY | {"burn_in": None, "length": 40, "v": [0, 1], "replicas": 9}
    with _anew(), _failing_to_compile("numba-cuda", "sums"), pytest.warns(match="kernel sums"):
        found = epfb.simulate(**sweep)
    assert found.attrs["backend"] == "numba-cuda, cupy"
    assert_twins(found, run("simulate", **sweep, backend="cupy"))

    # Unlike a steady state, a time course has no later round that would make up for a lost batch.
    course = {"times": [1, 9], "length": 9, "replicas": 3, "seed": 1}
    with _anew(), _failing_to_compile("numba-cuda", "transient"), pytest.warns(match="transient"):
        found = epfb.evolve(**course)
    assert found.equals(epfb.evolve(**course, backend="cupy"))

    with (
        _anew(),
        _failing_to_compile("numba-cuda", "wavefront"),
        _failing_to_compile("cupy", "wavefront"),
        warnings.catch_warnings(action="ignore"),
        pytest.raises(epfb.BackendUnavailable, match=r"^cupy .* cannot compile"),
    ):
        epfb.simulate(**TINY)


def _with_a_kernel_that_fails_on_gpu_1():
    library = discovery.library("cupy")

    def load(kernel, sound=library.load):
        if kernel.name == "wavefront" and current_device() == 1:
            raise RuntimeError("not for this card")
        return sound(kernel)

    with mock.patch.object(library, "load", load), pytest.raises(epfb.BackendUnavailable) as caught:
        epfb.simulate(**TINY, backend="cupy")
    return str(caught.value)


def test_a_kernel_that_fails_names_its_own_card(virtual):
    message = virtual.call(_with_a_kernel_that_fails_on_gpu_1)
    assert "for Virtual GPU 1 (" in message
    assert "GPU 0" not in message


def test_auto_goes_on_to_cupy_if_only_some_kernels_fail(virtual):
    virtual.call(_with_a_kernel_that_numba_cannot_compile)


def test_auto_ends_on_the_cpu_with_one_warning(virtual):
    used, (warning,) = virtual.call(_auto_with_broken, ["numba-cuda", "cupy"])
    assert used == "cpu"
    assert warning.startswith("running on the CPU although this machine has a GPU")
    assert warning.count("a test kernel gave a wrong answer") == 2
    assert 'pip install ".[cuda13]"' in warning


def test_a_broken_card_is_left_out(virtual):
    used, (warning,) = virtual.call(_auto_with_broken, ["numba-cuda"], devices=[1])
    assert used == "numba-cuda"
    assert warning.startswith("leaving out GPU 1")
    assert re.search(INSTALL, warning)


def _full_and_then_free(backend):
    with _anew():
        with settings(memory=0), pytest.raises(epfb.BackendUnavailable, match="is full; free some"):
            epfb.simulate(**TINY, backend=backend)
        return run("simulate", **TINY, backend=backend).attrs["backend"]


def test_a_full_card_is_tried_again(virtual, backend):
    assert virtual.call(_full_and_then_free, backend) == backend


def _probes_at_once():
    """Numba's list of devices breaks if two threads fill it, as two Dask tasks might."""
    running, most = [], []

    def probe(*_):
        running.append(1)
        time.sleep(0.05)
        most.append(len(running))
        running.pop()

    with (
        _anew(),
        mock.patch.object(discovery, "probe", probe),
        ThreadPoolExecutor(2) as threads,
    ):
        list(threads.map(discovery._try_card, ["cupy", "cupy"], driver.cards()))
    return most


def test_threads_probe_in_turn(virtual):
    assert virtual.call(_probes_at_once) == [1, 1]


def test_unknown_device(virtual):
    with pytest.raises(ValueError, match=r"devices must be among .*1 \(Virtual GPU 1\); not \[2\]"):
        virtual.call(run, "simulate", **TINY, devices=2)


def _without_a_device():
    with settings(devices=0):
        _refused("driver finds no GPU; check nvidia-smi")
        return _auto_twice()


def test_no_device(virtual):
    assert virtual.call(_without_a_device) == ("cpu", [])


def _without_a_driver():
    with mock.patch.object(driver, "_LIBRARY", "libcuda-absent.so.1"):
        _refused("there is no NVIDIA driver")
        return _auto_twice()


def test_no_driver(gpu):
    assert gpu.call(_without_a_driver) == ("cpu", [])


def _in_a_fork():
    def child():
        _refused("does not survive a fork")

    registry.choose("cupy")
    process = multiprocessing.get_context("fork").Process(target=child)
    process.start()
    process.join()
    return process.exitcode


def test_after_a_fork(gpu):
    assert gpu.call(_in_a_fork) == 0


def _with_a_failing_compiler():
    """No other test compiles for these two kinds of card, so no cache can hide the failure."""
    first = driver.cards()[:1]
    with settings(fail="compile"), mock.patch.object(driver, "cards", lambda: first):
        _refused(f"cannot use GPU 0 .*{INSTALL}")
        used, (warning,) = _auto_twice()
    assert used == "cpu"
    assert "cannot use GPU 0" in warning
    for name in ("numba-cuda", "cupy"):
        registry.choose(name, None, (1,))  # the probe passes, and only a later kernel fails
        failure = pytest.raises(epfb.BackendUnavailable, match=f"cannot compile .*{INSTALL}")
        with settings(fail="compile"), failure:
            epfb.simulate(**TINY, backend=name, devices=1)


def _on_unlike_cards(backend):
    virtual_gpu.machine.clear_log()
    sweep = {**TINY, "v": 1}
    found = [run("simulate", **sweep, backend=backend, devices=device) for device in (2, 3)]
    for launch in virtual_gpu.machine.launches:
        assert f".target sm_{75 if launch.device == 2 else 120}" in launch.ptx.read_text()
    return found, run("simulate", **sweep, backend="cpu")


@pytest.fixture(scope="module")
def other_cards():
    with virtual_gpu.Process(devices=4, capability="8.6,8.7,7.5,12.0") as process:
        yield process


def test_compile_failure(other_cards):
    other_cards.call(_with_a_failing_compiler)


@pytest.mark.validate
def test_oldest_and_newest_card_in_one_machine(other_cards, backend):
    found, twins = other_cards.call(_on_unlike_cards, backend)
    for each in found:
        assert_twins(each, twins)


def _without_numba_cuda():
    def version(name, usual=metadata.version):
        if name == "numba-cuda":
            raise metadata.PackageNotFoundError(name)
        return usual(name)

    assert not {"cupy", "numba.cuda"} & set(sys.modules), "importing epfb_gpu must not load CUDA"
    sys.modules["numba.cuda"] = None  # makes importing it fail
    with mock.patch.object(metadata, "version", version):
        with pytest.raises(epfb.BackendUnavailable, match="not installed; run pip install"):
            epfb.simulate(**TINY, backend="numba-cuda")
        return _auto_twice(), run("simulate", **TINY, method="bkl").attrs["backend"]


def test_cupy_needs_no_numba_cuda():
    assert virtual_gpu.call(_without_numba_cuda) == (("cupy", []), "cupy")
