from functools import partial

import numpy as np
import pytest

import epfb_gpu as epfb
from epfb_gpu.backends.cpu import CpuBackend

from .. import reference
from ..running.support import assert_same, call, measured

pytestmark = pytest.mark.filterwarnings("ignore::epfb_gpu.StationarityWarning")


@pytest.mark.parametrize("kind", ["wavefront", "bkl", "ring", "tracks"])
def test_the_precision_is_met(kind):
    found = call(kind, seed=1, precision=0.005, replicas=2)
    assert found.precision_met.all()
    assert (found.current_sem <= 0.005 * found.current_mean).all()
    assert found.replicas.max() > 16
    assert (found.current.count("replica") == found.replicas).all()


def test_only_the_points_that_need_them_get_more_replicas():
    # An entry-limited current is Poissonian, and noisier than a maximal one.
    run = partial(call, "precision", seed=1, replicas=64, estimator="plain")
    found, simulated = measured(partial(run, precision=0.008))
    noisy, calm = found.replicas.values.ravel()
    assert calm == 64 < noisy
    assert simulated == (found.events.sum() + (found.burn_in * found.replicas).sum()).item()
    assert found.current_sem[0, 0, 0] > 0.6 * 0.008 * found.current_mean[0, 0, 0]
    # The added replicas are those that a plain run would have had, and all of them are pooled.
    plain = run(precision=None, replicas=noisy, alpha=0.05)
    assert_same(found.isel(alpha=[0]).drop_vars("precision_met"), plain)


def test_the_cap_is_reported():
    with pytest.warns(UserWarning, match=r"1 of 2 points .*alpha=0.05.* cap of 70 .*max_replicas"):
        found = call("precision", seed=1, precision=0.007, max_replicas=70, estimator="plain")
    assert found.precision_met.values.ravel().tolist() == [False, True]
    assert found.replicas.max() == found.sizes["replica"] == 70


def test_stopping_at_a_precision_leaves_the_error_bars_honest():
    alphas = np.linspace(0.2, 1, 200)
    sweep = {"alpha": alphas, "length": 4, "events": 200, "burn_in": 200, "replicas": 2}
    found = call("precision", seed=1, precision=0.01, **sweep)
    exact = [reference.open_lattice(4, 1, 0, alpha, 1)["current"] for alpha in alphas]
    scores = ((found.current_mean - exact) / found.current_sem).values
    assert abs(scores.mean()) < 4 / np.sqrt(200)
    assert abs(scores.std() - 1) < 4 / np.sqrt(400)


@pytest.mark.parametrize("precision", [0, -0.1, 2, float("nan"), "1%"])
def test_a_bad_precision_is_refused(precision):
    with pytest.raises((ValueError, TypeError), match="precision must be"):
        epfb.simulate(precision=precision)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["wavefront", "bkl"])
def test_without_events_the_length_follows_the_precision(method):
    run = partial(call, "length", alpha=1, seed=1, method=method)
    rough, fine = run(precision=0.01), run(precision=4e-4)
    for found, precision in (rough, 0.01), (fine, 4e-4):
        assert found.precision_met.all()
        assert (found.current_sem <= precision * found.current_mean).all()
    assert rough.replicas == 16 and rough.events.max() < 1e4
    assert fine.replicas <= 80 and fine.events.max() > 10 * rough.events.max()
    # Its replicas are those of a call that asks for that length.
    asked = run(precision=None, events=fine.events.max().item(), replicas=fine.replicas.item())
    assert_same(fine.drop_vars("precision_met"), asked)


def test_a_gpu_gets_more_replicas_before_longer_ones(monkeypatch, tmp_path):
    run = partial(call, "length", alpha=1, seed=1, precision=3e-4)
    on_cpu = run()
    with monkeypatch.context() as patch:
        patch.setattr(CpuBackend, "on_gpus", True)
        on_gpu, finer = run(checkpoint=tmp_path), run(precision=6e-5)
    assert on_gpu.precision_met.all() and finer.precision_met.all()
    assert on_gpu.replicas > 5 * on_cpu.replicas and 5 * on_gpu.events.max() < on_cpu.events.max()
    assert 2000 < finer.replicas < 5000 and finer.events.max() > on_gpu.events.max()
    assert_same(run(checkpoint=tmp_path), on_gpu)  # the first attempt's choice holds


def test_longer_runs_make_up_for_a_low_cap():
    found = call("length", seed=1, precision=5e-4, replicas=2, max_replicas=8)
    assert found.precision_met.all() and (found.replicas == 8).all()


def test_a_precision_below_the_rounding_ends_at_the_default_length():
    with pytest.warns(UserWarning, match="missed precision=1e-12 at the cap of 16"):
        found = call("length", alpha=1, seed=1, precision=1e-12, max_replicas=16)
    assert 1e7 <= found.events.max() < 1.01e7


QUICK = {"k": 4, "length": 100, "alpha": [0.1, 1], "precision": 0.01, "seed": 1, "backend": "cpu"}


def test_a_coarse_precision_is_met_by_a_quick_trial():
    found, usual = epfb.simulate(**QUICK), epfb.simulate(**QUICK, events=256 * 98)
    assert found.precision_met.all() and found.controlled.all() and (found.replicas == 64).all()
    assert (found.events < 64 * 98).all() and (found.burn_in == usual.burn_in).all()
    assert (found.current_sem <= 0.01 * found.current_mean).all()


def test_a_quick_trial_that_misses_leaves_no_trace(monkeypatch):
    monkeypatch.setattr("epfb_gpu.statistics.precision._LEFT_BY_CONTROLS", 0)
    run = partial(epfb.simulate, **QUICK | {"precision": 3e-4})
    found, wasteful = measured(run)
    monkeypatch.undo()
    usual, events = measured(run)
    assert_same(found, usual)
    assert wasteful > events


def test_a_checkpoint_of_the_second_format_makes_no_quick_trial(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("epfb_gpu.running.header.VERSION", 2)
        first = epfb.simulate(**QUICK, checkpoint=tmp_path)
    again, events = measured(partial(epfb.simulate, **QUICK, checkpoint=tmp_path))
    assert_same(again, first)
    assert events == 0 and (first.events == 256 * 98).all()
