"""`fit_rates` on profiles whose rates are known, and on those that no rates can give."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import epfb_gpu as epfb
from tests.api.test_tracks import PUBLISHED, TASEPY
from tests.scores import agree, scores

from .support import RUN, genes, reads, simulated, solved, warned

pytestmark = pytest.mark.filterwarnings("error")
COPIES = 16  # an error bar is the spread of so many


def against(fit, rates):
    known = fit.rates_sem.notnull().values
    return scores(fit.rates[known], fit.rates_sem[known], np.asarray(rates)[known])


@pytest.mark.slow
@pytest.mark.parametrize(("k", "sites", "alpha"), [(1, 8, 0.3), (3, 14, 1), (4, 3, 1)])
@pytest.mark.parametrize("v", [0, 1])
def test_exact_profiles_give_their_rates_back(k, sites, alpha, v):
    truth = solved(genes(2, sites), k=k, v=v, alpha=alpha)
    fit = epfb.fit_rates(truth.density_profile, k=k, v=v, alpha=alpha, **RUN)
    assert fit.converged.all() and fit.measured.all() and not fit.at_limit.any()
    np.testing.assert_allclose(fit.rates, truth.rates, rtol=0.01)
    np.testing.assert_allclose(fit.current, truth.current, rtol=0.003)
    assert agree(against(fit, truth.rates), COPIES)
    # The fit and its check each have the default precision, and the sites share much of that error.
    assert (fit.misfit < 4 * np.sqrt(2) * 1e-4 * np.sqrt(sites)).all()


def test_the_wrong_interaction_gives_other_rates():
    truth = solved(genes(1, 14), k=3, v=1)
    fit = epfb.fit_rates(truth.density_profile, k=3, v=0.9, precision=1e-3, **RUN)
    assert fit.converged and not agree(against(fit, truth.rates), COPIES)


@pytest.mark.slow
@settings(derandomize=True, deadline=None, max_examples=25, database=None)
@given(
    k=st.integers(1, 4),
    rates=st.lists(st.floats(0.4, 4), min_size=1, max_size=9),
    v=st.floats(-0.7, 2),
    theta=st.floats(0, 1),
    alpha=st.floats(0.01, 0.2),
    unit=st.sampled_from([1e-6, 1, 1e6]),
)
def test_any_small_track(rates, alpha, unit, **model):
    truth = solved(np.multiply(rates, unit), alpha=alpha * unit, **model)
    fit = epfb.fit_rates(truth.density_profile, alpha=alpha * unit, precision=3e-3, **model, **RUN)
    assert fit.converged and agree(against(fit, truth.rates), COPIES)


@pytest.mark.validate
@pytest.mark.parametrize(("v", "alpha"), [(0, 0.3), (1, 3)])
def test_errors_of_exact_profiles_are_those_of_the_simulation(v, alpha):
    """They are meant to be a little wide. Sites of a track are correlated, so take one of each."""
    truth = solved(genes(60, 12, spread=0.4), k=3, v=v, alpha=alpha)
    fit = epfb.fit_rates(truth.density_profile, k=3, v=v, alpha=alpha, precision=1, **RUN)
    assert fit.converged.all()
    spread = np.sqrt(np.mean(against(fit, truth.rates)[5::12] ** 2))
    assert 0.8 * (1 - 4 / np.sqrt(120)) < spread < 1 + 4 / np.sqrt(120)


@PUBLISHED
@pytest.mark.parametrize("k", [1, 5])
def test_published_profiles(k):
    profile = epfb.read_profiles(TASEPY / f"rho_a02_L50_ll{k}_iter1e6.dat")
    fit = epfb.fit_rates(profile, k=k, alpha=0.2, **RUN)
    assert fit.converged
    np.testing.assert_allclose(fit.rates, np.loadtxt(TASEPY / "rates_L50.dat"), rtol=0.02)


@pytest.fixture(scope="module", params=[0, 1], ids="v={}".format)
def truth(request):
    return simulated(genes(12, 200), k=10, v=request.param, alpha=0.021)


def from_reads(truth, depth, **more):
    counts, density = reads(truth, depth)
    model = {"k": 10, "v": truth.v.item(), "alpha": truth.alpha.item(), "counts": True}
    return warned(epfb.fit_rates, counts, density=density, **model | more)[0]


@pytest.mark.validate
@pytest.mark.parametrize("depth", [10, 100, 1000])
def test_two_errors_cover_the_true_rate(truth, depth):
    fit = from_reads(truth, depth)
    assert fit.converged.all() and (fit.misfit < 0.01).all()
    assert (fit.rates_sem.isnull() == fit.at_limit).all() and fit.at_limit.mean() < 0.02
    assert 0.9 < np.mean(abs(against(fit, truth.rates)) < 2) < 0.99


@pytest.mark.slow
@pytest.mark.parametrize("depth", [0.1, 0.3, 1, 3])
@pytest.mark.parametrize("spread", [0, 0.6, 1.2])
def test_they_do_with_few_reads_too(spread, depth):
    rates = genes(round(8 / min(depth, 1) ** 0.7), 200, spread)
    sparse = simulated(rates, k=10, alpha=0.004)
    counts, density = reads(sparse, depth)
    fit, said = warned(epfb.fit_rates, counts, counts=True, density=density, k=10, alpha=0.004)
    assert len(said) == 1 and (depth > 1 or "most rates are undetermined" in said[0])
    found = (abs(fit.rates - sparse.rates) / fit.rates_sem).dropna("site")
    assert fit.converged.mean() > 0.8 and np.mean(found < 2) > 0.9


def test_a_few_reads_on_one_site_determine_nothing():
    fit, said = warned(epfb.fit_rates, [0, 0, 7, 0], counts=True, density=0.02, k=2)
    assert not fit.converged and fit.rates_sem.isnull().all()
    assert len(said) == 1 and "1 with too few reads" in said[0]


def test_sites_without_reads_may_hold_a_share_of_the_rods():
    """With 12 reads, a site that has 85% of the rods gets all the reads in one fit of seven."""
    fit, _ = warned(epfb.fit_rates, [0, 0, 12, 0], counts=True, density=0.02, k=2)
    assert fit.converged and 2 * fit.rates_sem[2] > fit.rates[2] * (1 / 0.85 - 1)


@pytest.mark.slow
@pytest.mark.parametrize("alpha", [0.001, 0.003, 0.005])
def test_errors_allow_for_a_rare_queue(alpha):
    rates = np.where(np.arange(1, 41) == 36, 0.1, 10)
    profile = solved(rates, k=10, alpha=alpha).density_profile
    for seed in range(20):
        fit = epfb.fit_rates(profile, k=10, alpha=alpha, **RUN | {"seed": seed})
        assert fit.converged and agree(against(fit, rates), 16), seed


def test_without_the_noise_of_counts_they_would_not(truth):
    fit = from_reads(truth.isel(track=[0], site=slice(200)), 100, counts=False, precision=0.01)
    assert np.mean(abs(against(fit, truth.rates[:200])) < 2) < 0.5


def test_unmeasured_sites_are_marked_and_widen_the_errors(truth):
    fit = from_reads(truth, 1000, masked=(10, 4))
    assert (fit.measured == (fit.position > 10) & (fit.position <= 196)).all()
    assert (
        fit.observed[~fit.measured].isnull().all() and fit.rates_sem[~fit.measured].isnull().all()
    )
    one = epfb.select_track(fit, "gene 0")
    np.testing.assert_allclose(
        1 / one.rates[~one.measured], (1 / one.rates[one.measured]).mean(), 0.01
    )
    # The first ten sites set the current, so their error is common to a gene's rates.
    assert (fit.rates_sem / fit.rates).median() > 1.3 / np.sqrt(1000)
    assert np.mean(abs(against(fit, truth.rates)) < 2) > 0.9


def test_the_fitted_profile_is_that_of_the_rates():
    counts = np.random.default_rng(1).negative_binomial(1, 0.2, 12).astype(float)
    counts[[3, 7]] = 0, np.nan
    fit, _ = warned(epfb.fit_rates, counts, k=3, density=0.1, counts=True, v=0.5, alpha=2)
    truth = solved(fit.rates, k=3, v=0.5, alpha=2)
    assert fit.at_limit[3] and fit.observed.mean() == pytest.approx(0.1)
    # 16,384 rods pass, and each one's stay at a site varies by less than its mean.
    np.testing.assert_allclose(fit.density_profile, truth.density_profile, atol=4 * 0.3 / 128)
    np.testing.assert_allclose(fit.current, truth.current, rtol=4 / 128)
    read = fit.observed > 0
    assert fit.misfit == np.median(abs(fit.density_profile / fit.observed - 1)[read])


def test_a_stay_that_is_too_short_behind_a_pause_is_at_the_limit():
    profile = np.full(60, 0.01)
    profile[40] = 0.5
    fit, (warning,) = warned(epfb.fit_rates, profile, k=10, precision=0.01)
    assert fit.position[fit.at_limit].values.tolist() == [1, 11, 21, 31]
    assert fit.rates_sem[fit.at_limit].isnull().all() and fit.density_profile[30] > 0.2
    assert "at the limit: 4 of 60 rates" in warning


@pytest.mark.parametrize(
    ("slow", "rate", "alpha"), [(199, 0.17, 1), (199, 0.02, 1), (100, 0.03, 0.2)], ids=str
)
def test_a_jam_is_never_a_good_fit(slow, rate, alpha):
    rates = np.where(np.arange(200) == slow, rate, 1)
    profile = simulated(rates, k=10, alpha=alpha).density_profile
    fit, (warning,) = warned(epfb.fit_rates, profile, k=10, alpha=alpha)
    assert not fit.converged and fit.rates_sem.isnull().all()
    assert "1 jammed ('track')" in warning


@pytest.mark.slow
def test_a_crowded_track_with_a_wrong_solution_at_the_limit_is_marked():
    truth = solved(genes(10, 8), k=1, v=-2, alpha=0.3)
    fit, _ = warned(epfb.fit_rates, truth.density_profile, k=1, v=-2, alpha=0.3, precision=1)
    assert fit.converged.any() and not fit.converged.all()
    assert agree(against(fit, truth.rates), COPIES)


def test_bad_genes_are_marked_in_one_warning_and_change_no_other():
    good = np.random.default_rng(1).poisson(50, 60)
    crowded = np.where(np.isin(np.arange(60), [30, 35]), 10_000, 1)
    counts = {"empty": 0 * good, "good": good, "crowded": crowded, "unknown": good}
    counts["masked"] = np.r_[np.nan, good[1:-1], 0]
    density = dict.fromkeys(counts, 0.03) | {"unknown": np.nan}
    fit, (warning,) = warned(epfb.fit_rates, counts, k=10, density=density, counts=True)
    assert fit.converged.values.tolist() == [False, True, False, False, True]
    assert epfb.select_track(fit, "empty").rates.isnull().all()
    for part in (
        f"at the limit: {fit.at_limit.sum().item()} of 300 rates",
        "not measured: 61 of 300 sites",
        "not converged: 3 of 5 tracks",
        "2 without reads or a density ('empty', 'unknown')",
        "1 with more than one rod within k sites ('crowded')",
    ):
        assert part in warning
    alone = epfb.fit_rates({"good": good}, k=10, density=0.03, counts=True, **RUN)
    xr.testing.assert_equal(*(epfb.select_track(x, "good").drop_vars("site") for x in (fit, alone)))


def test_rates_are_in_the_unit_of_alpha():
    profile = solved(genes(1, 9), k=2, alpha=0.2).density_profile.values
    alpha = {"slow": 0.2, "fast": 20}
    fit = epfb.fit_rates(dict.fromkeys(alpha, profile), k=2, alpha=alpha, precision=1, **RUN)
    np.testing.assert_allclose(fit.rates[9:], 100 * fit.rates[:9], rtol=1e-3)
    assert fit.alpha.values.tolist() == [0.2, 20]
    again = epfb.simulate_tracks(fit.rates, k=fit.k, alpha=fit.alpha, events=1e4, **RUN)
    assert again.track.values.tolist() == ["slow", "fast"]
