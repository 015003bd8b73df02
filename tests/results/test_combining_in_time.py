"""Pooling time courses: their profiles, their starts and their methods."""

import numpy as np
import pytest
import xarray as xr

import epfb_gpu as epfb

from ..running.support import TRACKS, call


def test_profiles_are_those_of_all_the_replicas():
    """Runs of one replica each, whose profiles are that replica's rods."""
    runs = [call("profile", seed=seed, replicas=1, length=[12, 30]) for seed in range(5)]
    assert len({run.sizes["site"] for run in runs}) > 1
    both = epfb.combine([epfb.combine(runs[:2]), *runs[2:]])
    assert both.site[-1] == max(run.site[-1] for run in runs)
    each = xr.concat([run.density_profile.reindex(site=both.site) for run in runs], "run")
    each = each.where(each.notnull() | (both.model != "deep"), 0)
    xr.testing.assert_allclose(both.density_profile, each.mean("run"))
    xr.testing.assert_allclose(both.density_profile_sem, each.std("run", ddof=1) / np.sqrt(5))
    assert both.density_profile.sel(model="epfb", length=12, site=11).isnull().all()
    xr.testing.assert_allclose(both.density_profile.sum("site"), both.particles_mean)


@pytest.mark.parametrize("profile", [True, False])
def test_tracks_in_parts_are_the_whole(profile):
    whole = call("run-off", seed=1, profile=profile)
    parts = [call("run-off", seed=1, profile=profile, rates={n: r}) for n, r in TRACKS.items()]
    for pieces in parts, [whole.sel(track=[name]) for name in TRACKS]:
        xr.testing.assert_allclose(epfb.combine(pieces).drop_vars("seed_index"), whole)


def test_a_growing_sweep_in_parts_is_the_sweep():
    parts = [call("profile", seed=1, k=k, positions=False) for k in (2, 5)]
    whole = call("profile", seed=1, k=[2, 5], positions=False)
    xr.testing.assert_allclose(epfb.combine(parts).drop_vars("seed_index"), whole)


def test_a_profile_that_one_run_lacks_is_left_out():
    both = epfb.combine([call("profile", seed=1), call("profile", seed=2, profile=False)])
    assert "site" not in both.dims and "exits_mean" in both


def test_methods_may_differ_and_then_so_do_the_replicas_of_one_seed():
    ours, theirs = (call("profile", seed=1, method=method) for method in ("wavefront", "bkl"))
    both = epfb.combine([ours, theirs])
    assert (both.attrs["seed"], both.attrs["method"]) == ("1,1", "wavefront,bkl")
    assert (both.seed_index.sum("replica") == theirs.sizes["replica"]).all()
    more = epfb.combine([both, call("profile", seed=2)])
    assert more.attrs["method"] == "wavefront,bkl,wavefront"
    with pytest.warns(UserWarning, match="adds nothing"):
        assert epfb.combine([more, theirs]).sizes["replica"] == more.sizes["replica"]


def test_an_empty_start_is_that_of_no_particles():
    runs = [call("evolve", seed=1, start="empty"), call("evolve", seed=2, particles=0)]
    assert epfb.combine(runs).sizes["replica"] == 8


@pytest.mark.parametrize(
    ("kind", "first", "second", "message"),
    [
        ("profile", {}, {"start": [1]}, r"start is 'jammed' in dataset 1 and \[1\]"),
        ("run-off", {"start_alpha": 1}, {"start_alpha": 2}, "start_alpha is 1.0 in dataset 1"),
        ("run-off", {}, {"start_alpha": {"=A1": 0.4, "b": 9}}, "start_alpha differs for 'b'"),
        (
            "run-off",
            {},
            {"rates": TRACKS | {"b": np.ones(31)}, "profile": False},
            "track 'b' differ",
        ),
    ],
)
def test_other_starts_and_rates_are_refused(kind, first, second, message):
    with pytest.raises(ValueError, match=message):
        epfb.combine([call(kind, seed=1, **first), call(kind, seed=2, **second)])
