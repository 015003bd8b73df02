"""Rings by density and with site rates, against the master equation and closed forms."""

import numpy as np
import pytest
import xarray as xr

import epfb_gpu as epfb

from ..fluctuations import reference
from ..fluctuations.reference import Solved
from ..moves import reference as moves
from ..scores import agree, calibrated, scores
from ..tiers import validated

RUN = {"seed": 1, "backend": "cpu"}
ROUGH = np.array([1, 0.4, 2, 1.5, 0.3, 1, 0.8, 3, 1, 0.5, 1, 2])


def slow(length, **sites):
    rates = np.ones(length)
    rates[[int(name[1:]) for name in sites]] = list(sites.values())
    return rates


def against(run, exact):
    names = [name for name in exact if name.endswith("_profile")]
    found = [scores(run[name], run[f"{name}_sem"], exact[name]) for name in names]
    return np.concatenate([scores(run.current_mean, run.current_sem, exact.current), *found])


@pytest.mark.parametrize(("k", "particles"), [(1, 1), (1, 3), (2, 2), (3, 2), (2, 3), (4, 1)])
@pytest.mark.parametrize(
    "others", [{}, {"v": 1, "theta": 0.2}, {"v": -1, "slide": 3, "backward": 0.4, "pause": 0.3}]
)
def test_exact_rings_are_the_plain_master_equations(k, particles, others):
    rates = ROUGH[:7]
    found = epfb.exact(rates=rates, k=k, particles=particles, contacts=True, **others).squeeze()
    solved = Solved(rates, k, particles, **others)
    chain, chances = solved._chain, solved.chances
    net = chances @ (chain.rate_of("exit") - chain.rate_of("back"))
    rods, paused, _, _ = moves._profiles(chain, 7, k)
    np.testing.assert_allclose(found.current, net / 7, 1e-9)
    np.testing.assert_allclose(found.density_profile, chances @ rods, 1e-9)
    np.testing.assert_allclose(found.get("paused_profile", 0), chances @ paused, 1e-9)
    np.testing.assert_allclose(found.contact_profile, chances @ (rods * np.roll(rods, -k, 1)), 1e-9)
    assert found.density == particles / 7


@pytest.mark.parametrize("theta", [0, 1])
@pytest.mark.parametrize("v", [-1.5, 2])
def test_the_current_where_contacts_have_a_weight(v, theta):
    given = {"v": v, "theta": theta, "k": 2}
    small = epfb.exact(length=17, particles=5, **given).current
    np.testing.assert_allclose(small, reference.ring_current(17, 2, 5, v, theta), 1e-10)
    run = epfb.simulate_ring(length=300, particles=90, events=2e4, **given, **RUN)
    exact = reference.ring_current(300, 2, 90, v, theta)
    assert agree(scores(run.current_mean, run.current_sem, exact), 64) and run.burn_in == 0


