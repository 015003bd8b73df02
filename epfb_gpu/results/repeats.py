"""Replicas that two runs have in common to the last bit, as where a sweep was completed."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from ..system.messages import log, warn
from ..system.quoting import counted
from . import alignment, datasets

Replicas = dict[alignment.Origin, bytes]  # the numbers of each seed's replicas, in their order
Place = tuple[int, ...]


def _replicas(run: xr.Dataset, frame: xr.Dataset, names: list[str]) -> dict[Place, Replicas]:
    """Those of each of the frame's points that the run has."""
    sources, indices = alignment.sources(run), alignment.seed_indices(frame, run, names[0])
    spread = [alignment.spread_over(frame, run[name].astype(float)) for name in names]
    numbers = np.stack([each.transpose(*indices.dims, ...) for each in spread], axis=-1)
    seeds = indices.values
    return {
        point: {
            sources[seed]: numbers[point][seeds[point] == seed].tobytes()
            for seed in set(seeds[point].tolist()) - {-1}
        }
        for point in map(tuple, np.argwhere((seeds >= 0).any(axis=-1)).tolist())
    }


def _holds(larger: Replicas, smaller: Replicas) -> bool:
    return all(larger.get(source, b"").startswith(own) for source, own in smaller.items())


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
    """Blank each point whose replicas another run has too, judging by the variables `names`."""
    every = [source for run in runs for source in alignment.sources(run)]
    if len({*every}) == len(every):
        return runs
    frame, taken = alignment.union(runs), []
    coordinates = {name: frame[name].values for name in datasets.point_dimensions(frame)}
    found = [_replicas(run, frame, names) for run in runs]
    for number, (title, run, own) in enumerate(zip(titles, runs, found, strict=True)):
        repeated = np.zeros([len(values) for values in coordinates.values()], bool)
        for point, replicas in own.items():
            theirs = [each.get(point, {}) for each in found]
            # Of two that are equal, the first stays.
            others = theirs[:number] + [each for each in theirs[number:] if each != replicas]
            repeated[point] = any(_holds(each, replicas) for each in others)
        if own and repeated.sum() == len(own):
            warn(f"{title} adds nothing: other runs have all its replicas, with the same seed")
        elif repeated.any():
            log.info(f"{title} repeats {counted(repeated.sum(), 'point')}, taken only once")
        taken.append(_without(run, xr.DataArray(repeated, coordinates)) if repeated.any() else run)
    return taken
