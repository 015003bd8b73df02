"""Misses by 4 and by 6 errors are no more common than Student's distribution allows.

The cases aim at what is rare: queues behind pauses of which a run holds 0.01 to 100. With ``-s``
the tests print their counts. They use only the public functions, so they run on any release.
"""

import numpy as np
import pytest
from scipy import stats

import epfb_gpu as epfb

from ..scores import FALSE_ALARM, freedom, scores

pytestmark = [pytest.mark.validate, pytest.mark.filterwarnings("ignore::UserWarning")]

MOST_POSITIONS = {1: 12, 2: 17, 3: 21, 5: 29, 10: 44}  # by k, for a quick master equation
LIMITS = np.array([4, 6])


def paused(random, rods):
    """A track with one to three pauses, or its mirror image, for a run of so many rods."""
    k = int(random.choice(list(MOST_POSITIONS)))
    positions = int(MOST_POSITIONS[k] * random.uniform(0.7, 1))
    bonds = random.lognormal(0, random.choice([0, 0.5]), positions + 1)
    pauses = random.choice(range(k + 1, positions + 1), random.choice([1, 1, 2, 3]), replace=False)
    bonds[pauses] /= 10 ** random.uniform(1, 3, len(pauses))
    slowest = pauses[bonds[pauses].argmin()]
    depth, queues = random.integers(1, (slowest - 1) // k + 2), 10 ** random.uniform(-2, 2)
    bonds[0] = bonds[slowest] * min((queues / rods) ** (1 / depth), 0.95)
    alpha, *rates = bonds[::-1] if random.random() < 0.4 else bonds
    v = 0 if random.random() < 0.35 else random.uniform(-3, 3)
    theta = random.choice([0.5, 0.5, 0, 0.3, 1])
    return np.array(rates), {"k": k, "alpha": alpha, "v": v, "theta": theta, "contacts": True}


def copies(rates, count):
    """Tracks too alike to differ in any result, which get random numbers of their own."""
    return {f"copy {number}": rates * (1 + 1e-13 * number) for number in range(count)}


class Tally:
    """The values beyond each of the `LIMITS`, and how many Student's distribution expects."""

    def __init__(self):
        self.found, self.expected = np.zeros((2, len(LIMITS)))
        self.runs = self.flagged = self.values = self.worst = 0

    def add(self, run, exact):
        run, exact, count = run.squeeze(["k", "v"]), exact.squeeze(), run.sizes["track"]
        columns = [
            scores(run[f"{name}_mean"], run[f"{name}_sem"], exact[name]).reshape(count, 1)
            for name in ("current", "density", "transit_time")
        ]
        for name in "density_profile", "contact_profile":
            truth = np.tile(exact[name], count)
            own = scores(run[name], run[f"{name}_sem"], truth).reshape(count, -1)
            columns.append(own[:, exact[name].values > 0])
        trusted = (run.stationary & run.get("well_sampled", True)).values.ravel()
        sizes = np.abs(np.hstack(columns))[trusted]
        replicas, controlled = (each.values.ravel() for each in (run.replicas, run.controlled))
        degrees = np.where(controlled, freedom(replicas), replicas - 1)[trusted, np.newaxis]
        self.found += (sizes.reshape(-1, 1) > LIMITS).sum(axis=0)
        self.expected += 2 * stats.t.sf(LIMITS, degrees).sum(axis=0) * sizes.shape[1]
        self.runs, self.flagged = self.runs + count, self.flagged + (~trusted).sum()
        self.values, self.worst = self.values + sizes.size, max(self.worst, sizes.max(initial=0))

    def check(self):
        print(
            f"{self.runs} runs, {self.flagged} flagged, {self.values} values, beyond 4 and 6: "
            f"{self.found} for {self.expected.round(2)}, worst {self.worst:.1f}"
        )
        assert (self.found <= stats.poisson.isf(FALSE_ALARM, self.expected)).all()
        assert self.flagged < 0.05 * self.runs


@pytest.mark.parametrize(
    ("replicas", "cycles", "count", "options"),
    [
        (8, 1000, 20, {}),
        (16, 256, 20, {}),
        (64, 64, 20, {}),
        (64, 1000, 20, {}),
        (256, 256, 10, {}),
        (3000, 40, 4, {}),
        (64, 256, 10, {"estimator": "plain"}),
        (16, 256, 10, {"method": "bkl"}),
        (16, 256, 4, {"precision": 1e-2}),
        (64, 256, 4, {"precision": 1e-3}),
        (8, 313, 10, {"precision": 0.1}),
        (64, 40, 20, {"precision": 1e-2}),  # quick trials
        (20, 125, 10, {"precision": 0.1}),  # the fewest replicas that get one on so short a track
    ],
    ids=str,
)
def test_pauses_and_their_mirror_images(replicas, cycles, count, options):
    tally, quick = Tally(), 0
    for seed in range(250):
        random = np.random.default_rng([seed, replicas, cycles, count])
        rates, system = paused(random, replicas * cycles)
        events = None if "precision" in options else cycles * (len(rates) + 1)
        sizes = {"replicas": replicas, "events": events, "seed": seed, "backend": "cpu"}
        run = epfb.simulate_tracks(copies(rates, count), **system, **sizes, **options)
        tally.add(run, epfb.exact(rates=rates, **system))
        quick += int((run.events.max("replica") < 256 * (len(rates) + 1)).sum())
    tally.check()
    if "precision" in options and cycles < 256:
        assert quick > tally.runs / 2


@pytest.mark.parametrize(("decades", "strength"), [(24, 3), (6, 3), (2, 30)])
def test_extreme_rates_and_interactions(decades, strength):
    tally = Tally()
    for seed in range(400):
        random = np.random.default_rng([seed, decades])
        k = int(random.choice([1, 2, 3, 5]))
        size = int(MOST_POSITIONS[k] * random.uniform(0.3, 0.8)) + 1
        alpha, *rates = 10 ** random.uniform(-decades / 2, decades / 2, size)
        v = random.uniform(-strength, strength) * (strength > 3 or seed % 2)
        alpha *= 10 ** random.uniform(-9, 0) if strength > 3 else 1
        system = {"k": k, "alpha": alpha, "v": v, "contacts": True}
        sizes = {"events": 1000 * size, "seed": seed, "backend": "cpu"}
        run = epfb.simulate_tracks(copies(np.array(rates), 2), **system, **sizes)
        tally.add(run, epfb.exact(rates=rates, **system))
    tally.check()


@pytest.mark.parametrize("seed", range(6))
def test_genes_too_long_for_the_master_equation(seed):
    """Against a run 200 times as long. The queues are often nearly as long as the gene."""
    random = np.random.default_rng(seed)
    bonds = random.lognormal(2, 0.5, 301)
    bonds[random.integers(30, 301, 1 + seed % 3)] /= 10 ** random.uniform(1, 2, 1 + seed % 3)
    bonds[0] = bonds.min() * random.uniform(0.3, 0.9)
    alpha, *rates = bonds[::-1] if seed % 2 else bonds
    system = {"k": 10, "alpha": alpha, "contacts": True, "seed": seed, "backend": "cpu"}
    tally, long = Tally(), epfb.simulate_tracks(rates, **system, events=3e7)
    names = "current", "density", "transit_time"
    truth = long.assign({name: long[f"{name}_mean"] for name in names})
    tally.add(epfb.simulate_tracks(copies(np.array(rates), 200), **system, events=1.5e5), truth)
    tally.check()
