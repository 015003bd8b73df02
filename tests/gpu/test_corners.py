"""Twins where only a particular state or batch reaches a part of a kernel."""

import numpy as np
import pytest

from epfb_gpu.kernels.layout import FLUSH

from .head_start import HeadStart, check_twins

WAVEFRONT, BKL = {"method": "wavefront"}, {"method": "bkl"}
SIGNS = [-0.5, 0, 1.5]


def test_rods_cross_tiles_wider_than_a_warp(gpu, backend):
    sweep = {"length": 4096, "v": SIGNS, "replicas": 1, "events": 4 * 4097}
    found = check_twins(gpu, backend, "simulate", HeadStart(4000), **sweep, **WAVEFRONT)
    assert (found.density_profile > 0).all()


def test_replicas_in_global_memory_keep_apart(gpu, backend):
    sweep = {"length": 6150, "k": 7, "v": 1, "replicas": 3, "events": 1}
    check_twins(gpu, backend, "simulate", HeadStart(1000), **sweep, **WAVEFRONT)


@pytest.mark.parametrize("length", [[520, 1000], [1000, 520], [100, 250]], ids=str)
def test_filled_lattices_of_unlike_widths(gpu, backend, length):
    sweep = {"length": length, "v": 1, "replicas": 2, "events": 4000}
    found = check_twins(gpu, backend, "simulate", HeadStart(1500), **sweep, **WAVEFRONT)
    assert not (found.density_profile == 0).any()


def test_sums_over_the_replicas_of_several_long_points(gpu, backend):
    sweep = {"length": 300, "alpha": [0.1, 0.4, 2], "replicas": 3, "events": 2000}
    check_twins(gpu, backend, "simulate", HeadStart(600), **sweep, **WAVEFRONT)


@pytest.mark.parametrize("model", ["epfb", "fixed"])
def test_bkl_goes_on_with_many_rods_after_many_have_left(gpu, backend, model):
    sweep = {"length": 220, "k": 2, "v": 0.5, "beta": 0.1, "replicas": 2, "events": 1}
    found = check_twins(gpu, backend, "simulate", HeadStart(60_000), **sweep, **BKL, model=model)
    assert (found.density * 220 > 64).all()


@pytest.mark.parametrize("theta", [0, 0.3, 1])
def test_attraction_and_repulsion_at_other_theta(gpu, backend, method, theta):
    sweep = {"length": 30, "k": 2, "v": [-0.2, 0.7], "replicas": 2, "events": 300}
    check_twins(gpu, backend, "simulate", HeadStart(300), **sweep, theta=theta, method=method)


@pytest.mark.parametrize("particles", [1, 2, 5])
def test_a_ring_with_a_single_hole(gpu, backend, particles):
    ring = {"particles": particles, "length": 3 * particles + 1, "k": 3, "model": ["epfb", "fixed"]}
    sweep = {"v": [-1, 1], "theta": 0.3, "replicas": 2, "burn_in": 0, "events": 60}
    found = check_twins(gpu, backend, "simulate_ring", None, **ring, **sweep, **BKL)
    if particles == 1:  # it touches no rod, so each of its waits has the mean 1
        waits, time = (found[name].sum(["model", "replica"]) for name in ("events", "elapsed"))
        assert (abs(time - waits) < 4 * waits**0.5).all()


@pytest.mark.parametrize("tick", [2**31 - 3, 2**32 - 3, 2**33 - 3, 2**39 + 2**34])
def test_late_ticks(gpu, backend, method, tick):
    sweep = {"length": 20, "v": 1, "replicas": 2, "events": 200, "method": method}
    check_twins(gpu, backend, "simulate", HeadStart(200, jump_to=tick), **sweep)


def test_tracks_of_unlike_lengths_in_one_batch(gpu, backend, method):
    generator = np.random.default_rng(1)
    rates = {f"gene {size}": 10 ** generator.uniform(-1, 1, size) for size in (9, 60, 25)}
    sweep = {"k": 2, "v": 1, "replicas": 2, "events": 200, "method": method}
    check_twins(gpu, backend, "simulate_tracks", HeadStart(2000), rates=rates, **sweep)


@pytest.mark.parametrize("v", [0, 1])
def test_controlled_estimates(gpu, backend, v):
    """Several points in a batch, over 128 sites, and enough replicas and cycles for a fit."""
    generator = np.random.default_rng(1)
    rates = {f"gene {size}": generator.uniform(0.3, 2, size) for size in (140, 30)}
    sweep = {"k": 2, "v": v, "alpha": 0.1, "replicas": 12, "events": 33 * 141, **WAVEFRONT}
    found = check_twins(gpu, backend, "simulate_tracks", HeadStart(300), rates=rates, **sweep)
    assert found.controlled.all()


def test_luck_and_lags_across_a_flush_in_global_memory(gpu, backend):
    sweep = {"length": 4200, "beta": 0.2, "replicas": 2, "events": 4 * 4201, **WAVEFRONT}
    check_twins(gpu, backend, "simulate", HeadStart(17 * FLUSH - 4), **sweep)


def test_bkl_keeps_short_stays_after_long_waits(gpu, backend):
    sweep = {"alpha": 1e-12, "replicas": 2, "burn_in": 7, "events": 300, **BKL}
    found = check_twins(gpu, backend, "simulate_tracks", None, rates=[1e6] * 4, **sweep)
    assert abs(found.transit_time_mean / 4e-6 - 1) < 4 * 0.5 / np.sqrt(120)  # 120 rods of 4 stays
