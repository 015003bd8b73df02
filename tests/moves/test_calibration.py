"""Whether the errors of rods with other moves have Student's spread and tails."""

import itertools

import numpy as np
import pytest
from scipy import stats

import epfb_gpu as epfb

from ..scores import FALSE_ALARM, calibrated, freedom
from .systems import INGREDIENTS, ON_THE_WAVEFRONT, on_tracks, scores_by_name, solved, system

pytestmark = [pytest.mark.validate, pytest.mark.filterwarnings("ignore::UserWarning")]

LATTICES = 315


def all_scores(method, replicas, cycles, lattices=LATTICES):
    """By variable, the scores of each lattice that was not marked."""
    random, found = np.random.default_rng([7, replicas, cycles]), {}
    ingredients = itertools.cycle(INGREDIENTS if method == "bkl" else ON_THE_WAVEFRONT)
    for seed in range(lattices):
        rates, given = system(random, next(ingredients), method == "wavefront")
        sizes = {"replicas": replicas, "events": cycles * (len(rates) + 1), "contacts": True}
        run = epfb.simulate_tracks(
            **on_tracks(rates, given), **sizes, method=method, seed=seed, backend="cpu"
        )
        if run.stationary.all() and run.well_sampled.all():
            for name, own in scores_by_name(run, solved(rates, given)).items():
                found.setdefault(name, []).extend(own if own.size else [])
    assert len(found["density"]) > 0.95 * lattices
    return found


def miscalibrated(found, degrees, is_long):
    """The variables whose scores lack Student's mean or spread. Short runs may have less."""
    random, wrong = np.random.default_rng(1), set()
    for name, lattices in found.items():
        one_each = np.array([random.choice(each) for each in lattices])  # which are independent
        spread, student = one_each.std(), stats.t.std(degrees)
        print(f"{name:16} {len(one_each)} mean {one_each.mean():5.2f}, spread {spread:.2f}")
        if not calibrated(one_each if is_long else one_each * max(student / spread, 1), degrees):
            wrong.add(name)
    return wrong


@pytest.mark.parametrize("method", ["wavefront", "bkl"])
@pytest.mark.parametrize(("replicas", "cycles"), [(64, 5000), (16, 256), (64, 40), (1000, 4)])
def test_spread_and_tails(method, replicas, cycles):
    """Allowances make the errors of short runs too large on purpose. None may be too small."""
    degrees = freedom(replicas) if method == "wavefront" else replicas - 1
    found, is_long = all_scores(method, replicas, cycles), cycles >= 5000
    # Of a hundred such checks on skewed scores, one fails by chance every few dozen draws. A fault
    # stands out further among twice the lattices, against a bound that is then tighter.
    if suspects := miscalibrated(found, degrees, is_long):
        more = all_scores(method, replicas, cycles, 2 * LATTICES)
        assert not suspects & miscalibrated(more, degrees, is_long)

    # A lattice's values are correlated, so it counts once, with the chance of any of them missing.
    lattices = [each for own in found.values() for each in own]
    for errors in 3, 4, 5:
        seen = sum(np.abs(each).max() > errors for each in lattices)
        expected = 2 * stats.t.sf(errors, degrees) * sum(map(len, lattices))
        print(f"beyond {errors}: {seen} ({expected:.1f})")
        assert seen <= len(found) * stats.poisson.isf(FALSE_ALARM, expected / len(found))
