"""A coarse precision is met by short runs after a lean burn-in. Their errors must still hold."""

import numpy as np
import pytest

import epfb_gpu as epfb

from ..scores import agree, freedom, scores
from .test_tails import Tally, copies

pytestmark = [pytest.mark.validate, pytest.mark.filterwarnings("ignore::UserWarning")]
QUICK = {"precision": 0.01, "seed": 1, "backend": "cpu"}
NAMES = "current", "density", "transit_time"


def is_not_too_wide(found):
    """Scores may be narrower than Student's, since the errors of short runs are upper bounds."""
    return found.std() < np.sqrt(55 / 53) + 4 / np.sqrt(2 * len(found))


@pytest.mark.parametrize(("alpha", "beta"), [(0.1, 0.9), (0.9, 0.1), (1, 1), (0.3, 0.3), (0.5, 1)])
def test_monomers_in_every_phase_and_on_the_lines_between(alpha, beta):
    length = 12 if alpha == beta < 1 else 24  # longer ones relax too slowly for a quick trial
    alphas = alpha * (1 + 1e-9 * np.arange(1000))
    run = epfb.simulate(alpha=alphas, beta=beta, length=length, **QUICK).squeeze()
    assert run.precision_met.all() and (run.events <= 128 * (length + 1)).mean() > 0.5
    exact = {"current": epfb.theory.tasep_current(alphas, beta, length)}
    exact |= {"density": 0.5} if alpha == beta else {}  # by symmetry
    for name, value in exact.items():
        found = scores(run[f"{name}_mean"], run[f"{name}_sem"], value)
        assert agree(found, freedom(64)) and is_not_too_wide(found)
        assert agree(found.mean() * np.sqrt(len(found)), len(found))


@pytest.mark.parametrize(
    ("alpha", "pause", "v"),
    [(0.03, 1, 0), (0.2, 1, -1), (0.25, 0.1, 2), *((0.25, x, 0) for x in (1, 0.04, 0.03, 0.02))],
)
def test_genes_against_a_long_run(alpha, pause, v, monkeypatch):
    """The longest pause jams the gene, which an empty start is slow to show.

    Near that threshold any short run has skewed scores. So their mean is compared with that of
    the usual trial, and not with 0.
    """
    rates = np.random.default_rng(1).lognormal(2, 0.5, 300)
    rates[250] = 8 * pause
    system = {"k": 10, "alpha": alpha, "v": v, "contacts": True}
    long = epfb.simulate_tracks(rates, **system, events=3e8, seed=2, backend="cpu")
    truth = long.assign({name: long[f"{name}_mean"] for name in NAMES})
    quick, tally = epfb.simulate_tracks(copies(rates, 400), **system, **QUICK), Tally()
    assert quick.precision_met.all()
    tally.add(quick, truth)
    tally.check()
    monkeypatch.setattr("epfb_gpu.statistics.precision._QUICK_CYCLES", 10**9)
    usual = epfb.simulate_tracks(copies(rates, 400), **system, **QUICK | {"seed": 3})
    for name in NAMES:
        found, others = (
            scores(run[f"{name}_mean"], run[f"{name}_sem"], truth[name].item())
            for run in (quick, usual)
        )
        print(f"{name}: {found.mean():.2f} ± {found.std():.2f}, usually {others.mean():.2f}")
        assert is_not_too_wide(found)
        assert agree((found.mean() - others.mean()) / np.sqrt(2 / 400), 400)
