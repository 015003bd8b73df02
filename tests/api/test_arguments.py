"""Bad input is refused before any work, and good input gives the documented dataset."""

import json
import re
import resource

import numpy as np
import pytest

import epfb_gpu as epfb
from epfb_gpu.backends import registry
from epfb_gpu.model import arguments
from epfb_gpu.system import machine

from ..scores import OBSERVABLES

pytestmark = pytest.mark.filterwarnings("ignore::epfb_gpu.StationarityWarning")
QUICK = {"events": 500, "burn_in": 500, "replicas": 3, "seed": 1, "backend": "cpu"}
ring, tracks, evolve = epfb.simulate_ring, epfb.simulate_tracks, epfb.evolve


@pytest.fixture
def no_work(monkeypatch):
    monkeypatch.setattr(registry, "choose", lambda *_: pytest.fail("work began"))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"k": 0}, "k must be a whole number from 1 to 10,000,000, not 0"),
        ({"k": 2.5}, "not 2.5"),
        ({"k": True}, "not True"),
        ({"k": "4"}, "not '4'"),
        ({"k": [2, 600]}, "k=600 and length=500"),
        ({"alpha": -0.1}, "alpha must be 0 or a number from 1e-12 to 1e+12, not -0.1"),
        ({"alpha": [0.1, np.nan]}, "not nan"),
        ({"beta": np.inf}, "beta must be"),
        ({"alpha": []}, "alpha must have 1 to"),
        ({"alpha": [0.3, 0.1 + 0.2]}, "alpha repeats the value 0.3"),
        ({"alpha": np.ones((2, 2))}, "flat sequence"),
        ({"alpha": [0.5, 1.5], "beta": "1-alpha"}, "at most 1 when beta='1-alpha', not 1.5"),
        ({"beta": "2-alpha"}, "'2-alpha'"),
        ({"v": 31}, "v must be a number from -30 to 30"),
        ({"v": 25, "theta": 1}, "|v| must be at most 20"),
        ({"theta": float("nan")}, "theta must be"),
        ({"v": 11, "theta": -1}, "|v| must be at most 10"),
        ({"length": 1e8}, "length must be"),
        ({"model": "epbf"}, "did you mean 'epfb'?"),
        ({"model": "deep"}, "one of 'epfb', 'fixed'"),
        ({"method": "gillespie"}, "method must be one of"),
        ({"backend": "cuda"}, "backend must be one of"),
        ({"replicas": 0}, "replicas must be"),
        ({"events": 0.5}, "events must be"),
        ({"events": 1e18}, "events plus burn_in must be at most"),
        ({"burn_in": -1}, "burn_in must be"),
        ({"seed": -1}, "seed must be"),
        ({"threads": 0}, "threads must be"),
        ({"precision": 0}, "precision must be"),
        ({"estimator": "control"}, "did you mean 'controlled'?"),
        ({"progress": "yes"}, "progress must be"),
        ({"alpha": range(1, 10**4), "beta": range(1, 10**4), "replicas": 1e6}, "memory"),
        ({"lenght": 10}, "lenght"),
    ],
    ids=lambda value: "" if isinstance(value, dict) else value[:30],
)
def test_simulate_refuses(no_work, arguments, words):
    with pytest.raises((ValueError, TypeError), match=re.escape(words)):
        epfb.simulate(**arguments)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: ring(particles=126, k=4), "room for 125"),
        (lambda: ring(particles=5, method="wavefront"), "a ring has none; use method='auto'"),
        (lambda: evolve(times=[2, 1]), "times must increase"),
        (lambda: evolve(times=-1), "times must be"),
        (lambda: evolve(times=1e17), "use earlier times"),
        (lambda: evolve(times=1, particles=501), "do not fit"),
        (lambda: tracks({}), "at least one track"),
        (lambda: tracks([]), "flat sequence"),
        (lambda: tracks([1, 0, 1]), "position 2 has 0"),
        (lambda: tracks({"a": [1, np.nan]}), "track 'a'"),
        (lambda: tracks([[1, 2], [3]]), "mapping of name to rates"),
        (lambda: tracks("rates.txt"), "read_rates reads files"),
        (lambda: tracks({"a": [1], "b": [1]}, alpha={"a": 1}), "no value for 1 track: ['b']"),
        (lambda: epfb.exact(length=500), "states"),
        (lambda: epfb.exact(length=10**7, k=2), "states"),
        (lambda: epfb.exact(), "either length or rates"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_other_functions_refuse(no_work, call, words):
    with pytest.raises((ValueError, TypeError), match=re.escape(words)):
        call()


def test_the_dataset():
    run = epfb.simulate(k=[2, 4], alpha=np.linspace(0, 1, 11), beta="1-alpha", length=20, **QUICK)
    point = "k", "v", "alpha"
    for name in (*OBSERVABLES, "elapsed", "events"):
        assert run[name].dims == (*point, "replica")
    for name in ("stationary", "burn_in", *(f"{each}_sem" for each in OBSERVABLES)):
        assert run[name].dims == point
    assert run.density_profile.dims == (*point, "site")
    assert run.sel(alpha=0.3).beta == 0.7
    assert (run.length, run.model, run.theta) == (20, "epfb", 0.5)
    assert run.site.values.tolist() == list(range(1, 20))
    assert (run.density_profile.count("site") == 21 - run.k).all()
    np.testing.assert_allclose(run.density_profile.sum("site"), 20 * run.density_mean)
    moving = run.sel(alpha=0.5)
    assert ((moving.events >= 500) & (moving.events % (22 - run.k) == 0)).all()
    for variable in run.variables.values():
        assert variable.attrs["long_name"] and variable.attrs["units"]
    assert (run.seed, run.backend, run.method, run.format_version) == ("1", "cpu", "wavefront", 3)
    assert json.loads(run.call)["beta"] == "1-alpha"


def test_sequences_become_leading_dimensions():
    run = epfb.simulate(beta=[1, 2], length=[5], model=["fixed"], theta=[0, 1], **QUICK)
    assert run.current.dims == ("beta", "length", "model", "theta", "k", "v", "alpha", "replica")


def test_a_long_default_burn_in_is_announced_before_it_starts(capsys, monkeypatch):
    def stop(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr("epfb_gpu.running.run.Run.complete", stop)
    with pytest.raises(KeyboardInterrupt):
        epfb.simulate(length=1e5, backend="cpu")
    assert re.search("default burn-in.*expect about", capsys.readouterr().err)


def test_every_public_name_exists():
    assert all(getattr(epfb, name) for name in epfb.__all__)


@pytest.mark.parametrize(
    "call",
    [
        lambda many: epfb.simulate(alpha=many),
        lambda many: epfb.simulate(alpha=many[:20_000], length=10**6),
        lambda many: epfb.simulate_ring(particles=range(10**7), length=10**7),
        lambda many: epfb.simulate_tracks([1, 2], v=many),
        lambda many: epfb.evolve(times=many),
        lambda many: epfb.exact(length=3, alpha=many),
    ],
)
def test_a_sweep_is_counted_before_its_values_are_checked(monkeypatch, call):
    monkeypatch.setattr(machine, "memory", lambda: 16 * 10**9)
    monkeypatch.setattr(arguments, "sweep", None)
    with pytest.raises(ValueError, match=r"would need .* GB"):
        call(np.linspace(0, 1, 10**7))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda many: epfb.simulate(k=many), "1 to 10,000,000 values"),
        (lambda many: epfb.simulate_tracks(many), "1 to 10,000,000 numbers"),
        (lambda many: epfb.evolve(times=1, start=many), "at most 10,000,000 positions"),
    ],
)
def test_an_endless_range_is_not_built(call, cause):
    with pytest.raises(ValueError, match=cause):
        call(range(1, 10**30))


def test_a_cap_on_the_address_space_counts_as_the_memory(monkeypatch):
    monkeypatch.setattr(resource, "getrlimit", lambda _: (2 * 10**8, -1))
    with pytest.raises(ValueError, match=r"this machine has 0\.2 GB"):
        epfb.simulate(replicas=1e6)
