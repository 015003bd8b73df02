"""Giving each track its number, or its array, from a table, whose names may be shorter."""

import itertools
import re
from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..system.quoting import counted, some_names
from .text.decoding import doubt, mistake
from .values import Values

_VERSION = re.compile(r"\.\d+$")


def _first_field(name: str) -> str:
    return name.partition("|")[0]


def _without_version(name: str) -> str:
    return _VERSION.sub("", _first_field(name))


# Tried in order, on the names of both sides, until one of them matches.
_KEYS: dict[str, Callable[[str], str]] = {
    "": str,
    "by their first field": _first_field,
    "by their first field without its version": _without_version,
}


class Joined(NamedTuple):
    """The numbers of the tracks that have one, and how their names were matched, in words."""

    by_track: dict[str, Any]
    how: str


def join(tracks: list[str], source: str, values: Values, *, strict: bool) -> Joined:
    """Match the tracks that were read from `source`, and warn once of those without a value."""
    names, key, how = _matching(tracks, source, values)
    rows = {
        key(name): (name, value) for name, value in zip(names, values.by_name.values(), strict=True)
    }
    matched = {track: rows[key(track)] for track in tracks if key(track) in rows}
    for track, (name, _) in matched.items():
        fields = {_first_field(track), _first_field(name)}
        if len(fields) > 1 and all(map(_VERSION.search, fields)):  # in WormBase, two genes
            problem = (
                f"names were matched although their versions differ: {some_names([name, track])}"
            )
            doubt(values.path, None, f"{problem}; check that such names mean the same gene")
            break

    found = {track: value for track, (_, value) in matched.items() if not np.isnan(value).all()}
    if lacking := [track for track in tracks if track not in found]:
        problem = f"{counted(len(lacking), 'track')} of {source} ({some_names(lacking)})"
        used = {name for name, _ in matched.values()}
        if len(matched) < len(tracks) and (unused := [n for n in names if n and n not in used]):
            problem += f", while rows such as {some_names(unused)} match no track"
        if strict or not found:
            raise mistake(values.path, None, f"there is no value for {problem}; fill in each")
        doubt(values.path, None, f"left out, for want of a value, {problem}")
    return Joined(found, how)


def _matching(
    tracks: list[str], source: str, values: Values
) -> tuple[list[str], Callable[[str], str], str]:
    """The table's names, the part of them that matches, and that in words."""
    columns = {"": list(values.by_name)} | {f"in {c} ": n for c, n in values.other_names.items()}
    both = f"it has {some_names(columns[''])}, and {source} has {some_names(tracks)}"
    remedy = "choose what names a track with --name-from"
    for (by, key), (where, names) in itertools.product(_KEYS.items(), columns.items()):
        own, other = Counter(map(key, tracks)), Counter(map(key, names))
        if not own.keys() & other.keys() - {""}:
            continue
        how = f"{where}{by}".strip()
        if repeated := [each for each in own if own[each] * other[each] > 1]:
            problem = (
                f"names match only {how}, and then {some_names(repeated)} would stand for several"
            )
            raise mistake(values.path, None, f"{problem}: {both}; {remedy}")
        return names, key, how
    raise mistake(values.path, None, f"no name is that of a track: {both}; {remedy}")
