"""``epfb check``."""

import contextlib
import io
import re
from functools import partial
from unittest import mock

import pytest

from epfb_gpu import cli
from epfb_gpu.backends import driver, gpu, gpu_engine, registry
from epfb_gpu.backends.cpu import CpuBackend
from epfb_gpu.cli import check, comparisons
from epfb_gpu.kernels import catalog
from epfb_gpu.measurements.contacts import Contacts
from epfb_gpu.methods import waves
from epfb_gpu.methods.catalog import BKL, WAVEFRONT


def _check(replicas_in_time=32):
    """The command, on samples and with blocks that are small enough for the virtual GPU."""
    smaller = mock.patch.multiple(
        comparisons,
        _REPLICAS=32,
        _FEWEST_EVENTS=150,
        _MOST_EVENTS=150,
        _SMALL={**comparisons._SMALL, "length": 7},
        _REPLICAS_IN_TIME=replicas_in_time,
        _SETTLED=60,
        _LENGTHS=(100, 700, 1300),
        _TIMES=(0.5, 2),
    )
    blocks = mock.patch.multiple(waves, MOST_THREADS=64, TILE=64)
    output = contextlib.redirect_stdout(io.StringIO())
    with smaller, blocks, mock.patch.object(check, "_TIMED_SECONDS", 0), output as report:
        return cli.main(["check"]), report.getvalue()


def _verdicts(report):
    return re.findall(
        r"^ +(?:wavefront|bkl|contacts|moves|in time) +(ok|FAILED) ", report, re.MULTILINE
    )


def _check_and_its_kernels():
    launched, launch = set(), gpu_engine.GpuEngine._launch

    def noting(engine, kernel, *arguments, **given):
        launched.add((engine._library.NAME, kernel))
        launch(engine, kernel, *arguments, **given)

    with mock.patch.object(gpu_engine.GpuEngine, "_launch", noting):
        return *_check(), launched


@pytest.mark.validate
def test_sound_backends_pass_and_every_kernel_is_run(gpu):
    status, report, launched = gpu.call(_check_and_its_kernels)
    kernels = set(catalog.KERNELS) - {catalog.PROBE}
    assert launched >= {(name, each) for name in ("numba-cuda", "cupy") for each in kernels}
    assert (status, _verdicts(report)) == (0, ["ok"] * 24), report
    assert re.findall(r"^(\S+): ", report, re.MULTILINE) == ["numba-cuda", "cupy", "cpu"]
    assert (report.count("events/s"), report.count("the CPU")) == (6, 16)


@pytest.mark.filterwarnings("ignore::epfb_gpu.StationarityWarning")
@pytest.mark.parametrize(
    "compare",
    [
        partial(comparisons.steady_twins, events=1),
        partial(comparisons.steady_twins, events=1, what=Contacts()),
        partial(comparisons.twins_of_moves, events=1, method=WAVEFRONT),
        partial(comparisons.twins_in_time, method=WAVEFRONT),
    ],
)
def test_the_real_lengths_reach_every_home(compare, monkeypatch):
    homes, start = set(), CpuBackend.start

    def noting(backend, batch, worker):
        homes.add(batch.setup.method.gpu_launch(batch).kernel.variant.home)
        return start(backend, batch, worker)

    monkeypatch.setattr(CpuBackend, "start", noting)
    assert compare({"backend": "cpu", "method": "wavefront", "seed": 1}).passed
    assert homes == {catalog.IN_WARP, catalog.IN_BLOCK, catalog.IN_MEMORY}


def _check_with_faults():
    """CuPy's wavefront runs 0.1% slow, or 2% in time, which only twins show. Its BKL raises."""
    start = gpu.GpuBackend.start

    def faulty(self, batch, worker):
        if batch.setup.method == BKL:
            raise RuntimeError("an illegal\naddress")
        batch.tables *= 1.02 if batch.setup.times else 1.001
        return start(self, batch, worker)

    without_numba = mock.patch.object(registry, "LIBRARIES", registry.LIBRARIES[1:])
    with without_numba, mock.patch.object(gpu.GpuBackend, "start", faulty):
        return _check()


def test_a_mismatch_fails(gpu):
    status, report = gpu.call(_check_with_faults)
    assert (status, _verdicts(report)) == (1, ["FAILED"] * 5 + ["ok"] * 8), report
    assert "1e-03 from the CPU" in report
    assert "RuntimeError: an illegal address" in report


def _check_a_wrong_cpu():
    def other_exit(exact=comparisons.exact, **point):
        return exact(**{**point, "beta": 2 * point["beta"]})

    no_driver = mock.patch.object(driver, "_LIBRARY", "libcuda-absent.so.1")
    with no_driver, mock.patch.object(comparisons, "exact", other_exit):
        return _check(comparisons._REPLICAS_IN_TIME)


def test_the_cpu_is_held_to_the_exact_solution(gpu):
    status, report = gpu.call(_check_a_wrong_cpu)
    assert (status, _verdicts(report)) == (1, ["FAILED"] * 8), report
    assert report.count("not checked: there is no NVIDIA driver") == 2
