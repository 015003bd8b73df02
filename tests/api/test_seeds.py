"""A replica's numbers depend on the seed, its point, its index, the method and the run length."""

import json

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import epfb_gpu as epfb
from epfb_gpu.backends.cpu import CpuBackend

pytestmark = pytest.mark.filterwarnings("ignore::epfb_gpu.StationarityWarning")
METHODS = pytest.mark.parametrize("method", ["wavefront", "bkl"])
BASE = {"k": 2, "v": 1, "alpha": 0.3, "length": 90, "events": 3e4, "burn_in": 2e3, "seed": 7}
OWN = ["current", "density", "elapsed", "events"]


def simulate(**arguments):
    return epfb.simulate(**BASE | {"backend": "cpu", "replicas": 5} | arguments)


@METHODS
def test_threads_change_nothing(method):
    one, *others = (
        simulate(v=[-1, 0, 1], replicas=37, method=method, threads=threads) for threads in (1, 2, 7)
    )
    for other in others:
        xr.testing.assert_equal(one, other)


@METHODS
@settings(derandomize=True, deadline=None, max_examples=12)
@given(
    v=st.sampled_from([-1, 0, 1]),
    replicas=st.integers(5, 40),
    lengths=st.sets(st.integers(4, 130), max_size=2),
    alphas=st.sets(st.sampled_from([0, 0.1, 1, 5]), max_size=2),
    ks=st.sets(st.integers(1, 4), max_size=1),
)
def test_other_points_and_replicas_change_nothing(method, v, replicas, lengths, alphas, ks):
    alone = simulate(v=v, method=method, events=3e3)
    sweep = {"length": [*lengths | {90}], "alpha": [*alphas, 0.3], "k": [*ks | {2}], "v": [v, 2]}
    among = simulate(**sweep, replicas=replicas, method=method, events=3e3)
    among = among.sel(length=90, alpha=[0.3], k=[2], v=[v], replica=range(5))
    xr.testing.assert_equal(alone[OWN], among[OWN])


@METHODS
@pytest.mark.slow
def test_points_and_replicas_are_independent(method):
    run = simulate(
        alpha=[0.3, 0.300001], model=["epfb", "fixed"], length=10, events=200, replicas=4000,
        method=method,
    )  # fmt: skip
    currents = run.current.values.reshape(4, -1)
    correlations = np.corrcoef([*currents[:, 1:], currents[0, :-1]]) - np.eye(5)
    assert np.abs(correlations).max() < 4.5 / np.sqrt(4000)


def test_every_bit_of_a_seed_counts():
    seeds = [0, 1, 2**32, 2**64, 2**64 + 1, 2**200]
    runs = [simulate(seed=seed) for seed in seeds]
    assert len({run.current_mean.item() for run in runs}) == len(seeds)
    assert [run.attrs["seed"] for run in runs] == list(map(str, seeds))


def test_the_recorded_call_repeats_a_run_without_a_seed():
    first = simulate(seed=None)
    assert first.attrs["seed"] != simulate(seed=None).attrs["seed"]
    xr.testing.assert_equal(first, epfb.simulate(**json.loads(first.attrs["call"])))


def test_batches_that_take_turns_give_the_same_numbers(monkeypatch):
    call = {"v": 0, "replicas": 48, "events": 1e7}
    alone, resumed, start = simulate(**call, threads=1), [], CpuBackend.start

    def watched(backend, batch, worker):
        resumed.append(batch.tick > 0)
        return start(backend, batch, worker)

    monkeypatch.setattr(CpuBackend, "start", watched)
    monkeypatch.setattr("epfb_gpu.running.stepping.STEP_SECONDS", 0.002)
    xr.testing.assert_equal(simulate(**call, threads=2), alone)
    assert any(resumed)


@pytest.mark.parametrize(
    "options",
    [{}, {"estimator": "plain"}, {"replicas": 9}, {"replicas": 1}, {"precision": 0.004}],
    ids=str,
)
def test_no_digit_of_a_point_depends_on_the_points_that_are_estimated_with_it(options):
    random = np.random.default_rng(1)
    tracks = {f"gene {n}": random.lognormal(0, 1, n) for n in (1, 2, 7, 9, 130, 131, 200, 254)}
    given = {"k": 3, "v": -0.3, "alpha": 0.2, "contacts": True, "seed": 1, "backend": "cpu"}
    given |= {"events": None if "precision" in options else 2e4, "threads": 1} | options
    together = epfb.simulate_tracks(tracks, **given)
    for name, rates in tracks.items():
        alone = epfb.select_track(epfb.simulate_tracks({name: rates}, **given), name)
        among = epfb.select_track(together, name).sel(replica=alone.replica)
        xr.testing.assert_equal(
            *(each.drop_vars(["stationary", "site"]) for each in (among, alone))
        )
