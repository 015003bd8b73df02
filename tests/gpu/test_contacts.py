"""Contacts on both GPU backends: against the master equation, and twins in every home."""

import numpy as np
import pytest

from epfb_gpu.kernels.catalog import IN_BLOCK, IN_MEMORY, IN_WARP
from epfb_gpu.kernels.layout import FLUSH
from epfb_gpu.methods.waves import placement
from epfb_gpu.model.point import Point
from tests import reference
from tests.scores import scores

from .head_start import HeadStart, check_twins
from .tools import MOST_ERRORS, assert_twins, run, shortest_steps

SIGNS = [-0.5, 0, 1.5]


@pytest.mark.parametrize("v", SIGNS)
def test_the_master_equation(gpu, backend, method, v):
    lattice = {"length": 8, "k": 2, "alpha": 0.8, "beta": 0.5}
    short = {"replicas": 64, "events": 240, "burn_in": 120, "backend": backend, "method": method}
    found = gpu.call(run, "simulate", **lattice, **short, v=v, contacts=True).squeeze()
    right, wrong = (
        scores(found.contact_profile, found.contact_profile_sem, reference.contacts(**lattice, v=u))
        for u in (v, v + 1)
    )
    assert abs(right).max() < MOST_ERRORS < abs(wrong).max()


@pytest.mark.parametrize(
    ("length", "k", "home"), [(60, 3, IN_WARP), (300, 1, IN_BLOCK), (3100, 2, IN_MEMORY)]
)
def test_twins_across_a_flush(gpu, backend, length, k, home):
    """The longest has room in shared memory only without its contacts."""
    point = Point(model="epfb", k=k, v=1, theta=0.5, length=length, alpha=1, beta=1)
    assert placement(point, measured=("contacts",)).kernel.variant.home == home
    assert placement(point).kernel.variant.home != IN_MEMORY
    sweep = {"length": length, "k": k, "v": SIGNS, "replicas": 2, "events": 4 * length}
    start = HeadStart(8 * FLUSH - 3)
    found = check_twins(gpu, backend, "simulate", start, **sweep, method="wavefront", contacts=True)
    assert (found.contact_profile > 0).sum() > length / 3


@pytest.mark.parametrize("model", ["epfb", "fixed"])
def test_twins_of_unlike_tracks_in_one_batch(gpu, backend, method, model):
    generator = np.random.default_rng(1)
    rates = {f"gene {size}": 10 ** generator.uniform(-1, 1, size) for size in (9, 60, 2)}
    sweep = {"k": 3, "v": 0.5, "replicas": 3, "events": 400, "method": method, "model": model}
    check_twins(
        gpu, backend, "simulate_tracks", HeadStart(2000), rates=rates, **sweep, contacts=True
    )


def _in_shortest_steps(**arguments):
    with shortest_steps():
        return run("simulate", **arguments)


def test_sums_are_kept_between_launches(gpu, backend, method):
    sweep = {"length": 9, "k": 2, "replicas": 2, "burn_in": 50, "events": 100, "method": method}
    found = gpu.call(_in_shortest_steps, **sweep, contacts=True, backend=backend)
    assert_twins(found, gpu.call(run, "simulate", **sweep, contacts=True, backend="cpu"))
