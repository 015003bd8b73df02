"""What the analyses take, give and refuse."""

import warnings

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import epfb_gpu as epfb
from epfb_gpu.system import machine

RUN = {"seed": 1, "backend": "cpu"}
ANALYSES = {
    "particles": epfb.histogram,
    "gaps": epfb.histogram,
    "signal": epfb.autocorrelation,
    "exits": epfb.diffusion,
}
each_analysis = pytest.mark.parametrize(("name", "analysis"), ANALYSES.items())


def course(**changes):
    call = {"times": np.arange(0, 400, 10), "length": 8, "k": [1, 2], "alpha": [0.3, 1]}
    call |= {"start": "steady", "configurations": True, "weights": np.arange(8) / 4}
    return epfb.evolve(**call | RUN | changes)


@pytest.fixture(scope="module")
def run():
    return course()


def made_up(values):
    return xr.Dataset(
        {"x": (("replica", "time"), values)}, {"time": 0.1 * np.arange(values.shape[1])}
    )


@settings(derandomize=True, deadline=None, max_examples=20)
@given(replicas=st.integers(3, 30), times=st.integers(2, 40), offset=st.sampled_from([0, -5, 1e9]))
def test_they_are_the_plain_sums(replicas, times, offset):
    values = np.random.default_rng([replicas, times]).poisson(3, (replicas, times)) + offset
    found = epfb.histogram(made_up(values), "x")
    shares = (values[..., np.newaxis] == found.value.values).mean(axis=1)
    np.testing.assert_allclose(found.probability, shares.mean(axis=0))
    plain = shares.std(axis=0, ddof=1) / np.sqrt(replicas)
    is_common = (shares > 0).all(axis=0) & (shares < 1).all(axis=0)
    np.testing.assert_allclose(found.probability_sem[is_common], plain[is_common], atol=1e-8)
    assert (found.probability_sem > plain - 1e-8).all()

    found, own = epfb.autocorrelation(made_up(values), "x"), values - values.mean(axis=0)
    direct = [(own[:, lag:] * own[:, : times - lag]).mean() for lag in range(times)]
    np.testing.assert_allclose(found.autocorrelation, direct / direct[0], atol=1e-9)
    assert (found.autocorrelation[0], found.autocorrelation_sem[0]) == (1, 0)
    assert found.lag.values.tolist() == [lag / 10 for lag in range(times)]


@each_analysis
def test_they_keep_the_points_and_take_any_selection(run, name, analysis):
    whole = analysis(run, name)
    mean, error = whole.values()
    assert mean.dims[:3] == error.dims[:3] == ("k", "v", "alpha") and np.isfinite(error).all()
    assert all({"long_name", "units"} <= {*each.attrs} for each in whole.variables.values())
    one = analysis(run.sel(k=2, v=0, alpha=1).transpose(), name)
    xr.testing.assert_allclose(one, whole.sel(k=2, v=0, alpha=1).reindex_like(one))


@each_analysis
def test_they_work_on_a_file_and_can_be_saved(run, name, analysis, tmp_path):
    epfb.save(run, tmp_path / "run.nc")
    epfb.save(analysis(epfb.load(tmp_path / "run.nc"), name), tmp_path / "found.nc")
    xr.testing.assert_equal(found := epfb.load(tmp_path / "found.nc"), analysis(run, name))
    with pytest.raises(ValueError, match="no replicas to pool"):
        epfb.combine([found, found])


@each_analysis
def test_points_with_fewer_replicas_or_none(name, analysis):
    few = course(k=2, alpha=1, replicas=40, weights=np.arange(7) / 4)
    many = course(k=1, alpha=0.3, replicas=70)
    found = analysis(epfb.combine([few, many]), name)
    alone = analysis(few, name)
    xr.testing.assert_allclose(found.reindex_like(alone), alone)
    assert all(each.sel(k=1, alpha=1).isnull().all() for each in found.values())


def test_tracks_keep_their_names():
    rates = {"a": [1, 2, 1], "=b": [1] * 6}
    run = epfb.evolve_tracks(rates, alpha={"a": 0.5, "=b": 1}, times=[0, 9], start="steady", **RUN)
    found = epfb.histogram(run, "particles")
    assert found.probability.dims == ("track", "k", "v", "value") and "site" not in found.dims
    assert found.probability.sel(track="a", value=slice(4, None)).sum() == 0


@pytest.mark.parametrize(("model", "gaps"), [("epfb", [0, 3]), ("fixed", [0, 3]), ("deep", [2, 5])])
def test_gaps_are_the_empty_sites(model, gaps):
    run = epfb.evolve(times=0, k=3, length=20, start=[1, 4, 10], model=model, configurations=True)
    found = epfb.histogram(run, "gaps").probability.squeeze()
    assert found.sel(value=gaps).values.tolist() == [0.5, 0.5]


