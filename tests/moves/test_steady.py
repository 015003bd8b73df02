"""Simulated steady states of rods that do more than hop."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import epfb_gpu as epfb
from tests.tiers import validated

from ..scores import agree, freedom, scores
from . import reference
from .systems import (
    EVERYTHING,
    INGREDIENTS,
    KNOWN,
    LATTICE,
    NAMES,
    ON_THE_WAVEFRONT,
    on_tracks,
    scores_by_name,
    solved,
    system,
)

RUN = {"seed": 1, "backend": "cpu"}
FREEDOM = freedom(64)


def of(run, name, expected):
    mean = run[name if name.endswith("profile") else f"{name}_mean"]
    return scores(mean, run[f"{name}_sem"], expected)


@pytest.mark.parametrize("method", ["auto", "bkl"])
@pytest.mark.parametrize(("given", "values"), KNOWN, ids=str)
def test_known_values(given, values, method):
    run = epfb.simulate(**LATTICE, **given, events=3e4, method=method, **RUN)
    known = {name: value for name, value in zip(NAMES, values, strict=True) if value}
    assert agree(np.concatenate([of(run, *each) for each in known.items()]), FREEDOM)
    assert run.stationary.all() and run.burn_in_measured.all()
    needs_bkl = given.keys() & {"drop_off_hit", "attach", "backward"} or method == "bkl"
    assert run.attrs["method"] == ("bkl" if needs_bkl else "wavefront")


CASES = [("bkl", each) for each in INGREDIENTS] + [("wavefront", x) for x in ON_THE_WAVEFRONT]


@pytest.mark.parametrize(("method", "ingredient"), CASES)
def test_random_lattices(method, ingredient):
    found = []
    for seed in range(4):
        rates, given = system(np.random.default_rng([4, seed]), ingredient, method == "wavefront")
        options = {"events": 1e4, "method": method, "contacts": True}
        run = epfb.simulate_tracks(**on_tracks(rates, given), **options, **RUN)
        found += [each.ravel() for each in scores_by_name(run, solved(rates, given)).values()]
    assert agree(np.concatenate(found), FREEDOM)


@pytest.mark.parametrize("method", ["wavefront", "bkl"])
def test_entries_balance_exits_and_drops(method):
    given = {"k": 3, "length": 60, "alpha": 0.3, "drop_off": 0.01, "drop_off_blocked": 0.05}
    run = epfb.simulate(**given, events=1e5, method=method, **RUN).squeeze()
    left = run.entry_current - run.current - run.drop_current
    assert agree(scores(left.mean(), left.std(ddof=1) / 8, 0), 64)
    assert_allclose(run.drop_profile.sum(), run.drop_current_mean, rtol=1e-9)


def test_attachments_make_up_the_balance():
    """For k = 1 and v = 0, rods land at the rate `attach` on every empty site."""
    run = epfb.simulate(length=40, attach=0.02, drop_off_hit=0.1, events=1e5, **RUN).squeeze()
    left = run.entry_current + 0.02 * 40 * (1 - run.density) - run.current - run.drop_current
    assert agree(scores(left.mean(), left.std(ddof=1) / 8, 0), 64)


@pytest.mark.validate
@pytest.mark.parametrize(
    ("given", "density", "current"),
    [
        ({"attach": 0.003, "drop_off": 0.007, "alpha": 0.3, "beta": 0.7}, 0.3, 0.21),
        ({"backward": 0.4, "alpha": 0.6 * 0.2, "beta": 0.6 * 0.8}, 0.2, 0.6 * 0.16),
    ],
    ids=["Langmuir", "backward"],
)
def test_closed_forms_at_length_500(given, density, current):
    run = epfb.simulate(length=500, **given, replicas=32, events=5e5, **RUN)
    found = of(run, "density_profile", density), of(run, "current", current)
    assert agree(np.concatenate([*found, of(run, "density", density)]), 32)
    assert run.stationary.all() and run.density_sem < 0.002


@pytest.mark.parametrize("backward", [0.3, 1, 2])
@pytest.mark.parametrize("length", [20, validated(500)])
def test_a_ring_with_hops_back(length, backward):
    rods = 2 * length // 5
    run = epfb.simulate_ring(length=length, particles=rods, backward=backward, events=1e5, **RUN)
    current = (1 - backward) * rods * (length - rods) / (length * (length - 1))
    assert agree(of(run, "current", current), 64) and run.stationary.all()


@pytest.mark.parametrize("model", ["epfb", "fixed"])
@pytest.mark.parametrize(("length", "particles"), [(9, 3), (7, 3), (6, 2), (5, 1)])
def test_rings_with_every_move(model, length, particles):
    given = {"v": 0.6, "theta": 1.3, "slide": 2, "backward": 0.3, "pause": 0.2, "unpause": 0.5}
    ring = {"length": length, "k": 2, "particles": particles}
    run = epfb.simulate_ring(**ring, **given, model=model, events=2e4, **RUN)
    assert agree(of(run, "current", reference.ring_current(**ring, **given)), 64)


@pytest.mark.filterwarnings("ignore:.*missed precision")
@pytest.mark.parametrize(
    ("function", "given"),
    [
        (epfb.simulate_ring, {"length": 8, "particles": 3, "backward": 1}),
        (epfb.simulate, {"length": 100, "drop_off": 1}),
    ],
    ids=["ring", "no exits"],
)
def test_a_precision_gives_up_on_a_current_of_0(function, given, monkeypatch):
    monkeypatch.setattr("epfb_gpu.statistics.precision.DEFAULT_EVENTS", 10**5)
    run = function(**given, precision=0.01, **RUN)
    assert not run.precision_met.any() and abs(run.current_mean) < 4 * run.current_sem


@pytest.mark.parametrize(
    "given",
    [
        {"alpha": 0, "attach": 0.1},
        {"beta": 0, "drop_off": 0.1},
        {"beta": 0, "drop_off_blocked": 0.3},
        {"beta": 0, "backward": 0.5},
        {"alpha": 0, "beta": 0, "attach": 0.1, "drop_off": 0.2},
        {"pause": 0.1, "unpause": 0, "drop_off": 0.05},
        {"beta": 1e-7, "drop_off": 0.1},
        {"drop_off_hit": 1e-9},
    ],
    ids=str,
)
def test_closed_ends_and_rare_moves(given):
    rates, given = np.r_[np.ones(5), given.get("beta", 0.5)], {"k": 2, "alpha": 0.6} | given
    lattice = {"length": 7, "beta": rates[-1]} | given
    expected = reference.steady(rates, **{n: x for n, x in given.items() if n != "beta"})
    run, exact = epfb.simulate(**lattice, events=2e4, **RUN), epfb.exact(**lattice)
    for name in (expected.keys() & exact.keys()) - {"density"}:
        assert_allclose(exact[name].squeeze(), expected[name], rtol=1e-6, atol=1e-13, err_msg=name)
        assert agree(of(run, name, exact[name]), FREEDOM), name
    assert run.stationary.all() and (run.elapsed > 0).all()


@pytest.mark.parametrize("function", [epfb.simulate, epfb.exact])
@pytest.mark.parametrize(
    ("given", "profile"),
    [
        ({"alpha": 0, "drop_off": 0.1}, [0, 0, 0, 0, 0]),
        ({"beta": 0}, [1, 0, 1, 0, 1]),
        ({"beta": 0, "backward": 0.5}, [1, 0, 1, 0, 1]),
        ({"alpha": 0, "beta": 0, "attach": 0.1}, [1, 0, 1, 0, 1]),
    ],
    ids=str,
)
def test_points_at_rest(function, given, profile):
    found = function(k=2, length=6, pause=1, unpause=3, **given).squeeze()
    assert found.density_profile.values.tolist() == profile
    assert_allclose(found.paused_profile, np.divide(profile, 4))
    assert not found.current.any() and not found.get("elapsed", found.current).any()


def test_blocked_rods_elsewhere_in_a_pack_change_no_digit():
    """Without any, the CPU takes a shorter way."""
    common = LATTICE | RUN | {"events": 2e3, "replicas": 8, "drop_off": 0.1, "threads": 1}
    swept = epfb.simulate(**common, drop_off_blocked=[0, 0.2]).sel(drop_off_blocked=0, drop=True)
    xr.testing.assert_equal(swept, epfb.simulate(**common))


def test_a_sweep_gives_each_point_its_method_and_its_own_numbers():
    common = LATTICE | RUN | {"events": 2e3}
    swept = epfb.simulate(**common, drop_off=[0, 0.1], backward=[0, 0.2], pause=[0, 0.1])
    assert swept.attrs["method"] == "wavefront,bkl"
    assert (swept.seed_index == (swept.backward > 0)).all()
    for given in {}, {"drop_off": 0.1}, {"pause": 0.1}, {"backward": 0.2, "drop_off": 0.1}:
        alone = epfb.simulate(**common, **given)
        part = swept.sel({"drop_off": 0, "backward": 0, "pause": 0} | given)
        for name in alone:
            np.testing.assert_array_equal(part[name], alone[name], name)
    kept = swept.sel(drop_off=0, backward=0)
    xr.testing.assert_equal(kept.entry_current_sem, kept.current_sem)
    assert not kept.drop_current.any() and not kept.drop_profile_sem.any()
    assert not swept.paused_profile.sel(pause=0).any()


@pytest.mark.parametrize("given", [{"drop_off": [0, 0.05], "pause": 0.1}, EVERYTHING], ids=str)
@pytest.mark.slow
def test_combine_and_files(given, tmp_path):
    runs = [epfb.simulate(**LATTICE, **given, events=1e4, seed=seed) for seed in (1, 2)]
    alone, both, exact = epfb.combine(runs[:1]), epfb.combine(runs), epfb.exact(**LATTICE, **given)
    for name in runs[0]:
        assert_allclose(alone[name], runs[0][name], rtol=1e-6, atol=1e-15, err_msg=name)
    names = *NAMES, "drop_profile", "paused_profile"
    assert agree(np.concatenate([of(both, name, exact[name]) for name in names]), FREEDOM)
    assert (both.entry_current_sem < 0.85 * runs[0].entry_current_sem).all()
    epfb.save(both, tmp_path / "both.nc")
    xr.testing.assert_identical(epfb.load(tmp_path / "both.nc"), both)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("method", ["wavefront", "bkl"])
@pytest.mark.parametrize("pause", [1e-7, 1e-6, 1e-5, 1e-4])
def test_a_rare_long_pause_is_right_or_marked(method, pause):
    rates, given = np.ones(7), {"k": 2, "alpha": 0.5, "pause": pause, "unpause": 1e-3}
    options = {"replicas": 16, "events": 5e3, "method": method, "contacts": True}
    run = epfb.simulate_tracks(**on_tracks(rates, given, 20), **options, **RUN)
    found = np.hstack(list(scores_by_name(run, solved(rates, given)).values()))
    trusted = run.stationary.values.ravel()
    assert trusted.sum() >= 15 and agree(found[trusted], freedom(16))


@pytest.mark.validate
def test_a_wall_that_langmuir_kinetics_holds():
    """With equal rates, the mean field has slopes Ω on both sides, and the wall at the centre."""
    length, omega = 400, 0.2
    rates = dict.fromkeys(["attach", "drop_off"], omega / length)
    run = epfb.simulate(length=length, alpha=0.2, beta=0.2, **rates, events=2e6, **RUN).squeeze()
    assert run.stationary and run.burn_in_measured
    assert agree(of(run, "density", 0.5), 64) and run.density_sem < 0.005  # by symmetry
    x = np.arange(20, 100) / length
    assert np.abs(run.density_profile[19:99] - 0.2 - omega * x).max() < 0.02
    with pytest.warns(epfb.StationarityWarning):
        epfb.simulate(length=length, alpha=0.2, beta=0.2, **rates, events=2e5, burn_in=2e4, **RUN)


def test_brackets_that_never_agree_mark_the_point(monkeypatch):
    """Against a strong bias, the lattice fills exponentially slowly."""
    monkeypatch.setattr("epfb_gpu.statistics.settling._patience", lambda job: 500)
    with pytest.warns(epfb.StationarityWarning):
        run = epfb.simulate(length=40, backward=4, events=1e3, **RUN)
    assert not run.stationary.any() and not run.burn_in_measured.any()
