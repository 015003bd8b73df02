"""Fluctuations from the plain master equation of `tests.moves.reference`, and closed forms."""

import math
from itertools import pairwise

import numpy as np
from scipy.linalg import expm

from ..moves import reference as moves
from ..scores import scores

STEPS = {"exits": {"exit": 1}, "entries": {"entry": 1}, "hops": {"exit": 1, "back": -1}}


class Solved:
    """A track, or with `particles` a ring, in its steady state."""

    def __init__(self, rates, k=1, particles=0, **others):
        ring, self._k = len(rates) * bool(particles), k
        start = range(1, k * particles + 1, k)
        self._chain, self._ring = moves.chain(rates, k, ring=ring, start=start, **others), ring
        self._generator = self._chain.generator().toarray()
        self._rods = [sorted(x for x, _ in state) for state in self._chain.states]
        self.chances = moves._stationary(self._chain)

    def sums(self, weights):
        """By state."""
        return np.array([sum(weights[x - 1] for x in rods) for rods in self._rods])

    def distribution(self, weights):
        return np.bincount(self.sums(weights).astype(int), self.chances)

    def gaps(self):
        found = np.zeros(max(map(max, filter(None, self._rods))) + 1)
        for chance, rods in zip(self.chances, self._rods, strict=True):
            for behind, ahead in pairwise([*rods, rods[0] + self._ring] if self._ring else rods):
                found[ahead - behind - self._k] += chance
        return found / found.sum()

    def autocorrelation(self, weights, lags):
        own = self.sums(weights) - self.chances @ self.sums(weights)
        found = [own @ expm(self._generator * lag) @ (self.chances * own) for lag in lags]
        return np.array(found) / (self.chances @ own**2)

    def diffusion(self, name):
        """The count, plus what each state is ahead of the mean, is a martingale."""
        source, target, kinds, rates = map(np.array, zip(*self._chain.events, strict=True))
        steps = np.array([STEPS[name].get(kind, 0) for kind in kinds])
        drift = np.bincount(source, rates * steps, len(self.chances))
        ahead = np.linalg.lstsq(self._generator.T, self.chances @ drift - drift)[0]
        return (self.chances[source] * rates) @ (steps + ahead[target] - ahead[source]) ** 2


def open_diffusion(sites):
    """Of the exits of monomers at α = β = 1, after Derrida, Evans and Mallick."""
    f = math.factorial
    above = 3 * f(4 * sites + 1) * (f(sites) * f(sites + 2)) ** 2
    return above / (2 * f(2 * sites + 1) ** 3 * f(2 * sites + 3))


def narayana(sites):
    """The probability of each number of monomers at α = β = 1."""
    n = sites + 1
    ways = [math.comb(n, rods + 1) * math.comb(n, rods) // n for rods in range(n)]
    return np.array([each / (math.comb(2 * n, n) // (n + 1)) for each in ways])


def ring_diffusion(sites, rods):
    above = sites * rods * (sites - rods) * math.comb(2 * sites, 2 * rods)
    return above / ((sites - 1) * (2 * sites - 1) * math.comb(sites, rods) ** 2)


def ring_gaps(holes, rods):
    ways = [math.comb(holes - gap + rods - 2, rods - 2) for gap in range(holes + 1)]
    return np.array([each / math.comb(holes + rods - 1, rods - 1) for each in ways])


def ring_current(sites, k, rods, v, theta):
    """At θ = 0 or 1, where a state's weight is e^(−2v) for each contact."""

    def weight(m, h):
        terms = (math.comb(m, c) * math.comb(h - 1, m - c - 1) for c in range(m))
        return sum(each * math.exp(-2 * v * c) for c, each in enumerate(terms))

    holes = sites - k * rods
    if theta == 1:
        return rods / sites * weight(rods, holes - 1) / weight(rods, holes)
    return math.exp(2 * v) * holes / sites * weight(holes, rods - 1) / weight(holes, rods)


def histogram_scores(found, exact):
    """Those of the values that it has."""
    found, chances = found.squeeze(), np.asarray(exact)
    return scores(found.probability, found.probability_sem, chances[found.value])
