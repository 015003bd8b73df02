"""Advice on zeros that seem to be unmeasured sites."""

import warnings

import numpy as np
import pytest
from scipy import stats

import epfb_gpu as epfb
from epfb_gpu.api import zeros

from ..scores import FALSE_ALARM


def advice(tracks, masked=(0, 0)):
    with warnings.catch_warnings(record=True, action="always") as caught:
        zeros.doubt({str(n): np.array(each, float) for n, each in enumerate(tracks)}, masked)
    return [str(each.message) for each in caught]


def reads(seed, depth=20, sites=300):
    return np.random.default_rng(seed).poisson(depth, sites).astype(float)


@pytest.mark.parametrize("genes", [1, 2])
def test_a_single_gene_gets_the_advice_to_mask_its_ends(genes):
    tracks = [reads(seed) for seed in range(genes)]
    for each in tracks:
        each[:2] = each[-9:] = 0
    (said,) = advice(tracks)
    assert "masked=(2, 9) (--masked 2,9)" in said
    for each in tracks:
        each[:2] = each[-4:] = np.nan
    assert "masked=(2, 9)" in advice(tracks, (2, 4))[0]


def test_fit_rates_names_a_long_run():
    counts = {"a": reads(1, sites=60), "b": reads(2, sites=60)}
    counts["b"][20:32] = 0
    with (
        pytest.warns(UserWarning, match="some rates could not be fitted"),
        pytest.warns(UserWarning, match="1 of 2 tracks, as at positions 21 to 32 of 'b'.*NaN"),
    ):
        epfb.fit_rates(counts, k=2, density=0.01, counts=True, seed=1)
    counts["b"][20:32] = np.nan
    assert advice(counts.values()) == []


def test_a_run_at_the_end_of_one_gene_among_many_is_a_long_run():
    tracks = [reads(seed) for seed in range(5)]
    tracks[3][-30:] = 0
    assert "positions 271 to 300 of '3'" in advice(tracks)[0]


@pytest.mark.parametrize("depth", [0.05, 0.3, 1, 3])
def test_chance_seldom_gets_advice(depth):
    alarms = sum(bool(advice([reads(seed, depth)])) for seed in range(500))
    assert alarms <= stats.binom.isf(FALSE_ALARM, 500, 3 * 0.005)
