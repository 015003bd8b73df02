"""Signals, configurations and rings whose sites are told apart, against their twins on the CPU."""

import numpy as np
import pytest

from epfb_gpu.methods.catalog import TRANSIENT
from epfb_gpu.methods.work import Job, Setup, Subensemble
from epfb_gpu.model.point import Point
from epfb_gpu.model.weights import Weights

from .head_start import check_twins
from .test_kernels import _launched, _outcomes
from .test_time_courses import _compare_a_call, _downloaded_bytes

RATES = np.random.default_rng(1).uniform(0.3, 2, 80)
# Some are negative, and the others do not fit in 32 bits.
WEIGHTS = np.random.default_rng(2).normal(size=80)


@pytest.mark.parametrize("recorded", [{}, {"configurations": True, "profile": True}], ids=len)
@pytest.mark.parametrize("others", [{"v": 1}, {"drop_off": 0.05}], ids=["plain", "drops"])
def test_signals_of_tracks(gpu, backend, method, others, recorded):
    rates, weights = {"a": RATES, "b": RATES[:73]}, {"a": WEIGHTS, "b": np.arange(73) // 30}
    call = {"rates": rates, "weights": weights, "k": 2, "start": "jammed", "method": method}
    call |= {"times": np.arange(0, 9, 0.25), "replicas": 2, **others, **recorded}
    assert gpu.call(_compare_a_call, backend, "evolve_tracks", call).signal.std("replica").any()


def _taken_over(backend):
    point = Point(k=2, length=31, weights=Weights(1.0 * (abs(np.arange(30) - 12) < 8)))
    setup, new = Setup(TRANSIENT, 1, tuple(range(200))), [Subensemble(Job(0, point, 0, 1), 0, 2)]
    (begun,) = _launched("cpu", setup, new, [20])
    return _outcomes(backend, setup, begun), _outcomes("cpu", setup, new)


def test_a_gpu_goes_on_with_rods_that_the_cpu_left_halfway_along_equal_weights(gpu, backend):
    np.testing.assert_equal(*gpu.call(_taken_over, backend))


def test_a_signal_is_summed_on_the_device(gpu, backend, method):
    assert gpu.call(_downloaded_bytes, backend, method, 12, weights=np.ones(381)) == 12 * 20 * 16


@pytest.mark.parametrize("others", [{}, {"backward": 0.6, "pause": 0.2}], ids=["hops", "extras"])
def test_rings_in_time(gpu, backend, others):
    """With more rods than a warp has lanes, and with one that makes several laps."""
    call = {"k": 2, "v": 0.5, "model": ["epfb", "fixed"], "replicas": 2, "start": "even", **others}
    call |= {"profile": True, "configurations": True}
    long = {"rates": RATES, "weights": WEIGHTS, "particles": 35, "times": [0, 1, 9]}
    short = {"length": 5, "particles": [0, 1, 2], "times": [0, 40], "configurations": False}
    for own in long, short | {"profile": False}:
        assert gpu.call(_compare_a_call, backend, "evolve_ring", call | own).hops.any()


def test_steady_starts_of_rings(gpu, backend):
    call = {"length": 6, "particles": 3, "v": [0, 1], "times": [0, 2], "configurations": True}
    gpu.call(_compare_a_call, backend, "evolve_ring", call | {"replicas": 3})


@pytest.mark.parametrize("others", [{}, {"backward": 0.6}], ids=["hops", "extras"])
def test_profiles_of_rings(gpu, backend, others):
    call = {"rates": RATES[:15], "k": [1, 2], "v": 0.5, "particles": [1, 7], "contacts": True}
    call |= {"model": ["epfb", "fixed"], "replicas": 3, "events": 150, "burn_in": 30}
    check_twins(gpu, backend, "simulate_ring", None, **call, **others)
