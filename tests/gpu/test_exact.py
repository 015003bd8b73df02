"""Every public function on both GPU backends, against master equations."""

from unittest import mock

import pytest

from epfb_gpu.statistics.settling import Settling
from tests import reference
from tests.scores import agree_in_time

from .tools import MOST_ERRORS, errors, run

MODELS = ["epfb", "fixed"]
SHORT = {"replicas": 64, "events": 240, "burn_in": 120}  # 15 rods pass before anything counts


def test_simulate(gpu, backend, method):
    lattice = {"length": 8, "k": 2, "alpha": 0.8, "beta": 0.5}
    sweep = {"model": MODELS, "v": [-0.7, 0, 1.5]}
    sizes = SHORT | {"events": 400}  # enough to tell the interactions apart
    found = gpu.call(run, "simulate", **lattice, **sweep, **sizes, backend=backend, method=method)
    for model in MODELS:
        for v in sweep["v"]:
            point = found.sel(model=model, v=v).squeeze()
            for name, value in reference.open_lattice(**lattice, v=v).items():
                assert errors(point, name, value) < MOST_ERRORS, (model, v, name)
            wrong = reference.open_lattice(**lattice, v=v + 1)["density_profile"]
            assert errors(point, "density_profile", wrong) > MOST_ERRORS


def test_tracks(gpu, backend, method):
    tracks = {"slow site": [1, 2, 0.3, 1.5, 1, 0.8], "short": [0.5, 3, 1, 0.6]}
    sweep = {"k": 2, "v": [-0.7, 1.5], "alpha": 0.8}
    found = gpu.call(
        run, "simulate_tracks", rates=tracks, **sweep, **SHORT, backend=backend, method=method
    )
    for name, rates in tracks.items():
        for v in sweep["v"]:
            point = found.sel(track=name, v=v).isel(site=found.site_track.values == name).squeeze()
            solved, uniform = (
                reference.open_lattice(len(rates) + 1, 2, v, 0.8, rates[-1], hop_rates=hops)
                for hops in (rates[:-1], None)
            )
            assert errors(point, "current", solved["current"]) < MOST_ERRORS
            assert errors(point, "density_profile", solved["density_profile"]) < MOST_ERRORS
            assert errors(point, "density_profile", uniform["density_profile"]) > MOST_ERRORS


def test_ring(gpu, backend):
    ring, sweep = {"length": 11, "k": 2, "particles": 3}, {"model": MODELS, "v": [-0.7, 1.5]}
    found = gpu.call(run, "simulate_ring", **ring, **sweep, **SHORT, backend=backend)
    for v in sweep["v"]:
        assert errors(found.sel(v=v), "current", reference.ring(**ring, v=v)) < MOST_ERRORS
        assert errors(found.sel(v=v), "current", reference.ring(**ring, v=0)) > MOST_ERRORS


@pytest.mark.parametrize("v", [-0.8, 0.8])
@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ({"model": "fixed", "start": "empty"}, {}),
        ({"particles": 2}, {"start": [1, 5]}),
        ({"start": "jammed"}, {"start": [2, 4, 6]}),
        ({"start": [5, 2]}, {"start": [2, 5]}),
        ({"model": "deep", "length": 2, "start": [1]}, {"length": 2, "start": [1]}),
    ],
    ids=["empty", "spread", "jammed", "given", "deep"],
)
def test_evolve(gpu, backend, method, ours, theirs, v):
    lattice = {"times": [0, 1, 3], "length": 7, "k": 2, "v": v, "alpha": 0.9, "beta": 0.7}
    sampling = {"profile": True, "replicas": 400, "backend": backend, "method": method}
    found = gpu.call(run, "evolve", **lattice | ours, **sampling)
    solve = reference.deep_transient if ours.get("model") == "deep" else reference.transient
    assert agree_in_time(found, solve(**lattice | theirs))
    assert not agree_in_time(found, solve(**lattice | theirs | {"times": [0, 1.5, 4.5]}))


def _run_off(**arguments):
    """The least burn-in of 100 cycles would take the virtual GPU minutes. Here 12 are plenty."""
    with mock.patch.object(Settling, "burn_in", return_value=12):
        return run("evolve_tracks", **arguments)


@pytest.mark.parametrize("v", [-0.8, 0.8])
def test_a_run_off_on_a_track(gpu, backend, method, v):
    rates, times = [1, 2, 0.3, 1.5, 0.8], [0, 1, 3]
    call = {"rates": rates, "times": times, "k": 2, "v": v, "alpha": 0, "start": "steady"}
    sampling = {"profile": True, "replicas": 300, "backend": backend, "method": method}
    found = gpu.call(_run_off, **call, start_alpha=2, **sampling)
    lattice = times, 6, 2, v, 0, rates[-1]
    assert agree_in_time(found, reference.transient(*lattice, hop_rates=rates[:-1], start_alpha=2))
    assert not agree_in_time(found, reference.transient(*lattice, start_alpha=2))
