"""Paired runs, and the errors of `compare`."""

import json

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import epfb_gpu as epfb

from ..scores import FALSE_ALARM, agree, calibrated, freedom, scores

pytestmark = pytest.mark.filterwarnings("ignore::epfb_gpu.StationarityWarning")

GENE = np.random.default_rng(1).gamma(3, 1 / 3, 60) + 0.1
SMALL = np.array([1, 0.6, 1.5, 0.8, 2, 0.5, 1, 1.2])
SHORT = {"k": 2, "alpha": 0.3, "events": 2e4, "seed": 1, "backend": "cpu"}


def changed(rates, site, factor=1.05):
    return rates * np.where(np.arange(len(rates)) == site, factor, 1)


VARIANTS = {"wild": SMALL, "early": changed(SMALL, 1), "late": changed(SMALL, 5)}


@pytest.mark.parametrize(("alpha", "v"), [(0.02, 0), (0.06, 0), (1, 0), (0.1, 0.5)])
def test_the_sensitivities_to_all_rates_sum_to_one(alpha, v):
    """Doubling every rate doubles the current."""
    tracks, alphas = {"wild": GENE}, {"wild": alpha}
    for site in range(-1, len(GENE)):  # the first is the entry
        for factor in 1.05, 0.95:
            tracks[name := f"{site} {factor}"] = changed(GENE, site, factor)
            alphas[name] = alpha * (factor if site < 0 else 1)
    run = epfb.simulate_tracks(tracks, k=10, v=v, alpha=alphas, paired=True, events=5e4, seed=1)
    up, down = epfb.compare(run, track="wild").ratio.values.ravel()[1:].reshape(-1, 2).T
    assert abs(((up - down) / 0.1).sum() - 1) < 0.01


def test_pairing_gains_a_thousandfold_over_the_spread_of_replicas():
    gene = np.random.default_rng(2).gamma(3, 1 / 3, 150) + 0.1
    tracks = {"wild": gene} | {str(site): changed(gene, site) for site in range(0, 150, 10)}
    given = {"k": 10, "alpha": 0.03, "events": 3e5, "seed": 1}
    runs = [epfb.simulate_tracks(tracks, **given, paired=True)]
    runs += [epfb.simulate_tracks(tracks, **given, estimator=x) for x in ("plain", "controlled")]
    paired, plain, controlled = (epfb.compare(x, track="wild").ratio_sem[1:].median() for x in runs)
    assert plain > 1000 * paired and controlled > 100 * paired


def _scores(seeds, names=("current", "density", "transit_time"), **given):
    """By variable and kind, those of one variant for each seed, against the master equation."""
    physics = {"k": 2, "alpha": 0.3} | {
        name: given.pop(name) for name in ("drop_off",) if name in given
    }
    exact, found = epfb.exact(rates=VARIANTS, **physics).squeeze(), {}
    for seed in range(seeds):
        run = epfb.simulate_tracks(VARIANTS, **physics, **given, seed=seed, backend="cpu").squeeze()
        track = ("early", "late")[seed % 2]
        for name in names:
            own, truth = epfb.compare(run, name, track="wild").sel(track=track), exact[name]
            ours, wild = truth.sel(track=track), truth.sel(track="wild")
            for kind, value in ("difference", ours - wild), ("ratio", ours / wild):
                found.setdefault((name, kind), []).extend(
                    scores(own[kind], own[f"{kind}_sem"], value)
                )
    return {key: np.array(each) for key, each in found.items()}


KINDS = {
    "paired": {"paired": True, "events": 2e4},
    "unpaired": {"events": 2e4},
    "precision": {"paired": True, "precision": 1e-3},
    "unpaired precision": {"precision": 1e-3},
    "more replicas": {"paired": True, "precision": 1e-3, "events": 5e3},
    "plain": {"paired": True, "events": 2e4, "estimator": "plain"},
    "bkl": {"paired": True, "events": 1e4, "method": "bkl"},
    "drop-off": {"paired": True, "events": 2e4, "drop_off": 0.05},
}


@pytest.mark.parametrize(
    ("kind", "seeds"),
    [
        *(pytest.param(kind, 40, marks=pytest.mark.slow) for kind in ("paired", "precision")),
        *(pytest.param(kind, 400, marks=pytest.mark.validate) for kind in KINDS),
    ],
)
def test_errors_are_calibrated(kind, seeds):
    for key, found in _scores(seeds, **KINDS[kind]).items():
        print(kind, *key, f"{found.mean():.2f} {found.std():.2f} {np.abs(found).max():.1f}")
        assert calibrated(found, freedom(64)) and agree(found, freedom(64)), key


