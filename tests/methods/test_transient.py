"""The wavefront in time, against an event-by-event simulation with the same random numbers."""

from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import epfb_gpu as epfb
from epfb_gpu.backends.cpu import CpuBackend
from epfb_gpu.kernels import clocks
from epfb_gpu.methods import bkl, packs, transient
from epfb_gpu.methods.batch import Batch
from epfb_gpu.methods.catalog import TRANSIENT
from epfb_gpu.methods.work import Job, Setup, Subensemble
from epfb_gpu.model.geometries import GROWING
from epfb_gpu.model.point import Point
from epfb_gpu.running import stepping

from .event_by_event import SETUP, crossing_times


def outcome(point, times, width):
    """One replica's arrays. Its stages are short, and it moves to new arrays at each."""
    setup = Setup(TRANSIENT, SETUP.seed, tuple(times), profiled=True)
    left = [Subensemble(Job(0, point, 0, 1), 0, 1, takes_snapshots=True)]
    with (
        mock.patch.object(packs, "best_width", lambda *_: width),
        mock.patch.object(transient, "FIRST_STAGE", 3),
    ):
        while left:
            report = stepping.advance(CpuBackend(1), 0, Batch(setup, left), lambda: True, abs)
            left = report.unfinished
    return {name: each[0] for name, each in report.outcomes[0].arrays.items()}


def assert_as_event_by_event(point, times, width):
    found, start = outcome(point, times, width), point.starting_positions()
    rods = found["samples"][-1, 1] + 3
    crossed = crossing_times(point, rods, start, until=times[-1])
    last = point.positions + (point.k - 1) * (point.model == "deep") * np.arange(rods)
    for sample, time in enumerate(times):
        at = (crossed <= time).sum(axis=1)
        present = at[(at > 0) & (at <= last)]
        assert found["samples"][sample].tolist() == [(at > last).sum(), (at > 0).sum()]
        assert found["snapshots"][sample, : len(present)].tolist() == present.tolist()
        assert (np.flatnonzero(found["occupied"][sample])[::-1] + 1).tolist() == present.tolist()


@pytest.mark.slow
@settings(derandomize=True, deadline=None, max_examples=150)
@given(
    model=st.sampled_from(["fixed", "deep"]),
    k=st.integers(1, 5),
    positions=st.integers(1, 40),
    v=st.sampled_from([-1.5, -0.3, 0.0, 0.5, 3.0]),
    theta=st.sampled_from([0.0, 0.3, 1.0]),
    filled=st.sampled_from([0, 0.3, 1]),
    closed=st.sampled_from([(), (), ("alpha",), ("beta",), ("alpha", "beta")]),
    width=st.sampled_from(packs.WIDTHS),
    seed=st.integers(0, 1000),
)
def test_every_rod_is_where_it_should_be(
    model, k, positions, v, theta, filled, closed, width, seed
):
    random = np.random.default_rng(seed)
    alpha, beta, *hops = random.uniform(0.3, 2, positions + 1)
    point = Point(
        model=model,
        k=k,
        v=v,
        theta=theta,
        length=positions + k - 1,
        alpha=alpha,
        beta=beta,
        hop_rates=np.array(hops),
    )
    if model == "deep":
        point = replace(point, length=positions, hop_rates=None, geometry=GROWING)
    start = [x for x in range(positions, 0, -point.rod_size) if random.uniform() < filled]
    point = replace(point, start=np.array(start, int), **dict.fromkeys(closed, 0.0))
    assert_as_event_by_event(point, [0, *np.sort(random.uniform(0, 60, 12))], width)


@pytest.mark.parametrize("v", [-0.5, 0.0, 2.0])
def test_fast_moves_keep_their_times_beside_a_very_slow_one(v):
    """Times that were sums of float32 gaps would lose these behind the wait of 10^4."""
    hops = np.full(39, 1e4)
    hops[15] = 1e-4
    point = Point(
        model="fixed",
        k=2,
        v=v,
        theta=0.5,
        length=41,
        alpha=1e4,
        beta=1e4,
        hop_rates=hops,
        start="jammed",
    )
    assert_as_event_by_event(point, np.geomspace(1e-5, 1e5, 60), width=16)


def test_a_clock_counts_short_waits_after_a_long_one():
    clock = clocks.after(clocks.Clock(np.float32(0), np.float32(0)), np.float32(1e7))
    for _ in range(1000):
        clock = clocks.after(clock, np.float32(1e-3))
    assert float(clock.value) + float(clock.error) - 1e7 == pytest.approx(1, abs=1e-4)


def test_no_draw_is_zero():
    assert clocks.positive(np.float32(0)) > 0


@pytest.mark.parametrize("v", [-1, 0, 1])
def test_widths_and_stages_change_no_number(v):
    call = {"times": np.arange(0, 400, 7), "model": ["epfb", "deep"], "k": 3, "length": [4, 150]}
    call |= {"v": v, "start": "jammed", "profile": True, "replicas": 5, "seed": 1, "backend": "cpu"}
    whole = epfb.evolve(**call)
    for width, first_stage in (16, 1), (4, 10**4), (1, 20):
        with (
            mock.patch.object(packs, "best_width", return_value=width),
            mock.patch.object(transient, "FIRST_STAGE", first_stage),
        ):
            xr.testing.assert_equal(epfb.evolve(**call), whole)


def test_bkl_finds_more_room_on_a_growing_lattice_and_makes_the_same_moves():
    call = {"times": [5, 300], "model": "deep", "k": 3, "length": 2, "v": 0.5, "method": "bkl"}
    call |= {"positions": True, "replicas": 5, "seed": 1, "backend": "cpu"}
    roomy = epfb.evolve(**call)
    assert roomy.particles.max() > 16
    with mock.patch.object(bkl, "capacity", return_value=8):
        cramped = epfb.evolve(**call, profile=True)
    xr.testing.assert_equal(cramped.drop_dims("site"), roomy)
    xr.testing.assert_allclose(cramped.density_profile.sum("site"), roomy.particles_mean)
