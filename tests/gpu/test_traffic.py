"""What passes between the host and a card, and what the card keeps from batch to batch."""

import itertools
import threading
from unittest import mock

import numpy as np
import pytest
import xarray as xr

from epfb_gpu.backends import registry
from epfb_gpu.backends.buffers import Buffers
from epfb_gpu.kernels.layout import CONTROLS, OWN_PRODUCTS, PRODUCTS, REPLICA
from epfb_gpu.kernels.moments import MOMENTS
from epfb_gpu.methods.batch import Batch
from epfb_gpu.methods.catalog import SCOUTS, TRANSIENT, WAVEFRONT
from epfb_gpu.methods.method import ArrayType
from epfb_gpu.methods.work import Job, Setup, Subensemble
from epfb_gpu.model.point import Point
from epfb_gpu.running import local, stepping
from epfb_gpu.statistics.accumulator import Accumulator
from tests.virtual_gpu import machine

from .tools import run, settings, small_batches, watched

LENGTHS, REPLICAS = (5, 40, 17), 3
SWEEP = {"k": 2, "v": 1, "replicas": 8, "burn_in": 600, "events": 1000, "devices": 0}


def _bytes_of_a_batch(backend, setup):
    jobs = [Job(n, Point(length=length), 50, 32) for n, length in enumerate(LENGTHS)]
    count, chosen = 2 if setup.method is SCOUTS else REPLICAS, registry.choose(backend)
    batch = Batch(setup, [Subensemble(job, 0, count) for job in jobs])
    machine.clear_log()
    with mock.patch.object(stepping, "STEP_SECONDS", 1e9):
        report = stepping.advance(chosen, 0, batch, lambda: True, float)
    assert len(report.outcomes) == len(jobs)
    return (
        machine.bytes_to_device,
        machine.bytes_to_host,
        [each.kernel for each in machine.launches],
    )


@pytest.mark.parametrize("products", [PRODUCTS, OWN_PRODUCTS])
def test_no_zeros_go_up_and_no_padding_comes_back(virtual, backend, products):
    setup = Setup(WAVEFRONT, 1, controlled=True, products=products)
    sent, back, _ = virtual.call(_bytes_of_a_batch, backend, setup)
    by_site = sum(2 * MOMENTS * (length + 2) + 2 * products * length for length in LENGTHS)
    assert back == 8 * (by_site + len(LENGTHS) * REPLICAS * (6 + CONTROLS))
    # The records, two tables, and where the lines of the sums end.
    each = REPLICAS * REPLICA.itemsize + 8 * (max(LENGTHS) + 1) + 16 * (MOMENTS + products) + 60
    assert sent <= len(LENGTHS) * each


def test_a_profile_in_time_comes_back_without_padding(virtual, backend):
    setup = Setup(TRANSIENT, 1, times=(1.0, 2.0, 3.0, 4.0), profiled=True)
    _, back, _ = virtual.call(_bytes_of_a_batch, backend, setup)
    assert back == 4 * 4 * sum(LENGTHS) + len(LENGTHS) * REPLICAS * (4 * 16 + 4)


def test_scouts_send_back_no_state(virtual, backend):
    _, back, launched = virtual.call(_bytes_of_a_batch, backend, Setup(SCOUTS, 1))
    assert sum("meet" in each for each in launched) > 5
    # Whether each has met, once for a launch at most, and its totals at the end.
    assert back <= 2 * len(LENGTHS) * (8 * len(launched) + 32)


def _in_small_batches(backend, **given):
    with small_batches(), watched() as steps:
        machine.clear_log()
        found = run("simulate", **SWEEP | given, backend=backend)
    return found, sum(step.start == 0 for step in steps), machine.allocated


def test_buffers_serve_many_batches_and_keep_nothing_of_them(virtual, backend, method):
    given = {"length": [20, 9, 30], "contacts": True, "method": method}
    found, batches, _ = virtual.call(_in_small_batches, backend, **given)
    assert batches == 3
    xr.testing.assert_equal(found, virtual.call(run, "simulate", **SWEEP, **given, backend=backend))
    (_, one, few), (_, many, allocated) = (
        virtual.call(_in_small_batches, backend, length=9, alpha=each) for each in (1, [1, 2, 3])
    )
    assert (one, many, allocated) == (1, 3, few)


def _with_leftovers(backend):
    library = registry.choose(backend)._library
    buffers, large = Buffers(library), ArrayType((1000,), np.float64)
    with library.using(0), settings(memory=machine.used(0) + 12_000):
        for name in "first", "second":
            assert not library.download(buffers.filled({name: large})[name]).any()
        buffers.release()


def test_buffers_of_earlier_batches_give_way(virtual, backend):
    virtual.call(_with_leftovers, backend)


def _launches_left_running(backend):
    running = []
    with watched(lambda step: running.append(machine.unwaited[step.device])):
        run("simulate", **SWEEP, length=9, backend=backend)
    return running


def test_a_step_is_timed_to_the_end_of_its_launch(virtual, backend):
    """Otherwise steps would grow without end, past any watchdog."""
    assert set(virtual.call(_launches_left_running, backend)) == {0}


def _while_the_second_batch_runs():
    built, taken, begun = [], threading.Event(), []
    take = Accumulator.take

    def build(*given):
        built.append(Batch(*given))
        if len(built) == 3:
            third.set()
        return built[-1]

    def hold(step):
        begun.append(step.start == 0)
        if sum(begun) == 2:
            assert third.wait(60) and taken.wait(60)

    third = threading.Event()
    with (
        mock.patch.object(local, "Batch", build),
        mock.patch.object(Accumulator, "take", lambda *given: (take(*given), taken.set())),
        small_batches(),
        watched(hold),
    ):
        run("simulate", **SWEEP, length=9, alpha=[1, 2, 3], backend="cupy")


def test_the_host_digests_the_last_batch_and_prepares_the_next_while_a_card_runs(virtual):
    virtual.call(_while_the_second_batch_runs)


def _together_and_alone(backend):
    """Some have the same number of positions, and some differ only in the sign of v."""
    sweep = {"k": [1, 3], "length": [9, 11], "v": [0, 1]}
    given = SWEEP | {"replicas": 1, "events": 100, "backend": backend}
    together = run("simulate", **given | sweep)
    for values in itertools.product(*sweep.values()):
        at = dict(zip(sweep, values, strict=True))
        assert run("simulate", **given | at).current.item() == together.current.sel(at).item()


def test_points_that_share_their_set_up_are_as_if_alone(gpu, backend):
    gpu.call(_together_and_alone, backend)


def _batch_sizes(backend):
    planner, point = registry.choose(backend, devices=(0,)), Point(length=100)
    sizes = [
        planner.batch_size(Setup(WAVEFRONT, 1), Subensemble(Job(0, point, 0, n), 0, 64), 10**9, 0)
        for n in (100, 10**4, 10**6)
    ]
    planner.close()
    return sizes


def test_short_replicas_go_in_larger_batches(virtual, backend):
    short, long, longer = virtual.call(_batch_sizes, backend)
    assert short > 2 * long and long == longer


def _from_two_starts(backend):
    given = {"times": [0, 3], "length": 12, "replicas": 2, "backend": backend, "start": "steady"}
    together = run("evolve", **given, alpha=[0.1, 1], beta=0.3, devices=0)
    for alpha in 0.1, 1:
        alone = run("evolve", **given, alpha=alpha, beta=0.3)
        xr.testing.assert_equal(alone.particles, together.particles.sel(alpha=[alpha]))


def test_points_of_one_shape_keep_their_own_starts(gpu, backend):
    gpu.call(_from_two_starts, backend)
