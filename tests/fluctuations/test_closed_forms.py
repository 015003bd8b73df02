"""The three analyses against closed forms."""

import numpy as np
import pytest

import epfb_gpu as epfb

from ..scores import agree, scores
from ..tiers import validated
from . import reference
from .reference import Solved, histogram_scores

pytestmark = pytest.mark.filterwarnings("error")
RUN = {"seed": 1, "backend": "cpu", "start": "steady"}


def test_the_master_equation_has_the_closed_forms():
    lattice, ring = Solved(np.ones(6)), Solved(np.ones(9), particles=4)
    np.testing.assert_allclose(lattice.diffusion("exits"), reference.open_diffusion(6))
    np.testing.assert_allclose(lattice.distribution(np.ones(6)), reference.narayana(6))
    np.testing.assert_allclose(ring.diffusion("hops"), reference.ring_diffusion(9, 4))
    np.testing.assert_allclose(ring.gaps()[:6], reference.ring_gaps(5, 4))
    assert round(reference.open_diffusion(100), 6) == 0.011976


@pytest.mark.parametrize(
    ("length", "last", "replicas"), [(10, 400, 3000), validated(100, 8000, 20_000)]
)
def test_monomers_on_an_open_lattice(length, last, replicas):
    run = epfb.evolve(length=length, times=np.linspace(0, last, 33), replicas=replicas, **RUN)
    exact = reference.open_diffusion(length)
    for name in "exits", "entries":
        found = epfb.diffusion(run, name)
        assert agree(scores(found.diffusion, found.diffusion_sem, exact), replicas)
        assert found.diffusion_sem < 3.5 * exact / np.sqrt(replicas)
    found = epfb.histogram(run, "particles")
    assert agree(histogram_scores(found, reference.narayana(length)), replicas)
    assert not agree(histogram_scores(found, np.roll(reference.narayana(length), 1)), replicas)


@pytest.mark.parametrize(
    ("length", "last", "replicas"), [(20, 200, 2000), validated(100, 2000, 8000)]
)
def test_hops_on_a_ring(length, last, replicas):
    times = np.linspace(0, last, 33)
    run = epfb.evolve_ring(length=length, density=0.4, times=times, replicas=replicas, **RUN)
    found, exact = epfb.diffusion(run, "hops"), reference.ring_diffusion(length, 2 * length // 5)
    assert agree(scores(found.diffusion, found.diffusion_sem, exact), replicas)
    assert found.diffusion_sem < 3.5 * exact / np.sqrt(replicas)


@pytest.mark.parametrize(("length", "k", "rods"), [(30, 1, 12), (40, 3, 9), (9, 4, 2)])
def test_gaps_on_a_ring(length, k, rods):
    ring = {"length": length, "k": k, "particles": rods, "model": ["epfb", "fixed"]}
    run = epfb.evolve_ring(**ring, times=[0, 3, 30], configurations=True, replicas=2000, **RUN)
    exact = reference.ring_gaps(length - k * rods, rods)
    for part in run.sel(time=0, model="epfb"), run.sel(model="epfb"), run.sel(model="fixed"):
        assert agree(histogram_scores(epfb.histogram(part, "gaps"), exact), 2000)


@pytest.mark.slow
def test_a_sparse_signal_fades_in_a_straight_line():
    """Its rods are independent. Each is lit for the sum of 400 waits, which is all but fixed."""
    weights, times = np.arange(500) >= 100, np.arange(0, 4001, 25)
    run = epfb.evolve_tracks(
        np.full(500, 2), alpha=1e-3, weights=weights, times=times, replicas=3000, **RUN
    )
    found = epfb.autocorrelation(run, "signal").squeeze().sel(lag=[25, 50, 100, 150, 250, 400])
    exact = (1 - found.lag / 200).clip(0)
    assert agree(scores(found.autocorrelation, found.autocorrelation_sem, exact), 3000)
    assert found.autocorrelation_sem.max() < 0.005
