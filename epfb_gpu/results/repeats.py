"""Points that two runs have in common to the last bit, as where a sweep was completed."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from ..system.messages import log, warn
from ..system.quoting import counted
from . import alignment, datasets


def _fingerprints(run: xr.Dataset, frame: xr.Dataset, names: list[str]) -> np.ndarray:
    """For each of the frame's points, the sources and numbers of the run's replicas, or None."""
    there = run[names[0]].notnull()
    there = there.any("time") if "time" in there.dims else there
    dimensions, sources = datasets.point_dimensions(frame), alignment.sources(run)

    def by_point(array: xr.DataArray, fill: object) -> np.ndarray:
        spread = alignment.spread_over(frame, array, fill)
        return spread.transpose(*dimensions, "replica", ...).values

    exists, seeds = by_point(there, False), by_point(run.get("seed_index", 0 * there), 0)
    numbers = [by_point(run[name].astype(float), np.nan) for name in names]
    found = np.full(exists.shape[:-1], None)
    for point in map(tuple, np.argwhere(exists.any(axis=-1))):
        own = exists[point]
        whose = tuple(sources[index] for index in np.unique(seeds[point][own]))
        found[point] = whose, b"".join(each[point][own].tobytes() for each in numbers)
    return found


def _without(run: xr.Dataset, points: xr.DataArray) -> xr.Dataset:
    """The run as if it had been interrupted before those points."""
    kept = ~points.sel({name: run[name] for name in points.dims}).reset_coords(drop=True)
    blanks = {"replicas": 0, "events": 0, "seed_index": -1, "controlled": False}
    changed = {
        name: each.where(kept, blanks.get(str(name), np.nan))
        for name, each in run.items()
        if name in blanks or "replica" in each.dims
    }
    return run.assign(changed)


def taken_once(runs: list[xr.Dataset], titles: Sequence[str], names: list[str]) -> list[xr.Dataset]:
    """Blank each point at which an earlier run has the same replicas in the variables `names`."""
    every = [source for run in runs for source in alignment.sources(run)]
    if len({*every}) == len(every):
        return runs
    frame, taken = alignment.union(runs), []
    dimensions, seen = datasets.point_dimensions(frame), set[tuple[object, object]]()
    for title, run in zip(titles, runs, strict=True):
        found = _fingerprints(run, frame, names)
        own = {(point, each) for point, each in np.ndenumerate(found) if each}
        repeated = np.zeros(found.shape, bool)
        for point, _ in own & seen:
            repeated[point] = True
        if own and own <= seen:
            warn(f"{title} adds nothing: earlier runs have all its points, with the same seed")
        elif repeated.any():
            log.info(f"{title} repeats {counted(repeated.sum(), 'point')}, taken only once")
        points = xr.DataArray(repeated, {name: frame[name].values for name in dimensions})
        taken.append(_without(run, points) if repeated.any() else run)
        seen |= own
    return taken
