"""Giving each track its number from a table, whose names may be shorter."""

import math
import re
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from epfb_gpu.readers.text import doubt, mistake
from epfb_gpu.readers.values import Values
from epfb_gpu.system.quoting import counted, some_names


def _first_field(name: str) -> str:
    return name.partition("|")[0]


def _without_version(name: str) -> str:
    return re.sub(r"\.\d+$", "", _first_field(name))


# Tried in order, on the names of both sides, until one of them matches.
_KEYS: dict[str, Callable[[str], str]] = {
    "": str,
    "by their first field": _first_field,
    "by their first field without its version": _without_version,
}


class Joined(NamedTuple):
    """The numbers of the tracks that have one, and how their names were matched, in words."""

    by_track: dict[str, float]
    how: str


def join(tracks: list[str], source: str, values: Values, *, strict: bool) -> Joined:
    """Match the tracks that were read from `source`, and warn once of those without a value."""
    names = list(values.by_name)
    both = f"it has {some_names(names)}, and {source} has {some_names(tracks)}"
    remedy = "choose what names a track with --name-from"
    matching = (how for how, key in _KEYS.items() if {*map(key, tracks)} & {*map(key, names)})
    if (how := next(matching, None)) is None:
        raise mistake(values.path, None, f"no name is that of a track: {both}; {remedy}")
    key = _KEYS[how]
    own, other = Counter(map(key, tracks)), Counter(map(key, names))
    if repeated := [each for each in own if own[each] * other[each] > 1]:
        problem = f"names match only {how}, and then {some_names(repeated)} would stand for several"
        raise mistake(values.path, None, f"{problem}: {both}; {remedy}")

    by_key = {key(name): value for name, value in values.by_name.items() if not math.isnan(value)}
    found = {track: by_key[key(track)] for track in tracks if key(track) in by_key}
    if lacking := [track for track in tracks if track not in found]:
        problem = f"{counted(len(lacking), 'track')} of {source} ({some_names(lacking)})"
        unused = [name for name in names if key(name) not in own]
        if unused and any(key(track) not in other for track in lacking):
            problem += f", while rows such as {some_names(unused)} match no track"
        if strict or not found:
            raise mistake(values.path, None, f"there is no value for {problem}; fill in each")
        doubt(values.path, None, f"left out, for want of a value, {problem}")
    return Joined(found, how)
