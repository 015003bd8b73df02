"""Cards that other people use too, and a process that has CUDA work of its own."""

import contextlib
import gc
import os
import threading
import time
import warnings
from unittest import mock

import pytest
import xarray as xr
from distributed import Client, Nanny, Scheduler, SpecCluster

import epfb_gpu as epfb
from epfb_gpu.running.local import LocalPool
from tests import virtual_gpu
from tests.running.clusters import LOOPBACK
from tests.virtual_gpu import driver, machine

from .tools import assert_twins, run, settings, shortest_steps, small_batches, watched

MANY = {"k": 3, "v": 1, "length": 25, "replicas": 40, "burn_in": 24, "events": 48}
ALL = 2**30


def _told(after=lambda step, said: None, **arguments):
    """A dataset, its warnings, and the device and size of each of its batches."""
    with (
        warnings.catch_warnings(record=True, action="always") as caught,
        mock.patch("epfb_gpu.system.messages._warned", set(), create=True),
        watched(lambda step: after(step, caught)) as steps,
    ):
        warnings.simplefilter("ignore", epfb.StationarityWarning)
        found = epfb.simulate(**MANY | {"seed": 1} | arguments)
    batches = [(step.device, step.replicas) for step in steps if step.start == 0]
    return found, [str(each.message) for each in caught], batches


def _busy_and_then_free(backend):
    with settings(taken=str(ALL)), pytest.raises(epfb.BackendUnavailable, match="is full; free"):
        epfb.simulate(**MANY, backend=backend)
    held = "another process holds it in exclusive mode; wait for that to end"
    with settings(busy="0,1"):
        with pytest.raises(epfb.BackendUnavailable, match=held):
            epfb.simulate(**MANY, backend=backend)
        found, (warning,), _ = _told()
        assert found.attrs["backend"] == "cpu"
        assert held in warning
        assert "pip install" not in warning
    with settings(busy="0"):
        found, (warning,), batches = _told(backend=backend)
        assert warning.startswith("leaving out GPU 0")
        assert batches == [(1, 40)]
    assert _told(backend=backend, devices=0)[1:] == ([], [(0, 40)])


def test_a_card_in_exclusive_mode_is_tried_again(backend):
    virtual_gpu.call(_busy_and_then_free, backend, virtual=True)


def _with_room_on_gpu_1(free, backend, overreport=0, **watch):
    whole = run("simulate", **MANY, backend=backend)  # so both cards have worked once
    as_if_long = mock.patch("epfb_gpu.backends.gpu._BATCH_SECONDS", 0)
    with settings(taken=f"0,{ALL - machine.used(1) - free}", overreport=overreport), as_if_long:
        found, said, batches = _told(backend=backend, **watch)
    xr.testing.assert_equal(found, whole)
    return said, batches


def _until_something_is_said(_, said):
    deadline = time.monotonic() + 60
    while not said and time.monotonic() < deadline:
        time.sleep(0.01)


@pytest.mark.parametrize(
    ("free", "overreport"), [(0, 0), (1000, ALL)], ids=["before the run", "during it"]
)
def test_a_card_that_has_filled_up_is_left_out(virtual, backend, free, overreport):
    (warning,), batches = virtual.call(
        _with_room_on_gpu_1, free, backend, overreport, after=_until_something_is_said
    )
    assert warning.startswith("leaving out GPU 1")
    assert warning.endswith("its memory is full")
    assert {device for device, _ in batches} == {0}


def test_a_nearly_full_card_does_not_shrink_the_batches_of_another(virtual, backend):
    said, batches = virtual.call(_with_room_on_gpu_1, 40_000, backend)
    sizes = dict(batches)
    assert (said, len(batches)) == ([], 2)
    assert sizes[0] > 30 and sizes[0] + sizes[1] == 40


def _with_gpu_1_stuck():
    """GPU 1 ends its first batch only when GPU 0 has done all the others."""
    others_done, counted = threading.Event(), []

    def hold(step):
        if step.device == 1:
            assert others_done.wait(60)
        elif step.start == 0:
            counted.append(step.replicas)
            if sum(counted) >= 32:
                others_done.set()

    with small_batches(), watched(hold):
        run("simulate", **MANY, backend="cupy")
    return sum(counted)


def test_a_slow_card_keeps_no_batch_waiting(virtual):
    assert virtual.call(_with_gpu_1_stuck) >= 32


def _contexts_after_runs(backend):
    """The first run in a process differs from later ones, since it opens the cards."""
    run("simulate", **MANY, backend=backend, devices=1)
    assert driver.contexts.stack == []
    driver.cuCtxSetCurrent(driver.FIRST_CONTEXT + 1)
    for _ in range(2):
        run("simulate", **MANY, backend=backend)
        assert driver.contexts.stack == [driver.FIRST_CONTEXT + 1]
    assert not machine.resets.total(), "a context was let go and made anew"


def test_the_current_device_stays_as_it_was(backend):
    virtual_gpu.call(_contexts_after_runs, backend, virtual=True)


