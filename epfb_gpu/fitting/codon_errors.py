"""The errors of a codon table, by the sandwich formula; see ``docs/fitting.md``.

All are of the waits' logarithms. `sums` are the rows of `coding_genes`, as ``[row, gene, codon]``.
"""

import numpy as np

from .coding_genes import EXPECTED, NOISE, OBSERVED, POISSON, RESIDUALS, SQUARES, UNBLOCKED

_SAMPLE = 48  # genes whose slopes are measured
_MOST_LEVERAGE = 0.75


def sample(reads: np.ndarray) -> tuple[list[int], np.ndarray]:
    """Some genes, taken in proportion to their reads, and how many each stands for."""
    if len(reads) <= _SAMPLE:
        return list(range(len(reads))), np.ones(len(reads))
    spacing = reads.sum() / _SAMPLE
    hits = np.searchsorted(reads.cumsum(), (np.arange(_SAMPLE) + 0.5) * spacing)
    taken, times = np.unique(hits, return_counts=True)
    return taken.tolist(), times * spacing / reads[taken]


def plain_slopes(sums: np.ndarray) -> np.ndarray:
    """Those of the genes' expected reads, if the time that rods are blocked did not change."""
    expected, waited = sums[EXPECTED], sums[UNBLOCKED]
    return np.diag(waited.sum(axis=0)) - (expected / expected.sum(axis=1, keepdims=True)).T @ waited


def covariances(
    sums: np.ndarray, slopes: np.ndarray, shares: np.ndarray, free: np.ndarray
) -> np.ndarray:
    """Two estimates: from the spread between genes, and from that between sites.

    The first holds whatever goes on within a gene, but needs many genes. The `shares` of the codons
    in the mean wait fix the unit of time. Only the `free` codons have errors.
    """
    expected, residuals = sums[EXPECTED].sum(axis=0), sums[OBSERVED] - sums[EXPECTED]
    # A change of all waits alike changes no reads, so the slopes alone have no inverse. Nor
    # would the sum have one, but for its last term, if two sets of genes shared no codon.
    own, shares = np.ix_(free, free), shares * free / (shares @ free)
    inverse = np.zeros_like(slopes)
    inverse[own] = np.linalg.inv(
        (slopes + np.outer(expected, shares) + np.diag(1e-9 * expected))[own]
    )
    inverse[free] -= shares @ inverse

    # The fit draws the waits towards a gene that has much of a codon's reads.
    leverage = np.minimum(sums[EXPECTED] / np.maximum(expected, 1e-300), _MOST_LEVERAGE)
    moves = inverse @ (residuals / np.sqrt(1 - leverage)).T
    beyond_poisson = max((sums[RESIDUALS] - sums[POISSON]).sum() / sums[SQUARES].sum(), 0)
    variances = (sums[POISSON] + beyond_poisson * sums[SQUARES] + sums[NOISE]).sum(axis=0)
    left = inverse @ residuals.sum(axis=0)  # of the way to the solution
    return np.array([moves @ moves.T, inverse * variances @ inverse.T]) + np.outer(left, left)


def of_sums(covariances: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The error of each row of `weights` times the logarithms, by the estimate that gives more."""
    return np.sqrt(np.vecdot(weights @ covariances, weights).max(axis=0).clip(0))