@pytest.mark.validate
@pytest.mark.parametrize(("replicas", "estimator"), [(16, "controlled"), (64, "plain")])
def test_a_change_that_acts_only_through_rare_queues_has_no_tiny_error(replicas, estimator):
    """Most runs see no queue from so far ahead reach the entry. The truth is a far longer run's."""
    tracks = {"wild": GENE} | {str(site): changed(GENE, site) for site in range(31, 60, 7)}
    given = {"k": 10, "alpha": 0.02, "paired": True, "backend": "cpu"}
    truth = epfb.compare(epfb.simulate_tracks(tracks, **given, events=3e7, seed=999), track="wild")
    given |= {"events": 1e5, "replicas": replicas, "estimator": estimator}
    runs = (epfb.simulate_tracks(tracks, **given, seed=seed) for seed in range(60))
    found = xr.concat([epfb.compare(run, track="wild") for run in runs], "seed")
    errors = np.hypot(found.ratio_sem, truth.ratio_sem)
    assert agree(((found.ratio - truth.ratio) / errors).drop_sel(track="wild"), freedom(replicas))


@pytest.mark.parametrize("given", [{"events": 3e3}, {"precision": 2e-3}, {"precision": 0.05}])
def test_paired_points_have_one_burn_in_and_one_length(given):
    """Also where they need different methods."""
    sweep = {"alpha": [0.05, 1], "length": [6, 20], "backward": [0, 0.2], "replicas": 8}
    run = epfb.simulate(**sweep, **given, paired=True, seed=1, backend="cpu")
    for each in run.burn_in / (run.length + 1), run.events / (run.length + 1), run.replicas:
        assert len(np.unique(each)) == 1
    assert run.events.min() >= given.get("events", 1) and run.get("precision_met", run.events).all()
    assert json.loads(run.attrs["call"])["paired"]


def test_an_unpaired_call_is_recorded_as_before():
    assert "paired" not in epfb.simulate_tracks(VARIANTS, **SHORT).attrs["call"]


def test_tracks_of_different_lengths_pair_along_the_sites_that_they_share():
    """Fast sites at the end hardly hold anything up."""
    run = epfb.simulate_tracks({"a": SMALL, "b": [*SMALL, 1e4, 1e4]}, **SHORT, paired=True)
    assert np.corrcoef(run.current.squeeze())[0, 1] > 0.9999
    assert epfb.compare(run, track="a").difference_sem[1] < np.hypot(*run.current_sem) / 2


def test_equal_tracks_do_not_differ():
    found = epfb.compare(
        epfb.simulate_tracks({"a": SMALL, "b": SMALL}, **SHORT, paired=True), track="a"
    )
    assert (found.difference == 0).all() and (found.ratio == 1).all()
    assert found.ratio_sem[0] == 0 and found.ratio_sem[1] < 1e-9


def test_plain_errors_are_those_of_the_replicas_differences():
    run = epfb.simulate_tracks(VARIANTS, **SHORT, paired=True, estimator="plain").squeeze()
    by_hand = (run.current - run.current.sel(track="wild")).std("replica", ddof=1) / 8
    np.testing.assert_allclose(epfb.compare(run, track="wild").difference_sem, by_hand, 0.1)


@pytest.mark.parametrize("paired", [False, True])
def test_each_point_has_the_reference_of_its_own_other_parameters(paired):
    given = {"length": 8, "beta": 0.4, "v": [0, 0.1], "k": [1, 2], "alpha": [0.1, 0.1 + 0.2]}
    run, exact = epfb.simulate(**SHORT | given, paired=paired), epfb.exact(**given).density
    for reference in {"v": 0}, {"v": 0.1, "alpha": 0.1 + 0.2}:
        found = epfb.compare(run, "density_mean", **reference)
        at = {name: round(value, 9) for name, value in reference.items()}
        np.testing.assert_array_equal(found.difference, run.density_mean - run.density_mean.sel(at))
        assert found.ratio.dims == run.density_mean.dims and not found.ratio_sem.sel(at).any()
        assert agree(scores(found.ratio, found.ratio_sem, exact / exact.sel(at)), freedom(64))


def test_the_pairing_survives_files_and_combine(tmp_path):
    """One track lacks the first seed, so its replicas are in other places."""
    first = epfb.simulate_tracks({n: VARIANTS[n] for n in ("wild", "early")}, **SHORT, paired=True)
    second = epfb.simulate_tracks(VARIANTS, **SHORT | {"seed": 2}, paired=True)
    epfb.save(epfb.combine([first, second]), tmp_path / "both.nc")
    both = epfb.load(tmp_path / "both.nc")
    found, alone = (epfb.compare(each, track="wild").difference_sem for each in (both, second))
    assert 0.5 < found.sel(track="early") / alone.sel(track="early") < 0.9
    # The mean of one half of the replicas differs from that of all by the latter's error.
    assert 0.7 < found.sel(track="late") / both.current_sem.sel(track="wild") < 1.4
    epfb.save(epfb.compare(both, track="wild"), tmp_path / "change.nc")
    xr.testing.assert_equal(epfb.load(tmp_path / "change.nc").difference_sem, found)


