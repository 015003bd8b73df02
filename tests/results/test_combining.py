"""`combine`."""

import json
import re
from functools import partial

import numpy as np
import pytest
import xarray as xr

import epfb_gpu as epfb
from epfb_gpu.backends.cpu import CpuBackend

from .. import reference
from ..running.support import TRACKS, call, interrupted, measured
from ..scores import against, agree, calibrated, scores

pytestmark = pytest.mark.filterwarnings("ignore::epfb_gpu.StationarityWarning")
RARE = "well_sampled", "current_allowance", "density_allowance"
STEADY = "wavefront", "bkl", "ring", "tracks", "precision"


def assert_close(found, expected, rtol=1e-6):
    for name in {*expected.data_vars} - {"precision_met"}:
        xr.testing.assert_allclose(found[name], expected[name], rtol=rtol, atol=1e-12)


def ratio_of_sums(values, weights):
    """The weighted mean along the last axis, and its standard error."""
    count = values.shape[-1]
    mean = (values * weights).sum(-1) / weights.sum(-1)
    residuals = (values - mean[..., None]) * weights
    return mean, residuals.std(-1, ddof=1) / np.sqrt(count) / weights.mean(-1)


@pytest.mark.parametrize("kind", STEADY)
def test_one_run_combines_to_itself(kind):
    run = call(kind, seed=1)
    assert_close(epfb.combine([run]), run)


def test_seeds_are_pooled_by_time():
    runs = [
        call("wavefront", seed=seed, replicas=replicas, events=events, estimator="plain")
        for seed, replicas, events in ((1, 20, 3000), (2, 1, 3000), (2**70, 7, 20000))
    ]
    both = epfb.combine(iter(runs))
    assert both.attrs["seed"] == f"1,2,{2**70}"
    assert [each["events"] for each in json.loads(both.attrs["calls"])] == [3000, 3000, 20000]
    assert (both.replicas == 28).all()
    assert both.seed_index[0, 0, 0].values.tolist() == [0] * 20 + [1] + [2] * 7
    times = np.concatenate([run.elapsed for run in runs], -1)
    for name in ("current", "density"):
        values = np.concatenate([run[name] for run in runs], -1)
        np.testing.assert_array_equal(both[name], values)
        mean, error = ratio_of_sums(values, times)
        expected = mean, np.hypot(error, both[f"{name}_allowance"])
        np.testing.assert_allclose((both[f"{name}_mean"], both[f"{name}_sem"]), expected, rtol=1e-6)
    np.testing.assert_allclose(both.density_profile.sum("site") / 30, both.density_mean, rtol=1e-6)
    assert_close(epfb.combine([epfb.combine(runs[:2]), runs[2]]), both, rtol=0.05)


def test_a_pooled_profile_has_the_error_of_its_replicas():
    singles = [call("wavefront", k=3, v=1, seed=seed, replicas=1) for seed in range(6)]
    profiles = np.stack([run.density_profile.squeeze() for run in singles], -1)
    times = np.array([run.elapsed.item() for run in singles])
    both = epfb.combine(singles).squeeze()
    np.testing.assert_allclose(
        (both.density_profile, both.density_profile_sem), ratio_of_sums(profiles, times), rtol=1e-9
    )


@pytest.mark.slow
def test_pooled_error_bars_are_calibrated():
    alphas = np.linspace(0.2, 1, 200)
    sweep = {"k": 2, "v": 1, "length": 6, "alpha": alphas, "events": 1000, "burn_in": 300}
    both = epfb.combine([call("wavefront", seed=n, replicas=16 * n, **sweep) for n in (1, 2, 3)])
    exact = [reference.open_lattice(6, 2, 1, alpha, 1) for alpha in alphas]
    both = both.isel(k=0, v=0, site=2)
    for mean, error, truth in (
        ("current_mean", "current_sem", [each["current"] for each in exact]),
        (
            "reduced_current_mean",
            "reduced_current_sem",
            [each["reduced_current"] for each in exact],
        ),
        ("density_profile", "density_profile_sem", [each["density_profile"][2] for each in exact]),
    ):
        scores = ((both[mean] - truth) / both[error]).values
        assert abs(scores.mean()) < 4 / np.sqrt(200)
        assert abs(scores.std() - 1) < 4 / np.sqrt(400)


