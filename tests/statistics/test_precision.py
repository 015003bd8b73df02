from functools import partial

import numpy as np
import pytest

import epfb_gpu as epfb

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
    run = partial(call, "precision", seed=1, replicas=64)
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
        found = call("precision", seed=1, precision=0.007, max_replicas=70)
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
