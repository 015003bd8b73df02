"""`simulate` against the master equation, closed forms and another program's values."""

import numpy as np
import pytest

import epfb_gpu as epfb

from .. import reference
from ..scores import OBSERVABLES, against, agree, scores

pytestmark = pytest.mark.filterwarnings("ignore::epfb_gpu.StationarityWarning")
METHODS = pytest.mark.parametrize("method", ["wavefront", "bkl"])
MODELS = ["epfb", "fixed"]


def simulate(**arguments):
    return epfb.simulate(**{"seed": 1, "backend": "cpu"} | arguments)


def small_lattices(count):
    random = np.random.default_rng(2)
    for number in range(count):
        k = int(random.integers(1, 5))
        yield {
            "k": k,
            "length": int(random.integers(k, 4 * k + 5)),
            "v": round((number % 3 - 1) * random.uniform(0.2, 3), 2),
            "alpha": round(random.uniform(0.1, 2), 2),
            "beta": round(random.uniform(0.1, 2), 2),
            "theta": float(random.choice([0, 0.3, 0.5, 0.5, 1])),
        }


@METHODS
def test_small_lattices_match_the_master_equation(method):
    found = []
    for lattice in small_lattices(24):
        exact = reference.open_lattice(**lattice)
        run = simulate(**lattice, model=MODELS, method=method, events=2e4, replicas=48)
        found += [against(run.sel(model=model), exact) for model in MODELS]
    assert agree(np.concatenate(found), 48)


@METHODS
@pytest.mark.parametrize("wrong", [{"v": 1.1}, {"alpha": 0.73}, {"theta": 0.45}, {"beta": 0.31}])
def test_the_comparison_rejects_a_slightly_different_system(method, wrong):
    lattice = {"k": 2, "length": 9, "v": 1, "alpha": 0.7, "beta": 0.3}
    run = simulate(**lattice, method=method, events=1e5, replicas=48)
    assert not agree(against(run, reference.open_lattice(**lattice | wrong)), 48)


@pytest.mark.validate
@METHODS
@pytest.mark.parametrize(("length", "k", "v", "alpha", "beta", "current", "rods"), reference.KNOWN)
def test_exact_reference_values(method, length, k, v, alpha, beta, current, rods):
    events = 2e6 if method == "wavefront" else 5e4
    run = simulate(
        length=length, k=k, v=v, alpha=alpha, beta=beta, model=MODELS, method=method, events=events
    )
    assert agree(scores(run.current_mean, run.current_sem, current), 64)
    assert agree(scores(run.density_mean, run.density_sem, rods / length), 64)


SIMULATED = {
    (500, 1): [0.17230, 0.20120, 0.15892, 0.13576, 0.11178, 0.12873, 0.10837, 0.09672],
    (2000, 2): [0.17176, 0.20164, 0.15859, 0.13525, 0.11128, 0.12864, 0.10800, 0.09624],
}


@pytest.mark.validate
@pytest.mark.parametrize(
    ("method", "length", "alpha"), [("wavefront", 500, 1), ("wavefront", 2000, 2), ("bkl", 500, 1)]
)
def test_simulated_reference_values(method, length, alpha):
    """The values are another program's, with a standard error of 1e-5."""
    currents, size = SIMULATED[length, alpha], {"replicas": 16, "events": 3e7}
    if method == "bkl":
        size = {"replicas": 10, "events": 5e5, "burn_in": 7e5}
    run = simulate(k=[2, 4], v=[0, 0.75, 2, 5], alpha=alpha, length=length, method=method, **size)
    error = np.hypot(run.current_sem.values.ravel(), 1e-5)
    assert agree(scores(run.current_mean.values.ravel(), error, currents), size["replicas"])


@pytest.mark.validate
@METHODS
@pytest.mark.parametrize(("alpha", "beta"), [(1, 1), (0.2, 0.9), (0.8, 0.25)])
def test_monomers_at_length_200_with_the_default_burn_in(method, alpha, beta):
    events = 1e7 if method == "wavefront" else 2e5
    run = simulate(
        alpha=alpha, beta=beta, length=200, model=MODELS, method=method, events=events, replicas=24
    )
    profile = reference.tasep_profile(200, alpha, beta)
    assert agree(scores(run.density_profile, run.density_profile_sem, profile), 24)
    assert agree(scores(run.current_mean, run.current_sem, beta * profile[-1]), 24)
    assert agree(scores(run.density_mean, run.density_sem, profile.mean()), 24)


