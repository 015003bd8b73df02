"""One gene's part in a fit by codon: its entry rate, and its expected reads of each kind of codon.

The entry rate is sought as its inverse, the *entry wait*. The inverse of the number of rods is
nearly a straight line in that, right up to saturation.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..model.genetic_code import CODONS
from ..model.limits import MAX_RATE, MIN_RATE
from ..model.point import Point
from . import corrections
from .trials import RODS, RODS_ERROR, STAY, STAY_ERROR, Digest, Search, Size, Trial, scouted

# Rows of a result's `Digest.by_site`, which are sums over the measured sites of each codon, with
# their `CodingGene.weights`: the observed and the expected reads, and the part of those that is not
# of blocked rods. Then, with the weights squared: the expected reads, their squares, the squared
# residuals, and the variance from the simulation.
OBSERVED, EXPECTED, UNBLOCKED, POISSON, SQUARES, RESIDUALS, NOISE = range(7)
# Entries of its `by_track`. The entry wait is in units of the sum of the gene's waits. The gain is
# the relative change of alpha over that of the density, and the error is the density's, relatively.
ENTRY_WAIT, GAIN, ERROR, MISFIT, BLOCKED_SHARE, VERDICT, BURN_IN, CYCLES, APART = range(9)
# Verdicts. Checkpoints keep these numbers.
CONVERGED, UNSETTLED, SATURATED = range(3)

_STEP = 0.05  # of each wait, for the `responses`
_MOST_STEPS = 20  # of a search
_MOST_GROWTH = 16  # of its trials, beyond the usual for a precision
_QUEUE = 4  # the rods in a queue that the weights allow for
_ENDLESS = 1e-4  # of the time in which a rod clears the entry: a shorter wait changes nothing


@dataclass(frozen=True)
class CodingGene:
    """A lattice with its `codons` by number, its `reads` or NaN, and their mean `density`."""

    point: Point
    codons: np.ndarray
    reads: np.ndarray
    density: float

    @cached_property
    def measured(self) -> np.ndarray:
        return ~np.isnan(self.reads)

    def tally(self, values: np.ndarray) -> np.ndarray:
        """The sums over the measured sites, by codon."""
        return np.bincount(self.codons[self.measured], values[self.measured], len(CODONS))

    def weights(self, waits: np.ndarray) -> np.ndarray:
        """Roughly, the part of each site's reads that tells of its own wait, and not of a queue.

        Any weights give the same table from endless reads. These do not come from a trial, whose
        noise would bias it.
        """
        own = stays = waits[self.codons]
        for _ in range(_QUEUE):
            leaders = self.point.ahead(stays)
            stays = own + leaders * np.minimum(leaders * self.density / stays.mean(), 1)
        return own / stays

    def lattice(self, waits: np.ndarray, entry_wait: float) -> Point:
        """With these waits by codon."""
        rates, alpha = 1 / waits[self.codons], min(max(1 / entry_wait, MIN_RATE), MAX_RATE)
        return replace(self.point, hop_rates=rates[:-1], beta=float(rates[-1]), alpha=alpha)

    def profiles(self, trial: Trial, digest: Digest) -> tuple[float, np.ndarray]:
        """A trial's density over the measured sites, and its expected and blocked reads by site."""
        found = corrections.simulated(trial.point, digest)
        seen = found.density[self.measured]
        return seen.mean(), np.array(found[1:3]) * (np.nansum(self.reads) / seen.sum())


def start(gene: CodingGene, waits: np.ndarray, cycles: int) -> Digest:
    """What the first `search` takes for the last one's result: as if no rod were ever blocked."""
    own, by_track = waits[gene.codons], np.zeros(APART + 1)
    cycle = own[gene.measured].mean() / gene.density
    by_track[ENTRY_WAIT] = (cycle - own[: gene.point.k].sum()) / own.sum()
    by_track[[BURN_IN, CYCLES]] = 2 * gene.point.filling_cycles + 50, cycles
    return Digest(np.zeros((0, 0)), by_track)


class Care(NamedTuple):
    """Trials have so many `replicas`, and those of a pair differ by this relative `step`.

    With a `precision`, scouts first measure the burn-in, and the trials grow to give alpha that.
    """

    replicas: int
    step: float
    precision: float | None = None


