"""Whole calls with rods that do more than hop, against their twins on the CPU."""

import numpy as np
import pytest

from tests.tiers import seeds

from ..moves.systems import EVERYTHING, LATTICE, on_tracks, system
from .head_start import check_twins
from .test_time_courses import _compare_a_call

SHORT = {"replicas": 3, "events": 150, "burn_in": 30}


@pytest.mark.parametrize("seed", seeds(3, in_full=1))
def test_random_tracks(gpu, backend, method, seed):
    ingredient = "genome" if method == "wavefront" else "all"
    rates, given = system(np.random.default_rng([6, seed]), ingredient, method == "wavefront", 12)
    call = on_tracks(rates, given) | SHORT | {"method": method, "contacts": True}
    check_twins(gpu, backend, "simulate_tracks", None, **call)


def test_scouts_and_controls(gpu, backend):
    given = {"drop_off": 0.1, "pause": 0.1, "length": 7, "k": 2, "replicas": 12, "events": 280}
    assert check_twins(gpu, backend, "simulate", None, **given).controlled.all()


def test_uniform_lattices(gpu, backend):
    given = LATTICE | EVERYTHING | SHORT | {"length": [2, 3, 25], "contacts": True}
    check_twins(gpu, backend, "simulate", None, **given)


def test_rings(gpu, backend):
    given = {"k": 2, "v": 0.5, "slide": 2, "backward": 0.6, "pause": 0.2, "length": 15}
    call = given | SHORT | {"particles": [1, 2, 7], "model": ["epfb", "fixed"]}
    check_twins(gpu, backend, "simulate_ring", None, **call)


@pytest.mark.parametrize(
    "moves",
    [EVERYTHING, {"drop_off": 0.05, "pause": [0, 0.2], "k": [2, 5]}],
    ids=["bkl", "wavefront"],
)
def test_time_courses(gpu, backend, moves):
    given = LATTICE | moves | {"length": 70, "times": [0, 1, 6], "start": "jammed"}
    gpu.call(
        _compare_a_call,
        backend,
        "evolve",
        given | {"replicas": 2, "positions": True, "profile": True},
    )
