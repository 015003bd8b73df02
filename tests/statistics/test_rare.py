"""Errors allow for rare queues, keep their gain elsewhere, and flag what no run could see."""

import warnings
from functools import partial

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import epfb_gpu as epfb
from epfb_gpu.kernels.host.stays import REACHED_ROWS, allowance, at, reach, weighed
from epfb_gpu.statistics import rare

from ..scores import agree, freedom, scores
from .test_tails import copies

tracks = partial(epfb.simulate_tracks, k=10, backend="cpu")

SHORT_GENE = np.where(np.arange(1, 41) == 36, 0.1, 10)
LONG_GENE = np.random.default_rng(1).lognormal(2, 0.5, 300)
LONG_GENE[200] = 0.2
UNSEEN = "too rare for this run.*'well_sampled'.*raise events"


def profile_scores(run, truth, error=0):
    found, sem = (
        run[f"density_profile{end}"].values.reshape(-1, len(truth)) for end in ("", "_sem")
    )
    return scores(found, np.hypot(sem, error), truth).reshape(found.shape)


@pytest.mark.parametrize("options", [{}, {"estimator": "plain"}, {"method": "bkl"}], ids=str)
@pytest.mark.slow
def test_a_queue_of_three_behind_a_pause(options):
    truth = epfb.exact(rates=SHORT_GENE, k=10, alpha=0.005).density_profile.values.ravel()
    assert truth[5] == pytest.approx(5.0378e-4, rel=1e-4)
    for seed in range(1, 41 if not options else 11):
        run = tracks(SHORT_GENE, alpha=0.005, events=1e4, seed=seed, **options)
        assert agree(profile_scores(run, truth), freedom(64)) and run.well_sampled.all(), seed


def test_the_gain_stays_where_no_queue_reaches():
    controlled, plain = (
        tracks(SHORT_GENE, alpha=0.005, events=1e4, seed=9, estimator=each).squeeze()
        for each in ("controlled", "plain")
    )
    gains = plain.density_profile_sem / controlled.density_profile_sem
    assert gains.median() > 10 and plain.current_sem / controlled.current_sem > 100
    assert gains.sel(site=6) < 3  # the third rod behind the pause


def long_run(rates, alpha):
    return tracks(rates, alpha=alpha, events=2e7, seed=0, estimator="plain").squeeze()


@pytest.mark.slow
def test_a_precision_does_not_hide_a_long_queue():
    truth = long_run(LONG_GENE, 0.1)
    density, error = truth.density_profile.values, truth.density_profile_sem.values
    assert abs(density[70] - 0.00678) < 4 * np.hypot(error[70], 0.00001)
    runs = [tracks(LONG_GENE, alpha=0.1, precision=1e-3, seed=seed) for seed in range(1, 21)]
    found = np.vstack([profile_scores(run, density, error) for run in runs])
    assert agree(found, freedom(64)) and abs(found[0, 70]) < 3


@pytest.mark.slow
@pytest.mark.parametrize("mirrored", [False, True])
def test_a_queue_that_nearly_reaches_the_entry(mirrored):
    alpha, *rates = np.r_[0.19, LONG_GENE][:: -1 if mirrored else 1]
    truth = long_run(rates, alpha)
    run = tracks(copies(np.array(rates), 200), alpha=alpha, events=1e4, seed=1)
    error = np.hypot(run.current_sem, truth.current_sem.item())
    found = scores(run.current_mean, error, truth.current_mean.item())
    assert agree(found, freedom(64)) and found.std() < 1 and abs(found.mean()) < 0.4


@pytest.mark.parametrize(
    ("point", "most"),
    [
        ({"k": 4, "alpha": 0.1, "beta": 0.9}, 0.02),
        ({"k": 4, "alpha": 0.1, "beta": 0.9, "v": 1}, 0.02),
        ({"k": 1, "alpha": 0.9, "beta": 0.1}, 0.05),
        ({"k": 4}, 0.02),
        ({"k": 4, "v": -1}, 0.05),
    ],
    ids=str,
)
def test_an_ordinary_run_needs_little_allowance(point, most):
    run = epfb.simulate(**point, length=100, events=2e5, seed=1, backend="cpu")
    for name in "current", "density":
        assert 0 < (run[f"{name}_allowance"] / run[f"{name}_sem"]) ** 2 < most


# A contact would hold its leader for e^30 times its wait, and jam the lattice.
STICKY = {"k": 2, "length": 8, "v": -15, "theta": 0, "alpha": 1e-8}
# A second rod would wait far longer behind the last site than all rods together do at its own.
STEEP = {"rates": [1e6, 1e6, 1e6, 1e-3], "k": 2, "alpha": 1e-8}


@pytest.mark.parametrize(("function", "system"), [("simulate", STICKY), ("simulate_tracks", STEEP)])
def test_a_state_that_no_run_could_see_is_flagged(function, system):
    with pytest.warns(epfb.StationarityWarning, match=f"1 of 1 point .*{UNSEEN}") as caught:
        run = getattr(epfb, function)(**system, events=1e3, seed=1, backend="cpu")
    assert len(caught) == 1 and run.stationary.all() and not run.well_sampled.any()
    assert run.replicas.item() == 64 and run.events.max() < 1010  # as asked for
    assert (epfb.exact(**system).density_profile > 100 * run.density_profile).any()


