"""`fit_alpha` against the master equation."""

import numpy as np
import pytest

import epfb_gpu as epfb
from tests.api.test_tracks import PUBLISHED, TASEPY
from tests.scores import agree, scores

from .support import RUN, genes, solved, warned

pytestmark = pytest.mark.filterwarnings("error")
FREEDOM = 24  # 32 replicas, less a mean and seven controls


@pytest.mark.parametrize("v", [-0.7, 0, 1])
@pytest.mark.slow
def test_a_known_alpha_is_found_within_its_error(v):
    rates = genes(6, 12)
    alpha = dict(zip(rates, [1e-6, 0.01, 0.05, 0.2, 0.5, 1.5], strict=True))
    truth = epfb.exact(rates=rates, k=3, v=v, alpha=alpha).squeeze()
    fit = epfb.fit_alpha(rates, density=truth.density, k=3, v=v, precision=3e-3, **RUN)
    assert fit.converged.all() and (fit.alpha_sem <= 3e-3 * fit.alpha).all()
    assert agree(scores(fit.alpha, fit.alpha_sem, truth.alpha), FREEDOM)
    assert not agree(scores(fit.alpha, fit.alpha_sem, 1.03 * truth.alpha), FREEDOM)


@pytest.mark.slow
def test_its_errors_have_the_right_size():
    """The controlled errors allow for unseen events, which widens them by up to a fifth."""
    rates = genes(200, 10)
    density = solved(rates, k=2, alpha=0.15).density
    fit = epfb.fit_alpha(rates, density=density, k=2, precision=0.01, **RUN)
    found = scores(fit.alpha, fit.alpha_sem, 0.15)
    assert abs(found.mean()) < 4 / np.sqrt(200)
    assert 0.8 * (1 - 4 / np.sqrt(400)) < found.std() < 1.05 * (1 + 4 / np.sqrt(400))


def test_a_density_above_saturation_is_marked():
    (rates,) = genes(1, 12).values()
    most = solved(rates, k=3, alpha=1e9).density.item()
    density = {"above": 1.01 * most, "below": 0.97 * most, "empty": 0, "unknown": np.nan}
    tracks = dict.fromkeys(density, rates)
    fit, (warning,) = warned(epfb.fit_alpha, tracks, density=density, k=3, precision=0.01)
    assert fit.converged.values.tolist() == [False, True, True, False]
    np.testing.assert_array_equal(fit.alpha[[0, 2, 3]], [np.nan, 0, np.nan])
    assert "1 denser than any alpha makes them ('above')" in warning and "2 of 4" in warning
    below = fit.sel(track="below")
    solved_at = below.alpha.item() + np.array([-4, 4]) * below.alpha_sem.item()
    found = epfb.exact(rates=rates, k=3, alpha=solved_at).density.values.ravel()
    assert found[0] < 0.97 * most < found[1]


def test_a_density_within_the_jump_of_a_slow_exit():
    """With k = 1 the lattice is half full where alpha equals the exit rate."""
    fit = epfb.fit_alpha(np.r_[np.ones(39), 0.2], density=0.5, k=1, precision=3e-3, **RUN)
    assert fit.converged and agree(scores(fit.alpha, fit.alpha_sem, 0.2), FREEDOM)


@PUBLISHED
def test_a_published_yeast_gene():
    """TASEPy's series gives 0.148187. Its next term would raise that by up to 1.2%."""
    rates = epfb.read_rates(TASEPY / "YAL008W_rates.dat")
    fit = epfb.fit_alpha(rates, density=0.023226, k=9, **RUN)
    assert fit.converged and 0.148187 + 3 * fit.alpha_sem < fit.alpha < 0.148187 * 1.012
