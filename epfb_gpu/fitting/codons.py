"""The search for one wait for each kind of codon; see ``docs/fitting.md``.

At the solution, every kind has as many expected as observed reads, and every gene its density. Each
step finds all genes' entry rates for the present waits, on the same random numbers as before.
"""

import math
from collections.abc import Callable, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from ..running.run import Run
from . import coding_genes, codon_errors
from .coding_genes import EXPECTED, NOISE, OBSERVED, POISSON, UNBLOCKED, Care, CodingGene
from .corrections import Mixer
from .rounds import Rounds
from .trials import Digest, Search, Size

_LIMIT = 1000  # no wait is shorter than the mean over this
_RODS, _RODS_IN_ALL = 1024, 2**16  # of a gene's first trials, at least, and of all genes'
_MOST_STEPS, _MOST_CHANGE = 30, 3  # of each part of the search, and of a wait in one step
_ROUGH, _FINE = 1, 0.3  # the parts end when no codon's reads are off by more of their noise
_WIDE, _NARROW = 0.05, 0.015  # their `Care.step`
_LEAST_NOISE = 1e-3  # relative, however many reads there are
_PROGRESS = 0.8  # each step shrinks what is left of the bar by this factor


class CodonFit(NamedTuple):
    """Arrays by codon, in a unit of time that makes the mean wait 1, and the genes' results.

    A codon that was never measured has the mean wait, and neither it nor one `at_limit` has a
    relative error. `table_errors` are what the waits' errors add to that of each gene's alpha.
    """

    waits: np.ndarray
    errors: np.ndarray
    measured: np.ndarray
    at_limit: np.ndarray
    converged: bool
    genes: list[Digest]
    alpha: np.ndarray
    table_errors: np.ndarray


class CodonSearch:
    """Each step is a chapter of the run's checkpoint."""

    def __init__(self, run: Run, genes: Sequence[CodingGene], replicas: int) -> None:
        self._run, self._genes, self._replicas, self._chapters = run, genes, replicas, count(1)
        self._reads = np.array([gene.tally(gene.reads) for gene in genes])
        self._sites = np.array([gene.tally(np.ones(len(gene.codons))) for gene in genes])
        self._observed, self._shares = self._reads.sum(axis=0), self._sites.sum(axis=0)
        self._shares /= self._shares.sum()
        self._measured = self._shares > 0

    def fit(self, precision: float) -> CodonFit:
        """Begin with the usual estimate, as if rods never met. Short trials come near."""
        depths = self._reads.sum(axis=1) / self._sites.sum(axis=1)
        waits = self._scaled(self._observed / np.maximum(depths @ self._sites, 1e-300))
        cycles = math.ceil(max(_RODS, _RODS_IN_ALL / len(self._genes)) / self._replicas)
        found = [coding_genes.start(gene, waits, cycles) for gene in self._genes]
        waits, found, _ = self._solve(waits, found, _ROUGH, Care(self._replicas, _WIDE))
        care = Care(self._replicas, _NARROW, precision)
        waits, found, converged = self._solve(waits, found, _FINE, care)

        at_limit = self._measured & (waits <= 2 / _LIMIT)
        free = self._measured & ~at_limit
        sums = np.array([each.by_site for each in found]).swapaxes(0, 1)
        slopes = self._slopes(waits, found, sums, Size(self._replicas, 0, cycles))
        covariances = codon_errors.covariances(sums, slopes, self._shares * waits, free)
        entries = [
            coding_genes.entry_rate(g, waits, x) for g, x in zip(self._genes, found, strict=True)
        ]
        alpha, parts = map(np.array, zip(*entries, strict=True))
        return CodonFit(
            waits=waits,
            errors=np.where(free, codon_errors.of_sums(covariances, np.eye(len(waits))), np.nan),
            measured=self._measured,
            at_limit=at_limit,
            converged=converged,
            genes=found,
            alpha=alpha,
            table_errors=codon_errors.of_sums(covariances, parts),
        )

    def _scaled(self, waits: np.ndarray) -> np.ndarray:
        for _ in range(3):  # the limit moves the mean a little
            waits = np.where(self._measured, waits / (self._shares @ waits), 1).clip(1 / _LIMIT)
        return waits

    def _solve(
        self, waits: np.ndarray, found: list[Digest], enough: float, care: Care
    ) -> tuple[np.ndarray, list[Digest], bool]:
        """The waits that were least off, their genes' results, and whether that was `enough`."""
        mixer, best = None, (math.inf, waits, found)
        for _ in range(_MOST_STEPS):
            found, care = self._step(waits, found, care), care._replace(precision=None)
            sums = np.sum([each.by_site for each in found], axis=0)
            noise = np.sqrt(sums[POISSON] + sums[NOISE]) + _LEAST_NOISE * sums[EXPECTED]
            per_read = waits / np.maximum(sums[UNBLOCKED], 1e-6 * sums[EXPECTED] + 1e-300)
            proposed = self._scaled(waits + (sums[OBSERVED] - sums[EXPECTED]) * per_read)
            tolerance = np.where(self._measured, noise * per_read, np.inf)
            if (off := np.max(np.abs(proposed - waits) / tolerance)) < best[0]:
                best = off, waits, found
            if off < enough:
                break
            mixer = mixer or Mixer(np.where(self._measured, tolerance, 1))
            mixed = mixer.next_waits(waits, proposed - waits)
            waits = self._scaled(mixed.clip(waits / _MOST_CHANGE, waits * _MOST_CHANGE))
        return best[1], best[2], best[0] < enough

    def _step(self, waits: np.ndarray, last: list[Digest], care: Care) -> list[Digest]:
        def begin(index: int) -> Search:
            return coding_genes.search(self._genes[index], waits, last[index], care)

        return self._chapter(begin, [len(gene.codons) for gene in self._genes])

    def _slopes(
        self, waits: np.ndarray, found: list[Digest], sums: np.ndarray, size: Size
    ) -> np.ndarray:
        """Those of the expected reads by the waits' logarithms. A sample has the part of queues."""
        sample, weights = codon_errors.sample(self._reads.sum(axis=1))

        def begin(number: int) -> Search:
            index = sample[number]
            return coding_genes.responses(self._genes[index], waits, found[index], size)

        measured = self._chapter(begin, [len(waits) * len(self._genes[n].codons) for n in sample])
        slopes = codon_errors.plain_slopes(sums)
        for index, weight, each in zip(sample, weights, measured, strict=True):
            slopes += weight * (each.by_site - codon_errors.plain_slopes(sums[:, [index]]))
        return slopes

    def _chapter(self, begin: Callable[[int], Search], sites: list[int]) -> list[Digest]:
        self._run.enter_chapter(number := next(self._chapters))

        def show(fraction: float, remark: str) -> None:
            done = 1 - _PROGRESS ** (number - 1 + fraction)
            self._run.progress.show_overall(done, f"step {number}, {remark}")

        rounds = Rounds(self._run, lambda index, _: begin(index), sites, show)
        rounds.complete()
        return [rounds.results[index] for index in range(len(sites))]
