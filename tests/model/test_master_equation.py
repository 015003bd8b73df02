"""The exact solver and the plain references, against each other and against known values."""

import math
from decimal import Decimal, localcontext

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import epfb_gpu as epfb
from epfb_gpu.model.master_equation import steady_state
from epfb_gpu.model.point import Point
from epfb_gpu.model.states import MAX_STATES, check_size
from tests import reference

quick = settings(derandomize=True, database=None, deadline=None, max_examples=60)


def solve(length, k, v, alpha, beta, theta=0.5, hop_rates=None):
    hops = None if hop_rates is None else np.array(hop_rates)
    point = Point(length=length, k=k, v=v, alpha=alpha, beta=beta, theta=theta, hop_rates=hops)
    found = steady_state(point)
    return found.flows["exits"], found.profile


def high_precision(length, k, v, alpha, beta, theta=0.5, hop_rates=None):
    """Solve the reference chain by plain Gaussian elimination with 1,500 digits."""
    chain = reference.open_chain(length, k, v, alpha, beta, theta, hop_rates)
    size = len(chain.states)
    with localcontext(prec=1500):
        balance = np.full((size, size), Decimal(0))
        for source, target, _, rate in chain.events:
            balance[target, source] += Decimal(rate)
            balance[source, source] -= Decimal(rate)
        for row in range(size - 1):
            for below in row + 1 + np.flatnonzero(balance[row + 1 :, row]):
                balance[below, row:] -= balance[below, row] / balance[row, row] * balance[row, row:]
        weights = np.full(size, Decimal(1))
        for row in reversed(range(size - 1)):
            weights[row] = -(balance[row, row + 1 :] @ weights[row + 1 :]) / balance[row, row]
        probability = (weights / weights.sum()).astype(float)
    left_ends = np.array(chain.states)[:, : length - k + 1] == 1
    return probability @ chain.rate_of("entry"), probability @ left_ends


@st.composite
def lattices(draw, decades, strongest_v, most_positions):
    k = draw(st.integers(1, 4))
    positions = draw(st.integers(1, most_positions + 2 * (k - 1)))
    rate = st.floats(-decades, decades).map(lambda exponent: 10**exponent)
    return {
        "length": positions + k - 1,
        "k": k,
        "v": draw(st.floats(-strongest_v, strongest_v)),
        "alpha": draw(rate),
        "beta": draw(rate),
        "theta": draw(st.floats(0, 1)),
        "hop_rates": [draw(rate) for _ in range(positions - 1)],
    }


@pytest.mark.parametrize("row", reference.KNOWN)
def test_known_values(row):
    *point, current, rods = row
    solved_current, profile = solve(*point)
    plain = reference.open_lattice(*point)
    assert_allclose([solved_current, profile.sum()], [current, rods], rtol=0, atol=1e-10)
    assert_allclose([plain["current"], plain["density"] * point[0]], [current, rods], atol=1e-10)


@quick
@given(lattices(decades=1, strongest_v=1.5, most_positions=7))
def test_solver_matches_plain_reference(lattice):
    current, profile = solve(**lattice)
    plain = reference.open_lattice(**lattice)
    assert_allclose(current, plain["current"], rtol=1e-8)
    assert_allclose(profile, plain["density_profile"], rtol=1e-8)


@settings(quick, max_examples=30)
@given(lattices(decades=12, strongest_v=20, most_positions=5))
def test_stiff_rates_keep_relative_accuracy(lattice):
    assert_allclose(np.hstack(solve(**lattice)), np.hstack(high_precision(**lattice)), rtol=1e-13)


@pytest.mark.parametrize("v", [-40, 40])
@pytest.mark.parametrize(("alpha", "beta"), [(1e-12, 1e12), (1e12, 1e-12), (1e-12, 1e-12)])
def test_stiffest_corners(v, alpha, beta):
    point = (6, 1, v, alpha, beta)
    assert_allclose(np.hstack(solve(*point)), np.hstack(high_precision(*point)), rtol=1e-13)


@pytest.mark.parametrize(
    ("alpha", "beta"), [(0.3, 1.7), (1e-12, 1e-12), (1e12, 1e-12), (1e-60, 1), (1, 1e-60)]
)
def test_several_panels_and_underflowing_states_match_the_matrix_product(alpha, beta):
    current, profile = solve(13, 1, 0, alpha, beta)
    expected = reference.tasep_profile(13, alpha, beta)
    assert_allclose(profile, expected, rtol=1e-12)
    assert_allclose(current, beta * expected[-1], rtol=1e-12)


