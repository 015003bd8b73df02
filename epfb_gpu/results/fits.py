"""The datasets of fits, and what must be said of them."""

from collections import defaultdict

import numpy as np
import xarray as xr

from ..fitting import alpha, rates
from ..fitting.corrections import misfit
from ..fitting.trials import Digest
from ..model.grid import Grid
from ..system.quoting import share, some_names
from . import datasets
from .tracks import split_by_track

# Each completes "3 tracks did not converge: 2 ...".
_OF_RATES = {
    rates.NO_READS: "without reads or a density",
    rates.FEW_READS: "with too few reads",
    rates.IMPOSSIBLE: "with more than one rod within k sites",
    rates.JAMMED: "jammed",
    rates.UNSETTLED: "still moving",
}
_OF_ALPHA = {
    alpha.NO_DENSITY: "without a density",
    alpha.SATURATED: "denser than any alpha makes them",
    alpha.UNSETTLED: "too close to saturation or to a jam",
}


def frame(grid: Grid) -> xr.Dataset:
    """The coordinates. A fit has one point for each track, so ``track`` is its only sweep."""
    points = datasets.frame(grid).drop_vars("model")
    return points.squeeze([name for name in points.dims if name != "track"])


def rates_dataset(
    frame: xr.Dataset, observed: list[np.ndarray], results: dict[int, Digest]
) -> xr.Dataset:
    """Tracks without a result, as in an interrupted run, are NaN and not converged."""
    found = [results.get(n) or rates.no_result(len(each)) for n, each in enumerate(observed)]
    by_site = np.concatenate([each.by_site for each in found], axis=1)
    by_track = np.array([each.by_track for each in found]).T
    seen = np.concatenate(observed)
    along_sites = {
        "rates": by_site[rates.RATES],
        "rates_sem": by_site[rates.RATES_SEM],
        "at_limit": by_site[rates.AT_LIMIT] > 0,
        "measured": ~np.isnan(seen),
        "observed": seen,
        "density_profile": by_site[rates.FITTED],
    }
    misfits = [misfit(a.by_site[rates.FITTED], b) for a, b in zip(found, observed, strict=True)]
    along_tracks = {
        "current": by_track[rates.CURRENT],
        "misfit": np.array(misfits),
        "converged": by_track[rates.VERDICT] == rates.CONVERGED,
    }
    sites = datasets.track_sites(frame.track.values, frame.track_length.values)
    variables = datasets.along(["site"], along_sites) | datasets.along(["track"], along_tracks)
    return frame.assign_coords(sites).assign(variables)


def alpha_dataset(frame: xr.Dataset, results: dict[int, Digest]) -> xr.Dataset:
    """As `rates_dataset`."""
    by_track = np.full((3, frame.sizes["track"]), np.nan)
    for index, each in results.items():
        by_track[:, index] = each.by_track
    variables = {
        "alpha": by_track[alpha.ALPHA],
        "alpha_sem": by_track[alpha.ALPHA_SEM],
        "converged": by_track[alpha.VERDICT] == alpha.CONVERGED,
    }
    return frame.drop_vars("alpha").assign(datasets.along(["track"], variables))


def vague_tracks(dataset: xr.Dataset) -> list[str]:
    """Those that converged, but with most rates at the limit or smaller than their errors."""
    is_vague = dataset.measured & ~(dataset.rates_sem < dataset.rates)
    vague, measured = split_by_track(is_vague), split_by_track(dataset.measured)
    names = dataset.track.values.ravel()[dataset.converged.values.ravel()]
    return [
        name for name in names if name in vague and 2 * vague[name].sum() > measured[name].sum()
    ]


def marks_of_rates(dataset: xr.Dataset, results: dict[int, Digest]) -> str:
    """The warning about all that is no result, or nothing."""
    sites, parts = dataset.sizes["site"], []
    if at_limit := int(dataset.at_limit.sum()):
        parts.append(f"at the limit: {share(at_limit, sites, 'rate')} (see 'at_limit')")
    if unmeasured := int((~dataset.measured).sum()):
        parts.append(f"not measured: {share(unmeasured, sites, 'site')} (see 'measured')")
    if vague := vague_tracks(dataset):
        tracks = share(len(vague), dataset.sizes["track"], "track")
        parts.append(f"most rates are undetermined in {tracks} ({some_names(vague)})")
    if failures := _failures(dataset, results, rates.VERDICT, _OF_RATES):
        parts.append(failures)
    return f"some rates could not be fitted; {'; '.join(parts)}" if parts else ""


def marks_of_alpha(dataset: xr.Dataset, results: dict[int, Digest]) -> str:
    """As `marks_of_rates`."""
    return _failures(dataset, results, alpha.VERDICT, _OF_ALPHA)


def _failures(
    dataset: xr.Dataset, results: dict[int, Digest], entry: int, causes: dict[int, str]
) -> str:
    names = defaultdict(list)
    for index, name in enumerate(dataset.track.values):
        names[int(results[index].by_track[entry])].append(name)
    found = [
        f"{len(names[verdict]):,} {cause} ({some_names(names[verdict])})"
        for verdict, cause in causes.items()
        if names[verdict]
    ]
    failed = share(int((~dataset.converged).sum()), dataset.sizes["track"], "track")
    return f"not converged: {failed} (see 'converged'), {', '.join(found)}" if found else ""
