"""The checks that every profile gets, whatever the layout of its file."""

from collections.abc import Callable

import numpy as np

from ...system.quoting import counted, whole_name
from ..numbers import Blame, check_length
from ..records import Records, Unusable
from ..text.decoding import mistake

PER_NUCLEOTIDE = "per_nucleotide=True (--per-nucleotide)"
GIVE_SEQUENCES = "give the coding sequences as FASTA or GenBank (--sequences)"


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

    def blame_site(self, name: str, line: int | None) -> Blame:
        """For a track whose numbers are on one line."""
        return lambda index, message: mistake(
            self.path, line, f"at site {index + 1} of {whole_name(name)}, {message}"
        )

    def add_row(
        self,
        name: str,
        line: int | None,
        values: np.ndarray,
        check: Callable[[], None] | None = None,
    ) -> None:
        """`add` a track whose numbers are on one line."""
        self.add(name, line, values, self.blame_site(name, line), check)

    def add(
        self,
        name: str,
        line: int | None,
        values: np.ndarray,
        blame: Blame,
        check: Callable[[], None] | None = None,
    ) -> None:
        """Keep a track, unless `check` finds it `Unusable`. A negative number is an error."""
        check_length(self.path, line, len(values))
        if (wrong := (values < 0) | np.isinf(values)).any():
            index = int(wrong.argmax())
            remedy = "give counts or densities, not logarithms, and write NA for a missing one"
            raise blame(index, f"{values[index]:g} cannot be part of a profile; {remedy}")

        def read() -> tuple[np.ndarray, None]:
            if not len(values):
                problem = f"{whole_name(name)} has no numbers; add them, or delete it"
                raise Unusable("without numbers", mistake(self.path, line, problem))
            if check:
                check()
            if not self.per_nucleotide:
                return values.copy(), None
            if len(values) % 3:
                problem = (
                    f"{whole_name(name)} has {counted(len(values), 'number')}, so no whole codons"
                )
                error = mistake(self.path, line, f"{problem}; give its coding region only")
                raise Unusable("with a length that is no multiple of 3", error)
            return values.reshape(-1, 3).sum(axis=1), None

        self.records.add(name, line or 1, read)
