"""Scouts measure the burn-in, and the test for drift knows the size of the sweep."""

import warnings
from functools import partial

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import epfb_gpu as epfb
from epfb_gpu.backends.cpu import CpuBackend
from epfb_gpu.model.point import Point
from epfb_gpu.statistics import burn_in, drift, settling

from ..scores import agree, scores

simulate = partial(epfb.simulate, seed=1, backend="cpu")
# Between two equal bottlenecks a wall wanders, and by symmetry half of the sites are covered.
TWO_BOTTLENECKS = np.where(np.isin(np.arange(1, 301), [20, 280]), 0.5, 10)
two_bottlenecks = partial(
    epfb.simulate_tracks, TWO_BOTTLENECKS, alpha=10, events=1e5, seed=1, backend="cpu"
)


def test_a_sparse_lattice_needs_far_less_than_the_formula():
    run = simulate(k=4, v=1, alpha=0.1, events=1e6, replicas=1)
    formula = burn_in.default_cycles(
        Point(model="epfb", k=4, v=1, theta=0.5, length=500, alpha=0.1, beta=1)
    )
    assert run.burn_in_measured and run.stationary
    assert 500 / 4 < run.burn_in / 498 < formula / 20


def test_the_burn_in_depends_on_the_seed_the_point_and_the_length_alone(monkeypatch):
    run = partial(simulate, k=2, v=-0.5, length=80, events=2e4, replicas=1)
    alone = run().burn_in
    among = run(v=[0, -0.5], length=[75, 80, 200], replicas=9, threads=3).sel(length=80, v=[-0.5])
    xr.testing.assert_equal(among.burn_in, alone)
    xr.testing.assert_equal(run(method="bkl").burn_in, alone)
    assert len({run(seed=seed).burn_in.item() for seed in range(8)}) > 1
    assert run(events=1e3).burn_in > run(events=1e6).burn_in
    for size in (1, 5):  # pairs are never parted
        monkeypatch.setattr(CpuBackend, "batch_size", lambda *_, size=size: size)
        xr.testing.assert_equal(run().burn_in, alone)


def test_only_scouts_that_met_count_as_a_measurement():
    assert not simulate(length=9, events=1e3, burn_in=1e3).burn_in_measured
    assert not simulate(length=9, events=1e3, alpha=0).burn_in_measured
    assert not epfb.simulate_ring(length=9, particles=3, events=1e3, seed=1).burn_in_measured


def test_a_wall_between_two_bottlenecks_is_waited_for():
    run = two_bottlenecks(replicas=32)
    assert run.burn_in_measured and run.stationary
    assert agree(scores(run.density_mean, run.density_sem, 0.5), 24)


def test_scouts_that_give_up_apart_flag_the_point(monkeypatch):
    monkeypatch.setattr(settling, "_PATIENCE", 0)
    with pytest.warns(epfb.StationarityWarning):
        run = two_bottlenecks()
    assert not (run.burn_in_measured or run.stationary or run.controlled)
    assert not agree(scores(run.density_mean, run.density_sem, 0.5), 64)


def test_scouts_that_give_up_at_one_density_do_not(monkeypatch):
    monkeypatch.setattr("epfb_gpu.methods.scouts._TOLERANCE", -1)
    run = simulate(length=20, v=-1, events=1e4)
    assert run.stationary and run.controlled and not run.burn_in_measured
    assert 3000 < run.burn_in / 21 <= 4000


@pytest.mark.parametrize("replicas", [8, 64])
def test_chance_alone_hardly_ever_flags_a_sweep(replicas):
    def sweeps(points):
        halves = np.abs(stats.t.rvs(replicas - 1, size=(1000, points, 2), random_state=1))
        return sum(drift.drifting(each, np.full(points, replicas)).any() for each in halves.max(2))

    # At 5 in 1,000, more than 15 has a chance of 1e-4.
    assert sweeps(1) <= 15 and sweeps(1000) <= 15


def test_a_drift_is_still_flagged_in_a_large_sweep():
    replicas, found = np.full(1000, 64), np.zeros(1000)
    found[7] = 4.5
    assert drift.drifting(found[7:8], replicas[:1]).all()
    assert not drift.drifting(found, replicas).any()
    found[:100] = 4.5  # together they are no accident
    assert np.flatnonzero(drift.drifting(found, replicas)).tolist() == list(range(100))
    found[:100], found[3] = 0, 6
    assert np.flatnonzero(drift.drifting(found, replicas)).tolist() == [3]


@pytest.mark.validate
def test_a_thousand_settled_points_give_no_warning():
    rates = np.arange(1, 33) * 0.03
    with warnings.catch_warnings(action="error"):
        run = simulate(k=4, alpha=rates, beta=rates, length=30, events=2e4)
    assert run.stationary.all()


@pytest.mark.slow
def test_one_point_that_is_still_filling_stands_out_among_a_thousand():
    beta = [0.2, *np.linspace(0.9, 1, 999)]  # only the first one has a jam to build up
    with pytest.warns(epfb.StationarityWarning, match=r"1 of 1,000 points .*beta=0.2,"):
        simulate(alpha=0.25, beta=beta, length=60, burn_in=61 * 60, events=61 * 200)
