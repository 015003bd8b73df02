"""Measured profiles from a file of any supported layout."""

from collections.abc import Collection

import numpy as np

from ...model.arguments import flag
from .. import npy
from ..records import Reading
from ..sequences.fasta import is_sequence
from ..sequences.genbank import is_genbank
from ..tables.table import parse_table
from ..tables.tracks import doubt_blank_lines
from ..text.decoding import FilePath, doubt, mistake, path_text, read_bytes
from ..text.sources import check_choices, check_no_sheet, lines_of, stem_of, text_of
from . import in_rows, in_tables
from .checks import PER_NUCLEOTIDE, Collector

# One of three frames leads so often, and so far beyond chance. Whole triplets are a sign too.
_MOSTLY, _CHANCE_IF_TRIPLETS, _CHANCE = 0.55, 0.005, 1e-6


def read_profiles(
    path: FilePath,
    *,
    column: int | str | None = None,
    per_nucleotide: bool = False,
    strict: bool = False,
    name_from: int | str | None = None,
    sheet: int | str | None = None,
) -> dict[str, np.ndarray]:
    """Read the counts or densities along one or many tracks, for `fit_rates`.

    Parameters
    ----------
    path
        A table or workbook with a row for each site, a line for each gene, ``>name`` records with
        a line of numbers, or a ``.npy`` array. The layout is found from the content. The file may
        be gzipped, and holds at most 256 MiB.
    column
        A table's column of numbers, as a heading or a number from 1. Needed if there are several.
    per_nucleotide
        Whether the numbers are of nucleotides, and are to be summed in threes.
    strict, name_from, sheet
        As for `read_rates`.

    Returns
    -------
    dict
        Float64 numbers by track name, in the file's order. Zeros stay, a missing value is NaN, and
        nothing is inverted. Rows that a table marks as outside the coding region are left out.

    Raises
    ------
    ValueError
        If anything is wrong or ambiguous, with the file, the line and the remedy.
    OSError
        If the file cannot be opened.
    """
    return profiles_of(**locals()).tracks


def profiles_of(
    path: FilePath,
    *,
    column: int | str | None,
    per_nucleotide: bool,
    strict: bool,
    name_from: int | str | None,
    sheet: int | str | None,
) -> Reading:
    """`read_profiles`, with what a command says of the file."""
    path = path_text(path)
    check_choices(column=column, name_from=name_from, sheet=sheet)
    profiles = Collector(path, flag("per_nucleotide", per_nucleotide), flag("strict", strict))
    data = read_bytes(path)
    if data.startswith(npy.MAGIC):
        check_no_sheet(path, sheet)
        _check_no_choice(path, "an array is one track", None, name_from)
        values = npy.read_column(path, data, column)
        profiles.add_row(stem_of(path), None, values)
        where = "an array"
    else:
        text = text_of(path, data, sheet)
        del data
        if is_genbank(text):
            raise mistake(path, 1, in_rows.ONLY_SEQUENCES)
        lines = lines_of(text)
        if lines.texts[0].lstrip().startswith("{"):
            remedy = "save a line for each gene, with its name and its numbers"
            raise mistake(path, lines.numbers[0], f"this seems to be JSON; {remedy}")
        if in_rows.are_records(lines):
            _check_no_choice(path, "a record has one line of numbers", column, None)
            in_rows.read_records(lines, name_from, profiles)
            where = "records"
        elif is_sequence(lines):
            raise mistake(path, lines.numbers[0], in_rows.ONLY_SEQUENCES)
        elif layout := in_rows.find_layout(lines):
            _check_no_choice(path, "each line is one track", column, name_from)
            in_rows.read_lines(lines, layout, stem_of(path), profiles)
            where = "a line for each track"
        else:
            is_later = str(column).isdecimal() and str(column) != "1"
            table = parse_table(lines, several_columns=is_later or name_from is not None)
            where = in_tables.read(table, stem_of(path), column, name_from, profiles)
            doubt_blank_lines(table, lines)
    summed = ", summed in threes" if per_nucleotide else ""
    reading = profiles.records.reading(f"numbers from {where}{summed}", are_codons=False)
    if not (per_nucleotide or profiles.are_codons) and _share_a_frame(reading.tracks.values()):
        problem = "most reads lie at every third site, so these seem to be nucleotides"
        doubt(path, None, f"{problem}; if so, give {PER_NUCLEOTIDE}")
    return reading


def _check_no_choice(
    path: str, why: str, column: int | str | None, name_from: int | str | None
) -> None:
    if column is not None:
        raise mistake(path, None, f"{why}; leave out column= (--column)")
    if name_from is not None:
        raise mistake(path, None, f"{why}; leave out name_from= (--name-from)")


def _share_a_frame(tracks: Collection[np.ndarray]) -> bool:
    """Go by which of three sites has the most, so that a single pause counts only once."""
    from scipy.special import bdtrc

    triplets = np.concatenate([each[: len(each) // 3 * 3] for each in tracks]).reshape(-1, 3)
    is_most = triplets == triplets.max(axis=1, keepdims=True)
    leads = is_most[is_most.sum(axis=1) == 1].sum(axis=0)
    if leads.max() <= _MOSTLY * leads.sum():
        return False
    allowed = _CHANCE if any(len(each) % 3 for each in tracks) else _CHANCE_IF_TRIPLETS
    return bool(3 * bdtrc(leads.max() - 1, leads.sum(), 1 / 3) < allowed)
