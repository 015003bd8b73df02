"""Twins of time courses: whole calls, and single steps whose state is compared."""

from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
import xarray as xr

from epfb_gpu.backends import registry
from epfb_gpu.kernels.catalog import IN_BLOCK, IN_MEMORY, IN_WARP
from epfb_gpu.methods import bkl, transient
from epfb_gpu.methods.batch import Batch
from epfb_gpu.methods.catalog import TRANSIENT
from epfb_gpu.methods.work import Job, Setup, Subensemble
from epfb_gpu.model.geometries import GROWING
from epfb_gpu.model.point import Point

from .test_random_twins import spread, system, whole
from .tools import run, run_checked, settings, shortest_steps

SIGNS = [-0.5, 0, 1.5]


def _stepped(backend, setup, subensembles, start, stop):
    batch = Batch(setup, subensembles)
    engine = registry.choose(backend).start(batch, 0)
    for first, last in (start, (start + stop) // 2), ((start + stop) // 2, stop):
        engine.advance(first, last)
    return batch, engine.fetch(*batch.state_arrays)


def _compare_a_step(backend, points, times, head_start, cycles, home):
    """The CPU runs the first cycles. Gives what the next ones have added to the state."""
    setup, stop = Setup(TRANSIENT, 3, tuple(times), profiled=True), head_start + cycles
    new = [Subensemble(Job(index, point, 0, 1), 0, 2) for index, point in enumerate(points)]
    with mock.patch.object(transient, "FIRST_STAGE", stop), settings(races=1):
        assert {TRANSIENT.placement(setup, each).kernel.variant.home for each in new} == {home}
        batch, before = _stepped("cpu", setup, new, 0, head_start)
        paused = batch.paused(head_start, before)
        after = [_stepped(each, setup, paused, head_start, stop)[1] for each in (backend, "cpu")]
    found, twins, earlier = (
        [each.state for each in batch.paused(stop, state)] for state in (*after, before)
    )
    for own, twin, start in zip(found, twins, earlier, strict=True):
        ours, theirs, then = (each.pop("crossings").sum(1, float) for each in (own, twin, start))
        # As for other twins, 1e-4 of the time that has passed. Closed bonds are left out of that.
        passed = (theirs - then)[theirs < 1e18].max()
        np.testing.assert_allclose(ours, theirs, rtol=1e-12, atol=1e-4 * passed)
        for name in twin:
            np.testing.assert_array_equal(own[name], twin[name], err_msg=name)
    return {name: found[0][name] - earlier[0][name] for name in ("passages", "occupied")}


@pytest.mark.parametrize("v", SIGNS)
@pytest.mark.parametrize(
    ("length", "k", "home"), [(200, 1, IN_WARP), (1000, 3, IN_BLOCK), (4300, 1, IN_MEMORY)]
)
def test_a_filled_lattice_in_every_home(gpu, backend, length, k, home, v):
    rates = np.random.default_rng(1).uniform(0.5, 2, length - k)
    point = Point(
        model="fixed", k=k, v=v, theta=0.3, length=length, alpha=0.9, beta=0.7, hop_rates=rates
    )
    other = replace(point, length=length - 9, hop_rates=None, v=2 * v, start="jammed")
    times = np.arange(0, 16 * length, length / 40)
    added = gpu.call(_compare_a_step, backend, [point, other], times, length, 6, home)
    assert added["passages"].sum() == 2 * 2 * 6
    assert added["occupied"][..., -length // 4 :].any() and added["occupied"][..., :100].any()


@pytest.mark.parametrize(("length", "home"), [(700, IN_BLOCK), (6000, IN_MEMORY)])
def test_rods_that_start_in_every_part_of_a_wide_wave(gpu, backend, length, home):
    start = np.flatnonzero(np.random.default_rng(1).uniform(size=length) < 0.5)[::-1] + 1
    point = Point(model="fixed", k=1, v=1, theta=0.5, length=length, alpha=0, beta=0, start=start)
    added = gpu.call(_compare_a_step, backend, [point], [0, 0.3, 2], length // 2 + 2, 6, home)
    assert added["occupied"][0, 0].any() and not added["passages"].any()


@pytest.mark.parametrize(("cycle", "home"), [(100, IN_WARP), (500, IN_BLOCK), (3700, IN_MEMORY)])
def test_a_growing_lattice_in_every_home(gpu, backend, cycle, home):
    point = Point(
        model="deep", k=4, v=0.5, theta=0.5, length=10, alpha=0.9, beta=0.7, geometry=GROWING
    )
    times = np.linspace(0, 6 * cycle, 200)
    added = gpu.call(_compare_a_step, backend, [point], times, cycle, 12, home)
    assert added["passages"][..., 0].sum() >= 2 * 4


def test_late_times_keep_their_digits(gpu, backend):
    point = Point(model="fixed", k=2, v=1, theta=0.5, length=30, alpha=1, beta=1)
    added = gpu.call(_compare_a_step, backend, [point], [1e9], 2 * 10**6, 20, IN_WARP)
    assert added["passages"].sum() == 2 * 2 * 20


def _compare_a_call(backend, function, arguments, in_tiles=False):
    """With short stages, and perhaps in global memory with tiles of one warp."""
    layout = {"TILE": 32, "MOST_THREADS": 0} if in_tiles else {"TILE": 256}
    with (
        mock.patch.object(transient, "FIRST_STAGE", 12),
        mock.patch.object(bkl, "capacity", _cramped),
        mock.patch.multiple("epfb_gpu.methods.waves", **layout),
    ):
        found = run_checked(function, **arguments, backend=backend, devices=0)
    xr.testing.assert_equal(found, run(function, **arguments, backend="cpu"))
    return found


def _cramped(setup, point, roomy=bkl.capacity):
    """So that a growing lattice runs out of room."""
    return 16 if point.geometry.grows and point.k > 1 and point.length < 12 else roomy(setup, point)


def test_a_run_off_on_tracks(gpu, backend, method):
    rates = {"a": [1, 2, 0.3, 1.5, 1, 0.8, 2], "b": [0.5, 3, 1]}
    call = {"rates": rates, "k": 2, "v": 0.5, "alpha": 0, "start": "steady", "start_alpha": 2}
    call |= {"times": [0, 1, 4, 99], "profile": True, "replicas": 5, "method": method}
    found = gpu.call(_compare_a_call, backend, "evolve_tracks", call)
    assert found.particles.sel(time=0).std() > 0 and not found.particles.sel(time=99).any()


def test_a_lattice_that_outgrows_its_arrays(gpu, backend, method):
    call = {"model": "deep", "k": [2, 5], "length": 3, "v": 0.5, "times": [1, 40, 130]}
    call |= {"profile": True, "positions": True, "replicas": 3, "method": method}
    assert gpu.call(_compare_a_call, backend, "evolve", call).entries.max() > 16


def test_the_slowest_slot_decides_the_end(gpu, backend):
    """Both ends have passed the last time long before the rods between them have moved."""
    call = {"length": 290, "alpha": 0, "beta": 0, "start": [290, *range(140, 150)], "replicas": 1}
    call |= {"times": [0, 3], "profile": True}
    found = gpu.call(_compare_a_call, backend, "evolve", call, in_tiles=True)
    assert (found.density_profile.sum("site") == 11).all()


@pytest.mark.parametrize("seed", range(8))
def test_random_calls(gpu, backend, method, seed):
    random = np.random.default_rng([5, seed])
    call = system(random, models=("epfb", "fixed", "deep"))
    call[random.choice(["alpha", "beta"])].append(0)
    k = max(call["k"])
    length = k + whole(random, 1, 100)
    given = [x for x in range(1, length - k + 2, k) if random.uniform() < 0.5]
    call["start"] = ["empty", "jammed", given, given][seed % 4]
    times = np.r_[0, np.sort(spread(random, 0.1, 1000 / length, whole(random, 1, 30)))]
    call |= {"times": times, "length": [length, length + 3], "method": method}
    call |= {"positions": bool(random.integers(2)), "profile": seed < 6}
    gpu.call(_compare_a_call, backend, "evolve", call, in_tiles=seed % 3 == 0)


def _downloaded_bytes(backend, method, replicas, **recorded):
    library, sizes = registry.choose(backend)._library, []

    def download(array, plain=library.download):
        sizes.append(array.nbytes)
        return plain(array)

    call = {"times": np.linspace(0, 0.5, 20), "length": 400, "k": 20, "start": "jammed"}
    with mock.patch.object(library, "download", download):
        run(
            "evolve",
            **call,
            **recorded,
            replicas=replicas,
            method=method,
            backend=backend,
            devices=0,
        )
    return max(sizes)


def test_profiles_are_summed_on_the_device(gpu, backend, method):
    few, many = (
        gpu.call(_downloaded_bytes, backend, method, replicas, profile=True) for replicas in (2, 12)
    )
    assert few == many == 4 * 20 * 381


def _in_single_cycles(backend, call):
    with shortest_steps():
        return run("evolve", **call, backend=backend)


def test_launches_change_no_number(gpu, backend):
    call = {"times": [0, 2, 30], "k": 2, "v": 1, "length": 9, "model": ["epfb", "deep"]}
    call |= {"particles": 3, "profile": True, "replicas": 2}
    whole_run = gpu.call(run, "evolve", **call, backend=backend)
    xr.testing.assert_equal(gpu.call(_in_single_cycles, backend, call), whole_run)
