"""The rates in the result of a fit: by site, by codon, or of entry."""

import os
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..model.parameters import taken_by
from ..system.quoting import whole_name
from .records import Reading, Records, Unusable
from .sequences import codons
from .sequences.codons import CodonTable
from .text.decoding import HDF5, begins_with, doubt, mistake, path_text


def read_fit(path: str, strict: bool) -> Reading:
    """Return its tracks, with the parameters that they were fitted for."""
    from ..results.files import load
    from ..results.fits import vague_tracks
    from ..results.tracks import along_sites, split_by_track

    dataset, records = along_sites(load(path)), Records(path, strict=strict)
    if not {"rates", "converged", "site_track"} <= {*dataset.variables}:
        if "codon_rate" in dataset:
            problem = "this fit is a codon table; give it as codon_table= (--codon-table)"
            raise mistake(path, None, f"{problem}, beside a file of sequences")
        problem = "this dataset is not from epfb fit"
        raise mistake(path, None, f"{problem}; give a fit, or a file of rates or sequences")
    names, converged = dataset.track.values.ravel().tolist(), dataset.converged.values.ravel()
    by_name = split_by_track(dataset.rates)
    vague = {*vague_tracks(dataset)} if {"rates_sem", "measured"} <= {*dataset} else set()

    def read(name: str, is_converged: bool) -> tuple[np.ndarray, str | None]:
        if name not in by_name or np.isnan(by_name[name]).any():
            problem = f"{whole_name(name)} has no rates; see the variable 'converged'"
            raise Unusable("without rates", mistake(path, None, problem))
        if not is_converged:
            return by_name[name], "whose fit did not converge"
        return by_name[name], "whose fit left most rates undetermined" if name in vague else None

    for name, is_converged in zip(names, converged, strict=True):
        records.add(name, 1, partial(read, name, is_converged))
    reading = records.reading("fitted rates", are_codons=False)
    return replace(reading, fitted_for=_parameters(dataset))


def _parameters(dataset: Any) -> dict[str, Any]:
    """Those of a fit, with alpha for each track that has one."""
    single = [name for name in taken_by("fit_rates") if name in dataset and name != "alpha"]
    found: dict[str, Any] = {name: dataset[name].item() for name in single}
    if {"alpha", "track"} <= {*dataset.variables}:
        names = dataset.track.values.ravel().tolist()
        alphas = zip(names, np.broadcast_to(dataset.alpha.values, len(names)).tolist(), strict=True)
        found["alpha"] = {name: alpha for name, alpha in alphas if not np.isnan(alpha)}
    return found


def is_codon_fit(source: Any) -> bool:
    """Tell whether a `codon_table` is a dataset, or its file."""
    if isinstance(source, str | os.PathLike):
        return begins_with(path_text(source), HDF5)
    return hasattr(source, "data_vars")


def read_codon_fit(source: Any, has_options: bool) -> tuple[CodonTable, dict[str, Any]]:
    """Return its rates, and the parameters that they were fitted for."""
    from ..results.files import load

    name, dataset = "codon_table", source
    if isinstance(source, str | os.PathLike):
        dataset = load(name := path_text(source))
    if "codon_rate" not in dataset or dataset.codon_rate.dims != ("codon",):
        problem = "this dataset is not from fit_codons (epfb fit --by-codon)"
        raise mistake(name, None, f"{problem}; give such a fit, or a table of codons and rates")
    if has_options:
        raise mistake(name, None, "a fit holds plain rates; leave out the options of tables")
    if not dataset.get("converged", True):
        doubt(name, None, "this fit did not converge, so its rates may be far off")
    rates = dataset.codon_rate.dropna("codon").to_series().to_dict()
    table = codons.from_mapping(rates, None, times=False)
    return replace(table, source=name, numbers=f"fitted rates of {name}"), _parameters(dataset)


def fitted_alphas(path: str) -> dict[str, float]:
    """Those of `fit_alpha` or `fit_codons`."""
    from ..results.files import load

    if "alpha_sem" not in (dataset := load(path)):
        raise mistake(path, None, "this dataset has no fitted alpha; give a table of entry rates")
    return _parameters(dataset)["alpha"]
