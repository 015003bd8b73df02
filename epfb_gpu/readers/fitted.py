"""The rates in the saved result of a fit."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..model.parameters import taken_by
from ..system.quoting import whole_name
from .records import Reading, Records, Unusable
from .text.decoding import mistake


def read_fit(path: str, strict: bool) -> Reading:
    """Return its tracks, with the parameters that they were fitted for."""
    from ..results.files import load
    from ..results.fits import vague_tracks
    from ..results.tracks import along_sites, split_by_track

    dataset, records = along_sites(load(path)), Records(path, strict=strict)
    if not {"rates", "converged", "site_track"} <= {*dataset.variables}:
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
    single = [name for name in taken_by("fit_rates") if name in dataset and name != "alpha"]
    fitted_for: dict[str, Any] = {name: dataset[name].item() for name in single}
    alphas = np.broadcast_to(dataset.alpha.values, len(names)).tolist()
    return replace(
        reading, fitted_for=fitted_for | {"alpha": dict(zip(names, alphas, strict=True))}
    )
