"""Zeros in measured profiles that are too many to be chance, and so seem to be unmeasured sites."""

import math
from collections.abc import Mapping

import numpy as np

from ..system import messages
from ..system.quoting import share, whole_name

# Shared zeros at an end: of so many tracks at least, and so many standard errors above chance.
_SEVERAL_TRACKS, _UNLIKELY = 3, 5
_FALSE_ALARMS = 0.005  # the chance of each other warning, if zeros lie at random
_LONG_RUN = 8  # sites. A footprint that maps to several places hides about ten


def doubt(tracks: Mapping[str, np.ndarray], masked: tuple[int, int]) -> None:
    """Warn of zeros at the tracks' ends, and then of long runs of them elsewhere."""
    read = {name: each for name, each in tracks.items() if np.nansum(each) > 0}
    if not read:
        return
    unread = _shared_end if len(read) >= _SEVERAL_TRACKS else _own_end
    first = unread([*read.values()], masked[0])
    last = unread([each[::-1] for each in read.values()], masked[1])
    if (first, last) != masked:
        who = "the track has zeros" if len(read) == 1 else "most tracks have zeros"
        messages.warn(
            f"{who} at an end that the depth of reads does not explain; if those sites were not "
            f"measured, give masked=({first}, {last}) (--masked {first},{last})"
        )
    runs = {name: _long_run(x[first : len(x) - last], len(read)) for name, x in read.items()}
    if found := {name: run for name, run in runs.items() if run}:
        name = max(found, key=lambda each: len(found[each]))
        start, stop = first + found[name].start + 1, first + found[name].stop
        messages.warn(
            f"long runs of zeros in {share(len(found), len(tracks), 'track')}, as at positions "
            f"{start} to {stop} of {whole_name(name)}, will be fitted as very fast sites. More "
            "often no read can be mapped there; if so, make them NaN (NA in a file)"
        )


def _chance(values: np.ndarray, without: int = 0) -> float:
    """That a site has a zero, going by the track's others than so many."""
    return ((values == 0).sum() - without + 1) / (np.isfinite(values).sum() - without + 2)


def _shared_end(tracks: list[np.ndarray], depth: int) -> int:
    """The first site from `depth` on at which most tracks do not have a zero."""
    chances = np.array(list(map(_chance, tracks)))
    least = max(chances.sum() + _UNLIKELY * math.sqrt(chances @ (1 - chances)), len(tracks) / 2)
    while sum(depth < len(each) and each[depth] == 0 for each in tracks) > least:
        depth += 1
    return depth


def _own_end(tracks: list[np.ndarray], depth: int) -> int:
    """The same for one or two tracks, which need a whole run of zeros as evidence."""
    run = min(int((each[depth:] == 0).argmin()) for each in tracks)
    chance = math.prod(_chance(each, without=run) ** run for each in tracks)
    return depth + run * (chance < _FALSE_ALARMS)


def _long_run(values: np.ndarray, tracks: int) -> range:
    """The longest run of zeros in one of so many tracks. It is empty if chance explains it."""
    edges = np.flatnonzero(np.diff(values == 0, prepend=False, append=False)).reshape(-1, 2)
    start, stop = edges[np.diff(edges).argmax()].tolist() if len(edges) else (0, 0)
    expected = tracks * len(values) * _chance(values, without=stop - start) ** (stop - start)
    return range(start, stop if stop - start >= _LONG_RUN and expected < _FALSE_ALARMS else start)
