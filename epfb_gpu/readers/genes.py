"""Coding sequences from a file of any supported kind, also from one of profiles."""

from collections.abc import Iterable
from functools import partial

import numpy as np

from ..model.arguments import flag
from ..model.genetic_code import CODONS
from ..system.quoting import whole_name
from . import npy
from .profiles import in_lines, in_records, in_tables
from .profiles.checks import GIVE_SEQUENCES, Row
from .records import Reading, Records
from .sequences.annotation import Annotation
from .sequences.coding import Coding, translate
from .sequences.codons import NUMBERED
from .sequences.fasta import REGION, is_sequence, read_fasta
from .sequences.genbank import is_genbank, read_genbank
from .tables.table import parse_table
from .text import workbook
from .text.decoding import HDF5, FilePath, decode, mistake, path_text, read_bytes, split_lines
from .text.sources import check_choices, lines_of, stem_of, text_of

_LETTERS = np.array(CODONS, "S3")
_NO_SEQUENCES = f"there are numbers but no sequences; {GIVE_SEQUENCES}"


def read_sequences(
    path: FilePath,
    *,
    strict: bool = False,
    name_from: int | str | None = None,
    sheet: int | str | None = None,
) -> dict[str, str]:
    """Read the coding sequences of one or many genes, for `fit_codons`.

    Parameters
    ----------
    path
        FASTA, GenBank, bare letters or a column of codons, by the rules of `read_rates`. Or a file
        of `read_profiles` that has the sequences beside its numbers.
    strict, name_from, sheet
        As for `read_rates`.

    Returns
    -------
    dict
        DNA in capitals by name, in the file's order, with the final stop codon if it is there.
        Records with a stop codon before the end are left out, like other unusable ones.

    Raises
    ------
    ValueError
        If anything is wrong or ambiguous, with the file, the line and the remedy.
    OSError
        If the file cannot be opened.
    """
    found = codons_of(**locals()).tracks
    return {name: spelt(codons) for name, codons in found.items()}


def holds_sequences(path: FilePath) -> bool:
    """Tell FASTA and GenBank from a table."""
    if (data := read_bytes(path := path_text(path))).startswith(workbook.MAGIC):
        return False
    text = decode(path, data[:100_000].decode(errors="ignore").replace("\0", "").encode())
    return is_genbank(text) or is_sequence(split_lines(text))


def spelt(codons: np.ndarray) -> str:
    """The letters of a track of `codons_of`."""
    return _LETTERS[codons.astype(int)].tobytes().decode()


def codons_of(
    path: FilePath, *, strict: bool, name_from: int | str | None, sheet: int | str | None
) -> Reading:
    """`read_sequences`, with each codon as its index in `CODONS`."""
    path = path_text(path)
    check_choices(name_from=name_from, sheet=sheet)
    data, stem = read_bytes(path), stem_of(path)
    if data.startswith((npy.MAGIC, HDF5)):
        raise mistake(path, None, _NO_SEQUENCES)
    text = text_of(path, data, sheet)
    del data
    path, records = text.path, Records(text.path, strict=flag("strict", strict))
    if is_genbank(text):
        read_genbank(text, name_from, NUMBERED, records)
    elif (found := in_records.as_records(lines := lines_of(text))) and in_records.has_numbers(
        found
    ):
        _add_letters(path, in_records.rows_of(found, name_from, records), records)
    elif is_sequence(lines):
        read_fasta(lines, stem, name_from, NUMBERED, records)
    elif layout := in_lines.find_layout(lines, name_from):
        _add_letters(path, in_lines.rows_of(lines, layout, stem), records)
    else:
        in_tables.read_codons(parse_table(lines), stem, name_from, records)
    return records.reading(NUMBERED.numbers, are_codons=True)


def _add_letters(path: str, rows: Iterable[Row], records: Records) -> None:
    """Add the sequences that stand beside profiles."""
    if (rows := list(rows)) and not any(row.letters for row in rows):
        raise mistake(path, None, _NO_SEQUENCES)

    def read(row: Row) -> tuple[np.ndarray, str | None]:
        def blame(_: int | None, message: str) -> ValueError:
            return mistake(path, row.line, f"in {whole_name(row.name)}, {message}")

        letters, region = row.letters, REGION.search(row.header)
        if region and int(region[2]) <= len(letters):
            letters = letters[int(region[1]) - 1 : int(region[2])]
        return translate(Coding(letters, blame, Annotation(is_coding=True)), NUMBERED)

    for row in rows:
        records.add(row.name, row.line, partial(read, row))