def test_what_does_not_fluctuate():
    run = course(alpha=0)
    assert epfb.autocorrelation(run, "particles").autocorrelation.isnull().all()
    assert epfb.histogram(run, "gaps").probability.isnull().all()
    assert (epfb.histogram(run, "particles").probability == 1).all()
    assert (epfb.diffusion(run, "exits").diffusion == 0).all()


def test_a_drifting_mean_and_short_times_are_warned_of():
    filling = epfb.evolve(times=range(40), length=100, **RUN)
    with pytest.warns(epfb.StationarityWarning, match="drifts at .*start='steady'"):
        epfb.autocorrelation(filling, "particles")
    with pytest.warns(epfb.StationarityWarning, match="too short.*run to later times"):
        epfb.diffusion(filling, "entries")


def test_no_exit_yet_is_no_diffusion_constant():
    with pytest.warns(epfb.StationarityWarning, match="too short"):
        epfb.diffusion(epfb.evolve(times=range(30), length=100, **RUN), "exits")
    with warnings.catch_warnings(action="error"):
        epfb.diffusion(epfb.evolve(times=range(30), length=5, alpha=0, **RUN), "exits")
        epfb.diffusion(epfb.evolve_ring(times=range(30), length=5, particles=[0, 5]), "hops")


def test_series_of_ones_own(run):
    own = run.assign(left=run.exits.diff("time"), full=run.particles > 3)
    found = epfb.histogram(own, "left")
    mean = (found.probability * found.value).sum("value")
    xr.testing.assert_allclose(mean, own.left.mean(["replica", "time"]))
    with pytest.raises(ValueError, match=r"NaN at some.*dropna"):
        epfb.autocorrelation(own, "left")
    assert np.isfinite(epfb.autocorrelation(own.sel(k=1), "full").autocorrelation).all()


def test_gaps_on_a_ring_need_all_its_rods():
    ring = epfb.evolve_ring(length=10, particles=5, times=0, configurations=True)
    with pytest.raises(ValueError, match="need all its rods"):
        epfb.histogram(ring.sel(rod=[0, 1]), "gaps")


@pytest.mark.parametrize("times", [[200, 400], np.geomspace(1, 400, 15), np.arange(200, 401, 50)])
@pytest.mark.filterwarnings("error")
def test_diffusion_takes_any_times(times):
    found = epfb.diffusion(epfb.evolve(times=times, length=1, replicas=4000, **RUN), "exits")
    assert abs(found.diffusion - 0.25) < 4 * found.diffusion_sem < 0.05


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda d: epfb.histogram("run.nc", "exits"), "load reads files"),
        (
            lambda d: epfb.diffusion(epfb.exact(length=3), "exits"),
            "needs a time course: use evolve",
        ),
        (lambda d: epfb.histogram(d, "particle"), "choose from particles,.*gaps.*mean 'particles'"),
        (lambda d: epfb.histogram(d, "particles_mean"), "no series 'particles_mean'"),
        (lambda d: epfb.autocorrelation(d, "gaps"), "no series 'gaps'; choose from"),
        (lambda d: epfb.autocorrelation(d, ["exits"]), "no series"),
        (lambda d: epfb.diffusion(d, "hops"), "on a ring, by evolve_ring"),
        (lambda d: epfb.histogram(d.drop_vars("signal"), "signal"), "give it weights"),
        (lambda d: epfb.histogram(d.drop_dims("rod"), "gaps"), "give it configurations=True"),
        (lambda d: epfb.histogram(d, "signal"), "whole numbers, and signal has 0.25.*round"),
        (lambda d: epfb.histogram(d.sel(k=1, drop=True), "gaps"), "lost its coordinate k"),
        (lambda d: epfb.histogram(d.sel(replica=[0]), "gaps"), "single replica; run more"),
        (lambda d: epfb.histogram(d.sel(time=slice(999, None)), "exits"), "no values along time"),
        (lambda d: epfb.diffusion(d.sel(replica=0), "exits"), "single replica"),
        (lambda d: epfb.autocorrelation(d.isel(time=[0, 1, 3]), "signal"), "evenly.*10 to 20"),
        (lambda d: epfb.autocorrelation(d.isel(time=0), "signal"), "two or more increasing"),
        (lambda d: epfb.diffusion(d.isel(time=[2, 1]), "exits"), "two or more increasing"),
    ],
)
def test_mistakes_are_named(run, call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call(run)


def test_a_histogram_too_wide_for_memory_is_refused(monkeypatch):
    monkeypatch.setattr(machine, "memory", lambda: 10**9)
    with pytest.raises(ValueError, match=r"1,000,000,001 values.*64\.0 GB.*round"):
        epfb.histogram(made_up(np.array([[0], [10**9]])), "x")
