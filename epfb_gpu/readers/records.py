"""The tracks of one file, of which some may have to be left out."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from ..system.messages import log
from ..system.quoting import counted, some_names, whole_name
from .numbers import Rates
from .text.decoding import doubt, mistake
from .words import DATE

STRICTLY = "strict=True (--strict) stops at the first, with its line"


@dataclass(frozen=True)
class Reading:
    """What was read from a file.

    Attributes
    ----------
    numbers
        In words: whether they were rates or times, and where they stood.
    heading
        That of the numbers, if they had one.
    ignored
        The columns that say nothing of the tracks, in words.
    fitted_for
        If the rates are a fit's: its parameters, of which alpha goes by track.
    """

    tracks: dict[str, Rates]
    numbers: str
    left_out: list[str] = field(default_factory=list)
    are_codons: bool = False
    heading: str = ""
    ignored: str = ""
    fitted_for: dict[str, Any] = field(default_factory=dict)

    @property
    def in_words(self) -> str:
        """How the file was understood."""
        return self.numbers + (f", ignoring {self.ignored}" if self.ignored else "")


class Unusable(Exception):
    """One record gives no track. `cause` completes "3 records ...", and `error` has the details."""

    def __init__(self, cause: str, error: ValueError) -> None:
        self.cause, self.error = cause, error


class Records:
    """Collects a file's records. If it is `strict`, the first unusable one is an error."""

    def __init__(self, path: str, *, strict: bool) -> None:
        self._path, self._strict = path, strict
        self._tracks: dict[str, Rates] = {}
        self._lines: dict[str, int] = {}
        self._left_out: list[tuple[str, str]] = []  # each name, and its cause
        self._first_error: ValueError | None = None
        self._doubts: dict[str, list[str]] = defaultdict(list)

    def __contains__(self, name: str) -> bool:
        return name in self._tracks

    def add(
        self,
        name: str,
        line: int,
        read: Callable[[], tuple[Rates, str | None]],
        own_name: str | None = None,
    ) -> None:
        """Keep what `read` gives: the rates, and perhaps a doubt that completes "3 records ...".

        `own_name` tells a record from an earlier one that has taken its `name`.
        """
        if name in self._tracks:
            problem = f"the name {whole_name(name)} is repeated from line {self._lines[name]}"
            error = mistake(self._path, line, f"{problem}; choose another name_from= (--name-from)")
            other = "an earlier one" if self._lines[name] <= line else "a whole isoform"
            self.leave_out(own_name or name, Unusable(f"with the name of {other}", error))
            return
        try:
            self._tracks[name], doubtful = read()
        except Unusable as unusable:
            self.leave_out(name, unusable)
            return
        self._lines[name] = line
        if doubtful:
            self._doubts[doubtful].append(name)

    def leave_out(self, name: str, unusable: Unusable) -> None:
        """Note a record that gives no track."""
        if self._strict:
            raise unusable.error from None
        self._first_error = self._first_error or unusable.error
        self._left_out.append((name, unusable.cause))

    def reading(self, numbers: str, *, are_codons: bool) -> Reading:
        """Return the tracks, and warn once of all that were left out."""
        by_cause = defaultdict(list)
        for name, cause in self._left_out:
            by_cause[cause].append(name)
        causes = "; ".join(
            f"{len(names):,} {cause} ({some_names(names)})" for cause, names in by_cause.items()
        )
        lost, kept = len(self._left_out), len(self._tracks)
        if not kept:
            others = f". None of the {lost:,} records is usable: {causes}" if lost > 1 else ""
            raise ValueError(f"{self._first_error}{others}")
        if lost:
            summary = f"left out {lost:,} of {lost + kept:,} records: {causes}"
            doubt(self._path, None, f"{summary}. {STRICTLY}")
        if doubts := [
            f"{counted(len(names), 'record')} {doubtful} ({some_names(names)})"
            for doubtful, names in self._doubts.items()
        ]:
            doubt(self._path, None, f"read {'; '.join(doubts)}")
        doubt_dates(self._path, self._tracks)
        tracks = dict(sorted(self._tracks.items(), key=lambda each: self._lines[each[0]]))
        return Reading(tracks, numbers, [name for name, _ in self._left_out], are_codons)


def doubt_dates(path: str, names: Iterable[str]) -> None:
    """Warn of names that a spreadsheet has spoilt. A file's own name may well be a date."""
    if dates := [name for name in names if DATE.fullmatch(name) and name not in path]:
        problem = f"some names are dates ({some_names(dates)}), as a spreadsheet makes of SEPT2"
        doubt(path, None, f"{problem}, and two genes may have become one; restore the names")


def mention_ignored(path: object, ignored: str) -> None:
    """For a function's caller. A command says so in its own line about the file."""
    if ignored:
        log.info(f"{path}: ignored {ignored}")
