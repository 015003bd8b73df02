"""The dataset of a fit by codon, and what must be said of it."""

import numpy as np
import xarray as xr

from ..fitting.coding_genes import CONVERGED, ERROR, GAIN, MISFIT, SATURATED, UNSETTLED, VERDICT
from ..fitting.codons import CodonFit
from ..model.genetic_code import CODONS, STOPS
from ..system.quoting import counted, share, some_names
from . import datasets

_CAUSES = {
    SATURATED: "denser than any alpha makes them",
    UNSETTLED: "too close to saturation or to a jam",
}


def _kept(fit: CodonFit) -> np.ndarray:
    """The stop codons have a place only if reads at one were measured."""
    is_stop = np.isin(CODONS, STOPS)
    return ~is_stop | fit.measured[is_stop].any()


def dataset(frame: xr.Dataset, fit: CodonFit, mean_rate: float) -> xr.Dataset:
    """On the `fits.frame` of its tracks."""
    kept, rates = _kept(fit), np.where(fit.measured, mean_rate / fit.waits, np.nan)
    by_track = np.transpose([each.by_track for each in fit.genes])
    alpha = np.where(by_track[VERDICT] == SATURATED, np.nan, mean_rate * fit.alpha)
    errors = np.hypot(by_track[GAIN] * by_track[ERROR], by_track[GAIN].clip(1) * fit.table_errors)
    by_codon = {"codon_rate": rates[kept], "codon_rate_sem": (rates * fit.errors)[kept]}
    along_tracks = {
        "alpha": alpha,
        "alpha_sem": alpha * np.where(by_track[VERDICT] == CONVERGED, errors, np.nan),
        "misfit": by_track[MISFIT],
    }
    variables = datasets.along(["codon"], by_codon) | datasets.along(["track"], along_tracks)
    frame = frame.drop_vars("alpha").assign_coords(codon=np.array(CODONS, object)[kept])
    return frame.assign(variables | {"converged": fit.converged})


def marks(result: xr.Dataset, fit: CodonFit) -> str:
    """The warning about all that is no result, or nothing."""
    parts = [] if fit.converged else ["the rates were still moving (see 'converged')"]
    for marked, words in (
        (~fit.measured & _kept(fit), "at no measured site, whose rate is NaN"),
        (fit.at_limit, "with so few reads that the rate is at its limit, and has no error"),
        (fit.errors > 1, "whose error is larger than the rate"),
    ):
        if names := np.array(CODONS)[marked].tolist():
            parts.append(f"{counted(len(names), 'codon')} {words} ({some_names(names, 8)})")
    verdicts = np.array([each.by_track[VERDICT] for each in fit.genes])
    for verdict, cause in _CAUSES.items():
        if names := result.track.values[verdicts == verdict].tolist():
            tracks = share(len(names), len(verdicts), "track")
            parts.append(f"{tracks} {cause}, whose alpha_sem is NaN ({some_names(names)})")
    return f"some rates could not be fitted; {'; '.join(parts)}" if parts else ""