def test_profiles_are_compared_by_position():
    tracks = {"wild": SMALL, "short": SMALL[:5], "long": [*SMALL, 1]}
    run, exact = epfb.simulate_tracks(tracks, **SHORT), epfb.exact(rates=tracks, k=2, alpha=0.3)
    found = epfb.compare(run, "density_profile", track="wild").squeeze()
    truth = exact.density_profile.values.ravel()
    expected = truth - truth[np.r_[0:8, 0:5, 0:8, 0]]
    assert found.difference[-1].isnull() and found.difference_sem[-1].isnull()
    assert agree(scores(found.difference[:-1], found.difference_sem[:-1], expected[:-1]), 50)


def test_tracks_that_were_cut_away_stay_away():
    run = epfb.simulate_tracks(VARIANTS, **SHORT)
    found = epfb.compare(run.sel(track=["wild", "late"]), "density_profile", track="wild")
    assert {*found.site_track.values} == {"wild", "late"}
    assert epfb.select_track(found, "late").position.values.tolist() == [*range(1, 9)]
    rods, density = (epfb.compare(run, name, track="wild") for name in ("rods", "density"))
    xr.testing.assert_allclose(rods.difference_sem, 8 * density.difference_sem)


def test_a_single_change_has_its_position():
    tracks = VARIANTS | {"two": changed(VARIANTS["late"], 0), "short": SMALL[:5]}
    found = epfb.compare(epfb.simulate_tracks(tracks, **SHORT), track="wild").changed_position
    np.testing.assert_array_equal(found, [np.nan, 2, 6, np.nan, np.nan])


def test_time_courses_and_points_at_rest():
    course = epfb.evolve(times=[1, 9], length=8, alpha=[0, 0.5, 1], replicas=40, seed=1)
    found = epfb.compare(course, "particles", alpha=1).sel(alpha=0.5)
    errors = np.hypot(*course.particles_sem.sel(alpha=[0.5, 1]).squeeze())
    np.testing.assert_allclose(found.difference_sem.squeeze(), errors)
    run = epfb.simulate(**SHORT | {"alpha": [0, 0.3]}, length=8, paired=True).squeeze()
    found = epfb.compare(run, alpha=0)
    assert found.ratio_sem.isnull().all() and np.isinf(found.ratio[1])
    np.testing.assert_allclose(found.difference_sem, run.current_sem, 0.02)


@pytest.mark.validate
def test_pairing_raises_no_more_alarms_of_drift():
    given = {"length": 20, "alpha": np.linspace(0.2, 0.3, 12), "events": 3e3, "replicas": 16}
    runs = (epfb.simulate(**given, paired=True, seed=seed) for seed in range(400))
    assert sum(not run.stationary.all() for run in runs) <= stats.binom.isf(FALSE_ALARM, 400, 0.005)


@pytest.mark.parametrize(
    ("name", "reference", "problem"),
    [
        ("current", {}, "needs a reference along track, as in track='wild'"),
        ("current", {"tracks": "wild"}, "along track, not along tracks"),
        ("current", {"track": "wlid"}, "no point at track='wlid'; did you mean 'wild'"),
        ("current", {"v": 1}, r"no point at v=1; it has \[0.0\]"),
        ("current", {"v": "0"}, "must be a number"),
        ("current", {"track": ["wild", "late"]}, "one value of track"),
        ("curent", {"track": "wild"}, "Did you mean 'current'"),
        ("rates", {"track": "wild"}, "no variable 'rates' with an error"),
    ],
)
def test_refusals(name, reference, problem):
    with pytest.raises((ValueError, TypeError), match=problem):
        epfb.compare(epfb.simulate_tracks(VARIANTS, **SHORT), name, **reference)


def test_a_paired_run_without_its_replicas_is_refused():
    run = epfb.simulate_tracks(VARIANTS, **SHORT, paired=True)
    for cut in run.isel(replica=0), run[["current_mean", "current_sem"]]:
        with pytest.raises(ValueError, match="the run was paired, and its errors need current"):
            epfb.compare(cut, track="wild")
    with pytest.raises(ValueError, match="is from compare"):
        epfb.combine([epfb.compare(run, track="wild")])
    with pytest.raises(TypeError, match="paired must be True or False"):
        epfb.simulate(paired="yes")
