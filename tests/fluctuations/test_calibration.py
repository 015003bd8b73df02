"""The analyses' errors against the master equation: their spread, and their worst miss."""

import warnings

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import epfb_gpu as epfb

from ..scores import FALSE_ALARM, agree, calibrated
from ..tiers import validated
from . import reference
from .reference import Solved

ROUGH = np.array([1, 0.4, 2, 1.5, 0.3, 1, 0.8, 3, 1])
SYSTEMS = {
    "repelling track": {"rates": ROUGH, "k": 2, "v": 1, "alpha": 0.6},
    "ring with site rates": {"rates": ROUGH, "k": 2, "v": 0.5, "particles": 3},
    "attracting track": {"rates": ROUGH, "v": -0.7, "theta": 0.2, "alpha": 0.2},
    "sparse track": {"rates": ROUGH, "alpha": 0.02},
    "drops and pauses": {"rates": ROUGH[:7], "k": 2, "drop_off": 0.05, "pause": 0.1},
    "ring with hops back": {"rates": np.ones(8), "v": -1, "theta": 1, "particles": 4}
    | {"backward": 0.5},
}
CASES = [(name, 40) for name in list(SYSTEMS)[:2]] + [validated(name, 400) for name in SYSTEMS]
REPLICAS = 64


def split(run, runs):
    """Many small ensembles as the points of one dataset, along ``alpha``."""
    run = run.squeeze().drop_vars(["alpha", "replica"], errors="ignore")
    own = run[[name for name in run if "replica" in run[name].dims]]
    parts = own.coarsen(replica=own.sizes["replica"] // runs)
    return parts.construct(replica=("alpha", "replica")).assign_coords(alpha=range(runs))


@pytest.mark.parametrize(("name", "runs"), CASES)
@pytest.mark.slow
def test_errors_are_calibrated(name, runs):
    system, solved = SYSTEMS[name], Solved(**SYSTEMS[name])
    weights = np.arange(len(system["rates"])) % 3
    function, count = (
        (epfb.evolve_ring, "hops") if "particles" in system else (epfb.evolve_tracks, "exits")
    )
    recorded = {"weights": weights, "configurations": True, "start": "steady"}
    run = function(
        **system, **recorded, times=np.arange(0, 769, 3), replicas=runs * REPLICAS, seed=2
    )
    run = split(run, runs)

    for series, exact in ("signal", solved.distribution(weights)), ("gaps", solved.gaps()):
        found = epfb.histogram(run, series)
        scores = (found.probability - exact[found.value]) / found.probability_sem
        assert agree(scores, REPLICAS), series
        assert calibrated(scores.sel(value=exact.argmax()).values, REPLICAS - 1), series

    found = epfb.autocorrelation(run, "signal").isel(lag=[1, 2, 4, 20, 200])
    exact = solved.autocorrelation(weights, found.lag.values)
    scores = (found.autocorrelation - exact) / found.autocorrelation_sem
    assert agree(scores, REPLICAS - 1)
    assert all(calibrated(each, REPLICAS - 2) for each in scores.values.T)

    with warnings.catch_warnings(action="ignore", category=epfb.StationarityWarning):
        found = epfb.diffusion(run, count)
    scores = ((found.diffusion - solved.diffusion(count)) / found.diffusion_sem).values
    assert agree(scores, REPLICAS - 1) and calibrated(scores, REPLICAS - 2)


@pytest.mark.parametrize("chance", [1e-4, 1e-3, 5e-3, 0.02, 0.999])
def test_a_rare_value_has_an_honest_error(chance):
    """Of 2,000 ensembles, a plain error would put the exact value infinitely far from many."""
    values = np.random.default_rng(1).binomial(1, chance, (2000, 200, 5))
    run = xr.Dataset({"particles": (("alpha", "replica", "time"), values)}, {"time": range(5)})
    found = epfb.histogram(run.isel(alpha=slice(400)), "particles").sel(value=1)
    assert (abs(found.probability - chance) < 4.5 * found.probability_sem).all()
    assert found.probability_sem.median() < 2 * np.sqrt((1000 * chance * (1 - chance) + 1) / 1e6)


@pytest.mark.parametrize("replicas", [3, 5])
def test_errors_of_few_replicas_are_not_too_small(replicas):
    noise = np.random.default_rng(1).normal(size=(500, replicas, 400))
    run = xr.Dataset({"signal": (("alpha", "replica", "time"), noise)}, {"time": range(400)})
    found = epfb.autocorrelation(run, "signal").sel(lag=slice(1, 20))
    ratio = (found.autocorrelation_sem**2).mean() / (found.autocorrelation**2).mean()
    assert abs(ratio - 1) < 4 * np.sqrt(4 / found.autocorrelation.size)


SHORT = {
    "open": (epfb.evolve, {"length": 30}, "exits", reference.open_diffusion(30)),
    "ring": (
        epfb.evolve_ring,
        {"length": 30, "particles": 12},
        "hops",
        reference.ring_diffusion(30, 12),
    ),
}


@pytest.mark.parametrize("kind", SHORT)
@pytest.mark.parametrize(("runs", "replicas"), [(8, 100), validated(100, 64), validated(30, 1000)])
def test_a_slope_is_right_or_warned_of(kind, runs, replicas):
    function, lattice, name, exact = SHORT[kind]
    warned = {}
    for last in 0.5, 3, 10, 40, 150, 1000:
        times = np.linspace(0, last, 33)
        run = split(
            function(**lattice, times=times, start="steady", replicas=runs * replicas, seed=3), runs
        )
        warned[last] = 0
        for number in range(runs):
            with warnings.catch_warnings(record=True, action="always") as caught:
                found = epfb.diffusion(run.isel(alpha=number), name)
            warned[last] += bool(caught)
            score = (found.diffusion - exact) / found.diffusion_sem
            assert caught or abs(score) < stats.t.isf(FALSE_ALARM / 12 / runs, replicas - 2)
    assert warned[0.5] == warned[3] == warned[10] == runs and warned[1000] <= runs / 4
