"""Each point of a sweep gets the first method that supports it."""

from functools import partial
from unittest import mock

import pytest
import xarray as xr

import epfb_gpu as epfb
from epfb_gpu.methods.method import Support
from epfb_gpu.methods.wavefront import Wavefront

from ..running.support import assert_same, call, interrupted, measured

pytestmark = pytest.mark.filterwarnings("ignore::epfb_gpu.StationarityWarning")
SWEEPS = {
    "wavefront": {"k": 3},
    "contacts": {},
    "scouts": {"v": [0, 1]},
    "profile": {"model": "epfb", "times": [0, 5, 30], "positions": False},
}


def sweep(kind, **changes):
    return call(kind, **{"seed": 1} | SWEEPS[kind] | changes)


def no_repulsion():
    """A wavefront that turns some points down, scouts included."""

    def supports(method, point, measurements=()):
        return Support("it has no rule for repulsion" if point.v > 0 else "")

    return mock.patch.object(Wavefront, "supports", supports)


def assert_has(mixed, alone):
    """Every number of the points that ran `alone`."""
    part = mixed.sel(v=alone.v)
    for name in alone.data_vars:
        xr.testing.assert_equal(part[name], alone[name])


@pytest.mark.parametrize("kind", ["wavefront", "contacts", "profile"])
def test_each_point_has_the_numbers_of_its_own_method(kind):
    with no_repulsion():
        mixed = sweep(kind)
    assert mixed.attrs["method"] == "wavefront,bkl"
    assert (mixed.seed_index == (mixed.v > 0)).all()
    assert_has(mixed, sweep(kind, v=0, method="wavefront"))
    assert_has(mixed, sweep(kind, v=1, method="bkl"))


def test_a_point_that_scouts_cannot_run_has_brackets():
    with no_repulsion():
        mixed = sweep("scouts")
    assert mixed.burn_in_measured.all() and mixed.stationary.all()
    assert mixed.burn_in.sel(v=1).item() != sweep("scouts").burn_in.sel(v=1).item()


@pytest.mark.parametrize("kind", SWEEPS)
def test_a_method_that_was_asked_for_says_why_it_cannot(kind):
    cause = "method 'wavefront' cannot run this: it has no rule for repulsion; use method='auto'"
    with no_repulsion(), pytest.raises(ValueError, match=cause):
        sweep(kind, method="wavefront")


def test_a_steady_start_does_without_the_wavefront():
    with no_repulsion():
        run = call("run-off")
    assert "bkl" in run.attrs["method"] and (run.particles_mean.isel(time=0) > 0).all()


@pytest.mark.parametrize("kind", SWEEPS)
@pytest.mark.parametrize("share", [0.2, 0.9])
def test_a_mixed_sweep_resumes(kind, share, tmp_path):
    with no_repulsion():
        whole, events = measured(partial(sweep, kind))
        run = partial(sweep, kind, checkpoint=tmp_path)
        interrupted(run, share * events)
        resumed, rest = measured(run)
    assert_same(resumed, whole)
    assert 0 < rest < events


@pytest.mark.parametrize("kind", ["wavefront", "profile"])
def test_combine_knows_which_replicas_a_mixed_sweep_has(kind, tmp_path):
    with no_repulsion():
        epfb.save(mixed := sweep(kind), tmp_path / "mixed.nc")
    both = epfb.combine([epfb.load(tmp_path / "mixed.nc"), sweep(kind, method="bkl")])
    counts = (both.seed_index >= 0).sum("replica") / mixed.sizes["replica"]
    assert (counts == xr.where(both.v > 0, 1, 2)).all()  # BKL's repulsive points are taken once
    assert (both.attrs["method"], both.attrs["seed"]) == ("wavefront,bkl", "1,1")
