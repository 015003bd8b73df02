"""``epfb check``."""

import contextlib
import io
import re
from unittest import mock

from epfb_gpu import cli
from epfb_gpu.backends import driver, gpu, registry
from epfb_gpu.cli import check
from epfb_gpu.methods.catalog import BKL


def _check():
    """The command, on samples small enough for the virtual GPU."""
    smaller = mock.patch.multiple(
        check,
        _REPLICAS=32,
        _FEWEST_EVENTS=150,
        _MOST_EVENTS=150,
        _SMALL={**check._SMALL, "length": 7},
        _TWINS={**check._TWINS, "length": [100, 700]},
        _TIMED_SECONDS=0,
    )
    with smaller, contextlib.redirect_stdout(io.StringIO()) as output:
        return cli.main(["check"]), output.getvalue()


def _verdicts(report):
    return re.findall(r"^  (?:wavefront|bkl) +(ok|FAILED) ", report, re.MULTILINE)


def test_sound_backends_pass(gpu):
    status, report = gpu.call(_check)
    assert (status, _verdicts(report)) == (0, ["ok"] * 6), report
    assert re.findall(r"^(\S+): ", report, re.MULTILINE) == ["numba-cuda", "cupy", "cpu"]
    assert (report.count("events/s"), report.count("from the CPU")) == (6, 4)


def _check_with_faults():
    """CuPy's wavefront runs 0.1% slow, which only twins can show, and its BKL raises."""
    start = gpu.GpuBackend.start

    def faulty(self, batch, worker):
        if batch.setup.method == BKL:
            raise RuntimeError("an illegal\naddress")
        batch.tables *= 1.001
        return start(self, batch, worker)

    without_numba = mock.patch.object(registry, "BACKENDS", registry.BACKENDS[1:])
    with without_numba, mock.patch.object(gpu.GpuBackend, "start", faulty):
        return _check()


def test_a_mismatch_fails(gpu):
    status, report = gpu.call(_check_with_faults)
    assert (status, _verdicts(report)) == (1, ["FAILED", "FAILED", "ok", "ok"]), report
    assert "1e-03 from the CPU" in report
    assert "RuntimeError: an illegal address" in report


def _check_a_wrong_cpu():
    def other_exit(exact=check.exact, **point):
        return exact(**{**point, "beta": 2 * point["beta"]})

    no_driver = mock.patch.object(driver, "_LIBRARY", "libcuda-absent.so.1")
    with no_driver, mock.patch.object(check, "exact", other_exit):
        return _check()


def test_the_cpu_is_held_to_the_exact_solution(gpu):
    status, report = gpu.call(_check_a_wrong_cpu)
    assert (status, _verdicts(report)) == (1, ["FAILED", "FAILED"]), report
    assert report.count("not checked: there is no NVIDIA driver") == 2
