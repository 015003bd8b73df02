"""However a run is cut into launches, batches, devices and sittings, its numbers are the same."""

import contextlib
import gc
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import pytest
import xarray as xr

from epfb_gpu.backends import registry
from epfb_gpu.kernels.layout import CONTROLS
from tests.virtual_gpu import machine

from .tools import assert_twins, run, settings, shortest_steps, watched

SWEEP = {"k": [1, 3], "v": 1, "length": 25, "replicas": 3, "burn_in": 100, "events": 200}
MANY = {"k": 3, "v": 1, "length": 25, "replicas": 40, "burn_in": 24, "events": 48}


def _in_shortest_steps(function, **arguments):
    with shortest_steps(), watched() as steps:
        return run(function, **arguments), steps


@pytest.mark.parametrize(
    ("function", "arguments"),
    [
        ("simulate", {**SWEEP, "k": 3, "events": 6400}),  # past a flush of the float32 sums
        ("simulate", {"v": 1, "length": 300, "replicas": 1, "burn_in": 45_000, "events": 6000}),
        ("simulate", {"length": 4096, "replicas": 1, "burn_in": 0, "events": 40_000}),
        ("simulate", {**SWEEP, "k": 1, "length": 70, "method": "bkl"}),
        ("evolve", {"times": [3, 30], "k": 3, "length": 9, "model": "deep", "replicas": 2}),
    ],
    ids=["warp", "block", "memory", "bkl", "evolve"],
)
def test_many_launches(gpu, backend, function, arguments):
    found, steps = gpu.call(_in_shortest_steps, function, **arguments, backend=backend)
    assert len({step.start for step in steps}) >= 8
    xr.testing.assert_equal(found, gpu.call(run, function, **arguments, backend=backend))


def _let_earlier_runs_end():
    """A run that fails does not wait for its threads."""
    for thread in threading.enumerate():
        if thread.name.startswith("epfb"):
            thread.join()
    gc.collect()
    for name in ("numba-cuda", "cupy"):
        registry.choose(name)
    machine.clear_log()


def _on_devices(devices, **arguments):
    """Each batch waits for the others to begin, so that a quick device cannot take them all."""
    _let_earlier_runs_end()
    together = threading.Barrier(1 if isinstance(devices, int) else 2, timeout=120)

    def meet(step):
        if step.start == 0:
            together.wait()

    with watched(meet):
        found = run("simulate", **arguments, devices=devices)
    return found, {launch.device for launch in machine.launches}


def test_two_devices(virtual, backend, method):
    arguments = {**MANY, "backend": backend, "method": method}
    alone, used = virtual.call(_on_devices, 1, **arguments)
    assert used == {1}
    for devices in (None, [1, 0]):
        found, used = virtual.call(_on_devices, devices, **arguments)
        assert used == {0, 1}
        assert found.attrs["device"].count("Virtual GPU") == 2
        xr.testing.assert_equal(found, alone)


def _opened_by_a_new_thread(backend):
    _let_earlier_runs_end()
    with ThreadPoolExecutor(1) as thread:
        thread.submit(run, "simulate", **MANY, backend=backend, devices=1).result()
    return machine.opened


def test_other_devices_are_left_alone(virtual, backend):
    """GPU 0 may be full, or in another user's exclusive use."""
    assert virtual.call(_opened_by_a_new_thread, backend) == {1}


def _with_memory(free, overreport, **arguments):
    _let_earlier_runs_end()
    with settings(memory=machine.used(0) + free, overreport=overreport), watched() as steps:
        found = run("simulate", **arguments, devices=0)
    return found, [step.replicas for step in steps if step.start == 0]


@pytest.mark.parametrize("overreport", [0, 2**30], ids=["known", "unforeseen"])
def test_little_memory_gives_smaller_batches(virtual, backend, method, overreport):
    arguments = {**MANY, "backend": backend, "method": method}
    whole, batches = virtual.call(_with_memory, 2**28, 0, **arguments)
    assert batches == [40]
    found, batches = virtual.call(_with_memory, 12_000, overreport, **arguments)
    assert sum(batches) == 40
    assert 1 < max(batches) <= 20
    xr.testing.assert_equal(found, whole)


def _with_no_memory(backend):
    with pytest.raises(MemoryError, match=r"GPU 0 .* no memory left for 1 replica.*backend='cpu'"):
        _with_memory(1000, 0, **MANY, backend=backend)


def test_no_memory_for_one_replica(virtual, backend):
    virtual.call(_with_no_memory, backend)


def _traffic(replicas, **arguments):
    _let_earlier_runs_end()
    with shortest_steps():
        run("simulate", **arguments, replicas=replicas, devices=0)
    return machine.bytes_to_host, machine.bytes_to_device, len(machine.launches)


def test_state_stays_on_the_device(virtual, backend, method):
    arguments = {"length": 6, "burn_in": 30, "backend": backend, "method": method}
    back, sent, launches = virtual.call(_traffic, 2, **arguments, events=240)
    longer = virtual.call(_traffic, 2, **arguments, events=2400)
    assert longer[:2] == (back, sent)
    assert longer[2] > launches
    each = 8 * (6 + CONTROLS if method == "wavefront" else 6)  # totals, exits and controls
    assert virtual.call(_traffic, 5, **arguments, events=240)[0] == back + 3 * each


def _first_step(backend, method):
    def stop(step):
        raise InterruptedError

    arguments = {"length": 1, "replicas": 1, "events": 1e10, "burn_in": 0, "method": method}
    idle = mock.patch("epfb_gpu.backends.gpu_engine.GpuEngine.advance")
    with idle, watched(stop) as steps, contextlib.suppress(InterruptedError):
        run("simulate", **arguments, backend=backend)
    return steps[0]


def test_first_launch_of_one_replica_is_short(gpu, method):
    """One warp takes a microsecond or two for a wave or an event, however large the GPU."""
    assert gpu.call(_first_step, "cupy", method).stop <= 50_000


def _stopped_and_resumed(first, second, function, **arguments):
    def ask_to_stop(step):
        if step.stop >= 40:
            if not asked:
                asked.append(step)
                signal.raise_signal(signal.SIGTERM)
            time.sleep(0.05)  # so that the run cannot finish before the signal is seen

    asked, usual = [], signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with contextlib.suppress(KeyboardInterrupt), shortest_steps(), watched(ask_to_stop):
            run(function, **arguments, backend=first, devices=None if first == "cpu" else 0)
    finally:
        signal.signal(signal.SIGTERM, usual)
    with watched() as steps:
        return run(function, **arguments, backend=second), min(step.start for step in steps)


@pytest.mark.parametrize(
    ("first", "second"), [("cpu", "numba-cuda"), ("numba-cuda", "cupy"), ("cupy", "cpu")]
)
@pytest.mark.parametrize(
    ("function", "arguments"),
    [
        ("simulate", {"length": 120, "burn_in": 2400, "events": 36_000}),  # stops while filling
        ("simulate", {"length": 70, "burn_in": 0, "events": 1500, "method": "bkl"}),
        ("evolve", {"length": 70, "times": [2, 120], "particles": 20}),
    ],
    ids=["wavefront", "bkl", "evolve"],
)
def test_checkpoint_moves_between_backends(gpu, tmp_path, first, second, function, arguments):
    arguments = {**arguments, "v": 1, "replicas": 1}
    found, resumed_at = gpu.call(
        _stopped_and_resumed, first, second, function, **arguments, checkpoint=tmp_path / "run"
    )
    assert resumed_at >= 40
    assert_twins(found, gpu.call(run, function, **arguments, backend="cpu"))
