"""The lengths of tracks, and the profiles of a table that lists only the sites with reads."""

import os
from collections.abc import Callable, Iterator
from functools import partial
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ...api.labels import as_mapping
from ...model import arguments
from ...model.limits import MAX_LENGTH
from ...system import machine
from ...system.quoting import counted, shown, whole_name
from ..joining import matched
from ..numbers import Blame
from ..records import Unusable
from ..sequences.fasta import REGION
from ..tables.positions import Positions
from ..tables.table import Table
from ..text.decoding import mistake
from ..values import Values
from .checks import PER_NUCLEOTIDE

LENGTHS = "lengths= (--lengths)"


class Lengths(NamedTuple):
    """The sites of some tracks. If they `are_codons`, they were counted in sequences.

    Those that are only `at_hand` serve a table that needs them, and no other.
    """

    values: Values
    are_codons: bool
    at_hand: bool = False


def lengths_of(given: Any) -> Lengths:
    """Check a mapping of name to a number of sites, or to a sequence."""
    if not (mapping := as_mapping("lengths", given)):
        hint = "; read_values and read_sequences read files" * isinstance(given, str | os.PathLike)
        raise TypeError(f"lengths must be a mapping by track, not {shown(given)}{hint}")
    are_codons = all(not isinstance(each, Real) for each in mapping.values())
    sites = {str(name): _sites(str(name), each) for name, each in mapping.items()}
    return Lengths(Values("lengths", sites, "", {}), are_codons)


def _sites(name: str, given: Any) -> float:
    if isinstance(given, str) or hasattr(given, "transcribe"):  # as Biopython's do
        if not (letters := "".join(str(given).split())).isalpha() or len(letters) % 3:
            problem = "must be a number, or the letters of whole codons"
            raise ValueError(f"the length of {whole_name(name)} {problem}, not {shown(letters)}")
        given = len(letters) // 3
    if given != given:
        return np.nan
    return arguments.whole(f"the length of {whole_name(name)}", given, 1, MAX_LENGTH)


class Filling:
    """Puts the `values` of a table's rows at their positions, and 0 at all others.

    It refuses the table if a position repeats, or is beyond its track.

    Attributes
    ----------
    in_words
        How the positions and the lengths were understood.
    """

    def __init__(
        self, table: Table, sites: Positions, lengths: Lengths, per_nucleotide: bool
    ) -> None:
        self._table, self._sites, source = table, sites, lengths.values.path
        try:
            self._places = {name: sites.numbers(name) for name in sites.tracks}
        except Unusable as unusable:
            raise unusable.error from None
        names = [*sites.tracks]
        if len(names) == len(lengths.values.by_name) == 1:  # each may be named by its file
            sizes, how = dict(zip(names, lengths.values.by_name.values(), strict=True)), ""
        else:
            sizes, how, _ = matched(names, table.path, lengths.values)
        sites.origin = self._origin = int(min(each.min() for each in self._places.values()) > 0)
        ends = {name: self._places[name].max() + 1 - self._origin for name in sizes}
        # Numbers count nucleotides, if the table does and they can.
        fit = all(ends[name] <= size and not size % 3 for name, size in sizes.items())
        is_tripled = per_nucleotide and (lengths.are_codons or not fit)
        is_marked = per_nucleotide and not lengths.are_codons  # then a length is a transcript's
        self._sizes = {
            name: int(size) * (1 if not is_tripled or (is_marked and REGION.search(name)) else 3)
            for name, size in sizes.items()
        }
        for name, size in self._sizes.items():
            self._check_within(name, size, source, per_nucleotide)
        total = sum(self._sizes.values())
        machine.require_memory(16 * total, f"profiles of {total:,} sites", "check the lengths")
        unit = " in codons" if is_tripled else " in nucleotides" * per_nucleotide
        self.in_words = f", lengths{unit} from {source}" + (f" (matched {how})" if how else "")

    def _check_within(self, name: str, size: int, source: str, per_nucleotide: bool) -> None:
        places, rows, column = (
            self._places[name],
            self._sites.tracks[name],
            self._sites.roles.positions,
        )
        assert column is not None
        blame = self._table.blame(column, range(rows.start, rows.stop))
        if (outside := (places < 0) | (places >= size + self._origin)).any():
            row = int(outside.argmax())
            problem = (
                f"position {places[row]:.0f}, counted from {self._origin}, is outside "
                f"{whole_name(name)}, which has {counted(size, 'site')} by {source}"
            )
            remedy = "keep only the positions along its coding region, or correct its length"
            if not per_nucleotide:
                remedy += f". If positions count nucleotides, give {PER_NUCLEOTIDE}"
            raise blame(row, f"{problem}; {remedy}")

    def tracks(
        self, values: np.ndarray, blame_of: Callable[[str, Any], Blame]
    ) -> Iterator[tuple[str, Callable[[], tuple[np.ndarray, Blame]]]]:
        """Each one's name, and what `Collector.add` reads. `blame_of` takes a name and rows."""

        def read(name: str) -> tuple[np.ndarray, Blame]:
            own = self._sites.tracks[name]
            line, region = self._table.lines[own.start], REGION.search(name)
            if name not in self._sizes:
                problem = f"{whole_name(name)} has no length; add it to {LENGTHS}"
                raise Unusable("without a length", mistake(self._table.path, line, problem))
            if (
                region
                and int(region[2]) > self._sizes[name] > (int(region[2]) - int(region[1])) / 2
            ):
                problem = f"the positions of {whole_name(name)} may count along its transcript"
                error = mistake(self._table.path, line, f"{problem}; give its length in {LENGTHS}")
                raise Unusable("with a length that is not the transcript's", error)
            places = self._places[name].astype(int) - self._origin
            filled, rows = np.zeros(self._sizes[name]), np.zeros(self._sizes[name], int)
            filled[places], rows[places] = values[own], np.arange(own.start, own.stop)
            return filled, blame_of(name, rows)

        return ((name, partial(read, name)) for name in self._sites.tracks)
