"""Every public function on both GPU backends, against master equations."""

import numpy as np
import pytest

from tests import reference

from .tools import MOST_ERRORS, errors, run

MODELS = ["epfb", "fixed"]
SHORT = {"replicas": 64, "events": 240, "burn_in": 120}  # 15 rods pass before anything counts


def test_simulate(gpu, backend, method):
    lattice = {"length": 8, "k": 2, "alpha": 0.8, "beta": 0.5}
    sweep = {"model": MODELS, "v": [-0.7, 0, 1.5]}
    found = gpu.call(run, "simulate", **lattice, **sweep, **SHORT, backend=backend, method=method)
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


@pytest.mark.parametrize(
    ("model", "length", "times", "solve"),
    [
        ("epfb", 7, [2, 6, 12], reference.transient),
        ("fixed", 7, [2, 6, 12], reference.transient),
        ("deep", 2, [1, 2, 4], reference.deep_transient),
    ],
)
def test_evolve(gpu, backend, model, length, times, solve):
    lattice = {"times": times, "length": length, "k": 2, "v": 0.8, "alpha": 0.9, "beta": 0.7}
    found = gpu.call(run, "evolve", **lattice, model=model, replicas=600, backend=backend).squeeze()
    solved = solve(**lattice)
    for name in ("particles", "entries"):
        assert errors(found, name, solved[name]) < MOST_ERRORS
    assert errors(found.isel(time=-1), "exits", solved["exits"][-1]) < MOST_ERRORS
    assert errors(found, "entries", np.multiply(solved["entries"], 1.2)) > MOST_ERRORS
