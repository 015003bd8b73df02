"""Standard errors mean what they say, and `stationary` tells drift from noise."""

import warnings

import numpy as np
import pytest
from scipy import stats

import epfb_gpu as epfb

from ..scores import OBSERVABLES, agree, scores

METHODS = pytest.mark.parametrize("method", ["wavefront", "bkl"])
SWEEP = {"k": 2, "length": 7, "v": [-1, 0, 1.5], "alpha": np.linspace(0.2, 2, 100), "beta": 0.7}


def simulate(**arguments):
    with warnings.catch_warnings(action="ignore", category=epfb.StationarityWarning):
        return epfb.simulate(**{"seed": 3, "backend": "cpu"} | arguments)


def standard_normal(found, replicas):
    """Mean and spread of independent scores, each within four of its own standard errors."""
    spread = stats.t.std(replicas - 1)
    centred = abs(found.mean()) < 4 * spread / np.sqrt(len(found))
    return centred and abs(found.std() / spread - 1) < 4 / np.sqrt(2 * len(found))


@pytest.fixture(scope="module")
def exact():
    return epfb.exact(**SWEEP)


@METHODS
@pytest.mark.slow
def test_scores_are_standard_normal(method, exact):
    run = simulate(**SWEEP, method=method, events=2000)
    for name in OBSERVABLES:
        mean, sem = run[f"{name}_mean"], run[f"{name}_sem"]
        assert standard_normal(scores(mean, sem, exact[name]), 64), name
        assert not standard_normal(scores(mean, 1.4 * sem, exact[name]), 64)
    for site in exact.site:
        profiles = (run.density_profile, run.density_profile_sem, exact.density_profile)
        assert standard_normal(scores(*(each.sel(site=site) for each in profiles)), 64)
    assert (~run.stationary).sum() <= 3


@pytest.mark.validate
@METHODS
def test_20000_very_short_replicas(method, exact):
    """A plain mean of such replicas is far off; the ratio of sums is not."""
    exact = exact.isel(alpha=slice(None, None, 1 if method == "wavefront" else 10))
    sweep = SWEEP | {"alpha": exact.alpha.values}
    run = simulate(**sweep, method=method, events=14, burn_in=105, replicas=20_000)
    for name in OBSERVABLES:
        found = scores(run[f"{name}_mean"], run[f"{name}_sem"], exact[name])
        assert standard_normal(found, 20_000), name
    assert not agree(scores(run.current.mean("replica"), run.current_sem, exact.current), 20_000)
    assert (~run.stationary).sum() <= 3


@pytest.mark.validate
@pytest.mark.parametrize("replicas", [2, 8, 64])
def test_settled_points_are_rarely_flagged(replicas):
    alphas = np.linspace(0.05, 1, 200)
    run = simulate(k=[1, 3], v=[-1, 0, 2], alpha=alphas, length=24, events=5000, replicas=replicas)
    assert (~run.stationary).mean() <= 0.01


@METHODS
@pytest.mark.parametrize("replicas", [1, 4, 32])
@pytest.mark.parametrize(("alpha", "beta", "events"), [(1, 1, 3e4), (0.3, 0.2, 2e5), (0.1, 1, 1e4)])
def test_a_run_cut_off_while_filling_is_flagged(method, replicas, alpha, beta, events):
    with pytest.warns(epfb.StationarityWarning, match="2 of 2 points") as caught:
        run = epfb.simulate(
            k=[1, 2], alpha=alpha, beta=beta, events=events, burn_in=0, replicas=replicas,
            method=method, seed=3, backend="cpu",
        )  # fmt: skip
    assert len(caught) == 1
    assert caught[0].filename == __file__
    assert not run.stationary.any()


@pytest.mark.parametrize("v", [-1, 0, 2])
@pytest.mark.parametrize(("alpha", "beta"), [(0.1, 1), (1, 0.1), (1, 1), (0.25, 0.2)])
def test_four_times_the_default_burn_in_changes_nothing(v, alpha, beta):
    point = {"k": 4, "v": v, "alpha": alpha, "beta": beta, "length": 200, "events": 2e4}
    early = simulate(**point, replicas=128)
    late = simulate(**point, replicas=128, burn_in=4 * early.burn_in.item(), seed=4)
    unsettled = simulate(**point, replicas=128, burn_in=0)

    def compare(run, name):
        error = np.hypot(run[f"{name}_sem"], late[f"{name}_sem"])
        return agree(scores(run[f"{name}_mean"], error, late[f"{name}_mean"]), 128)

    assert compare(early, "current") and compare(early, "density")
    assert not compare(unsettled, "density")