@pytest.mark.slow
@METHODS
@pytest.mark.parametrize(
    "extreme",
    [
        {"v": 20},
        {"v": -20},
        {"v": 20, "theta": 1},
        {"v": 20, "theta": 0},
        {"alpha": 1e-8},
        {"beta": 1e-8},
        {"alpha": 1e6, "beta": 1e6},
        {"alpha": 1e6, "beta": 1e-8, "v": 3},
        {"alpha": 1e-8, "beta": 1e6, "v": -3},
        {"alpha": 1e-8, "beta": 1e-8},
        {"beta": 1e-8, "v": 20},
        {"beta": 1e6, "v": -20},
        {"length": 2},
        {"length": 3, "v": -2},
    ],
    ids=str,
)
def test_extreme_parameters(method, extreme):
    lattice = {"k": 2, "length": 8, "v": 0, "alpha": 0.8, "beta": 0.6} | extreme
    run = simulate(**lattice, model=MODELS, method=method, events=3e4)
    exact = epfb.exact(**lattice).squeeze()
    assert agree(np.concatenate([against(run.sel(model=model), exact) for model in MODELS]), 64)


@METHODS
@pytest.mark.parametrize("v", [-1, 0, 2])
@pytest.mark.parametrize(("alpha", "rate"), [(1e-12, 1e6), (1e-12, 1e12), (1e-7, 1e6), (1e-12, 1)])
def test_short_stays_after_very_long_waits(method, v, alpha, rate):
    """Rods never meet, so each takes the sum of its four mean stays."""
    run = epfb.simulate_tracks(
        [rate] * 4, alpha=alpha, v=v, method=method, events=1e4, seed=1, backend="cpu"
    )
    assert run.stationary.all()
    assert agree(scores(run.transit_time_mean, run.transit_time_sem, 4 / rate), 56)
    assert agree(scores(run.density_profile, run.density_profile_sem, alpha / rate), 56)
    assert run.transit_time_sem < 0.003 * 4 / rate


@METHODS
def test_closed_ends_are_exact(method):
    run = simulate(k=3, v=1, length=11, alpha=[0, 0.5], beta=[0, 1], method=method, events=100)
    empty, jammed = run.sel(alpha=0), run.sel(alpha=0.5, beta=0).squeeze()
    for closed in empty, jammed:
        assert (closed.current == 0).all() and closed.stationary.all()
        assert all((closed[f"{name}_sem"] == 0).all() for name in OBSERVABLES)
    assert (empty.density_profile == 0).all() and (empty.reduced_length_mean == 11).all()
    assert jammed.density_profile.values.tolist() == [0, 0, 1] * 3
    assert jammed.density_mean == 3 / 11


@METHODS
def test_one_replica_has_no_error_bar(method):
    run = simulate(k=2, length=10, replicas=1, events=1e4, method=method)
    assert run.current_mean.item() == pytest.approx(run.current.item())
    assert run.current_sem.isnull().all() and run.density_profile_sem.isnull().all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "k", "passages"), [("wavefront", 20_000, 100), ("bkl", 10**6 - 99, 1e4)]
)
def test_a_million_sites(method, k, passages):
    """Rods that enter rarely hardly ever meet, so each spends a unit of time at each position."""
    events = passages * (10**6 - k + 2)
    run = simulate(
        k=k, alpha=1e-10, length=1e6, replicas=4, events=events, burn_in=events, method=method
    )
    assert run.sizes["site"] == 10**6 - k + 1
    assert agree(scores(run.current_mean, run.current_sem, 1e-10), 4)
    stays = (run.density_profile / run.current_mean).values.ravel()
    assert agree(scores(stays.mean(), (4 * passages * len(stays)) ** -0.5, 1), len(stays))
