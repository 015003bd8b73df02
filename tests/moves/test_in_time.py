"""Time courses of rods that do more than hop, against the master equation in time."""

import numpy as np
import pytest

import epfb_gpu as epfb

from ..scores import agree, agree_in_time, scores
from . import reference
from .systems import EVERYTHING, INGREDIENTS, ON_THE_WAVEFRONT, on_tracks, system

TIMES = [0, 0.5, 3, 20]
RUN = {"times": TIMES, "replicas": 3000, "profile": True, "seed": 1, "backend": "cpu"}
CASES = [("bkl", x) for x in INGREDIENTS] + [("wavefront", x) for x in ON_THE_WAVEFRONT]


@pytest.mark.parametrize("start", ["empty", "jammed", "steady"])
@pytest.mark.parametrize(("method", "ingredient"), CASES)
def test_random_lattices(method, ingredient, start):
    random = np.random.default_rng([5, len(start), len(ingredient)])
    rates, given = system(random, ingredient, method == "wavefront", most_rods=3)
    before = {"start_alpha": 1.7} if start == "steady" else {}
    if method == "wavefront" and before and "pause" in given:
        with pytest.raises(ValueError, match="cannot begin with paused rods"):
            epfb.evolve_tracks(**on_tracks(rates, given), start=start, method=method, **RUN)
        return
    run = epfb.evolve_tracks(**on_tracks(rates, given), start=start, **before, method=method, **RUN)
    jam = range(len(rates), 0, -given["k"]) if start == "jammed" else ()
    expected = reference.in_time(TIMES, rates, **given, start=jam, **before)
    run = run.squeeze(["track", "k", "v", "alpha"])
    assert agree_in_time(run, expected)
    if "drops" in run:
        errors = np.hypot(run.drops_sem, 2 / RUN["replicas"])
        assert agree(scores(run.drops_mean, errors, expected["drops"]), RUN["replicas"])
    assert ("drops" in run) == any(name.startswith("drop") for name in given)


@pytest.mark.parametrize("replicas", [1, 3, 16])
@pytest.mark.parametrize("alpha", [0, 0.4])
def test_the_wavefront_accounts_for_every_rod(replicas, alpha):
    """The profile and the counts are read off in different ways. The lattice takes three stages."""
    given = {"k": 2, "length": 1100, "particles": 60, "alpha": alpha, "drop_off": 2e-3}
    given |= {"drop_off_blocked": 0.02, "pause": 0.05, "times": np.arange(0, 3000, 7.0)}
    run = epfb.evolve(**RUN | given | {"replicas": replicas}, positions=True).squeeze("alpha")
    assert run.attrs["method"] == "wavefront" and run.exits.any() and (run.drops[..., -1] > 9).all()
    np.testing.assert_allclose(run.density_profile.sum("site"), run.particles_mean, atol=1e-9)
    assert (run.positions.count("rod") == run.particles.sel(replica=0)).all()
    assert (run.positions.diff("rod").fillna(-1) <= -1).all()
    more = epfb.evolve(**RUN | given | {"replicas": 20, "profile": False}).squeeze("alpha")
    assert (more.drops.sel(replica=run.replica) == run.drops).all()


@pytest.mark.parametrize("given", [{"drop_off": 0.01}, {"pause": 0.02, "drop_off_blocked": 0.1}])
def test_both_methods_agree_on_a_long_run_off(given):
    call = {"k": 3, "length": 200, "alpha": 0, "start": "jammed", "replicas": 400, "profile": False}
    call |= given | {"times": [30, 100, 300]}
    a, b = (epfb.evolve(**RUN | call, method=method) for method in ("wavefront", "bkl"))
    found = [
        scores(a[f"{name}_mean"], np.hypot(a[f"{name}_sem"], b[f"{name}_sem"]), b[f"{name}_mean"])
        for name in ("particles", "exits", "drops")
    ]
    assert agree(np.concatenate(found), 400)


def test_a_steady_start_has_its_rare_long_pauses():
    rates, given = np.ones(4), {"alpha": 0.5, "pause": 1e-4, "unpause": 1e-3}
    run = epfb.evolve_tracks(rates, **given, start="steady", **RUN | {"replicas": 400})
    expected = reference.in_time(TIMES, rates, **given, start_alpha=0.5)
    assert agree_in_time(run.squeeze(["track", "k", "v", "alpha"]), expected)


@pytest.mark.parametrize("given", [EVERYTHING, {"drop_off": 0.05}], ids=["bkl", "wavefront"])
def test_the_epfb_crawls_with_its_entries(given):
    lattice = {"length": 30, "k": 3, "particles": 4, "times": np.arange(40.0), "positions": True}
    options = {"model": "epfb", "replicas": 1, "profile": True, "seed": 1, "backend": "cpu"}
    run = epfb.evolve(**lattice, **given, **options).squeeze()
    landed = run.particles - 4 - (run.entries - run.exits - run.drops)
    assert run.drops[-1] > 0 and (landed[-1] > 0) == ("attach" in given)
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
