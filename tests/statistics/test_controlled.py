"""The controlled estimator: its errors are honest, and much smaller where the noise is known."""

from functools import partial

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import epfb_gpu as epfb
from epfb_gpu.kernels.layout import CONTROLS
from epfb_gpu.methods import controls
from epfb_gpu.methods.work import Job
from epfb_gpu.model.point import Point
from epfb_gpu.results.datasets import CONTROL_NAMES
from epfb_gpu.statistics.accumulator import Accumulator
from epfb_gpu.statistics.controlled import Regression
from epfb_gpu.statistics.estimator import ROUNDING, Totals

from ..scores import OBSERVABLES, agree, calibrated, freedom, scores

pytestmark = pytest.mark.filterwarnings("ignore::epfb_gpu.StationarityWarning")

simulate = partial(epfb.simulate, seed=1, backend="cpu")
SYSTEM = {"k": [1, 3], "v": [-1, 0, 1.5], "length": 9}
ORDINARY = SYSTEM | {"alpha": np.geomspace(0.05, 2, 25), "beta": [0.1, 0.7]}


def all_scores(run, exact, names=OBSERVABLES[:2]):
    """Sets of independent scores: one for each observable, and for each site of the profile."""
    for name in names:
        yield name, scores(run[f"{name}_mean"], run[f"{name}_sem"], exact[name])
    for site in exact.site.values[[0, 3, 6]]:
        profiles = run.density_profile, run.density_profile_sem, exact.density_profile
        yield f"site {site}", scores(*(each.sel(site=site) for each in profiles))


@pytest.fixture(scope="module")
def exact():
    return epfb.exact(**ORDINARY)


@pytest.fixture
def without_allowances(monkeypatch):
    """They make errors upper bounds where a run holds few events. `test_tails` judges those."""
    monkeypatch.setattr(
        "epfb_gpu.statistics.rare._added", lambda allowance, variance: 0 * allowance
    )


@pytest.mark.validate
@pytest.mark.parametrize(
    ("replicas", "cycles"), [(8, 2000), (16, 40), (16, 2000), (64, 40), (64, 2000), (3000, 40)]
)
def test_300_points_against_the_master_equation(exact, replicas, cycles, request):
    if replicas * cycles < 10_000:
        request.getfixturevalue("without_allowances")
    run = simulate(**ORDINARY, replicas=replicas, events=10 * cycles)
    assert run.controlled.all() and run.burn_in_measured.all()
    for name, found in all_scores(run, exact):
        assert calibrated(found, freedom(replicas)), name
    np.testing.assert_allclose(run.density_profile.sum("site"), 9 * run.density_mean)


@pytest.mark.slow
def test_a_control_with_a_wrong_mean_is_found_out(exact, monkeypatch):
    take = Accumulator.take

    def biased(accumulator, outcome):
        times = outcome.arrays["totals"][:, :, 0].sum(axis=1)
        outcome.arrays["controls"][:, 0] += 1e-3 * times.mean()
        take(accumulator, outcome)

    monkeypatch.setattr(Accumulator, "take", biased)
    found = dict(all_scores(simulate(**ORDINARY, events=20_000), exact))
    assert not calibrated(found["current"], freedom(64))


@pytest.mark.validate
@pytest.mark.parametrize("slow", ["alpha", "beta"])
def test_rates_down_to_a_ten_thousandth(slow, without_allowances):
    sweep = SYSTEM | {"alpha": [0.3, 1], "beta": [0.3, 1], slow: np.geomspace(1e-4, 1e-2, 25)}
    run, exact = simulate(**sweep, events=40_000), epfb.exact(**sweep)
    # Errors reach the floor for rounding, where they are upper bounds.
    floors = {
        "current": run.current_sem / run.current_mean,
        "density": run.density_sem / run.density_mean,
    }
    relative = run.density_profile_sem / run.density_profile.max("site")
    floors |= {f"site {site}": relative.sel(site=site) for site in run.site.values}
    for name, found in all_scores(run, exact):
        above = floors[name].values.ravel() > 2 * ROUNDING
        assert above.sum() > 100, name
        assert calibrated(found[above], freedom(64)), name
        assert above.all() or agree(found[~above], freedom(64)), name


@pytest.mark.slow
def test_tracks():
    random = np.random.default_rng(1)
    rates = {f"gene {number}": 10 ** random.uniform(-1, 1, 9) for number in range(50)}
    sweep = {"rates": rates, "k": 2, "v": [-1, 0, 1.5], "alpha": [0.05, 2]}
    run, exact = (
        epfb.simulate_tracks(**sweep, events=2e4, seed=1, backend="cpu"),
        epfb.exact(**sweep),
    )
    for name in ("current", "density", "transit_time"):
        assert calibrated(scores(run[f"{name}_mean"], run[f"{name}_sem"], exact[name]), freedom(64))
    profiles = run.density_profile, run.density_profile_sem, exact.density_profile
    for position in (1, 5, 9):
        own = (each.isel(site=run.position.values == position) for each in profiles)
        assert calibrated(scores(*own), freedom(64))


@pytest.mark.slow
def test_runs_that_a_precision_stopped(exact):
    run = simulate(**ORDINARY, replicas=16, precision=7e-4)
    assert run.precision_met.all() and run.controlled.all()
    assert run.replicas.max() > 16 and run.events.max() > 20 * 2560
    for name, found in all_scores(run, exact):
        assert calibrated(found, int(np.median(freedom(16) + run.replicas - 16))), name


