"""The checks that every profile gets, whatever the layout of its file."""

import re
from collections.abc import Callable
from itertools import chain
from typing import NamedTuple

import numpy as np

from ...model.genetic_code import STOPS, as_dna
from ...system.quoting import counted, whole_name
from ..numbers import SAVE_WHOLE, Blame, check_length
from ..records import Records, Unusable
from ..sequences.fasta import REGION
from ..text.decoding import mistake
from . import lists

PER_NUCLEOTIDE = "per_nucleotide=True (--per-nucleotide)"
ONLY_SEQUENCES = "this is a sequence without numbers; give the reads at each of its codons"
GIVE_SEQUENCES = "give the coding sequences as FASTA or GenBank (--sequences)"
LETTERS = re.compile(r"[ACGTUNacgtun]+")


class Row(NamedTuple):
    """A track whose numbers lie along a line, in `cells` from a `column` on.

    It may have the `letters` of its sequence, and a `header` that marks its coding region.
    """

    name: str
    line: int
    letters: str
    cells: list[str]
    header: str
    column: int


class Collector:
    """Collects a file's profiles.

    Attributes
    ----------
    are_codons
        Whether the file shows that each number is of a codon.
    """

    def __init__(self, path: str, per_nucleotide: bool, strict: bool) -> None:
        self.path, self.per_nucleotide = path, per_nucleotide
        self.records, self.are_codons = Records(path, strict=strict), False

    def note_codons(self, line: int) -> None:
        """The file has a codon beside each number."""
        if self.per_nucleotide:
            problem = "there is one number for each codon already"
            raise mistake(self.path, line, f"{problem}; leave out {PER_NUCLEOTIDE}")
        self.are_codons = True

    def _blame_site(self, row: Row) -> Blame:
        """If there is one cell, all the numbers are in that."""
        return lambda index, message: mistake(
            self.path,
            row.line or None,
            f"at site {index + 1} of {whole_name(row.name)}, {message}",
            row.column + index * (len(row.cells) != 1 or not row.column),
        )

    def numbers_of(
        self, row: Row, separator: str, lines: list[list[str]] | None = None
    ) -> np.ndarray | None:
        """Return those of a row, or of the cells of its `lines`. None if they were cut short."""
        lines = [row.cells] if lines is None else lines
        if lists.is_cut_short([*chain(*lines)]):
            return None
        cells = [*chain(*map(lists.unpacked, lines))]
        return lists.numbers_of(cells, separator, self._blame_site(row))

    def add_row(self, row: Row, values: np.ndarray | None) -> None:
        """`add` the track of a row, given `numbers_of` it."""

        def read() -> tuple[np.ndarray, Blame]:
            if values is None:
                problem = f"the numbers of {whole_name(row.name)} were cut short; {SAVE_WHOLE}"
                raise Unusable("cut short", mistake(self.path, row.line, problem, row.column))
            if len(values) and row.letters:
                self._check_fits(row, len(values))
            return values, self._blame_site(row)

        self.add(row.name, row.line, read, row.header)

    def _check_fits(self, row: Row, count: int) -> None:
        """Compare a record's numbers with its sequence. A final stop codon may have none."""
        name, letters = whole_name(row.name), len(row.letters)
        lengths = {letters, letters - 3 * (as_dna(row.letters[-3:]) in STOPS)}
        if 3 * count in lengths:
            self.note_codons(row.line)
        elif count not in lengths:
            problem = f"{name} has {counted(count, 'number')} for {counted(letters, 'nucleotide')}"
            error = mistake(self.path, row.line, f"{problem}; give one for each codon")
            raise Unusable("with more or fewer numbers than codons", error)
        elif not self.per_nucleotide:
            raise self._of_nucleotides(row.name, row.line)

    def _of_nucleotides(self, name: str, line: int) -> ValueError:
        problem = f"{whole_name(name)} has a number for each nucleotide"
        return mistake(self.path, line, f"{problem}; give {PER_NUCLEOTIDE}")

    def add(
        self, name: str, line: int, read: Callable[[], tuple[np.ndarray, Blame]], header: str
    ) -> None:
        """Keep the numbers that `read` gives, unless they are `Unusable`. An array has line 0."""

        def checked() -> tuple[np.ndarray, None]:
            values, blame = read()
            check_length(self.path, line or None, len(values))
            if (wrong := (values < 0) | np.isinf(values)).any():
                index = int(wrong.argmax())
                remedy = "give counts or densities, not logarithms, and write NA for a missing one"
                raise blame(index, f"{values[index]:g} cannot be part of a profile; {remedy}")
            if not len(values):
                problem = f"{whole_name(name)} has no numbers; add them, or delete it"
                raise Unusable("without numbers", mistake(self.path, line, problem))
            values = self._coding(name, line, values, header)
            if not self.per_nucleotide:
                return values.copy(), None
            if len(values) % 3:
                problem = (
                    f"{whole_name(name)} has {counted(len(values), 'number')}, so no whole codons"
                )
                error = mistake(self.path, line or None, f"{problem}; give its coding region only")
                raise Unusable("with a length that is no multiple of 3", error)
            return values.reshape(-1, 3).sum(axis=1), None

        self.records.add(name, line or 1, checked)

    def _coding(self, name: str, line: int, values: np.ndarray, header: str) -> np.ndarray:
        """Leave out the UTRs, if the header marks the coding region and they are still there."""
        if not (region := REGION.search(header)):
            return values
        first, last = int(region[1]) - 1, int(region[2])
        if 0 <= first < last <= len(values):
            if not self.per_nucleotide:
                raise self._of_nucleotides(name, line)
            return values[first:last]
        if self.per_nucleotide and last - first not in (len(values), len(values) + 3):
            problem = (
                f"the CDS of {whole_name(name)} does not lie within its {len(values):,} numbers"
            )
            error = mistake(self.path, line, f"{problem}; give one for each nucleotide")
            raise Unusable("with a CDS that is not within the numbers", error)
        return values
