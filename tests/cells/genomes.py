"""Made-up genes with a known codon table, and read counts from their simulation."""

import functools
from typing import NamedTuple

import numpy as np

import epfb_gpu as epfb
from epfb_gpu.model.genetic_code import CODONS, STOPS, amino_acid

SENSE = np.array([codon for codon in CODONS if codon not in STOPS])


class Genome(NamedTuple):
    """The `rates` are those of `SENSE`, and their mean wait over all sites is 1."""

    rates: np.ndarray
    sequences: dict
    alpha: dict
    profiles: dict

    @property
    def density(self):
        return {name: each.mean() for name, each in self.profiles.items()}

    def kinds(self, name):
        """A gene's codons, by their places in `SENSE`."""
        return SENSE.searchsorted(np.frombuffer(self.sequences[name].encode(), "S3").astype(str))

    def counts(self, seed, depth=10, dispersion=0):
        """A site's variance is its mean, plus the `dispersion` times the square of that."""
        random, found = np.random.default_rng(seed), {}
        for name, each in self.profiles.items():
            means = each / each.mean() * depth * random.lognormal(0, 0.7)
            if dispersion:
                means *= random.gamma(1 / dispersion, dispersion, len(means))
            found[name] = random.poisson(means)
        return found


@functools.cache
def genome(genes, starved=None, alpha=0.01, codons=200, v=0):
    """The codons of the amino acid that is `starved` are 30 times slower than the rest."""
    random = np.random.default_rng(1)
    waits, usage = random.lognormal(0, 0.4, 61), random.gamma(3, 1, 61)
    waits[[amino_acid(codon) == starved for codon in SENSE]] *= 30
    lengths = np.maximum(random.lognormal(np.log(codons), 0.4, genes), 40).astype(int)
    kinds = {f"g{n}": random.choice(61, x, p=usage / usage.sum()) for n, x in enumerate(lengths)}
    rates = np.concatenate([waits[each] for each in kinds.values()]).mean() / waits
    alphas = dict(zip(kinds, alpha * random.lognormal(0, 0.4, genes), strict=True))
    tracks = {name: rates[each] for name, each in kinds.items()}
    run = epfb.simulate_tracks(tracks, k=10, v=v, alpha=alphas, events=1e6, seed=1, backend="cpu")
    profiles = np.split(run.density_profile.values.ravel(), lengths.cumsum()[:-1])
    sequences = {name: "".join(SENSE[each]) for name, each in kinds.items()}
    return Genome(rates, sequences, alphas, dict(zip(kinds, profiles, strict=True)))