def search(gene: CodingGene, waits: np.ndarray, last: Digest, care: Care) -> Search:
    """Find the entry wait by Newton's method within a bracket, from pairs of trials."""
    own, (replicas, _, precision) = waits[gene.codons], care
    size = Size(replicas, int(last.by_track[BURN_IN]), int(last.by_track[CYCLES]))
    clearing = own[: gene.point.k].sum()
    least = _ENDLESS * clearing * min(gene.point.make, 1)
    wait, verdict = max(last.by_track[ENTRY_WAIT] * own.sum(), least), UNSETTLED
    is_apart = last.by_track[APART]
    if precision:
        settling = yield from scouted(gene.lattice(waits, wait))
        needed = size.cycles * 1.2 * (last.by_track[[GAIN, ERROR]].prod() / precision) ** 2
        cycles = math.ceil(max(size.cycles, min(needed, _MOST_GROWTH / precision**2 / replicas)))
        size, is_apart = Size(replicas, settling.burn_in(cycles), cycles), settling.apart

    low, high = 0.0, math.inf
    for _ in range(_MOST_STEPS):
        step = care.step * (wait + clearing)
        pair = [Trial(gene.lattice(waits, each), size) for each in (wait, wait + step)]
        digests = yield pair
        (here, reads), (beside, other_reads) = map(gene.profiles, pair, digests)
        slope, lacking = 1 / beside - 1 / here, 1 / gene.density - 1 / here
        steps = lacking / slope if slope > 0 else math.copysign(math.inf, lacking)
        if steps < 0 and wait == least:
            steps, verdict = 0, SATURATED
        elif abs(steps - 0.5) <= 1.5 and wait + steps * step >= least:
            verdict = CONVERGED
        if verdict != UNSETTLED:
            break
        low, high = (wait, high) if steps > 0 else (low, wait)
        wait = min(max(wait + steps * step, least), 4 * (wait + clearing))
        if not low < wait < high:
            wait = math.sqrt((low + clearing) * (high + clearing)) - clearing
    else:
        steps = 0

    wait += steps * step
    expected, blocked = (reads + steps * (other_reads - reads)).clip(0)
    rods, rods_error = digests[0].by_track[[RODS, RODS_ERROR]]
    rods_error = math.sqrt(
        rods_error**2 + corrections.allowances(pair[0].point, size, digests[0]).of_rods[0]
    )
    gain = step / wait / (here * slope) if slope > 0 else math.inf
    noise = expected * digests[0].by_site[STAY_ERROR] / digests[0].by_site[STAY]
    weights, squares = gene.weights(waits), np.array([expected, gene.reads - expected, noise]) ** 2
    rows = [
        *weights * [gene.reads, expected, expected - blocked],
        *weights**2 * [expected, *squares],
    ]
    by_track = [wait / own.sum(), gain, rods_error / rods, corrections.misfit(expected, gene.reads)]
    by_track.append(blocked.sum() / expected.sum())
    by_track += UNSETTLED if is_apart else verdict, size.burn_in, size.cycles, is_apart
    return Digest(np.array([gene.tally(row) for row in rows]), np.array(by_track))


def entry_rate(gene: CodingGene, waits: np.ndarray, found: Digest) -> tuple[float, np.ndarray]:
    """A search's alpha, and roughly the part of it that each codon's wait decides.

    The time in queues goes with the squares of the waits.
    """
    own, blocked = (
        np.bincount(gene.codons, waits[gene.codons], len(waits)),
        found.by_track[BLOCKED_SHARE],
    )
    parts = (1 - blocked) * own / own.sum() + 2 * blocked * own * waits / (own @ waits)
    return 1 / (found.by_track[ENTRY_WAIT] * own.sum()), parts / (1 + blocked)


def responses(gene: CodingGene, waits: np.ndarray, last: Digest, size: Size) -> Search:
    """The slopes of the expected reads by the waits' logarithms, while the density stays.

    They are the rows of the result, one for each codon's reads. The `size` is but for its burn-in.
    """
    own, size = waits[gene.codons], size._replace(burn_in=int(last.by_track[BURN_IN]))
    wait = last.by_track[ENTRY_WAIT] * own.sum()
    later = wait + _STEP * (wait + own[: gene.point.k].sum())
    kinds, factors = np.unique(gene.codons), 1 + _STEP * np.eye(len(CODONS))
    points = [gene.lattice(waits, wait), gene.lattice(waits, later)]
    points += [gene.lattice(waits * factors[kind], wait) for kind in kinds]
    trials = [Trial(point, size) for point in points]
    found = list(map(gene.profiles, trials, (yield trials)))
    weights = gene.weights(waits)
    table = np.array([[density, *gene.tally(weights * reads[0])] for density, reads in found])
    by_entry, by_codon = table[1] - table[0], table[2:] - table[0]
    if last.by_track[VERDICT] == CONVERGED and by_entry[0] < 0:
        by_codon -= by_codon[:, :1] * by_entry / by_entry[0]
    slopes = np.zeros((len(CODONS), len(CODONS)))
    slopes[:, kinds] = by_codon[:, 1:].T / _STEP
    return Digest(slopes, np.zeros(0))