def _bytes_left_behind(backend, fails):
    def stop(_):
        if fails:
            raise InterruptedError

    run("simulate", **MANY, backend=backend)
    before = set(machine.allocations)
    gc.disable()
    try:
        with watched(stop), pytest.raises(InterruptedError) if fails else contextlib.nullcontext():
            run("simulate", **MANY, backend=backend, devices=0)
        return sum(span.size for at, span in machine.allocations.items() if at not in before)
    finally:
        gc.enable()


@pytest.mark.parametrize("fails", [False, True])
def test_no_array_outlives_its_run(virtual, backend, fails):
    assert virtual.call(_bytes_left_behind, backend, fails) == 0


def _around_a_close():
    from numba import cuda

    for backend in ("numba-cuda", "cupy"):  # once CuPy has run, it holds the contexts too
        before, resets = run("simulate", **MANY, backend=backend), machine.resets[0]
        cuda.close()
        assert machine.resets[0] > resets
        xr.testing.assert_equal(run("simulate", **MANY, backend=backend), before)


def test_runs_go_on_after_numba_has_closed_the_devices():
    virtual_gpu.call(_around_a_close, virtual=True)


def _after_one_of_two_like_cards_is_reset():
    from numba import cuda

    before = run("simulate", **MANY, backend="numba-cuda")
    cuda.gpus[1].reset()
    for devices in 0, [0, 1]:
        found = run("simulate", **MANY, backend="numba-cuda", devices=devices)
        xr.testing.assert_equal(found, before)


def test_a_card_that_is_reset_does_not_unload_the_code_of_another():
    virtual_gpu.call(_after_one_of_two_like_cards_is_reset, virtual=True)


def _on_a_card_that_fills_up_after_the_first_step(backend):
    def fill(*_):
        machine.settings.taken = str(ALL)

    found, said, batches = _told(fill, backend=backend, devices=0)
    assert (said, batches) == ([], [(0, 40)])
    assert_twins(found, run("simulate", **MANY, backend="cpu"))


def test_a_batch_that_has_begun_needs_no_memory_for_its_later_kernels(backend):
    virtual_gpu.call(_on_a_card_that_fills_up_after_the_first_step, backend, virtual=True)


def _with_small_launches(most, backend):
    whole, close, counted = run("simulate", **MANY, backend=backend), LocalPool.close, []
    before = machine.used(0)

    def noting(pool):
        counted.append(pool.events)
        close(pool)

    with mock.patch.object(LocalPool, "close", noting), settings(launch_blocks=most):
        found, said, batches = _told(backend=backend, devices=0)
    xr.testing.assert_equal(found, whole)
    assert (said, machine.used(0)) == ([], before)
    assert counted == [(whole.events + whole.burn_in).sum()]
    return max(size for _, size in batches)


def test_a_launch_that_runs_out_of_memory_is_halved(virtual, backend):
    assert virtual.call(_with_small_launches, 12, backend) == 10


def _steps_of_a_long_lattice():
    def stop(step):
        if step.start:
            raise InterruptedError

    arguments = {"length": 5e6, "replicas": 1, "events": 1e7, "burn_in": 0, "method": "bkl"}
    idle = mock.patch("epfb_gpu.backends.gpu_engine.GpuEngine.advance")
    with idle, shortest_steps(), watched(stop) as steps, contextlib.suppress(InterruptedError):
        run("simulate", **arguments, backend="cupy", devices=0)
    return [step.stop - step.start for step in steps]


def test_a_launch_of_bkl_can_be_as_short_as_its_time_demands(virtual):
    assert virtual.call(_steps_of_a_long_lattice) == [1, 1]


def _opened_here():
    return os.environ["CUDA_VISIBLE_DEVICES"], machine.opened


def _fill_gpu_1():
    machine.settings.taken = f"0,{ALL}"


def _on_a_worker_for_each_gpu():
    options = {gpu: {"nthreads": 1, "env": {"CUDA_VISIBLE_DEVICES": gpu}} for gpu in "01"}
    workers = {gpu: {"cls": Nanny, "options": LOOPBACK | options[gpu]} for gpu in options}
    scheduler = {"cls": Scheduler, "options": LOOPBACK | {"port": 0}}
    sweep = {"alpha": [0.2, 0.4, 0.6, 1]}
    with SpecCluster(workers, scheduler) as cluster, Client(cluster) as client:
        client.wait_for_workers(2)
        found, said, _ = _told(**sweep, backend="cupy", executor=client)
        assert sorted(client.run(_opened_here).values()) == [("0", {0}), ("1", {0})]
        assert sorted(found.attrs["device"].split(", ")) == ["Virtual GPU 0", "Virtual GPU 1"]
        assert said == []
        xr.testing.assert_equal(found, _told(**sweep, backend="cupy")[0])

        client.run(_fill_gpu_1)
        with pytest.raises(epfb.BackendUnavailable, match=r"Virtual GPU 1.*memory is full"):
            _told(**sweep, backend="cupy", executor=client)
        mixed, (warning,), _ = _told(**sweep, executor=client)
    assert "some workers run on GPUs and some on the CPU" in warning
    assert_twins(mixed, found)


def test_dask_workers_with_a_gpu_each(virtual):
    virtual.call(_on_a_worker_for_each_gpu)