@pytest.mark.parametrize(
    ("kind", "name", "values", "rest"),
    [
        ("wavefront", "k", [1, 2, 3], {}),
        ("wavefront", "length", [5, 20, 30], {}),
        ("wavefront", "alpha", [0, 0.3, 1], {"beta": "1-alpha"}),
        ("ring", "particles", [0, 3, 8], {}),
        ("tracks", "v", [0, 0.5, 1], {"alpha": {"=A1": 0.2, "b": 0.6}}),
        ("evolve", "k", [1, 2, 3], {"positions": False}),
    ],
)
def test_a_sweep_in_parts_is_the_sweep(kind, name, values, rest):
    parts = [call(kind, seed=1, **{name: some}, **rest) for some in (values[1:], values[:1])]
    assert_close(epfb.combine(parts), call(kind, seed=1, **{name: values}, **rest))


@pytest.mark.slow
def test_tracks_in_parts_are_the_whole():
    whole = call("tracks", seed=1)
    parts = [call("tracks", seed=1, rates={name: rates}) for name, rates in TRACKS.items()]
    assert_close(epfb.combine(parts), whole)
    assert_close(epfb.combine([whole.sel(track=["=A1"]), whole.sel(track=["b"])]), whole)


def test_series_are_pooled():
    runs = [call("evolve", seed=seed, replicas=replicas) for seed, replicas in ((1, 3), (2, 8))]
    both, exits = epfb.combine(runs), xr.concat([run.exits for run in runs], "replica")
    np.testing.assert_allclose(both.exits_mean, exits.mean("replica"))
    np.testing.assert_allclose(both.exits_sem, exits.std("replica", ddof=1) / np.sqrt(11))
    with pytest.warns(UserWarning, match="dataset 2 adds nothing"):
        xr.testing.assert_equal(epfb.combine([both, runs[1]]), both)


def test_points_that_no_run_has_are_marked(tmp_path):
    both = epfb.combine([call("wavefront", k=1, v=0, seed=1), call("wavefront", k=3, v=1, seed=1)])
    assert both.attrs["partial"] == 1
    assert both.replicas.squeeze().values.tolist() == [[20, 0], [0, 20]]
    assert both.current_mean.isnull().equals(both.replicas == 0)
    epfb.save(both, tmp_path / "a.nc")
    xr.testing.assert_identical(epfb.load(tmp_path / "a.nc"), both)


def test_a_partial_run_can_be_completed():
    run = partial(call, "wavefront", seed=1, k=1, threads=1)
    whole, total = measured(run)
    part = interrupted(run, 0.9 * total)[0].partial()
    missing = part.v[part.replicas.squeeze() == 0].values
    both = epfb.combine([part, run(v=missing)])
    assert "partial" not in both.attrs
    assert_close(both, whole)


def test_a_drifting_run_taints_the_pool():
    filling = call("wavefront", seed=2, burn_in=0, events=1)
    assert not epfb.combine([call("wavefront", seed=1), filling]).stationary.any()


@pytest.mark.slow
@pytest.mark.parametrize(
    "kind", ["wavefront", "contacts", "tracks", "ring", "profile", "precision"]
)
def test_identical_points_are_taken_once(kind, capsys):
    """As when an interrupted sweep is completed by one that overlaps it."""
    run = partial(call, kind, seed=1)
    whole = run(v=[0, 1, 2])
    both = epfb.combine([run(v=[0, 1]), run(v=[1, 2])])
    assert re.search(r"dataset 2 repeats \d+ points?, taken only once", capsys.readouterr().err)
    xr.testing.assert_allclose(both, epfb.combine([whole]), rtol=1e-12)
    with pytest.warns(UserWarning, match="dataset 2 adds nothing"):
        xr.testing.assert_allclose(epfb.combine([whole, whole]), both, rtol=1e-12)


