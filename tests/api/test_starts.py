"""Time courses from every kind of start, with profiles and on tracks, against exact results."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import epfb_gpu as epfb
from epfb_gpu.simulation import time_course
from epfb_gpu.statistics import settling
from epfb_gpu.statistics.settling import Settling

from .. import reference
from ..scores import FALSE_ALARM, agree, agree_in_time, scores

RUN = {"seed": 1, "backend": "cpu"}
TIMES = [0, 0.7, 3, 9]
# The arguments, and the same for the reference on a lattice whose last position is 7, at k = 2.
STARTS = {
    "empty": ({"start": "empty"}, {}),
    "spread": ({"particles": 2}, {"start": [2, 6]}),
    "jammed": ({"start": "jammed"}, {"start": [1, 3, 5, 7]}),
    "given": ({"start": [4, 1, 6]}, {"start": [1, 4, 6]}),
    "steady": ({"start": "steady"}, {"start_alpha": 0.9}),
    "step up": ({"start": "steady", "start_alpha": 0.1}, {"start_alpha": 0.1}),
    "run-off": ({"start": "steady", "start_alpha": 2, "alpha": 0}, {"start_alpha": 2, "alpha": 0}),
    "closed exit": ({"start": [3, 7], "beta": 0}, {"start": [3, 7], "beta": 0}),
}


@pytest.fixture(params=["wavefront", "bkl"])
def method(request):
    return request.param


@pytest.mark.slow
@pytest.mark.parametrize("start", STARTS)
def test_counts_and_profiles_match_the_master_equation(start, method):
    ours, theirs = STARTS[start]
    lattice = {"times": TIMES, "length": 8, "k": 2, "alpha": 0.9, "beta": 0.6, "theta": 0.3}
    sweep = {"v": [-1, 0, 1.5], "model": ["epfb", "fixed"]}
    run = epfb.evolve(**lattice | ours, **sweep, profile=True, replicas=6000, method=method, **RUN)
    assert run.attrs["method"] == method
    for v in sweep["v"]:
        assert agree_in_time(run.sel(v=v), reference.transient(**lattice | theirs, v=v))
        assert not agree_in_time(run.sel(v=v), reference.transient(**lattice | theirs, v=v + 0.5))


@pytest.mark.slow
@pytest.mark.parametrize("start", ["empty", "jammed", "given", "run-off"])
def test_tracks_match_the_master_equation(start, method):
    tracks = {"slow site": [1, 2, 0.2, 1.5, 1, 3, 0.8], "long": [0.5, 3, 1, 0.6, 2, 1, 4, 0.3, 2]}
    before = {"long": 0.3, "slow site": 2}
    given = {"start": [1, 4, 6] if start == "given" else start, "alpha": 0.8}
    if start == "run-off":
        given = {"start": "steady", "start_alpha": before, "alpha": 0}
    sampling = {"times": TIMES, "profile": True, "replicas": 6000, "method": method}
    run = epfb.evolve_tracks(tracks, k=2, v=[-1, 1.5], **given, **sampling, **RUN)
    assert run.density_profile.dims == ("k", "v", "alpha", "time", "site")
    for name, rates in tracks.items():
        own = run.sel(track=name).isel(site=run.site_track.values == name)
        assert own.rates.values.tolist() == rates
        covered = own.density_profile + own.density_profile.shift(site=1, fill_value=0)
        xr.testing.assert_allclose(own.coverage_profile, covered)
        theirs = {
            "empty": {},
            "jammed": {"start": range(len(rates), 0, -2)},
            "given": {"start": [1, 4, 6]},
            "run-off": {"start_alpha": before[name]},
        }[start]
        for v in -1, 1.5:
            lattice = TIMES, len(rates) + 1, 2, v, given["alpha"], rates[-1]
            exact = reference.transient(*lattice, hop_rates=rates[:-1], **theirs)
            assert agree_in_time(own.sel(v=v), exact)
            assert not agree_in_time(own.sel(v=v), reference.transient(*lattice, **theirs))


@pytest.mark.parametrize(("k", "v", "start"), [(2, 0, []), (3, 1, [1, 2]), (2, -1, [2])])
def test_deep_profiles_match_the_master_equation(k, v, start, method):
    lattice = {"times": [0, 1, 2.5], "k": k, "v": v, "length": 2, "alpha": 0.9, "beta": 0.8}
    sampling = {"profile": True, "replicas": 20_000, "method": method}
    run = epfb.evolve(**lattice, model="deep", start=start, **sampling, **RUN)
    assert run.site[-1] == run.right_end.max()
    assert agree_in_time(run, reference.deep_transient(**lattice, start=start))
    assert not agree_in_time(run, reference.deep_transient(**lattice | {"beta": 1}, start=start))


@pytest.mark.validate
def test_a_step_follows_the_wishart_law(method):
    """The last of n packed monomers makes its n-th hop at the largest eigenvalue of X X†."""
    n, replicas, random = 12, 4000, np.random.default_rng(1)
    x = random.normal(size=(20_000, n, n, 2)) @ [1, 1j] / np.sqrt(2)
    largest = np.linalg.eigvalsh(x @ x.conj().swapaxes(1, 2))[:, -1]
    times = np.quantile(largest, [0.05, 0.25, 0.5, 0.75, 0.95])
    step = {"start": range(1, n + 1), "alpha": 0, "positions": True, "replicas": 1}
    # Only replica 0 shows its rods. Tracks that differ in their far exit are independent.
    rates = {name: np.r_[np.ones(199), 1 + name * 1e-6] for name in range(replicas)}
    run = epfb.evolve_tracks(rates, times=times, **step, model="fixed", method=method, **RUN)
    gone = (run.positions.isel(rod=n - 1) > n).mean("track").values.ravel()
    for stretch, matches in (1, True), (1.03, False):
        exact = (largest < stretch * times[:, np.newaxis]).mean(axis=1)
        error = np.sqrt(exact * (1 - exact) * (1 / replicas + 1 / len(largest)))
        assert agree(scores(gone, error, exact), replicas) == matches


@pytest.mark.validate
@pytest.mark.parametrize(("k", "v", "start"), [(4, 0, "empty"), (2, 1.5, "jammed"), (9, -1, [3])])
def test_deep_matches_bkl_long_after_the_start(k, v, start):
    call = {"times": [30, 300, 1200], "model": "deep", "k": k, "v": v, "length": 10, "start": start}
    ours = epfb.evolve(**call, profile=True, replicas=3000, **RUN).squeeze()
    theirs = epfb.evolve(**call, profile=True, replicas=300, method="bkl", **RUN).squeeze()
    for name in "entries", "exits", "particles":
        error = np.hypot(ours[f"{name}_sem"], theirs[f"{name}_sem"])
        assert agree(scores(ours[f"{name}_mean"], error, theirs[f"{name}_mean"]), 300)
        assert not agree(scores(ours[f"{name}_mean"], error, 1.03 * theirs[f"{name}_mean"]), 300)
    a, b = (each.isel(time=-1, site=slice(0, 30)) for each in (ours, theirs))
    error = np.hypot(a.density_profile_sem, b.density_profile_sem)
    assert agree(scores(a.density_profile, error, b.density_profile), 300)


def test_a_steady_start_stays_steady_on_a_long_lattice():
    lattice = {"length": 150, "alpha": 0.7, "beta": 0.2}
    run = epfb.evolve(times=[0, 100], **lattice, start="steady", profile=True, replicas=3000, **RUN)
    exact = reference.tasep_profile(**lattice)
    assert agree(scores(run.density_profile, run.density_profile_sem, exact), 3000)
    assert agree(scores(run.particles_mean, run.particles_sem, exact.sum()), 3000)


def test_points_and_replicas_have_steady_starts_of_their_own():
    call = {"times": 0, "length": 60, "start": "steady", "start_alpha": 0.4, "replicas": 400}
    both = epfb.evolve(**call, alpha=[0, 1], **RUN)
    assert stats.pearsonr(*both.particles.squeeze()).pvalue > FALSE_ALARM
    alone = epfb.evolve(**call | {"replicas": 7}, alpha=1, **RUN)
    xr.testing.assert_equal(alone.particles, both.particles.sel(alpha=[1], replica=range(7)))


def test_steady_starts_that_are_at_rest(method):
    call = {"times": [0, 1e3], "length": 9, "k": 2, "start": "steady", "method": method, **RUN}
    jam = epfb.evolve(**call, beta=0, profile=True, replicas=2).squeeze()
    assert (jam.density_profile == [0, 1] * 4).all() and (jam.density_profile_sem == 0).all()
    assert (epfb.evolve(**call, start_alpha=0).particles.sel(time=0) == 0).all()


def test_a_steady_start_that_was_not_reached_warns(monkeypatch):
    monkeypatch.setattr("epfb_gpu.methods.scouts._TOLERANCE", -1)
    monkeypatch.setattr(settling, "_given_up", lambda job, _: Settling(50, apart=job.point.v > 0))
    with pytest.warns(epfb.StationarityWarning, match="start of 1 of 2 points.*v=1.0"):
        epfb.evolve(times=1, length=9, v=[0, 1], start="steady", **RUN)


def test_one_replica_of_a_lattice_that_runs_empty(method):
    call = {"times": [0, 1e4, 1e18], "length": 30, "k": 3, "alpha": 0, "start": "jammed"}
    run = epfb.evolve(**call, profile=True, positions=True, replicas=1, method=method, **RUN)
    run = run.squeeze()
    assert run.particles.values.tolist() == [10, 0, 0] and run.exits.values.tolist() == [0, 10, 10]
    assert run.density_profile.values.tolist() == [[1, 0, 0] * 9 + [1], [0] * 28, [0] * 28]
    assert run.density_profile_sem.isnull().all() and run.positions[1:].isnull().all()


def assert_snapshots_are_sound(run, k):
    """Of one replica on a fixed lattice."""
    occupied = run.density_profile.squeeze().values
    assert np.isin(occupied, [0, 1]).all()
    assert (occupied.sum(axis=1) == run.particles.squeeze()).all()
    assert (run.positions.count("rod").squeeze() == run.particles.squeeze()).all()
    assert not (run.positions.diff("rod") > -k).any()
    assert (run.entries.diff("time") >= 0).all() and (run.exits.diff("time") >= 0).all()


@pytest.mark.slow
@settings(derandomize=True, deadline=None, max_examples=30)
@given(
    k=st.integers(1, 6),
    size=st.integers(5, 80),
    v=st.sampled_from([-3, 0, 4]),
    start=st.sampled_from(["empty", "jammed"]),
    seed=st.integers(0, 1000),
)
def test_snapshots_are_sound_with_rates_over_eight_decades(k, size, v, start, seed):
    random = np.random.default_rng(seed)
    rates = 10 ** random.uniform(-4, 4, size)
    rates[random.choice(size, 2, replace=False)] = 1e-4, 1e4
    times = np.r_[np.geomspace(1e-6, 9e6, 300), 1e7 + np.arange(-200, 1) * 1e-3]
    call = {"k": k, "v": v, "alpha": 1e4, "start": start, "model": "fixed", "replicas": 1}
    run = epfb.evolve_tracks(rates, times=times, **call, profile=True, positions=True, **RUN)
    assert_snapshots_are_sound(run, k)


@pytest.mark.slow
@pytest.mark.parametrize("v", [-1, 0, 1])
def test_snapshots_are_sound_and_still_resolve_single_hops_at_time_1e7(v):
    call = {"k": 2, "v": v, "length": 12, "model": "fixed", "replicas": 1, **RUN}
    run = epfb.evolve(times=1e7 + np.arange(20_000) / 20, **call, profile=True, positions=True)
    assert_snapshots_are_sound(run, 2)
    changes = np.flatnonzero(run.entries.diff("time").squeeze())
    # A float32 clock would let rods enter only at whole times.
    assert stats.chisquare(np.bincount(changes % 20 // 5)).pvalue > FALSE_ALARM


def test_a_glimpse_of_a_long_lattice_is_left_to_bkl():
    call = {"times": 2, "length": 100_000, "replicas": 1, **RUN}
    assert epfb.evolve(**call, particles=20_000).attrs["method"] == "bkl"
    assert epfb.evolve(**call).attrs["method"] == "wavefront"
    assert epfb.evolve(**call | {"length": 3000}, start="jammed").attrs["method"] == "wavefront"


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"start": [1, 9, 3], "k": 3}, ValueError, "overlapping rods at 1 and 3.*at least 3 apart"),
        ({"start": [4, 4]}, ValueError, "overlapping rods at 4 and 4"),
        ({"start": [0, 4]}, ValueError, "rod at 0, off the lattice"),
        ({"start": [19], "k": [1, 3]}, ValueError, "rod at 19, off .* positions 1 to 18"),
        ({"start": [np.inf]}, ValueError, "off the lattice"),
        ({"start": [1.5]}, ValueError, "whole numbers, not 1.5"),
        ({"start": [np.nan]}, ValueError, "whole numbers, not nan"),
        ({"start": 3}, TypeError, "sequence of positions"),
        ({"start": [[1], [2, 3]]}, TypeError, "sequence of positions"),
        ({"start": [True, False]}, TypeError, "sequence of positions"),
        ({"start": "jamed"}, ValueError, "did you mean 'jammed'"),
        ({"start": "empty", "particles": 0}, ValueError, "either start or particles"),
        ({"start": "steady", "model": ["fixed", "deep"]}, ValueError, "'deep' grows"),
        ({"start_alpha": 1}, ValueError, "add start='steady'"),
        ({"start": "steady", "start_alpha": -1}, ValueError, "start_alpha must be"),
        ({"start": "steady", "start_alpha": {"a": 1}}, TypeError, "start_alpha must be"),
        ({"start": "steady", "length": 10**7, "method": "bkl"}, ValueError, "steady' takes about"),
        ({"profile": "yes"}, TypeError, "profile must be True or False"),
        ({"profile": True, "length": 10**7, "times": range(9999)}, ValueError, "profiles of.*GB"),
        ({"profile": True, "model": "deep", "times": np.linspace(0, 1e7, 10**5), "k": 9,
          "replicas": 1}, ValueError, "profiles of.*GB"),
    ],
)  # fmt: skip
def test_bad_input_is_refused_before_any_work(arguments, error, message, monkeypatch):
    monkeypatch.setattr(time_course, "Run", None)
    with pytest.raises(error, match=message):
        epfb.evolve(**{"times": 1, "length": 20} | arguments)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"start": [3]}, "track 'b' has the positions 1 to 2"),
        ({"particles": 2, "k": 2}, "track 'b' has room for 1"),
        ({"start": "steady", "start_alpha": {"a": 1}}, r"start_alpha has no value.*\['b'\]"),
        ({"model": "deep"}, "model must be one of 'epfb', 'fixed'"),
    ],
)
def test_bad_input_for_tracks(arguments, message):
    with pytest.raises(ValueError, match=message):
        epfb.evolve_tracks({"a": [1] * 9, "b": [1, 1]}, times=1, **arguments)
