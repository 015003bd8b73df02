"""Noisy counts are fitted with shorter trials, which must not show in the rates or their errors."""

from unittest import mock

import pytest

import epfb_gpu as epfb
from epfb_gpu.fitting.rounds import Rounds
from epfb_gpu.running import header
from epfb_gpu.running.run import Run
from tests.running.support import assert_same

from .support import RUN, genes, reads, simulated

pytestmark = pytest.mark.filterwarnings("ignore:some rates could not")
with_long_trials = mock.patch.object(Run, "tries_quickly", False)


@pytest.fixture(scope="module")
def truth():
    return simulated(genes(6, 60), k=5, alpha=0.04)


def fit(truth, depth, **more):
    counts, density = reads(truth, depth)
    return epfb.fit_rates(counts, k=5, alpha=0.04, density=density, counts=True, **RUN | more)


@pytest.fixture
def trials(monkeypatch):
    """Those that have been asked for, but for the scouts."""
    seen, digests = [], Rounds._digests

    def noting(rounds, wanted):
        seen.extend(each for each in wanted.values() if each.size)
        return digests(rounds, wanted)

    monkeypatch.setattr(Rounds, "_digests", noting)
    return seen


def cycles_in(trials):
    return sum(size.replicas * (size.burn_in + size.cycles) for _, size in trials)


@pytest.mark.parametrize("depth", [3, 30])
def test_the_rates_and_errors_are_those_of_long_trials(truth, trials, depth):
    quick, work = fit(truth, depth), cycles_in(trials)
    trials.clear()
    with with_long_trials:
        long = fit(truth, depth)
    assert quick.converged.all() and work < cycles_in(trials) / 2
    # Each of the two has a tenth of the counts' noise at most, and no site is 3.5 times worse.
    assert (abs(quick.rates - long.rates) / long.rates_sem).max() < 0.5
    assert abs((quick.rates_sem / long.rates_sem).median() - 1) < 0.01


def test_precise_data_get_long_trials(truth):
    quick = fit(truth, 10_000)
    with with_long_trials:
        assert_same(quick, fit(truth, 10_000))


def test_an_older_checkpoint_goes_on_with_long_trials(truth, tmp_path):
    with mock.patch.object(header, "VERSION", 2):
        older = fit(truth, 30, checkpoint=tmp_path)
    with with_long_trials:
        assert_same(older, fit(truth, 30))


def test_the_noise_of_short_trials_is_sampled_if_there_is_no_other(truth, trials):
    fit(truth, 3)
    assert not any("sample" in point.common for point, _ in trials)
    profile = epfb.select_track(truth, "gene 0").density_profile.values
    epfb.fit_rates(profile, k=5, alpha=0.04, precision=0.05, **RUN)
    assert any("sample" in point.common for point, _ in trials)
    assert {size.cycles for _, size in trials if size.replicas > 1} == {256}