@pytest.mark.validate
def test_monomers_at_length_300_in_every_phase():
    rates = np.linspace(0.08, 0.85, 12)
    run = simulate(alpha=rates, beta=rates, length=300, replicas=36, events=4e5)
    found = (
        run.current_mean - epfb.theory.tasep_current(run.alpha, run.beta, 300)
    ) / run.current_sem
    phases = epfb.theory.hard_rod_phase(run.alpha, run.beta, 1).transpose("beta", "alpha").values
    assert len(np.unique(phases)) == 4
    assert calibrated(found.values.ravel(), freedom(36))
    for phase in np.unique(phases):
        assert calibrated(found.values.squeeze()[phases == phase], freedom(36)), phase


@pytest.mark.parametrize(
    ("point", "current", "profile"),
    [
        ({"k": 4, "alpha": 0.1, "beta": 0.9}, 25, 4),
        ({"k": 4, "alpha": 0.1, "beta": 0.9, "v": 1}, 50, 8),
        ({"k": 1, "alpha": 0.9, "beta": 0.1}, 100, 1),
    ],
)
def test_it_shrinks_the_variance_and_leaves_the_replicas_alone(point, current, profile):
    run = partial(simulate, **point, length=150, events=2e5, replicas=200)
    controlled, plain = run(), run(estimator="plain")
    own = [*OBSERVABLES, "elapsed", "events", "burn_in", "stationary"]
    xr.testing.assert_equal(controlled[own], plain[own])
    assert controlled.controlled and not plain.controlled and "control_1" not in plain
    assert (plain.current_sem / controlled.current_sem) ** 2 > current
    assert (plain.density_profile_sem / controlled.density_profile_sem).median() ** 2 > profile


@pytest.mark.parametrize(
    "unfit", [{"replicas": 7}, {"events": 300}, {"burn_in": 20}, {"method": "bkl"}, {"beta": 0}]
)
def test_what_cannot_be_controlled_is_plain(unfit):
    run = partial(simulate, **{"length": 9, "events": 2000, "replicas": 16} | unfit)
    found, plain = run(), run(estimator="plain")
    xr.testing.assert_equal(found.drop_vars(CONTROL_NAMES, errors="ignore"), plain)
    assert not found.controlled


@pytest.mark.parametrize(
    ("position", "positions"), [(0, 1), (15, 16), (16, 17), (20, 40), (39, 40)]
)
def test_the_fit_is_that_of_least_squares(position, positions):
    """The positions are taken 16 at a time."""
    random = np.random.default_rng(1)
    count, cycles = 50, 1e9  # so many that the allowance for unseen events is nothing
    known, own = random.normal(size=(count, CONTROLS)), random.normal(size=count)
    times, dwell = (
        20 + known @ random.normal(size=CONTROLS) + random.normal(size=count) for _ in "td"
    )
    dwell += 3 * own
    moments = np.array([dwell.sum(), dwell @ dwell, dwell @ times])
    products = [*dwell @ known, *own @ known, own.sum(), own @ own, own @ dwell, own @ times]
    totals = Totals(*np.array([[times], [dwell], [np.full(count, cycles)]]))
    fit = Regression(known[None], np.full((1, 1), cycles), totals)
    scalars, sums = fit.estimate(), np.ones((1, len(moments) + len(products), positions))
    sums[0, :, position] = [*moments, *products]
    profiles = fit.profiles(sums[:, : len(moments)], sums[:, len(moments) :])
    for columns, found in (
        ([known], (scalars.rods, scalars.of_rods)),
        ([known, own], [each[0, position] for each in profiles]),
    ):
        design = np.column_stack([np.ones(count), *columns])
        weights = np.linalg.pinv(design)[0]
        ratio = weights @ dwell / (weights @ times)
        (squares,) = np.linalg.lstsq(design, dwell - ratio * times)[1]
        variance = (
            squares / (count - design.shape[1]) * (weights @ weights) / (weights @ times) ** 2
        )
        np.testing.assert_allclose(np.ravel(found), (ratio, variance), rtol=1e-6)


@settings(derandomize=True, deadline=None)
@given(st.integers(1, 12), st.lists(st.floats(1e-3, 1e3), min_size=2, max_size=40), st.booleans())
def test_every_bond_has_a_control_and_none_is_wasted(k, rates, is_track):
    hops = np.array(rates[1:-1]) if is_track else None
    point = Point(
        model="epfb",
        k=k,
        v=0,
        theta=0.5,
        length=len(rates) + k - 2,
        alpha=rates[0],
        beta=rates[-1],
        hop_rates=hops,
    )
    jobs = [Job(0, point, 0, 2)]
    (groups,), (reaches,) = controls.layout(jobs, point.bond_rates()[np.newaxis]).values()
    sizes = np.bincount(groups, minlength=CONTROLS)
    used = (sizes > 0) | (reaches > 0)
    assert sizes.sum() == point.period and len(used) == CONTROLS
    assert not (sizes * reaches).any() and used.tolist() == sorted(used, reverse=True)
    assert reaches.max() <= point.positions // (min(k, point.positions) + 1)


def test_a_table_of_replicas_has_each_one_once():
    found = simulate(length=9, alpha=[0.5, 1], events=2000, replicas=16)
    assert found.controlled.all() and len(found.drop_dims("site").to_dataframe()) == 2 * 16
