"""Comparing simulations with exact values, in units of their standard errors."""

import numpy as np
from scipy import stats

OBSERVABLES = "current", "density", "reduced_length", "reduced_density", "reduced_current"
FALSE_ALARM = 1e-4  # the chance that a correct simulator fails one call of `agree`


def scores(mean, sem, exact):
    """Flat (mean − exact)/sem. A value without error scores 0 if exact, and infinity if not."""
    mean, sem, exact = (np.ravel(each) for each in np.broadcast_arrays(mean, sem, exact))
    assert np.isfinite(mean).all() and np.isfinite(sem).all()
    equal = np.isclose(mean, exact, rtol=1e-12, atol=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(equal, 0, (mean - exact) / sem)


def against(point, exact):
    """The scores of every observable and the profile of one point, given a mapping of values."""
    names = [name for name in OBSERVABLES if not np.isnan(exact[name])]
    found = [scores(point[f"{name}_mean"], point[f"{name}_sem"], exact[name]) for name in names]
    sites = np.size(exact["density_profile"])
    profile = (point[f"density_profile{end}"].values.ravel()[:sites] for end in ("", "_sem"))
    return np.concatenate([*found, scores(*profile, np.ravel(exact["density_profile"]))])


def freedom(replicas):
    """Of a controlled estimate, at the least: a profile has one more control than the others."""
    return replicas - 2 - np.minimum(replicas // 4 - 1, 8)


def agree(found, replicas):
    """Whether the largest score is within Student's bound for that many comparisons."""
    return np.abs(found).max() < stats.t.isf(FALSE_ALARM / 2 / np.size(found), replicas - 1)


def calibrated(found, freedom):
    """Whether independent scores have the mean and spread of Student's, each within four errors."""
    spread, kurtosis = stats.t.std(freedom), stats.t.stats(freedom, moments="k")
    centred = abs(found.mean()) < 4 * spread / np.sqrt(found.size)
    return centred and abs(found.std() / spread - 1) < 4 * np.sqrt((2 + kurtosis) / 4 / found.size)


def agree_in_time(run, exact):
    """Whether a time course's counts and profiles agree with `reference.transient`'s.

    A site's occupation is binomial. Counts go by their standard errors, with a floor for those that
    only a few replicas have moved off a whole number.
    """
    replicas, names = run.sizes["replica"], ("particles", "entries", "exits")
    errors = [np.hypot(run[f"{name}_sem"], 2 / replicas) for name in names]
    found = [scores(run[f"{n}_mean"], e, exact[n]) for n, e in zip(names, errors, strict=True)]
    seen = np.rint(run.density_profile.values * replicas)
    chance = exact["density_profile"][:, : seen.shape[-1]].round(12).clip(0, 1)
    tails = np.minimum(
        stats.binom.cdf(seen, replicas, chance), stats.binom.sf(seen - 1, replicas, chance)
    )
    return agree(np.concatenate(found), replicas) and tails.min() > FALSE_ALARM / 2 / seen.size
