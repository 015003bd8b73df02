"""The current is counted: nothing may take it from the number of cycles."""

from functools import partial
from unittest import mock

import numpy as np
import pytest

import epfb_gpu as epfb
from epfb_gpu.backends import cpu
from epfb_gpu.running import header
from epfb_gpu.statistics import controlled, drift, plain
from epfb_gpu.statistics.estimator import Totals

from ..running.support import assert_same, call, interrupted, measured
from ..scores import calibrated

pytestmark = pytest.mark.filterwarnings("ignore::epfb_gpu.StationarityWarning")
CYCLES, SURVIVAL, RODS = 400, 0.6, 3


def leaky(generator, replicas):
    """Replicas that lose rods on the way, and are the faster for it. Also their controls."""
    controls = generator.normal(size=(replicas, 8))
    exits = generator.binomial(CYCLES, SURVIVAL, replicas) * 1.0
    kept = exits - CYCLES * SURVIVAL
    times = 2 * CYCLES + 20 * controls[:, 0] + kept + generator.normal(0, 9, replicas)
    loads = RODS * times + 5 * kept + generator.normal(0, 30, replicas)
    return Totals(times, loads, exits), controls


def by_plain(totals, controls):
    columns = np.array(totals[:2])
    moments = np.array([columns, columns**2, columns * totals.times]).sum(axis=-1)
    return plain.estimate(totals, moments)[0]


def by_controls(totals, controls):
    return controlled.Regression(controls, np.full(len(controls), 1.0 * CYCLES), totals).estimate()


@pytest.mark.parametrize(("estimate", "freedom"), [(by_plain, 63), (by_controls, 55)])
def test_errors_allow_for_exits_that_vary(estimate, freedom):
    generator = np.random.default_rng(1)
    rate, rods, of_rate, of_both, of_rods = np.transpose(
        [estimate(*leaky(generator, 64)) for _ in range(2000)]
    )
    rate, rods = rate - SURVIVAL / 2, rods - RODS
    assert calibrated(rate / np.sqrt(of_rate), freedom)
    assert calibrated(rods / np.sqrt(of_rods), freedom)
    # These two move together, so the error of this difference rests on their covariance.
    difference, variance = 6 * rate - rods, 36 * of_rate - 12 * of_both + of_rods
    assert calibrated(difference / np.sqrt(variance), freedom)


@pytest.mark.parametrize(("time", "exits", "drifts"), [(1, 1, 0), (1, 1.1, 1), (1.1, 1.1, 0)])
def test_a_drift_is_one_of_exits_per_time(time, exits, drifts):
    generator = np.random.default_rng(2)
    (first, _), (second, _) = leaky(generator, 64), leaky(generator, 64)
    second = Totals(second.times * time, second.loads * time, second.exits * exits)
    halves = (Totals(*np.array(each)[:, np.newaxis]) for each in (first, second))
    scores = drift.scores(np.array([2.0 * CYCLES]), *halves)
    assert drift.drifting(scores, np.array([64])).item() == drifts


def half_the_exits():
    count = cpu.totals

    def halved(replicas, dwell, drops, totals, exits, flows):
        count(replicas, dwell, drops, totals, exits, flows)
        exits /= 2

    return mock.patch.object(cpu, "totals", halved)


@pytest.mark.parametrize("kind", ["wavefront", "bkl", "ring", "tracks"])
def test_datasets_and_combine_take_the_current_from_the_exits(kind):
    def runs():
        first, second = call(kind, seed=1), call(kind, seed=2)
        return first, epfb.combine([first, second])

    with half_the_exits():
        halved = runs()
    for found, usual in zip(halved, runs(), strict=True):
        for name in "current", "current_mean", "current_sem":
            np.testing.assert_allclose(2 * found[name], usual[name], rtol=1e-9)
        np.testing.assert_allclose(found.density_mean, usual.density_mean, rtol=1e-12)


def test_a_checkpoint_keeps_the_exits(tmp_path):
    run = partial(call, "precision", seed=1, threads=1)
    with half_the_exits():
        whole, total = measured(run)
        interrupted(partial(run, checkpoint=tmp_path), 0.8 * total)
        assert any("exits" in np.load(path) for path in tmp_path.glob("*.npz"))
        assert_same(run(checkpoint=tmp_path), whole)


def test_an_older_checkpoint_refuses_exits_that_it_would_lose(tmp_path, monkeypatch):
    monkeypatch.setattr(header, "VERSION", 2)
    with half_the_exits(), pytest.raises(AssertionError, match="no place for exits"):
        call("wavefront", seed=1, checkpoint=tmp_path)
