"""Scouts, and with them the jammed start, against their twins on the CPU."""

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
