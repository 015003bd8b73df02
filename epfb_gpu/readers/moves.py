"""The rates of drop-off, pauses and the other moves, and the weights of a signal, site by site.

Unlike a track's own rates they may be 0, and they are never given as times.
"""

from collections.abc import Sequence
from typing import NamedTuple

from ..system.quoting import counted, whole_name
from .joining import join
from .numbers import Rates
from .rates import reading_of
from .records import Reading
from .tables.columns import CHOOSE_COLUMN
from .text.decoding import mistake, shown
from .values import Values, other_kind


class SiteRates(NamedTuple):
    """Those of the tracks that have some, and where they came from, in words."""

    by_track: dict[str, Rates]
    source: str
    how: str


def _by_site(
    path: str, option: str, column: int | str | None, sheet: int | str | None, strict: bool
) -> Reading:
    try:
        return reading_of(
            path, column=column, codon_table=None, times=False, strict=strict, name_from=None,
            sheet=sheet, zero_allowed=True,
        )  # fmt: skip
    except ValueError as error:
        raise ValueError(str(error).replace(CHOOSE_COLUMN, f"choose one with {option}")) from None


def read_weights(
    path: str, column: int | str | None, tracks: Sequence[str]
) -> Rates | dict[str, Rates]:
    """A file like one of rates. The weights of a single lattice or track need no name."""
    found = _by_site(path, "--weights-column", column, None, strict=True).tracks
    if len(found) == 1 and len(tracks) <= 1:
        return next(iter(found.values()))
    if not tracks:
        raise mistake(path, None, f"it has {len(found):,} tracks; give the weights of one lattice")
    return join(list(tracks), "the input", Values(path, found, "", {}), strict=True).by_track


def read_by_site(
    path: str,
    option: str,
    column: int | str | None,
    sheet: int | str | None,
    tracks: dict[str, Rates],
    source: str,
    strict: bool,
) -> SiteRates:
    """A file like one of rates, for the `tracks` from a `source`. `option` chooses its column."""
    reading = _by_site(path, option, column, sheet, strict)
    if other := other_kind(reading.heading):
        problem = f"{shown(reading.heading)} speaks of {other}"
        raise mistake(path, None, f"{problem}; convert them to rates, and head them 'rate'")

    if len(tracks) == len(reading.tracks) == 1:  # each is named by its file, so names cannot match
        found, how = dict(zip(tracks, reading.tracks.values(), strict=True)), ""
    else:
        found, how, _ = join(
            list(tracks), source, Values(path, reading.tracks, "", {}), strict=strict
        )
    for name, rates in found.items():
        if len(rates) != len(tracks[name]):
            raise mistake(
                path,
                None,
                f"track {whole_name(name)} has {counted(len(rates), 'site')} here and "
                f"{len(tracks[name]):,} in {source}; give a rate for each of those",
            )
    return SiteRates(found, f"{path} ({reading.in_words})", how)
