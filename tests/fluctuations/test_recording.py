"""`configurations` and `weights`: they agree with each other and the rest, and change nothing."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import epfb_gpu as epfb
from epfb_gpu.system import machine

RUN = {"seed": 1, "backend": "cpu"}
METHODS = pytest.mark.parametrize("method", ["wavefront", "bkl"])
TIMES = {
    "even": np.arange(0, 200, 1.3),
    "late and close": 150 + np.arange(40) * 1e-4,
    "uneven": np.geomspace(0.01, 200, 50),
    "one": [17],
}


def summed(weights, configurations):
    return np.r_[0, weights][configurations.fillna(0).values.astype(int)].sum(axis=-1)


def check(function, weights, **call):
    """Gives the run that has everything."""
    plain = function(**call, **RUN)
    both = function(**call, **RUN, weights=weights, configurations=True, profile=True)
    xr.testing.assert_equal(both[list(plain)], plain)
    xr.testing.assert_equal(function(**call, **RUN, weights=weights).signal, both.signal)
    np.testing.assert_allclose(both.signal, summed(weights, both.configurations), 0, 1e-13)
    for site in both.site.values[:: max(1, both.sizes["site"] // 5)]:
        there = (both.configurations == site).any("rod").mean("replica")
        xr.testing.assert_allclose(there, both.density_profile.sel(site=site, drop=True).fillna(0))
    assert not (both.configurations.diff("rod") >= 0).any()
    return both


@METHODS
@settings(derandomize=True, deadline=None, max_examples=25)
@given(
    length=st.sampled_from([4, 30, 300]),
    k=st.sampled_from([1, 3, [2, 4]]),
    times=st.sampled_from(list(TIMES)),
    replicas=st.sampled_from([1, 3, 21]),
    start=st.sampled_from(["empty", "jammed"]),
    others=st.sampled_from(
        [{}, {"v": 1}, {"beta": 0}, {"model": "fixed"}, {"drop_off": 0.02}, {"pause": 0.1}]
    ),
    changes=st.sampled_from([0.03, 1]),
)
@pytest.mark.slow
def test_the_signal_is_the_weights_summed(
    method, length, k, times, replicas, start, others, changes
):
    random, positions = np.random.default_rng(length), length - np.min(k) + 1
    stretch = (random.uniform(size=positions) < changes).cumsum()
    weights = random.normal(size=positions + 1)[stretch]
    call = {"length": length, "k": k, "alpha": 0.4, "times": TIMES[times], "start": start}
    run = check(epfb.evolve, weights, **call, **others, replicas=replicas, method=method)
    assert (run.configurations.count("rod") == run.particles).all()


@METHODS
def test_a_steady_start_with_both(method):
    call = {"length": 20, "k": 2, "times": [0, 4], "start": "steady", "start_alpha": 0.3}
    run = check(epfb.evolve, np.arange(19), **call, alpha=0, replicas=5, method=method)
    assert run.signal.sel(time=0).std() > 0 and (run.signal == run.signal.round()).all()


@pytest.mark.slow
def test_rods_that_attach_and_hop_back():
    call = {"length": 20, "k": 3, "times": range(30), "attach": 0.05, "backward": 0.3}
    check(epfb.evolve, np.arange(18) - 5, **call, drop_off_hit=0.2, replicas=3)


@pytest.mark.parametrize("others", [{}, {"rates": np.linspace(1, 2, 17), "length": None}])
@pytest.mark.parametrize("start", ["steady", "jammed"])
def test_rings(start, others):
    call = {"length": 17, "k": 3, "particles": [0, 1, 5], "model": ["epfb", "fixed"], "v": 0.5}
    run = check(epfb.evolve_ring, np.arange(17), **call | others, times=range(50), start=start)
    assert (run.configurations.count("rod") == run.particles).all()
    moved = run.configurations.sum("rod") - run.configurations.sel(time=0).sum("rod")
    assert not ((moved - run.hops) % 17).any() and run.hops.max() > 50


@METHODS
def test_configurations_are_on_the_fixed_lattice(method):
    call = {"k": 4, "length": 30, "times": range(0, 300, 7), "method": method, "replicas": 3}
    run = epfb.evolve(**call, model=["epfb", "fixed"], configurations=True, positions=True, **RUN)
    alone = epfb.evolve(**call, model=["epfb", "fixed"], positions=True, **RUN).positions
    xr.testing.assert_equal(run.positions.reindex_like(alone), alone)
    assert run.positions.max() > 60 and run.configurations.max() == 27
    assert run.configurations.dims == ("model", "k", "v", "alpha", "replica", "time", "rod")
    fixed = run.sel(model="fixed")
    np.testing.assert_array_equal(fixed.positions, fixed.configurations.sel(replica=0))


@METHODS
def test_each_track_has_its_own_weights(method):
    rates, weights = {"a": [1, 2, 1], "b": np.ones(40)}, {"b": np.arange(40) > 9, "a": [5, 0, -1]}
    weights["b"] = weights["b"].tolist()
    call = {"k": 2, "times": range(60), "configurations": True, "method": method}
    run = epfb.evolve_tracks(rates, weights=weights | {"unused": [1]}, **call, **RUN)
    for name, own in weights.items():
        track = run.sel(track=name)
        np.testing.assert_array_equal(track.signal, summed(own, track.configurations))
    alone = epfb.evolve_tracks({"a": rates["a"]}, weights=weights["a"], **call, **RUN)
    xr.testing.assert_equal(alone.signal, run.signal.sel(track=["a"]))


@pytest.mark.parametrize("size", [5e-324, 1e-300, 0, 1e100])
def test_weights_of_any_size(size):
    run = epfb.evolve(length=4, times=range(9), weights=[size] * 4, **RUN)
    np.testing.assert_allclose(run.signal, size * run.particles, rtol=1e-15)


def test_combining():
    def course(seed, **changes):
        call = {"length": 20, "times": [0, 5, 40], "weights": np.arange(20), "replicas": 4}
        return epfb.evolve(**call | changes, seed=seed, configurations=True, backend="cpu")

    runs = [course(1, alpha=0.05), course(2), course(3)]
    both = epfb.combine(runs)
    assert runs[0].sizes["rod"] < both.sizes["rod"] == both.rod.size
    there = both.sel(alpha=1)
    np.testing.assert_array_equal(there.signal, summed(np.arange(20), there.configurations))
    xr.testing.assert_allclose(there.signal_mean, there.signal.mean("replica"))
    with pytest.raises(ValueError, match="dataset 2 has other weights"):
        epfb.combine([both, course(4, weights=np.ones(20))])
    assert "signal_mean" not in epfb.combine([both, course(4, weights=None)])


TRACKS = {"rates": {"a": [1, 2, 1], "b": [1, 1]}}


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        ("evolve", {"k": 3, "length": 9, "weights": [1] * 9}, r"has 9 .* 7 positions.*− k \+ 1"),
        ("evolve", {"length": [3, 5], "weights": [1] * 3}, "5 positions of the longest lattice"),
        ("evolve", {"length": 2, "weights": [1, np.nan]}, "position 2 has nan; give 0"),
        ("evolve", {"length": 2, "weights": "weights.csv"}, "must be numbers"),
        ("evolve", {"length": 2, "weights": 1}, "flat sequence"),
        ("evolve", {"length": 2, "weights": [1, 1], "model": "deep"}, "use configurations"),
        ("evolve", {"configurations": "yes"}, "True or False"),
        ("evolve_ring", {"k": 2, "length": 5, "particles": 1, "weights": [1] * 4}, "5 positions"),
        ("evolve_tracks", TRACKS | {"weights": [1, 1, 1]}, r"weights\['b'\] has 3.*2 positions"),
        ("evolve_tracks", TRACKS | {"weights": {"a": [1, 1, 1]}}, "no value for 1 track"),
    ],
)
def test_mistakes_are_named(function, arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        getattr(epfb, function)(times=1, **arguments)


def test_configurations_that_would_not_fit_are_refused_with_their_size(monkeypatch):
    monkeypatch.setattr(machine, "memory", lambda: 8 * 10**9)
    with pytest.raises(ValueError, match=r"up to 500 rods at 1,000 times.* 61\.2 GB.*or weights"):
        epfb.evolve(times=range(1000), replicas=10_000, configurations=True)
