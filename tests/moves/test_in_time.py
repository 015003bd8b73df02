"""Time courses of rods that do more than hop, against the master equation in time."""

import numpy as np
import pytest

import epfb_gpu as epfb

from ..scores import agree, agree_in_time, scores
from . import reference
from .systems import EVERYTHING, INGREDIENTS, ON_THE_WAVEFRONT_IN_TIME, on_tracks, system

TIMES = [0, 0.5, 3, 20]
RUN = {"times": TIMES, "replicas": 3000, "profile": True, "seed": 1, "backend": "cpu"}
CASES = [("bkl", x) for x in INGREDIENTS] + [("wavefront", x) for x in ON_THE_WAVEFRONT_IN_TIME]


@pytest.mark.parametrize("start", ["empty", "jammed", "steady"])
@pytest.mark.parametrize(("method", "ingredient"), CASES)
def test_random_lattices(method, ingredient, start):
    random = np.random.default_rng([5, len(start), len(ingredient)])
    rates, given = system(random, ingredient, method == "wavefront", most_rods=3)
    before = {"start_alpha": 1.7} if start == "steady" else {}
    run = epfb.evolve_tracks(**on_tracks(rates, given), start=start, **before, method=method, **RUN)
    jam = range(len(rates), 0, -given["k"]) if start == "jammed" else ()
    expected = reference.in_time(TIMES, rates, **given, start=jam, **before)
    run = run.squeeze(["track", "k", "v", "alpha"])
    assert agree_in_time(run, expected)
    if "drops" in run:
        errors = np.hypot(run.drops_sem, 2 / RUN["replicas"])
        assert agree(scores(run.drops_mean, errors, expected["drops"]), RUN["replicas"])
    assert ("drops" in run) == any(name.startswith("drop") for name in given)


def test_a_steady_start_has_its_rare_long_pauses():
    rates, given = np.ones(4), {"alpha": 0.5, "pause": 1e-4, "unpause": 1e-3}
    run = epfb.evolve_tracks(rates, **given, start="steady", **RUN | {"replicas": 400})
    expected = reference.in_time(TIMES, rates, **given, start_alpha=0.5)
    assert agree_in_time(run.squeeze(["track", "k", "v", "alpha"]), expected)


def test_the_epfb_crawls_with_its_entries():
    lattice = {"length": 30, "k": 3, "particles": 4, "times": np.arange(40.0), "positions": True}
    options = {"model": "epfb", "replicas": 1, "profile": True, "seed": 1, "backend": "cpu"}
    run = epfb.evolve(**lattice, **EVERYTHING, **options).squeeze()
    assert run.drops[-1] > 0 and run.particles[-1] > 4 + (run.entries - run.exits - run.drops)[-1]
    assert (run.left_end == 1 + 2 * run.entries).all()
    assert (run.reduced_length == 30 - 2 * run.particles).all()
    assert (run.right_end == run.left_end + run.reduced_length - 1).all()
    for time in range(40):  # each monomer lies k − 1 nearer the left end for each rod behind it
        now = run.isel(time=time)
        rods = np.flatnonzero(now.density_profile)
        monomers = now.left_end.item() + rods - 2 * np.arange(len(rods))
        assert now.positions.dropna("rod").values.tolist() == monomers[::-1].tolist()


def test_a_jam_for_ever_is_a_time_course():
    run = epfb.evolve(times=[1e6], length=8, pause=1, unpause=0, seed=1, backend="cpu")
    assert (run.particles > 0).all() and (run.exits < 9).all()


def test_combine_pools_the_drops():
    given = {"times": TIMES, "length": 12, "drop_off": [0, 0.1], "backend": "cpu"}
    runs = [epfb.evolve(**given, seed=seed) for seed in (1, 2)]
    both = epfb.combine(runs)
    np.testing.assert_allclose(both.drops_mean, (runs[0].drops_mean + runs[1].drops_mean) / 2)
    assert not both.drops.sel(drop_off=0).any() and both.drops.any()
