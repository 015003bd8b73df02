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
_BETWEEN_PARTS, _MOST_PARTS = re.compile(r"[\W_]"), 30
_RENAME = (
    "give each gene the same name in both. In a file of several, --name-from chooses the names"
)


def _first_field(name: str) -> str:
    return name.partition("|")[0]


def _whole_parts(names: list[str], others: list[str]) -> list[str]:
    """For each name, the longest of the others that is a whole part of it, or else itself."""
    known, found = {*others}, []
    for name in names:
        cuts = [each.start() for each in _BETWEEN_PARTS.finditer(name)][:_MOST_PARTS]
        parts = (name[a + 1 : b] for a, b in itertools.combinations([-1, *cuts, len(name)], 2))
        found.append(max((part for part in parts if part and part in known), key=len, default=name))
    return found


# What counts of one side's names, given the other's. They are tried in order until some match.
_KEYS: dict[str, Callable[[list[str], list[str]], list[str]]] = {
    "": lambda names, _: names,
    "by their first field": lambda names, _: list(map(_first_field, names)),
    "by their first field without its version": lambda names, _: [
        _VERSION.sub("", _first_field(name)) for name in names
    ],
    "as whole parts of each other": _whole_parts,
}


class Joined(NamedTuple):
    """The values of the tracks that have one, and how their names were matched, in words.

    The `unused` names are the table's that match no track, if some track matches none.
    """

    by_track: dict[str, Any]
    how: str
    unused: list[str]


def join(tracks: list[str], source: str, values: Values, *, strict: bool) -> Joined:
    """Match the tracks that were read from `source`, and warn once of those without a value."""
    joined = matched(tracks, source, values)
    if lacking := [track for track in tracks if track not in joined.by_track]:
        problem = f"{counted(len(lacking), 'track')} of {source} ({some_names(lacking)})"
        if joined.unused:
            problem += f", while rows such as {some_names(joined.unused)} match no track"
        if strict or not joined.by_track:
            raise mistake(values.path, None, f"there is no value for {problem}; fill in each")
        doubt(values.path, None, f"left out, for want of a value, {problem}")
    return joined


def matched(tracks: list[str], source: str, values: Values) -> Joined:
    """`join`, without a word about the tracks that have no value."""
    names, rows, how = _matching(tracks, source, values)
    for track, row in rows.items():
        fields = {_first_field(track), _first_field(names[row])}
        if len(fields) > 1 and all(map(_VERSION.search, fields)):  # in WormBase, two genes
            both = some_names([names[row], track])
            problem = f"names were matched although their versions differ: {both}"
            doubt(values.path, None, f"{problem}; check that such names mean the same gene")
            break
    numbers, used = list(values.by_name.values()), {*rows.values()}
    found = {track: numbers[row] for track, row in rows.items() if not np.isnan(numbers[row]).all()}
    unused = [name for row, name in enumerate(names) if name and row not in used]
    return Joined(found, how, unused if len(rows) < len(tracks) else [])


def _matching(
    tracks: list[str], source: str, values: Values
) -> tuple[list[str], dict[str, int], str]:
    """The table's names, the row of each track that matches one, and how they match, in words."""
    columns = {"": list(values.by_name)} | {f"in {c} ": n for c, n in values.other_names.items()}
    both = f"it has {some_names(columns[''])}, and {source} has {some_names(tracks)}"
    for (by, key), (where, names) in itertools.product(_KEYS.items(), columns.items()):
        ours, theirs = key(tracks, names), key(names, tracks)
        own, other = Counter(ours), Counter(theirs)
        if not own.keys() & other.keys() - {""}:
            continue
        how = f"{where}{by}".strip()
        if repeated := [each for each in own if own[each] * other[each] > 1]:
            problem = (
                f"names match only {how}, and then {some_names(repeated)} would stand for several"
            )
            raise mistake(values.path, None, f"{problem}: {both}; {_RENAME}")
        rows = {name: row for row, name in enumerate(theirs)}
        return names, {t: rows[x] for t, x in zip(tracks, ours, strict=True) if x in rows}, how
    raise mistake(values.path, None, f"no name is that of a track: {both}; {_RENAME}")
