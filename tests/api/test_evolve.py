"""`evolve` against the time-dependent master equation."""

from collections import Counter
from functools import partial

import numpy as np
import pytest
import xarray as xr

import epfb_gpu as epfb

from .. import reference
from ..scores import agree, scores

MODELS = ["epfb", "fixed", "deep"]


@pytest.fixture(params=["wavefront", "bkl"])
def evolve(request):
    return partial(epfb.evolve, seed=1, backend="cpu", method=request.param)


def compare(run, exact):
    names = exact.keys() - {"density_profile"}
    return np.concatenate([scores(run[f"{n}_mean"], run[f"{n}_sem"], exact[n]) for n in names])


@pytest.mark.parametrize("model", ["epfb", "fixed"])
@pytest.mark.parametrize(("k", "v", "particles"), [(1, 0, 0), (2, 1.5, 0), (3, -1, 2), (2, 1, 4)])
def test_means_match_the_master_equation(evolve, model, k, v, particles):
    lattice = {"k": k, "v": v, "length": 8, "alpha": 0.9, "beta": 0.6}
    times = [0, 3, 10, 25]
    run = evolve(times=times, **lattice, model=model, particles=particles, replicas=20_000)
    fixed = evolve(times=0, **lattice, model="fixed", particles=particles, positions=True)
    start = [int(each) for each in fixed.positions.values.ravel()[:particles]]
    exact = reference.transient(times, **lattice, start=start)
    seen = run.isel(time=slice(2, None))  # before that, too few rods leave to give an error bar
    assert agree(compare(run, {name: exact[name] for name in ("particles", "entries")}), 20_000)
    assert agree(compare(seen, {"exits": exact["exits"][2:]}), 20_000)
    late = reference.transient(np.multiply(times, 1.05), **lattice, start=start)
    assert not agree(compare(run, {"entries": late["entries"]}), 20_000)


@pytest.mark.parametrize(("k", "v"), [(1, 0), (2, 0), (3, 1)])
def test_deep_matches_the_master_equation(evolve, k, v):
    lattice = {"k": k, "v": v, "length": 2, "alpha": 0.9, "beta": 0.8}
    run = evolve(times=[1, 2, 3], **lattice, model="deep", replicas=20_000)
    assert agree(compare(run, reference.deep_transient([1, 2, 3], **lattice)), 20_000)


def plain_deep(time, k, random):
    """Entries and exits of one k-DEEP history from two sites, by Gillespie's direct method."""
    sites, counts = (0, 0), Counter()
    while True:
        moves = list(reference.open_moves(sites, 1, 1, 1, 1, 1))
        time -= random.exponential(1 / len(moves))
        if time < 0:
            return counts["entry"], counts["exit"]
        sites, kind, _ = moves[random.integers(len(moves))]
        sites += (0,) * (k - 1) * (kind == "exit")
        counts[kind] += 1


@pytest.mark.validate
def test_deep_far_beyond_its_first_length_matches_a_plain_simulation(evolve):
    random = np.random.default_rng(1)
    plain = np.array([plain_deep(150, 4, random) for _ in range(100)])
    run = evolve(times=150, k=4, length=2, model="deep", replicas=2000).squeeze()
    assert (run.reduced_length == 2 + 3 * run.exits).all()
    for name, counts in zip(("entries", "exits"), plain.T, strict=True):
        error = np.hypot(run[f"{name}_sem"], counts.std(ddof=1) / 10)
        assert agree(scores(run[f"{name}_mean"], error, counts.mean()), 100)


@pytest.mark.slow
@pytest.mark.parametrize("start", [None, "jammed", "steady"])
def test_more_or_later_times_change_no_trajectory(evolve, start):
    common = {"k": 3, "v": [-1, 0.5], "length": 30, "replicas": 6, "start": start}
    common |= {"model": MODELS[: 2 if start == "steady" else 3], "profile": True, "positions": True}
    few = evolve(times=[7, 100], **common)
    many = evolve(times=np.arange(1500), **common)
    xr.testing.assert_equal(few, many.sel(time=[7, 100], site=few.site, rod=few.rod))
    bare = evolve(times=[7, 100], **common | {"profile": False, "positions": False})
    xr.testing.assert_equal(few.drop_dims(["site", "rod"]), bare)


def test_the_ends_and_the_filmed_rods_are_consistent(evolve):
    common = {"times": range(0, 200, 5), "k": 3, "length": 30, "particles": 4, "replicas": 3}
    run = evolve(**common, model=MODELS, positions=True)
    xr.testing.assert_equal(run.drop_dims("rod"), evolve(**common, model=MODELS))
    assert (run.particles == 4 + run.entries - run.exits).all()
    crawling = run.sel(model="epfb")
    assert (crawling.right_end - crawling.left_end + 1 == crawling.reduced_length).all()
    assert (crawling.left_end == 1 + 2 * crawling.entries).all()
    first = run.sel(replica=0)
    assert (run.positions.count("rod") == first.particles).all()
    assert not ((run.positions < first.left_end) | (run.positions > first.right_end)).any()
    assert not (run.positions.diff("rod") > xr.where(run.model == "fixed", -3, -1)).any()


def test_closed_ends_stop_everything(evolve):
    run = evolve(times=1e12, k=2, length=9, alpha=[0, 1], beta=0, replicas=4)
    assert run.particles_mean.values.ravel().tolist() == [0, 4]