def test_long_lattice_that_holds_one_rod():
    rates = np.random.default_rng(1).uniform(0.1, 10, 2001)
    current, profile = solve(10**6 + 1999, 10**6, -0.7, rates[0], rates[-1], 0.3, rates[1:-1])
    assert_allclose(current, 1 / np.sum(1 / rates), rtol=1e-12)
    assert_allclose(profile, current / rates[1:], rtol=1e-12)


@pytest.mark.parametrize(
    ("k", "positions", "count"),
    [(1, 17, "131,072"), (2, 25, "196,418"), (1, 10**6, r"over 10\^3010\d\d"), (1, 10**12, "over")],
)
def test_too_many_states_are_refused(k, positions, count):
    with pytest.raises(ValueError, match=f"has {count}.*{MAX_STATES:,}.*simulate"):
        check_size(k, positions)


@pytest.mark.parametrize(("k", "positions"), [(1, 16), (2, 24), (10**6, MAX_STATES - 1)])
def test_size_limit_is_sharp(k, positions):
    check_size(k, positions)
    with pytest.raises(ValueError, match="states"):
        solve(positions + k, k, 0, 1, 1)


@pytest.mark.parametrize("rate", [0, -1, math.nan, math.inf])
def test_unusable_rates_are_refused(rate):
    with pytest.raises(ValueError, match="must be from 1e-12"):
        epfb.exact(rates=[rate, 1])


def test_reference_reduced_observables():
    # One rod at most: it waits 2 to enter, 1 to hop and 1/2 to leave, so ⟨M⟩ = 3/7.
    plain = reference.open_lattice(5, 4, 1, 0.5, 2)
    assert_allclose(plain["reduced_length"], 26 / 7)
    assert_allclose(plain["reduced_density"], 3 / 26)
    assert_allclose(plain["reduced_current"], 2 / 19)


@pytest.mark.parametrize(("alpha", "beta", "rods"), [(0, 1, 0), (0, 0, 0), (1, 0, 3)])
def test_reference_with_a_closed_end(alpha, beta, rods):
    plain = reference.open_lattice(7, 2, 1, alpha, beta)
    assert_allclose([plain["current"], plain["density"] * 7], [0, rods], atol=1e-12)


@pytest.mark.parametrize(("length", "k"), [(7, 1), (10, 2), (10, 3), (4, 3)])
def test_ring_of_hard_rods(length, k):
    for particles in range(length // k + 1):
        expected = reference.ring_hard_rods(length, k, particles)
        assert_allclose(reference.ring(length, k, particles, 0), expected, atol=1e-13)


@pytest.mark.parametrize("k", [1, 3])
def test_ring_with_contacts(k):
    # Two rods and two holes alternate between touching, left at the rate of breaking, and
    # lying apart, left at twice the rate of making.
    making, breaking = math.exp(-0.6), math.exp(1.4)
    hops = 2 / (1 / breaking + 1 / (2 * making))
    assert_allclose(reference.ring(2 * k + 2, k, 2, 1, theta=0.3), hops / (2 * k + 2))
    assert_allclose(reference.ring(k + 1, k, 1, 1, theta=0.3), 1 / (k + 1))


def test_transient_of_a_single_position():
    times = np.array([2, 0, 0.5])
    means = reference.transient(times, 3, 3, 1, 0.5, 1.5)
    assert_allclose(means["particles"], (1 - np.exp(-2 * times)) / 4)
    assert_allclose(means["exits"], 1.5 * (times - (1 - np.exp(-2 * times)) / 2) / 4)


def test_transient_conserves_rods_and_settles():
    point = (8, 2, 0.7, 0.6, 0.9, 0.3)
    means = reference.transient([0, 1, 200, 201], *point, start=(1, 3, 7))
    current, profile = solve(*point)
    assert_allclose(means["particles"], 3 + means["entries"] - means["exits"])
    assert_allclose(means["particles"][-1], profile.sum())
    assert_allclose(np.diff(means["entries"])[-1], current)


def test_deep_without_growth_is_the_open_lattice():
    deep = reference.deep_transient([1, 3], 4, 1, 0.5, 0.8, 0.6)
    for name, expected in reference.transient([1, 3], 4, 1, 0.5, 0.8, 0.6).items():
        assert_allclose(deep[name], expected)


def test_deep_grows_by_k_minus_1_sites_an_exit():
    # With instant entry and exit, the first exit is at once and the second waits for k − 1 = 1
    # hop. A third is too rare to show by this time.
    means = reference.deep_transient([0.02], 1, 2, 0, 1e5, 1e5)
    assert_allclose(means["exits"], 2 - math.exp(-0.02), atol=1e-4)
    assert_allclose(means["particles"], means["entries"] - means["exits"], atol=1e-4)


def test_tasep_profile_of_a_long_lattice():
    assert_allclose(reference.tasep_profile(200, 0.25, 0.75), 0.25, rtol=1e-13)
