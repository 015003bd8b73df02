"""Made-up genes with known rates, and a call's warnings."""

import warnings

import numpy as np

import epfb_gpu as epfb

RUN = {"seed": 1, "backend": "cpu"}


def genes(count, sites, spread=0.6, seed=1):
    random = np.random.default_rng(seed)
    return {f"gene {n}": random.lognormal(0, spread, sites) for n in range(count)}


def solved(rates, **model):
    """The master equation's dataset, without the dimensions that have one value.

    A fit's random numbers follow from every bit of its profile, and the last ones vary with LAPACK.
    """
    truth = epfb.exact(rates=rates, **model).squeeze(["k", "v", "alpha"])
    return truth.assign(density_profile=truth.density_profile.astype("f4").astype("f8"))


def simulated(rates, **model):
    run = epfb.simulate_tracks(rates, **model, events=4e6, replicas=16, seed=2, backend="cpu")
    return run.squeeze(["k", "v", "alpha"])


def reads(truth, depth, seed=3):
    """Poisson counts of a mean depth, and the densities."""
    random, names = np.random.default_rng(seed), truth.track.values
    profiles = {name: epfb.select_track(truth, name).density_profile.values for name in names}
    counts = {name: random.poisson(each / each.mean() * depth) for name, each in profiles.items()}
    return counts, {name: each.mean() for name, each in profiles.items()}


def warned(function, *first, **arguments):
    """The result, and the texts of its warnings."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = function(*first, **RUN | arguments)
    return found, [str(each.message) for each in caught]
