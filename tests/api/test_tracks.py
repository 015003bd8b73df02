"""`simulate_tracks` against the master equation and published results."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import epfb_gpu as epfb

from .. import reference
from ..scores import against, agree, scores

pytestmark = pytest.mark.filterwarnings("ignore::epfb_gpu.StationarityWarning")
METHODS = pytest.mark.parametrize("method", ["wavefront", "bkl"])
TASEPY = Path(__file__).parents[3] / "shared" / "data" / "tasepy"
PUBLISHED = pytest.mark.skipif(not TASEPY.is_dir(), reason="TASEPy's files are not there")


def simulate(rates, **arguments):
    return epfb.simulate_tracks(rates, **{"seed": 1, "backend": "cpu"} | arguments)


def one_track(run, name):
    return run.sel(track=name).isel(site=run.site_track == name)


@METHODS
@pytest.mark.parametrize(("k", "v"), [(1, 1.2), (2, -1), (3, 0), (3, 2)])
def test_small_tracks_match_the_master_equation(method, k, v):
    random = np.random.default_rng(k)
    rates = {f"gene {size}": 10 ** random.uniform(-1, 1, size) for size in (1, 2, 6, 9)}
    alphas = dict(zip(rates, (0.3, 2, 0.8, 1.5), strict=True))
    models = ["epfb", "fixed"]
    run = simulate(rates, k=k, v=v, alpha=alphas, model=models, method=method, events=3e4)
    solved = epfb.exact(rates=rates, k=k, v=v, alpha=alphas)
    found = []
    for name, each in rates.items():
        length = len(each) + k - 1
        exact = reference.open_lattice(length, k, v, alphas[name], each[-1], hop_rates=each[:-1])
        rods = exact["density"] * length
        exact["density"] = rods / len(each)
        profile = one_track(solved, name).density_profile.values.ravel()
        np.testing.assert_allclose(profile, exact["density_profile"], rtol=1e-8)
        for model in models:
            track = one_track(run, name).sel(model=model)
            transit = track.transit_time_mean, track.transit_time_sem, rods / exact["current"]
            found += [against(track, exact), scores(*transit)]
    assert agree(np.concatenate(found), 64)


def test_profiles_lie_end_to_end():
    run = simulate({"=A1": [1, 2, 3, 4], "a$b_c": [1, 1]}, k=3, events=1e3, replicas=4)
    assert run.current.dims == ("track", "k", "v", "alpha", "replica")
    assert run.site_track.values.tolist() == ["=A1"] * 4 + ["a$b_c"] * 2
    assert run.position.values.tolist() == [1, 2, 3, 4, 1, 2]
    for name in run.track.values:
        track = one_track(run, name).squeeze()
        covered = np.convolve(track.density_profile, np.ones(3))[: track.sizes["site"]]
        np.testing.assert_allclose(track.coverage_profile, covered)


@pytest.mark.slow
@METHODS
def test_other_tracks_change_nothing(method):
    random = np.random.default_rng(0)
    rates = {str(size): random.uniform(0.5, 2, size) for size in range(100, 130, 3)}
    common = {"k": 2, "v": 1, "method": method, "events": 1e4, "burn_in": 1e4, "replicas": 3}
    alone, among = simulate({"106": rates["106"]}, **common), simulate(rates, **common)
    xr.testing.assert_equal(alone.density, among.density.sel(track=["106"]))


def test_beta_replaces_the_last_rate():
    common = {"events": 1e3, "replicas": 3}
    given, replaced = simulate([1, 2, 0.5], **common), simulate([1, 2, 9], beta=0.5, **common)
    np.testing.assert_array_equal(given.current, replaced.current)


@pytest.mark.slow
@PUBLISHED
@METHODS
@pytest.mark.parametrize(("k", "current"), [(1, 0.19483), (5, 0.14262)])
def test_published_currents_and_profiles(method, k, current):
    rates = epfb.read_rates(TASEPY / "rates_L50.dat")
    events = 1e7 if method == "wavefront" else 2e5
    run = simulate(rates, k=k, alpha=0.2, method=method, events=events).squeeze()
    assert agree(scores(run.current_mean, np.hypot(run.current_sem, 2e-4), current), 64)
    profile = np.loadtxt(TASEPY / f"rho_a02_L50_ll{k}_iter1e6.dat")
    assert agree(scores(run.density_profile, np.hypot(run.density_profile_sem, 5e-4), profile), 64)


@pytest.mark.slow
@PUBLISHED
@pytest.mark.parametrize("alpha", [0.03, 0.148187])
def test_published_series_for_a_yeast_gene(alpha):
    """TASEPy's alternating series ends at third order, and gives 0.0232 at the second alpha."""
    terms = np.array([0.18060699, -0.20947620, 0.32647921]) * alpha ** np.arange(1, 4)
    next_term = terms[2] ** 2 / terms[1]
    run = simulate(epfb.read_rates(TASEPY / "YAL008W_rates.dat"), k=9, alpha=alpha)
    within = np.clip(run.density_mean, terms.sum() + next_term, terms.sum())
    assert agree(scores(run.density_mean, run.density_sem, within), 64)
