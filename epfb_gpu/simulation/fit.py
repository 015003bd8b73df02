"""A fit, from a checked grid to its dataset."""

from collections.abc import Callable
from typing import Any

import xarray as xr

from ..fitting.coding_genes import CodingGene
from ..fitting.codons import CodonSearch
from ..fitting.rounds import Begin, Rounds
from ..fitting.trials import Digest
from ..methods.catalog import WAVEFRONT
from ..model.grid import Grid
from ..results import codon_fits, datasets, fits
from ..running.options import Options
from ..running.run import Run
from ..system import machine, messages
from ..system.quoting import counted
from . import partial

_SITE_BYTES, _TRIAL_BYTES = 200, 12_000  # of every site, and of each site of the longest track


def fitted(
    function: str,
    grid: Grid,
    call: dict[str, Any],
    options: Options,
    begin: Begin,
    build: Callable[[xr.Dataset, dict[int, Digest]], xr.Dataset],
) -> tuple[xr.Dataset, dict[int, Digest]]:
    """Run every track's search, for the public function of that name; see `partial.offered`."""
    sites = _sites_that_fit(grid)
    with Run(function, call, options, [WAVEFRONT], burn_in=[]) as run:
        frame, rounds = fits.frame(grid), Rounds(run, begin, sites)
        found = rounds.results
        with partial.offered(run, lambda: build(frame, found), lambda: bool(found)) as dataset:
            rounds.complete()
            return dataset(), found


def fitted_by_codon(
    grid: Grid, call: dict[str, Any], options: Options, genes: list[CodingGene]
) -> xr.Dataset:
    """Run the search of `fit_codons`. No part of it is a result before all of it is."""
    _sites_that_fit(grid)
    with Run("fit_codons", call, options, [WAVEFRONT], burn_in=[]) as run:
        fit = CodonSearch(run, genes, options.replicas).fit(call["precision"])
        run.progress.show_overall(1, counted(len(genes), "track"))
        result = codon_fits.dataset(fits.frame(grid), fit, call["mean_rate"])
        result = datasets.recorded(result, run.function, run.call, run.pool.provenance)
    if marks := codon_fits.marks(result, fit):
        messages.warn(marks)
    return result


def _sites_that_fit(grid: Grid) -> list[int]:
    """Those of each track, unless they need too much memory."""
    sites = [len(each) for each in grid.tracks.values()]
    machine.require_memory(
        _SITE_BYTES * sum(sites) + _TRIAL_BYTES * max(sites),
        f"a fit of {sum(sites):,} sites, {max(sites):,} of them in one track",
        "fit fewer or shorter tracks",
    )
    return sites
