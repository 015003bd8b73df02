"""`simulate_ring` against its exact current."""

import numpy as np
import pytest

import epfb_gpu as epfb

from .. import reference
from ..scores import agree, scores

pytestmark = pytest.mark.filterwarnings("ignore::epfb_gpu.StationarityWarning")
RUN = {"model": ["epfb", "fixed"], "events": 3e4, "replicas": 32, "seed": 1, "backend": "cpu"}


@pytest.mark.slow
@pytest.mark.parametrize(("k", "length"), [(1, 12), (4, 60), (3, 31)])
def test_hard_rods_at_every_filling(k, length):
    counts = np.arange(length // k + 1)
    run = epfb.simulate_ring(k=k, length=length, particles=counts, **RUN)
    exact = [reference.ring_hard_rods(length, k, count) for count in counts]
    assert run.current.dims == ("model", "k", "v", "particles", "replica")
    assert agree(scores(run.current_mean, run.current_sem, exact), 32)
    assert not agree(scores(run.current_mean, run.current_sem, 1.01 * np.array(exact)), 32)
    assert (run.density_mean == run.particles / length).all()
    assert (run.reduced_length_mean == length - (k - 1) * run.particles).all()
    mapped = run.reduced_current_mean / (1 + (k - 1) * run.reduced_density_mean)
    np.testing.assert_allclose(mapped, run.current_mean)


@pytest.mark.parametrize(("v", "theta"), [(-1.5, 0.5), (1, 0.5), (3, 0.2)])
@pytest.mark.parametrize(("k", "length"), [(1, 6), (2, 11), (3, 16)])
def test_interacting_rods_match_the_master_equation(k, length, v, theta):
    counts = range(1, 6)
    run = epfb.simulate_ring(k=k, length=length, particles=counts, v=v, theta=theta, **RUN)
    exact = [reference.ring(length, k, count, v, theta) for count in counts]
    assert agree(scores(run.current_mean, run.current_sem, exact), 32)