@pytest.mark.parametrize("length", [100, validated(1000)])
@pytest.mark.slow
def test_one_slow_bond(length):
    """Janowsky and Lebowitz's series. At this rate, the next term is far below the error."""
    r, rates = 0.1, slow(length, x0=0.1)
    run = epfb.simulate_ring(rates=rates, density=0.5, precision=1e-3, **RUN).squeeze()
    series = r - 3 * r**2 / 2 + 19 * r**3 / 16 - 21535 * r**4 / 27648
    assert agree(scores(run.current_mean, run.current_sem, series), 64)
    assert run.burn_in_measured and run.stationary
    low, high = run.density_profile.sel(site=[length // 4, 3 * length // 4]).values
    assert low < 0.1 < 0.9 < high


@pytest.mark.parametrize(
    "ring",
    [
        {"length": 9, "k": 2, "particles": 4, "v": 1},
        {"rates": ROUGH, "k": 2, "particles": 4},
        {"rates": ROUGH, "k": 3, "particles": 3, "v": -1, "backward": 0.3, "pause": 0.2},
        {"rates": np.tile(ROUGH, 2), "k": 2, "particles": 8, "v": 0.5},
    ],
)
@pytest.mark.slow
def test_profiles_have_no_bias_in_very_short_runs(ring):
    """The sum of the positions goes round with the events, and must not begin alike in all."""
    for model in "epfb", "fixed":
        run = epfb.simulate_ring(
            **ring, model=model, contacts=True, events=20, replicas=5000, **RUN
        )
        assert agree(against(run.squeeze(), epfb.exact(**ring, contacts=True).squeeze()), 5000)


HARD = {
    "two slow sites": {"rates": slow(16, x3=0.05, x11=0.055), "particles": 6},
    "rare contacts": {"length": 200, "particles": 2},
    "a short queue": {"rates": slow(60, x3=0.1), "particles": 3},
    "a few holes": {"rates": slow(40, x3=0.05), "particles": 37},
    "repulsion": {"rates": slow(16, x3=0.3), "particles": 5, "v": 3},
    "attraction": {"rates": slow(16, x3=0.3), "particles": 5, "v": -2},
    "long pauses": {"rates": slow(10, x3=0.3), "particles": 3, "pause": 0.002, "unpause": 0.02},
}


@pytest.mark.parametrize("name", HARD)
@pytest.mark.validate
@pytest.mark.filterwarnings("ignore::epfb_gpu.StationarityWarning")
def test_errors_are_calibrated(name):
    ring = HARD[name] | {"contacts": True}
    exact = epfb.exact(**ring).squeeze()
    runs = (epfb.simulate_ring(**ring, events=2e3, seed=seed, backend="cpu") for seed in range(150))
    found = np.array([against(run.squeeze(), exact) for run in runs])
    assert agree(found, 64) and calibrated(found[:, 0], 63)


@pytest.mark.slow
def test_the_burn_in_waits_for_rods_that_pass_from_one_queue_to_another():
    """The current is right long before they have, so the brackets must look at the profile."""
    ring = {"rates": slow(200, x49=0.1, x149=0.104), "density": 0.5, "events": 2e4} | RUN
    found = epfb.simulate_ring(**ring).squeeze()
    later = epfb.simulate_ring(**ring | {"seed": 2}, burn_in=1e6).squeeze()
    errors = np.hypot(found.density_profile_sem, later.density_profile_sem)
    assert agree(scores(found.density_profile, errors, later.density_profile), 64)


@pytest.mark.parametrize("others", [{}, {"v": 1}, {"pause": 0.2}, {"burn_in": 100}])
@pytest.mark.slow
def test_contacts_change_no_other_number(others):
    ring = {"length": 20, "k": 2, "particles": [0, 7, 10], "events": 500} | others | RUN
    plain, run = (epfb.simulate_ring(**ring, contacts=each) for each in (False, True))
    xr.testing.assert_equal(run[list(plain)], plain)
    assert "site" not in plain.dims
    np.testing.assert_allclose(run.density_profile.sum("site").squeeze(), [0, 7, 10])
    assert (run.contact_profile.sel(particles=10) == 0.5).all()


def test_a_density_is_the_nearest_number_of_rods():
    ring = {"k": 2, "events": 300, "replicas": 4} | RUN
    run = epfb.simulate_ring(length=[10, 21], density=[0.1, 0.27], **ring)
    assert run.current.dims == ("length", "k", "v", "density", "replica")
    assert run.particles.values.tolist() == [[1, 3], [2, 6]]
    assert (run.density_mean == run.particles / run.length).all()
    same = epfb.simulate_ring(length=21, particles=6, **ring)
    np.testing.assert_array_equal(run.current.sel(length=21, density=[0.27]), same.current)
    parts = [epfb.simulate_ring(length=[n], density=[0.1, 0.27], **ring) for n in (21, 10)]
    xr.testing.assert_allclose(epfb.combine(parts)[list(run)], run)


def test_combining_rings_with_rates():
    def ring(seed, rates=ROUGH):
        return epfb.simulate_ring(rates=rates, density=0.25, events=3e3, seed=seed, backend="cpu")

    both = epfb.combine([ring(1), ring(2)]).squeeze()
    assert agree(against(both, epfb.exact(rates=ROUGH, particles=3).squeeze()), 128)
    np.testing.assert_array_equal(both.rates, ROUGH)
    with pytest.raises(ValueError, match="the rates of the ring differ"):
        epfb.combine([ring(1), ring(2, ROUGH[::-1])])
    with pytest.raises(ValueError, match="rates is 'given by site'"):
        epfb.combine([ring(1), epfb.simulate_ring(length=12, density=0.25, events=99)])


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        ("simulate_ring", {}, "either particles or density"),
        ("simulate_ring", {"particles": 2, "density": 0.1}, "not both"),
        ("simulate_ring", {"density": 0.4, "k": 3}, "200 rods.*room for 166.*divide"),
        ("simulate_ring", {"density": -0.1}, "density must be a number from 0 to 1"),
        ("simulate_ring", {"particles": 3, "k": 3, "length": 8}, "room for 2"),
        ("simulate_ring", {"particles": 1, "rates": [1, 2], "length": 2}, "length or rates"),
        ("simulate_ring", {"particles": 1, "rates": [1, 0]}, "ring must be.*position 2 has 0"),
        ("simulate_ring", {"particles": 1, "rates": {"a": [1], "b": [1]}}, "one array.*not 2"),
        ("simulate_ring", {"particles": 1, "rates": "rates.csv"}, "read_rates reads files"),
        ("exact", {"particles": 2, "length": 5, "alpha": 0.3}, "ring, which takes no alpha"),
        ("exact", {"particles": 2, "length": 5, "drop_off": [0, 1]}, "takes no drop_off"),
        ("exact", {"particles": 10, "length": 20}, "184,756 states.*use simulate_ring"),
        ("exact", {"particles": 10**6, "length": 10**7}, r"over 10\^15 states"),
        ("exact", {"particles": 9999, "length": 10_000}, "10,000 states.*limit is 1,000"),
    ],
)
def test_mistakes_are_named(function, arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        getattr(epfb, function)(**arguments)
