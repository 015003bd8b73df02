"""The CPU wavefront against an event-by-event simulation that is fed the same random numbers."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epfb_gpu.backends.cpu import CpuBackend
from epfb_gpu.methods import controls, packs
from epfb_gpu.methods.batch import Batch
from epfb_gpu.methods.catalog import WAVEFRONT
from epfb_gpu.methods.wavefront import Wavefront
from epfb_gpu.methods.work import Job, Setup, Subensemble
from epfb_gpu.model.point import Point

from .event_by_event import SETUP, crossing_times, exponential


def dwell(subensembles, width, monkeypatch, pause=0, then=None):
    monkeypatch.setattr(packs, "best_width", lambda *_: width)
    batch = Batch(SETUP, subensembles)
    engine = CpuBackend(1).start(batch, 0)
    engine.advance(0, pause)
    if then:
        monkeypatch.setattr(packs, "best_width", lambda *_: then)
        paused = batch.paused(pause, engine.fetch(*batch.state_arrays))
        engine = CpuBackend(1).start(Batch(SETUP, paused), 0)
    engine.advance(pause, 10**6)
    return engine.fetch("dwell")["dwell"]


@pytest.mark.slow
@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    k=st.integers(1, 4),
    spare=st.integers(0, 25),
    v=st.sampled_from([-1.5, -0.3, 0.0, 0.5, 2.0]),
    theta=st.sampled_from([0.0, 0.3, 0.5, 1.0]),
    seed=st.integers(0, 1000),
    width=st.sampled_from(packs.WIDTHS),
)
def test_rods_stay_as_long_as_in_an_event_by_event_run(k, spare, v, theta, seed, width):
    length, cycles = 2 * k + spare, 20
    alpha, beta, *hops = np.random.default_rng(seed).uniform(0.3, 2, length - k + 2)
    point = Point(
        model="fixed",
        k=k,
        v=v,
        theta=theta,
        length=length,
        alpha=alpha,
        beta=beta,
        hop_rates=np.array(hops),
    )
    with pytest.MonkeyPatch.context() as monkeypatch:
        found = dwell([Subensemble(Job(0, point, 0, cycles), 0, 1)], width, monkeypatch)[0].sum(
            axis=0
        )
    stays = np.diff(crossing_times(point, cycles + 1))
    # In `cycles` cycles, the rods before number `cycles - slot` cross a slot's bonds.
    expected = [stays[: cycles - x // (k + 1), x - 1].sum() for x in range(1, point.period)]
    np.testing.assert_allclose(found[1:], expected, rtol=2e-4)


@pytest.mark.parametrize("v", [-2.0, 0.0, 1.0, 5.0])
@pytest.mark.parametrize(("k", "length"), [(1, 1), (3, 63), (2, 700)])
def test_width_and_pauses_change_no_bit(v, k, length, monkeypatch):
    subensembles = [
        Subensemble(
            Job(
                0,
                Point(model="epfb", k=k, v=v, theta=0.5, length=length, alpha=1.0, beta=0.7),
                50,
                600,
            ),
            0,
            3,
        ),
        Subensemble(
            Job(
                1,
                Point(
                    model="epfb", k=k, v=2 * v, theta=0.3, length=length + 3, alpha=0.3, beta=2.0
                ),
                70,
                300,
            ),
            0,
            2,
        ),
    ]
    whole = dwell(subensembles, 16, monkeypatch)
    assert whole[:, :, 0].min() > 0
    for width, pause, then in (8, 0, None), (4, 7, 1), (2, 301, 16), (1, 0, None), (16, 9, 4):
        np.testing.assert_array_equal(dwell(subensembles, width, monkeypatch, pause, then), whole)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    k=st.integers(1, 4),
    spare=st.integers(0, 25),
    v=st.sampled_from([-0.8, 0.0, 2.0]),
    filled=st.sampled_from([0.4, 1.0]),
    seed=st.integers(0, 1000),
    width=st.sampled_from(packs.WIDTHS),
    pause=st.integers(1, 25),
)
def test_any_start_goes_on_as_in_an_event_by_event_run(k, spare, v, filled, seed, width, pause):
    length, cycles, random = 2 * k + spare, 35, np.random.default_rng(seed)
    alpha, beta, *hops = random.uniform(0.3, 2, length - k + 2)
    point = Point(
        model="fixed",
        k=k,
        v=v,
        theta=0.3,
        length=length,
        alpha=alpha,
        beta=beta,
        hop_rates=np.array(hops),
    )
    start = [x for x in range(point.positions, 0, -k) if random.uniform() < filled]
    with pytest.MonkeyPatch.context() as monkeypatch:
        monkeypatch.setattr(Wavefront, "starting_positions", lambda *_: np.array([start], int))
        replica = [Subensemble(Job(0, point, 0, cycles), 0, 1)]
        found = dwell(replica, width, monkeypatch, pause, then=16)[0].sum(axis=0)
    stays = np.diff(crossing_times(point, cycles + 1, start))
    expected = [stays[: cycles - x // (k + 1), x - 1].sum() for x in range(1, point.period)]
    np.testing.assert_allclose(found[1:], expected, rtol=2e-4, atol=1e-5)


@pytest.mark.parametrize("v", [0.0, 1.0])
@pytest.mark.parametrize("width", [16, 2])
def test_controls_are_the_luck_and_the_lags_of_an_event_by_event_run(v, width, monkeypatch):
    k, burn_in, cycles = 2, 12, 15
    rates = np.random.default_rng(1).uniform(0.5, 2, 24)
    rates[10] = 0.1
    point = Point(
        model="fixed",
        k=k,
        v=v,
        theta=0.5,
        length=len(rates),
        alpha=rates[0],
        beta=rates[-1],
        hop_rates=rates[1:-1],
    )
    monkeypatch.setattr(packs, "best_width", lambda *_: width)
    monkeypatch.setattr(controls, "suit", lambda job: True)
    setup = Setup(WAVEFRONT, SETUP.seed, controlled=True)
    batch = Batch(setup, [Subensemble(Job(0, point, burn_in, cycles), 0, 1)])
    engine = CpuBackend(1).start(batch, 0)
    engine.advance(0, 10**6)
    ((found,),) = engine.results()["controls"]

    def rods(bond):
        return np.arange(burn_in, burn_in + cycles) - bond // (k + 1)

    def elapsed(slot):  # between that slot's last crossings before and in the measured cycles
        bond = slot * (k + 1) + k
        return times[rods(bond)[-1], bond] - times[rods(bond)[0] - 1, bond]

    times = crossing_times(point, burn_in + cycles + 1)
    luck = [sum(exponential(point, int(n), x) - 1 for n in rods(x)) / rates[x] for x in range(24)]
    jobs = [Job(0, point, 0, 2)]
    (groups,), (reaches,) = controls.layout(jobs, point.bond_rates()[np.newaxis]).values()
    lags = [elapsed(slot) - elapsed(0) for slot in reaches]
    assert np.count_nonzero(reaches) == 2 and groups[10] == 0 and len(set(groups)) == 6
    np.testing.assert_allclose(found, np.bincount(groups, luck, 8) + lags, atol=1e-3)
