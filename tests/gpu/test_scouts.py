"""Scouts, and with them the jammed start, against their twins on the CPU."""

from dataclasses import replace
from unittest import mock

import numpy as np
import pytest

from epfb_gpu.backends import registry
from epfb_gpu.methods.batch import Batch
from epfb_gpu.methods.catalog import SCOUTS
from epfb_gpu.methods.work import Job, Setup, Subensemble
from epfb_gpu.model.point import Point

from .head_start import check_twins
from .tools import settings


def test_the_burn_in_is_measured_alike(gpu, backend, method):
    sweep = {"k": [1, 3], "v": 1, "alpha": 0.3, "length": 12, "replicas": 1, "events": 30}
    with_floor = check_twins(gpu, backend, "simulate", None, **sweep, method=method)
    assert with_floor.burn_in_measured.all()


def test_a_burn_in_above_the_floor(gpu, backend):
    sweep = {"k": 2, "length": [50, 70], "replicas": 1, "events": 30, "method": "wavefront"}
    found = check_twins(gpu, backend, "simulate", None, **sweep)
    assert (found.burn_in > 100 * found.length).all()


def _states(backend, points, stops, small_tiles):
    """A pair for each point, in one batch, with a launch up to each of the `stops`."""
    setup, states = Setup(SCOUTS, seed=1), []
    pairs = [Subensemble(Job(i, point, 0, stops[-1]), 0, 2) for i, point in enumerate(points)]
    tiles = {"TILE": 32, "MOST_THREADS": 0} if small_tiles else {"TILE": 256}
    with settings(races=1), mock.patch.multiple("epfb_gpu.methods.waves", **tiles):
        for name in (backend, "cpu"):
            engine = registry.choose(name).start(Batch(setup, pairs), 0)
            for start, stop in zip([0, *stops], stops, strict=False):
                engine.advance(start, stop)
            states.append(engine.fetch("dwell", "draws"))
    return states


@pytest.mark.parametrize(
    ("lengths", "k", "v", "small_tiles"),
    [((40, 27), 1, -0.2, False), ((33, 61), 4, 0, False), ((280, 262), 1, 1, False),
     ((270,), 1, 0, True)],
    ids=["warp", "rods", "block", "memory"],
)  # fmt: skip
def test_a_jam_dissolves_alike(gpu, backend, lengths, k, v, small_tiles):
    points = [
        Point(model="fixed", k=k, v=v, theta=0.5, length=length, alpha=0.8, beta=0.6)
        for length in lengths
    ]
    cycles = max(lengths) // k + 8  # until the last rod has moved
    found, twins = gpu.call(_states, backend, points, [cycles * 3 // 4, cycles], small_tiles)
    for row, point in enumerate(np.repeat(points, 2)):
        for name in found:
            own = row, ..., slice(point.period)
            np.testing.assert_allclose(found[name][own], twins[name][own], 1e-4, 1e-3, err_msg=name)
    empty, jammed = found["dwell"][:2]
    assert np.abs(jammed - empty).max() > 1


def _looks(backend):
    """What the kernel `meet` makes of pairs that differ in one slot each, and which go on after it.

    There are more pairs than a block has threads, and the lattices differ in all that counts.
    """
    random, look, setup, pairs = np.random.default_rng(1), 20, Setup(SCOUTS, seed=1), []
    expected = []
    for index in range(150):
        k = 2 if backend == "cpu" else int(random.integers(1, 4))  # a pack cannot mix them
        point = Point(k=k, length=int(random.integers(4, 60)))
        pair = Subensemble(Job(index, point, 0, random.choice([19, 20, 99, 99])), 0, 2, tick=look)
        types = SCOUTS.state_arrays(setup, pair).items()
        state = {name: np.zeros((2, *each.shape), each.dtype) for name, each in types}
        state["gaps"][:] = random.uniform(-1, 1, state["gaps"].shape[1]) * 10.0 ** (index % 5)
        apart, earlier = random.choice([0, 5e-5, -2e-4, 2e-4]), 9 * (index % 7 == 0)
        state["gaps"][1, random.choice([0, 1, -1])] += apart * np.abs(state["gaps"]).max()
        state["met"][:] = earlier
        is_due = point.positions // point.k + 2 <= look <= pair.job.cycles
        expected.append(earlier or look * (is_due and abs(apart) < 1e-4))
        pairs.append(replace(pair, state=state))
    with settings(races=1):
        engine = registry.choose(backend).start(Batch(setup, pairs), 0)
        engine.compare(look, 1e-4)
        before = {name: each.copy() for name, each in engine.fetch("met", "gaps").items()}
        engine.advance(look, look + 1)
        moved = (engine.fetch("gaps")["gaps"] != before["gaps"]).any(axis=1)
    expected, last = np.repeat([expected, [each.job.cycles for each in pairs]], 2, axis=1)
    assert min(np.count_nonzero(expected == each) for each in (0, 9, look)) > 20
    np.testing.assert_array_equal(before["met"], expected)
    if backend != "cpu":  # whose packs end only as a whole
        np.testing.assert_array_equal(moved, (expected != look) & (last > look))


@pytest.mark.parametrize("name", ["numba-cuda", "cupy", "cpu"])
def test_pairs_are_compared_on_the_device(gpu, name):
    gpu.call(_looks, name)