def test_an_interrupted_phase_diagram_is_completed(monkeypatch):
    monkeypatch.setattr(CpuBackend, "batch_size", lambda *_: 20)
    rates = [0.2, 0.4, 0.6, 0.8]
    run = partial(call, "wavefront", seed=1, k=2, v=0, alpha=rates, beta=rates, threads=1)
    whole, total = measured(run)
    part = interrupted(run, 0.65 * total)[0].partial()
    missing = part.beta[(part.replicas == 0).any(["k", "v", "alpha"])].values
    assert (part.replicas.sel(beta=missing) > 0).sum() > 0
    both = epfb.combine([part, run(beta=missing)])
    assert "partial" not in both.attrs
    xr.testing.assert_allclose(both, epfb.combine([whole]), rtol=1e-12)


@pytest.mark.slow
def test_the_same_replicas_are_not_counted_twice():
    first, second = call("wavefront", seed=1), call("wavefront", seed=2)
    overlapping = call("wavefront", seed=1, k=[3, 4], replicas=5, events=50)
    third = call("wavefront", seed=3)
    for runs in ([first, overlapping], [epfb.combine([first, each]) for each in (second, third)]):
        with pytest.raises(ValueError, match=r"dataset 2 repeats a point.*same seed, 1,"):
            epfb.combine(runs)
    both, fewer = epfb.combine([second, first]), call("wavefront", seed=1, replicas=9)
    with pytest.warns(UserWarning, match="dataset [13] adds nothing"):
        again = epfb.combine([fewer, both, second])
    assert_close(again.drop_vars("seed_index"), both.drop_vars("seed_index"), 1e-12)


def test_methods_are_pooled_even_with_one_seed():
    runs = [call("wavefront", seed=1, method=each, estimator="plain") for each in ("auto", "bkl")]
    both = epfb.combine(runs)
    assert (both.attrs["method"], both.attrs["seed"]) == ("wavefront,bkl", "1,1")
    assert both.seed_index[0, 0, 0].values.tolist() == [0] * 20 + [1] * 20
    values, times = (np.concatenate([run[x] for run in runs], -1) for x in ("current", "elapsed"))
    mean, error = ratio_of_sums(values, times)
    expected = mean, np.hypot(error, both.current_allowance)
    np.testing.assert_allclose((both.current_mean, both.current_sem), expected, rtol=1e-6)


def test_fits_are_refused_as_such():
    with pytest.raises(ValueError, match="dataset 1 is from fit_rates, and has no replicas"):
        epfb.combine([call("fit")])


@pytest.mark.parametrize(
    ("kind", "change", "cause"),
    [
        ("wavefront", {"length": 31}, "length is 30 in dataset 1 and 31 in dataset 2"),
        ("wavefront", {"beta": 0.5}, "beta is 1.0 in dataset 1 and 0.5"),
        ("wavefront", {"beta": "alpha"}, "beta is 1.0 in dataset 1 and 'alpha'"),
        ("wavefront", {"model": "fixed"}, "model is 'epfb'"),
        ("wavefront", {"theta": 0.2}, "theta is 0.5"),
        ("tracks", {"rates": {"b": TRACKS["b"][::-1]}}, "the rates of track 'b' differ"),
        ("tracks", {"rates": {"b": [1, 2]}}, "track_length differs for 'b'"),
        ("tracks", {"beta": 2}, "beta is None"),
        ("evolve", {"times": [0, 20]}, "times is"),
        ("evolve", {"particles": 2}, "particles is 0"),
    ],
)
def test_incompatible_runs_are_refused(kind, change, cause):
    with pytest.raises(ValueError, match=f"incompatible: {cause}"):
        epfb.combine([call(kind, seed=1), call(kind, seed=2, **change)])


