"""Rings that start in their steady state, and rings in time."""

import math
from collections import Counter

import numpy as np
import pytest
import xarray as xr
from scipy import stats
from scipy.linalg import expm

import epfb_gpu as epfb
from epfb_gpu.methods import ring_starts
from epfb_gpu.model.geometries import RING
from epfb_gpu.model.point import Point

from ..fluctuations.reference import Solved
from ..moves import reference as moves
from ..scores import FALSE_ALARM, agree, scores
from .test_profiles import ROUGH

RUN = {"seed": 1, "backend": "cpu"}
KNOWN = [
    {},
    {"v": -1, "theta": 1},
    {"v": 1.5, "theta": 0, "backward": 0.4},
    {"v": 1, "backward": 1},
    {"v": 1, "slide": 2 * math.cosh(1) - 1},
]


@pytest.mark.parametrize("others", KNOWN, ids=str)
@pytest.mark.parametrize(("length", "k", "rods"), [(8, 1, 4), (11, 2, 3), (7, 3, 1), (9, 2, 4)])
@pytest.mark.parametrize("at_events", [False, True])
def test_samples_have_the_master_equations_probabilities(length, k, rods, others, at_events):
    point = Point(length=length, k=k, particles=rods, geometry=RING, **others)
    assert ring_starts.is_known(point)
    solved = Solved(np.ones(length), k, rods, **others)
    expected = solved.chances * (-solved._generator.diagonal() if at_events else 1)
    seen = Counter(map(tuple, ring_starts.drawn(point, 1, 0, 30_000, at_events)[:, ::-1].tolist()))
    counts = [seen[tuple(each)] for each in solved._rods]
    assert stats.chisquare(counts, 30_000 * expected / expected.sum()).pvalue > FALSE_ALARM


@pytest.mark.parametrize("others", [{"v": 1}, {"pause": 0.1}, {"slide": 2}, {"rates": ROUGH}])
@pytest.mark.slow
def test_elsewhere_the_burn_in_is_measured(others):
    ring = {"length": None if "rates" in others else 12, "particles": 5} | others
    run = epfb.simulate_ring(**ring, events=1e3, **RUN)
    assert run.burn_in_measured and run.burn_in > 0


def test_a_run_of_two_cycles_has_no_bias():
    """From a moment in place of an event, this current would be 10 errors too low."""
    run = epfb.simulate_ring(length=8, particles=4, events=1, replicas=1e5, **RUN)
    assert agree(scores(run.current_mean, run.current_sem, 2 / 7), 1e5)
    assert run.burn_in == 0 and run.stationary


def test_a_replica_does_not_depend_on_the_others():
    ring = {"length": 3000, "k": 2, "particles": 900, "events": 10} | RUN
    many = epfb.simulate_ring(**ring, replicas=700, threads=2)
    few = epfb.simulate_ring(**ring, replicas=5, threads=1)
    xr.testing.assert_equal(many.current.sel(replica=range(5)), few.current)
    assert few.stationary and len(np.unique(many.current)) == 700


@pytest.mark.parametrize("others", [{"v": 1}, {"v": -0.5, "backward": 0.4, "pause": 0.3}])
@pytest.mark.parametrize("start", ["jammed", [2, 9, 5], "steady"])
@pytest.mark.slow
def test_a_time_course_follows_the_master_equation(start, others):
    rates, times = ROUGH[:9], [0, 0.5, 2, 9]
    solved = Solved(rates, 2, 3, **others)
    chain, size, chances = solved._chain, len(solved.chances), solved.chances
    if start != "steady":
        rods = frozenset((x, False) for x in ([4, 6, 8] if start == "jammed" else start))
        chances = np.eye(size)[chain.states.index(rods)]
    system = np.pad(solved._generator, (0, 1))
    system[-1, :-1] = chain.rate_of("exit") - chain.rate_of("back")
    exact = np.array([expm(system * time) @ np.r_[chances, 0] for time in times])
    ring = {"rates": rates, "k": 2, "particles": 3, "start": start, "replicas": 8000}
    run = epfb.evolve_ring(**ring, **others, times=times, profile=True, **RUN).squeeze()
    profile = exact[:, :-1] @ moves._profiles(chain, 9, 2)[0]
    found = scores(run.density_profile, np.hypot(run.density_profile_sem, 2 / 8000), profile)
    assert agree(np.r_[found, scores(run.hops_mean, run.hops_sem, exact[:, -1])], 8000)


@pytest.mark.parametrize("ring", [{"particles": 2, "v": 1}, {"particles": 20}])
def test_a_steady_start_favours_no_site(ring):
    """Two rods would take long to forget where they began, and a full ring never does."""
    run = epfb.evolve_ring(length=60, k=3, **ring, times=0, profile=True, replicas=3000, **RUN)
    assert agree(scores(run.density_profile, run.density_profile_sem, ring["particles"] / 60), 3000)


@pytest.mark.parametrize(
    ("start", "rods"), [("even", [8, 2]), (None, [8, 2]), ("jammed", [10, 7]), ({12, 3}, [12, 3])]
)
def test_named_starts(start, rods):
    run = epfb.evolve_ring(length=12, k=3, particles=2, start=start, times=0, positions=True)
    assert run.positions.values.ravel().tolist() == rods
    assert {*run} == {"hops", "hops_mean", "hops_sem", "positions"}


def test_positions_give_the_number_of_rods():
    assert epfb.evolve_ring(length=9, start=[1, 5, 6], times=0).particles == 3


def test_a_sweep_in_parts_is_the_sweep():
    ring = {"length": 12, "times": [0, 3], "profile": True, "configurations": True} | RUN
    parts = [epfb.evolve_ring(density=each, **ring) for each in (0.5, 0.25)]
    whole = epfb.evolve_ring(density=[0.25, 0.5], **ring)
    xr.testing.assert_allclose(epfb.combine(parts).drop_vars("seed_index"), whole)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"particles": 2, "start": "empty"}, "'even', 'jammed', 'steady', not 'empty'"),
        ({"particles": [2, 3], "start": [1, 5]}, "2 positions, which is not the number of rods"),
        ({"density": 0.1, "start": [1, 5]}, "not the number of rods"),
        ({"start": [1, 9], "k": 3}, "at 9 and 1, which overlap where the ring closes"),
        ({"start": [11]}, "positions 1 to 10"),
        ({"particles": 2, "method": "wavefront"}, "a ring has none"),
        ({"particles": 2, "pause": 1, "unpause": 0}, "no steady state"),
    ],
)
def test_mistakes_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        epfb.evolve_ring(length=10, times=1, **arguments)
