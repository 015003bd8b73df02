"""`exact` with rods that do more than hop, against known values and a plain master equation."""

from unittest import mock

import numpy as np
import pytest
from numpy.testing import assert_allclose

import epfb_gpu as epfb
from epfb_gpu.model import stationary
from epfb_gpu.model.states import check_size

from . import reference
from .systems import INGREDIENTS, KNOWN, LATTICE, NAMES, solved, system


@pytest.mark.parametrize(("given", "values"), KNOWN, ids=str)
def test_known_values(given, values):
    found = epfb.exact(**LATTICE, **given)
    for name, value in zip(NAMES, values, strict=True):
        assert name not in found if value is None else abs(found[name].item() - value) <= 5e-7


@pytest.mark.parametrize("ingredient", INGREDIENTS)
@pytest.mark.parametrize("seed", range(6))
def test_random_lattices(ingredient, seed):
    rates, given = system(np.random.default_rng([1, seed]), ingredient, most_rods=3)
    found, expected = solved(rates, given), reference.steady(rates, **given)
    for name in expected.keys() & found.keys():
        assert_allclose(found[name], expected[name], rtol=1e-8, atol=1e-12, err_msg=name)
    gone = expected["current"] + expected["drop_current"]
    assert gone == pytest.approx(expected["entry_current"] + expected["landing_current"])
    assert found.transit_time == pytest.approx(expected["density_profile"].sum() / gone)


@pytest.mark.parametrize("ingredient", ["drop_off", "attach", "backward", "pause", "all"])
@pytest.mark.parametrize("seed", range(3))
def test_iteration_agrees_with_elimination(ingredient, seed):
    rates, given = system(np.random.default_rng([2, seed]), ingredient)
    expected = solved(rates, given)
    with mock.patch.object(stationary, "MOST_DENSE", 3):
        found = solved(rates, given)
    for name in expected:
        assert_allclose(found[name], expected[name], rtol=1e-8, err_msg=name)


@pytest.mark.slow
def test_iteration_is_right_or_refuses():
    refused = 0
    for seed in range(12):
        random = np.random.default_rng([3, seed])
        given = {name: 10 ** random.uniform(-12, 12) for name in ("alpha", "pause", "unpause")}
        given |= {"drop_off": 10 ** random.uniform(-12, 0), "length": 4, "v": random.uniform(-9, 9)}
        expected = epfb.exact(**given)
        try:
            with mock.patch.object(stationary, "MOST_DENSE", 3):
                found = epfb.exact(**given)
        except ValueError as error:
            assert "too unlike for the exact solver" in str(error)
            refused += 1
        else:
            assert_allclose(found.density_profile, expected.density_profile, rtol=1e-6)
    assert refused < 12


@pytest.mark.validate
def test_closed_forms_on_the_largest_lattices():
    langmuir = epfb.exact(length=16, attach=0.03, drop_off=0.07, alpha=0.3, beta=0.7)
    assert_allclose(langmuir.density_profile, 0.3, rtol=1e-9)
    both_ways = epfb.exact(length=14, backward=0.4, alpha=0.6 * 0.2, beta=0.6 * 0.8)
    assert_allclose(both_ways.density_profile, 0.2, rtol=1e-9)
    assert_allclose(both_ways.current, 0.6 * 0.2 * 0.8, rtol=1e-9)


@pytest.mark.parametrize(("k", "length"), [(1, 10), (2, 17), (3, 23), (4, 28)])
def test_pauses_count_towards_the_limit(k, length):
    check_size(k, length - k + 1, pauses=True)
    with pytest.raises(ValueError, match=f"length={length + 1} with k={k} and pauses has"):
        epfb.exact(k=k, length=length + 1, pause=0.1)