@pytest.mark.parametrize(
    "more", [{"events": 2e5}, {"precision": 0.01}, {"precision": 0.01, "events": 1e3}], ids=str
)
def test_a_longer_run_sees_it(more):
    with warnings.catch_warnings(action="error"):
        run = epfb.simulate_tracks(**STEEP, **more, seed=1, backend="cpu")
    truth = epfb.exact(**STEEP).density_profile.values.ravel()
    assert run.well_sampled.all() and agree(profile_scores(run, truth), freedom(64))


@pytest.mark.slow
def test_a_precision_gives_up_on_such_a_point():
    with pytest.warns(epfb.StationarityWarning, match=UNSEEN) as caught:
        sweep = STICKY | {"v": [-15, 0], "alpha": 1e-10}
        run = epfb.simulate(**sweep, precision=1e-3, replicas=8, seed=1, backend="cpu")
    assert len(caught) == 1 and run.events.max() < 1.01e7
    assert run.precision_met.values.ravel().tolist() == [False, True]


@pytest.mark.filterwarnings("ignore:.*too rare")
def test_flags_and_allowances_are_pooled_and_drawn():
    sweep = STICKY | {"v": [-15, 0], "events": 1e3, "backend": "cpu"}
    runs = [epfb.simulate(**sweep, seed=seed, replicas=16 * seed) for seed in (1, 2)]
    both = epfb.combine(runs)
    assert both.well_sampled.values.ravel().tolist() == [False, True]
    times = [run.elapsed.sum("replica") for run in runs]
    for name in "current_allowance", "density_allowance":
        parts = [run[name] * time / sum(times) for run, time in zip(runs, times, strict=True)]
        np.testing.assert_allclose(both[name], np.hypot(*parts))
    assert (both.current_sem >= both.current_allowance).all()
    legend = epfb.plot_observable(both, "current", theory=False).get_legend()
    assert [each.get_text() for each in legend.get_texts()] == ["not well sampled"]


def test_a_ring_has_no_allowance():
    ring = epfb.simulate_ring(particles=3, length=9, events=1e3, seed=1, backend="cpu")
    assert not {"well_sampled", "current_allowance"} & {*ring, *epfb.combine([ring])}


@pytest.mark.slow
@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    k=st.integers(1, 12),
    exponents=st.lists(st.floats(-12, 12), min_size=2, max_size=30),
    v=st.floats(-20, 20),
    theta=st.floats(0, 1),
    burn_in=st.sampled_from([0, 2000]),
    replicas=st.sampled_from([2, 8]),
)
def test_any_point_has_finite_errors(exponents, **point):
    alpha, *rates = (10 ** np.array(exponents)).clip(1e-12, 1e12)
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        warnings.simplefilter("error", RuntimeWarning)
        run = tracks(rates, alpha=alpha, **point, events=1000, contacts=True, seed=1)
    errors = run[["current_sem", "density_sem", "density_profile_sem", "contact_profile_sem"]]
    assert all(np.isfinite(each).all() for each in errors.values())
    xr.testing.assert_allclose(epfb.combine([run]).current_sem, run.current_sem, rtol=1e-6, atol=0)


@settings(derandomize=True, deadline=None)
@given(st.lists(st.floats(-2, 3), min_size=1, max_size=40), st.integers(1, 5))
def test_each_bond_gets_the_worst_queue_that_reaches_it(exponents, step):
    """However many heads lie between, and even if a longer one has passed them."""
    waits = 10 ** np.array(exponents)
    busy, size = waits / 2000, len(waits)
    heads, arriving = np.array([waits, 1e4 * busy, busy]), np.zeros((REACHED_ROWS, size))
    order = np.argsort(-waits, kind="stable")
    reach(heads, order, step, 1, 0, np.zeros(size), arriving)
    for x in range(size):
        ahead = enumerate(range(x + step, size, step), 1)
        worst = max((allowance(weighed(waits[y], 1e4 * busy[y] ** n)) for n, y in ahead), default=0)
        assert allowance(at(arriving, x)) == pytest.approx(worst, rel=1e-9, abs=1e-25)


@settings(derandomize=True, deadline=None)
@given(st.lists(st.sampled_from([0, 1e-24, 0.5, 1, 1.000001, 3e30]), min_size=1, max_size=300))
def test_heads_are_taken_longest_first_and_equal_ones_by_their_place(durations):
    durations = np.array(durations, float)
    assert (rare._longest_first(durations) == np.argsort(-durations, kind="stable")).all()


def test_a_run_of_a_few_long_bursts_is_marked():
    """Once a rod has entered, it draws in thousands. The contacts were off by over 6 errors."""
    rates = [0.709, 9.841, 9.286, 0.787, 1.019, 1.071, 1.82, 2.637]
    tracks = {f"copy {number}": np.multiply(rates, 1 + 1e-13 * number) for number in range(4)}
    with pytest.warns(epfb.StationarityWarning):
        run = epfb.simulate_tracks(tracks, k=2, alpha=9e-10, v=-15.56, events=9000, seed=1)
    assert not run.well_sampled.any()


@pytest.mark.parametrize("replicas", [1, 2])
def test_a_tiny_run_is_not_taken_for_one_of_bursts(replicas):
    assert epfb.simulate(length=10, events=100, replicas=replicas, seed=1).well_sampled.all()
