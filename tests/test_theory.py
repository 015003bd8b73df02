"""The closed forms, against the master equation, their limits and high-precision arithmetic."""

import inspect
import math
import subprocess
import sys
from decimal import Decimal, localcontext

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from epfb_gpu import theory
from epfb_gpu.model.master_equation import steady_state
from epfb_gpu.model.point import Point
from tests import reference

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
quick = settings(derandomize=True, database=None, deadline=None, max_examples=50)
rates = st.floats(-12, 12).map(lambda exponent: 10**exponent)

FORMULAS = [getattr(theory, name) for name in theory.__all__ if name != "mcak_critical_v"]
SAMPLES = {
    "alpha": [0.1, 2],
    "beta": [0.2, 1],
    "current": [0.1, 0.05],
    "density": [0.1, 0.2],
    "k": [1, 4],
    "length": [1, 30],
    "reduced_current": [0.1, 0.2],
    "reduced_density": [0.3, 1],
    "v": [-1, 2],
}


@pytest.mark.parametrize("formula", FORMULAS)
def test_broadcasting(formula):
    names = tuple(inspect.signature(formula).parameters)
    grid = xr.Dataset(coords={name: (name, SAMPLES[name], {"units": "1"}) for name in names})
    labelled = formula(**{name: grid[name] for name in reversed(names)})
    assert (labelled.dims, labelled.name, labelled.attrs) == (names, formula.__name__, {})
    xr.testing.assert_identical(labelled[names[0]], grid[names[0]])
    plain = formula(*np.ix_(*(SAMPLES[name] for name in names)))
    np.testing.assert_array_equal(labelled, plain)
    for index in np.ndindex(plain.shape):
        single = formula(*(SAMPLES[name][i] for name, i in zip(names, index, strict=True)))
        assert isinstance(single, float | str)
        assert single == pytest.approx(plain[index], rel=1e-14)


@pytest.mark.parametrize("formula", FORMULAS)
def test_nan_and_empty_arrays_pass_through(formula):
    point = {name: SAMPLES[name][0] for name in inspect.signature(formula).parameters}
    for name in point:
        result = formula(**point | {name: math.nan})
        assert result == "" if formula is theory.hard_rod_phase else math.isnan(result)
        assert formula(**point | {name: []}).shape == (0,)


@pytest.mark.parametrize(
    ("formula", "arguments", "message"),
    [
        (theory.triple_point, (0,), "k must be a whole number.* not 0"),
        (theory.triple_point, ([2, 2.5],), "not 2.5"),
        (theory.triple_point, (math.inf,), "not inf"),
        (theory.hard_rod_current, (0.3, [2, 4]), "density must be between 0 and 1/k.* not 0.3"),
        (theory.rod_density, (1.1, 2), "reduced_density must be between 0 and 1, not 1.1"),
        (theory.mcak_current, (-0.1, 0), "density must be between 0 and 1, not -0.1"),
        (theory.mcak_current, (0.1, -400), "v must be at least -300"),
        (theory.hard_rod_phase, (1, -1, 2), "beta must be a finite rate"),
        (theory.tasep_current, (1, 1, 1e9), "length must be at most"),
    ],
)
def test_values_out_of_range_are_refused(formula, arguments, message):
    with pytest.raises(ValueError, match=message):
        formula(*arguments)


@pytest.mark.parametrize("k", ["2", None, 2j, True])
def test_other_types_are_refused(k):
    with pytest.raises(TypeError, match="k must be a real number"):
        theory.triple_point(k)


def test_module_needs_neither_scipy_nor_xarray():
    script = (
        "import runpy, sys; sys.modules.update(scipy=None, xarray=None); "
        "print(runpy.run_path(sys.argv[1])['triple_point'](9))"
    )
    output = subprocess.check_output([sys.executable, "-c", script, theory.__file__], text=True)
    assert float(output) == 0.25


@pytest.mark.parametrize(("length", "k", "particles"), [(11, 2, 3), (14, 4, 2)])
def test_mapping_is_exact_on_a_ring(length, k, particles):
    sites = length - (k - 1) * particles
    rods, monomers = reference.ring(length, k, particles, 1), reference.ring(sites, 1, particles, 1)
    assert_allclose(theory.reduced_density(particles / length, k), particles / sites)
    assert_allclose(theory.rod_density(particles / sites, k), particles / length)
    assert_allclose(theory.reduced_current(rods, particles / length, k), monomers)
    assert_allclose(theory.rod_current(monomers, particles / sites, k), rods)


