"""Coding sequences from a file of any supported kind, also from one of profiles."""

import numpy as np

from ..model.arguments import flag
from ..model.genetic_code import CODONS
from . import npy
from .profiles import in_rows, in_tables
from .records import Reading, Records
from .sequences.codons import NUMBERED
from .sequences.fasta import is_sequence, read_fasta
from .sequences.genbank import is_genbank, read_genbank
from .tables.table import parse_table
from .text.decoding import HDF5, FilePath, mistake, path_text, read_bytes
from .text.sources import check_choices, lines_of, stem_of, text_of

_LETTERS = np.array(CODONS, "S3")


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


def spelt(codons: np.ndarray) -> str:
    """The letters of a track of `codons_of`."""
    return _LETTERS[codons.astype(int)].tobytes().decode()


def codons_of(
    path: FilePath, *, strict: bool, name_from: int | str | None, sheet: int | str | None
) -> Reading:
    """`read_sequences`, with each codon as its index in `CODONS`."""
    path = path_text(path)
    check_choices(name_from=name_from, sheet=sheet)
    records, data = Records(path, strict=flag("strict", strict)), read_bytes(path)
    if data.startswith((npy.MAGIC, HDF5)):
        raise mistake(path, None, in_rows.NO_SEQUENCES)
    text, stem = text_of(path, data, sheet), stem_of(path)
    del data
    if is_genbank(text):
        read_genbank(text, name_from, NUMBERED, records)
    elif in_rows.are_records(lines := lines_of(text)) and in_rows.has_numbers(lines):
        in_rows.read_letters_of_records(lines, name_from, records)
    elif is_sequence(lines):
        read_fasta(lines, stem, name_from, NUMBERED, records)
    elif layout := in_rows.find_layout(lines):
        in_rows.read_letters_of_lines(lines, layout, stem, records)
    else:
        in_tables.read_codons(parse_table(lines), stem, name_from, records)
    return records.reading(NUMBERED.numbers, are_codons=True)