def test_what_is_not_a_whole_run_is_refused():
    run = call("wavefront", seed=1)
    for given, error, cause in (
        (run, TypeError, "a list of datasets"),
        (["run.nc"], TypeError, "load reads files"),
        ([], ValueError, "at least one"),
        ([run, call("ring")], ValueError, "function is 'simulate'"),
        ([epfb.exact(length=3)], ValueError, "is from exact"),
        ([run.drop_attrs()], ValueError, "lacks function"),
        ([run.drop_vars("stationary")], ValueError, "lacks stationary"),
        ([run.drop_vars("density_profile_sem")], ValueError, "lacks density_profile_sem"),
        ([run.isel(k=0)], ValueError, "lacks k"),
        ([run.isel(site=0)], ValueError, "lacks site"),
        ([run.isel(replica=[0, 1])], ValueError, "lost some of its replicas"),
    ):
        with pytest.raises(error, match=cause):
            epfb.combine(given)


def test_a_ring_that_was_cut_to_one_number_of_rods_is_still_a_ring():
    runs = [call("ring", seed=seed) for seed in (1, 2)]
    cut = epfb.combine([run.sel(particles=3) for run in runs])
    xr.testing.assert_allclose(cut, epfb.combine(runs).sel(particles=3), rtol=1e-12)
    with pytest.raises(ValueError, match="lacks particles"):
        epfb.combine([run.sel(particles=3, drop=True) for run in runs])
    with pytest.raises(ValueError, match="lacks track_length"):
        epfb.combine([call("tracks", seed=1).sel(track="b", drop=True)])


@pytest.mark.validate
def test_a_job_array_of_single_replicas_is_controlled():
    point = {"k": 2, "v": 1, "length": 8, "alpha": 0.05, "replicas": 1}
    singles = [call("wavefront", seed=seed, **point) for seed in range(24)]
    both = epfb.combine(singles)
    plain = epfb.combine([run.drop_vars("control_8") for run in singles])
    assert both.controlled and not (plain.controlled or singles[0].controlled)
    assert both.current_sem < plain.current_sem / 5
    assert agree(against(both, reference.open_lattice(8, 2, 1, 0.05, 1)), 24 - 5)
    np.testing.assert_allclose(both.density_profile.sum() / 8, both.density_mean)


@pytest.mark.slow
def test_controlled_runs_of_unlike_lengths_are_calibrated():
    sweep = {"k": 2, "v": 1, "length": 8, "alpha": np.linspace(0.05, 0.5, 300)}
    sizes = (1, 40, 400), (2, 8, 40_000)
    runs = [call("wavefront", seed=n, replicas=r, events=e, **sweep) for n, r, e in sizes]
    both, exact = epfb.combine(runs), epfb.exact(**sweep)
    assert both.controlled.all() and (runs[0].current_sem / both.current_sem).median() > 4
    for name in ("current", "density"):
        assert calibrated(scores(both[f"{name}_mean"], both[f"{name}_sem"], exact[name]), 41), name


def test_a_mix_of_plain_and_controlled_runs_is_plain_and_says_so(capsys):
    def run(**changes):  # without the allowances, which depend on the estimator
        return call("wavefront", **changes).drop_vars(RARE)

    plain = [run(seed=seed, estimator="plain") for seed in (1, 2)]
    mixed = epfb.combine([run(seed=1), plain[1]])
    assert "runs without controls give 6 of 6 points" in capsys.readouterr().err
    assert not mixed.controlled.any()
    names = [name for name in plain[0] if "profile" not in name]
    xr.testing.assert_equal(mixed[names], epfb.combine(plain)[names])
    apart = epfb.combine([plain[0].sel(k=[1]), call("wavefront", seed=1, k=3)])
    assert (apart.controlled == (apart.k == 3)).all()
    assert capsys.readouterr().err == ""


def test_a_part_of_a_controlled_profile_is_not_made_to_add_up_to_the_whole():
    run = call("wavefront", seed=1).sel(site=slice(1, 5))
    assert run.controlled.all()
    xr.testing.assert_allclose(epfb.combine([run]).density_profile, run.density_profile)