@quick
@given(st.floats(0, 1, allow_subnormal=False), st.integers(1, 1000))
def test_mapping_round_trip(density, k):
    assert_allclose(theory.reduced_density(theory.rod_density(density, k), k), density, rtol=1e-11)


def test_full_lattice_survives_rounding():
    assert theory.reduced_density(0.166666666667, 6) == 1
    assert theory.hard_rod_current(0.166666666667, 6) == 0


@pytest.mark.parametrize("k", [1, 2, 4, 9])
def test_hard_rod_current_is_that_of_a_long_ring(k):
    length = 36 * 10**8
    particles = np.linspace(0, length // k, 1201).round()
    currents = [reference.ring_hard_rods(length, k, count) for count in particles]
    assert_allclose(theory.hard_rod_current(particles / length, k), currents, atol=1e-9)
    assert_allclose(theory.hard_rod_max_current(k), max(currents), rtol=1e-6)


def test_phases():
    alpha = [0.2, 0.9, 0.3, 0.34, 1 / 3, 0, 0.1]
    beta = [0.3, 0.3, 1 - 0.7, 5, 0.333333333333, 0, 0]
    expected = ["LD", "HD", "coexistence", "MC", "MC", "LD", "HD"]
    assert theory.hard_rod_phase(alpha, beta, 4).tolist() == expected
    assert_allclose(theory.hard_rod_density([0, 0.1, 1], [0, 0, 1], 4), [0, 1 / 4, 1 / 6])


@quick
@given(st.floats(0, 1.5), st.floats(0, 1.5), st.integers(1, 20))
def test_bulk_density_carries_the_open_current(alpha, beta, k):
    if theory.hard_rod_phase(alpha, beta, k) == "coexistence":
        beta += 0.1
    bulk = theory.hard_rod_current(theory.hard_rod_density(alpha, beta, k), k)
    assert_allclose(bulk, theory.hard_rod_open_current(alpha, beta, k), atol=1e-14)


@pytest.mark.parametrize(("alpha", "beta"), [(0.2, 0.7), (0.7, 0.2), (0.2, 0.2), (2, 2)])
def test_bulk_density_of_monomers(alpha, beta):
    middle = reference.tasep_profile(81, alpha, beta)[40]
    assert_allclose(theory.hard_rod_density(alpha, beta, 1), middle, rtol=1e-6)


@pytest.mark.parametrize(("alpha", "beta"), [(0.05, 1), (1, 0.05)])
def test_dimers_deep_in_a_phase_match_the_master_equation(alpha, beta):
    flows, profile, *_ = steady_state(Point(k=2, length=18, alpha=alpha, beta=beta))
    current = flows["exits"]
    # 18 sites are not yet a long lattice, but without the rods' size these would be 5% off.
    assert_allclose(theory.hard_rod_open_current(alpha, beta, 2), current, rtol=0.01)
    assert_allclose(theory.hard_rod_density(alpha, beta, 2), profile[7:9].mean(), rtol=0.01)


@pytest.mark.parametrize("v", [-30, -2, 0, 1e-9, 1, 30])
@pytest.mark.parametrize("density", [1e-12, 0.2, 0.5 - 1e-9, 0.5, 0.7, 1 - 1e-12])
def test_mcak_matches_its_definition_in_high_precision(density, v):
    with localcontext(prec=120):
        rho, q = Decimal(density), (-Decimal(v)).exp()
        d = 2 * rho * (1 - rho) / (1 + (1 - 4 * rho * (1 - rho) * (1 - q * q)).sqrt())
        correlation, current = rho - d, d * d / (rho * (1 - rho)) * (1 - 2 * d * (1 - q))
    assert_allclose(theory.mcak_correlation(density, v), float(correlation), rtol=1e-13)
    assert_allclose(theory.mcak_current(density, v), float(current), rtol=1e-13)


def test_mcak_limits():
    for v in (-30, 0, 30, math.inf):
        assert theory.mcak_current([0, 1], v).tolist() == [0, 0]
        assert theory.mcak_correlation([0, 1], v).tolist() == [0, 1]
    density = np.linspace(0, 0.5, 11)
    assert_allclose(theory.mcak_correlation(density, 0), density**2)
    assert_allclose(theory.mcak_current(density, math.inf), theory.hard_rod_current(density, 2))
    k = np.array([1, 2, 4, 9, 1000])
    assert_allclose(theory.mcak_max_current(k, 0), theory.hard_rod_max_current(k), rtol=1e-12)
    assert_allclose(theory.mcak_max_current(k, 30), theory.hard_rod_max_current(k + 1), rtol=1e-12)


def test_mcak_peak_splits_at_the_critical_v():
    v = theory.mcak_critical_v() + np.array([-1e-4, 1e-4])
    assert (theory.mcak_current(0.4999, v) > theory.mcak_current(0.5, v)).tolist() == [False, True]


def test_mcak_max_current_known_values():
    expected = [[0.17157, 0.20196, 0.15728, 0.13502], [0.11111, 0.12874, 0.10770, 0.09607]]
    assert_allclose(theory.mcak_max_current([[2], [4]], [0, 0.75, 2, 5]), expected, atol=5e-6)


@quick
@given(st.integers(1, 1000), st.floats(-30, 30))
def test_mcak_max_current_finds_the_highest_peak(k, v):
    density = np.geomspace(1e-12, 0.5, 20_000)
    highest = theory.rod_current(theory.mcak_current(density, v), density, k).max()
    assert -1e-12 < theory.mcak_max_current(k, v) / highest - 1 < 1e-6


@quick
@given(rates, rates, st.integers(1, 8))
def test_tasep_current_matches_the_master_equation(alpha, beta, length):
    for exit_rate in (beta, alpha):
        current = steady_state(Point(length=length, alpha=alpha, beta=exit_rate)).flows["exits"]
        assert_allclose(theory.tasep_current(alpha, exit_rate, length), current, rtol=1e-12)


def test_tasep_current_of_long_lattices():
    length = 10**6
    currents = theory.tasep_current([1, 0.3, 1e-9, 0.5, 0, 0], [1, 0.7, 3, 0.5, 1, 0], length)
    expected = [(length + 2) / (4 * length + 2), 0.21, 1e-9 * (1 - 1e-9), 0.25, 0, 0]
    assert_allclose(currents, expected, rtol=1e-12)
    last_site = reference.tasep_profile(200, 0.3, 0.3)[-1]
    assert_allclose(theory.tasep_current(0.3, 0.3, 200), 0.3 * last_site, rtol=1e-12)


@pytest.mark.parametrize("v", [-1.5, 0, 1, 4])
@pytest.mark.parametrize("fugacity", [0.05, 1, 30])
def test_takahashi_current_is_the_mean_hop_rate_in_equilibrium(v, fugacity):
    """The chain of sites comes from the transfer matrix, with an energy v for each contact."""
    matrix = np.sqrt(np.outer([1, fugacity], [1, fugacity])) * [[1, 1], [1, math.exp(-v)]]
    values, vectors = np.linalg.eigh(matrix)
    weights = abs(vectors[:, -1])
    step = matrix * weights / weights[:, np.newaxis] / values[-1]
    current = sum(
        weights[behind] ** 2 * step[behind, 1] * step[1, 0] * step[0, ahead]
        * math.exp(v * (behind - ahead))
        for behind in (0, 1)
        for ahead in (0, 1)
    )  # fmt: skip
    assert_allclose(theory.takahashi_current(weights[1] ** 2, v), current, rtol=1e-11)


def test_takahashi_max_current():
    assert_allclose(
        theory.takahashi_max_current(4, [0, 1, 5]), [1 / 9, 0.13466, 0.18768], atol=5e-6
    )
    density = np.geomspace(1e-5, 1, 200_001)
    for k, v in (1, 2), (4, -8), (100, -3), (9, 30):
        mapped = theory.rod_current(theory.takahashi_current(density, v), density, k)
        assert_allclose(theory.takahashi_max_current(k, v), mapped.max(), rtol=1e-4)
    assert (np.diff(theory.takahashi_max_current(4, np.linspace(-5, 15, 41))) > 0).all()
