"""The contact profile on the CPU, against the master equation of `tests.reference`."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import epfb_gpu as epfb
from epfb_gpu import theory
from tests import reference
from tests.scores import agree, calibrated, scores

LATTICE = {"length": 11, "k": 2, "alpha": 0.8, "beta": 0.5}
SIGNS = [-0.8, 0, 1.2]
RUN = {"seed": 1, "backend": "cpu", "contacts": True, "replicas": 64, "events": 1e5}
METHODS = ["wavefront", "bkl"]


def against(found, expected):
    return scores(found.contact_profile.squeeze(), found.contact_profile_sem.squeeze(), expected)


@pytest.mark.slow
@settings(derandomize=True, deadline=None, max_examples=40, database=None)
@given(
    k=st.integers(1, 4),
    rates=st.lists(st.floats(0.1, 10), min_size=1, max_size=7),
    v=st.floats(-2, 3),
    theta=st.floats(0, 1),
    alpha=st.floats(0.05, 5),
)
def test_exact_contacts(k, rates, v, theta, alpha):
    found = epfb.exact(rates=rates, k=k, v=v, theta=theta, alpha=alpha, contacts=True).squeeze()
    expected = reference.contacts(len(rates) + k - 1, k, v, alpha, rates[-1], theta, rates[:-1])
    np.testing.assert_allclose(np.ravel(found.contact_profile), expected, 1e-7, 1e-12)
    assert "contact_profile_sem" not in found


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("v", SIGNS)
def test_lattices(method, v):
    found = epfb.simulate(**LATTICE, v=v, model=["epfb", "fixed"], method=method, **RUN)
    assert agree(against(found, reference.contacts(**LATTICE, v=v)), 64)
    assert not agree(against(found, reference.contacts(**LATTICE, v=v + 0.05)), 64)


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("v", SIGNS)
def test_tracks(method, v):
    tracks = {"pause": [1, 2, 1, 1.5, 1, 0.2, 1, 0.8, 1], "short": [0.5, 3, 1, 0.6], "lone": [1, 2]}
    found = epfb.simulate_tracks(tracks, k=3, v=v, alpha=0.4, theta=0.3, method=method, **RUN)
    for name, rates in tracks.items():
        expected = reference.contacts(len(rates) + 2, 3, v, 0.4, rates[-1], 0.3, rates[:-1])
        assert agree(against(epfb.select_track(found, name), expected), 64), name


@pytest.mark.slow
def test_the_bulk_of_a_long_lattice_in_split_packs():
    """At v = 0 a rod touches its leader with the probability of the reduced density."""
    found = epfb.simulate(length=3000, k=4, alpha=0.1, **RUN | {"replicas": 8, "events": 3e7})
    density = theory.hard_rod_density(0.1, 1, 4)
    expected = density * theory.reduced_density(density, 4)
    assert agree(against(found.isel(site=slice(100, 2900, 200)), expected), 8)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.slow
def test_no_other_number_changes(method):
    call = RUN | LATTICE | {"v": SIGNS, "length": [11, 90], "method": method, "events": 1e4}
    found, without = epfb.simulate(**call), epfb.simulate(**call | {"contacts": False})
    xr.testing.assert_equal(found.drop_vars(["contact_profile", "contact_profile_sem"]), without)


@pytest.mark.validate
@pytest.mark.filterwarnings("ignore::epfb_gpu.StationarityWarning")  # by chance, in so many runs
@pytest.mark.parametrize("method", METHODS)
def test_error_bars_alone_and_combined(method):
    call = RUN | LATTICE | {"v": 0.5, "method": method, "events": 1e4, "burn_in": 1e3}
    runs = [epfb.simulate(**call | {"seed": seed, "replicas": 16}) for seed in range(120)]
    expected = reference.contacts(**LATTICE, v=0.5)
    assert calibrated(np.array([against(run, expected)[3] for run in runs]), 15)
    pooled = epfb.combine(runs[:30])
    assert agree(against(pooled, expected), 480)
    typical = np.sqrt(np.mean([run.contact_profile_sem**2 for run in runs[:30]], axis=0) / 30)
    np.testing.assert_allclose(pooled.contact_profile_sem, typical, rtol=0.05)


def test_combine_leaves_out_contacts_that_a_run_lacks(capsys):
    call = RUN | LATTICE | {"events": 1e4}
    runs = [epfb.simulate(**call), epfb.simulate(**call | {"seed": 2, "contacts": False})]
    for pair in runs, runs[::-1]:
        assert not {"contact_profile", "contact_profile_sem"} & {*epfb.combine(pair)}
        assert "contact_profile is left out, since dataset" in capsys.readouterr().err


def test_contacts_too_rare_to_be_seen_have_an_error():
    lattice = LATTICE | {"alpha": 1e-6}
    found = epfb.simulate(**lattice, **RUN | {"events": 1000})
    assert not found.contact_profile.any()
    assert agree(against(found, reference.contacts(**lattice, v=0).round(15)), 64)


def test_a_jam_at_rest_and_a_shorter_lattice():
    call = {"length": [7, 4], "k": 2, "beta": 0, "contacts": True}
    expected = [[0, 1, 0, 1, 0, 0], [1, 0, 0, np.nan, np.nan, np.nan]]
    for found in epfb.exact(**call), epfb.simulate(**call):
        np.testing.assert_array_equal(found.contact_profile.squeeze(), expected)


def test_bkl_keeps_short_contacts_beside_long_waits():
    """The clock is reset within a contact, which must not lose its first part."""
    rates = [1e6, 1e6, 1e-9]
    found = epfb.simulate_tracks(rates, alpha=1e-9, method="bkl", **RUN | {"events": 4000})
    expected = epfb.exact(rates=rates, alpha=1e-9, contacts=True).contact_profile.squeeze()
    assert agree(against(found, expected), 64)


def test_the_flag_must_be_one():
    with pytest.raises(TypeError, match="contacts must be True or False"):
        epfb.simulate(contacts="yes")


def test_plot():
    found = epfb.simulate(**LATTICE, **RUN)
    ax = epfb.plot_profile(found, "contact_profile")
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), found.contact_profile.squeeze())
    assert ax.get_ylabel() == "contact profile" and ax.collections
