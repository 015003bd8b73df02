"""Site rates from a file of any supported kind."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..api.labels import as_mapping
from ..model.arguments import flag
from ..system.quoting import shown
from . import fitted, npy
from .numbers import Rates
from .records import Reading, Records, mention_ignored
from .sequences import codons
from .sequences.fasta import is_sequence, read_fasta
from .sequences.genbank import is_genbank, read_genbank
from .tables import columns, tracks
from .tables.table import parse_table
from .text import workbook
from .text.decoding import (
    HDF5,
    FilePath,
    Text,
    begins_with,
    mistake,
    path_text,
    read_bytes,
    without_collection,
)
from .text.sources import check_choices, check_no_sheet, lines_of, stem_of, text_of

_NEEDS_TABLE = "this is a sequence; give each codon's rate with codon_table= (--codon-table)"


def read_rates(
    path: FilePath,
    *,
    column: int | str | None = None,
    codon_table: FilePath | Mapping[str, float] | None = None,
    times: bool | None = None,
    strict: bool = False,
    name_from: int | str | None = None,
    sheet: int | str | None = None,
) -> dict[str, Rates]:
    """Read the site rates of one or many tracks, for `simulate_tracks`.

    Parameters
    ----------
    path
        One number a line, a single row, a table or an ``.xlsx`` workbook, a ``.npy`` array, coding
        sequences (FASTA, GenBank, bare letters or a column of codons), or a saved fit. The kind is
        found from the content. But for a fit, the file may be gzipped, and holds at most 256 MiB.
    column
        The column of numbers, as a heading or a number from 1. Needed if there are several.
        With `codon_table`, it is a column of that table.
    codon_table
        For sequences: a file or a mapping that gives each codon a rate or a dwell time, or the
        result of `fit_codons` or its file. A final stop codon is the last site if the table has
        it, and is dropped otherwise.
    times
        True if the numbers are dwell times, False if they are rates. None follows the column's
        heading (``time``, ``dwell``, ``rate``, ...). If that does not say, a codon table is
        refused, and any other file holds rates unless its name or a title speaks of times.
    strict
        Raise at the first unusable record. By default such records are left out, with one warning.
    name_from
        What names a record: a tag or qualifier such as ``"gene"``, the number from 1 of a field
        between bars, or a table's column.
    sheet
        The sheet of a workbook, by name or from 1. Needed if several hold data. If `path` is
        no workbook, it is a sheet of `codon_table`.

    Returns
    -------
    dict
        Float64 rates by track name, in the file's order. By default a FASTA record is named by the
        first word of its header, a GenBank feature by its gene, the tracks of a table by their
        column of names, and a lone track by the file's stem.

    Raises
    ------
    ValueError
        If anything is wrong or ambiguous, with the file, the line and the remedy. Rates must lie
        between 1e-12 and 1e12, and a track has at most 1e7 sites.
    OSError
        If a file cannot be opened.
    """
    reading = reading_of(**locals())
    mention_ignored(path, reading.ignored)
    return reading.tracks


@without_collection()
def reading_of(
    path: FilePath,
    *,
    column: int | str | None,
    codon_table: FilePath | Mapping[str, float] | None,
    times: bool | None,
    strict: bool,
    name_from: int | str | None,
    sheet: int | str | None,
    zero_allowed: bool = False,
) -> Reading:
    """`read_rates`, with what a command says of the file."""
    path = path_text(path)
    check_choices(column=column, name_from=name_from, sheet=sheet)
    if not isinstance(times, bool | np.bool_ | None):
        raise TypeError(f"times must be True, False or None, not {shown(times)}")
    strict = flag("strict", strict)
    if begins_with(path, HDF5):
        if any(each is not None for each in (column, codon_table, name_from, sheet)) or times:
            raise mistake(path, None, "a fit holds plain rates; leave out the options of files")
        return fitted.read_fit(path, strict)

    stem, data = stem_of(path), read_bytes(path)
    if data.startswith(npy.MAGIC):
        if codon_table is not None:
            raise mistake(path, None, "an array has no codons; drop codon_table= (--codon-table)")
        check_no_sheet(path, sheet)
        _check_no_names(path, name_from)
        if times is None:
            columns.check_file_name(path)
        rates = npy.read_npy(path, data, column, bool(times), zero_allowed)
        return Reading({stem: rates}, f"{columns.kind_of(bool(times))} from an array")

    has_sheet = codon_table is None or data.startswith(workbook.MAGIC)
    text = text_of(path, data, sheet if has_sheet else None)
    records, ignored = Records(text.path, strict=strict), []
    del data
    if codon_table is None:
        return _read_numbers(text, stem, column, times, name_from, records, zero_allowed)

    sheet, fitted_for = None if has_sheet else sheet, dict[str, Any]()
    if fitted.is_codon_fit(codon_table):
        has_options = bool(times) or column is not None or sheet is not None
        table, fitted_for = fitted.read_codon_fit(codon_table, has_options)
    else:
        table = _codon_table(codon_table, column, times, sheet)
    if is_genbank(text):
        read_genbank(text, name_from, table, records)
    elif is_sequence(lines := lines_of(text)):
        read_fasta(lines, stem, name_from, table, records)
    else:
        ignored.append(tracks.read_codons(parse_table(lines), stem, name_from, table, records))
    ignored.append(table.ignored and f"{table.ignored} of {table.source}")
    reading = records.reading(table.numbers, are_codons=True)
    return replace(reading, fitted_for=fitted_for, ignored=" and ".join(filter(None, ignored)))


def _read_numbers(
    text: Text,
    stem: str,
    column: int | str | None,
    times: bool | None,
    name_from: int | str | None,
    records: Records,
    zero_allowed: bool,
) -> Reading:
    if is_genbank(text):
        raise mistake(text.path, 1, _NEEDS_TABLE)
    if is_sequence(lines := lines_of(text)):
        raise mistake(text.path, lines.numbers[0], _NEEDS_TABLE)
    is_later = str(column).isdecimal() and str(column) != "1"
    table = parse_table(lines, several_columns=is_later or name_from is not None)
    if tracks.is_one_row(table):
        _check_no_names(text.path, name_from)
        return tracks.read_row(table, lines, stem, column, times, zero_allowed)
    reading = tracks.read_columns(table, stem, column, times, name_from, records, zero_allowed)
    tracks.doubt_blank_lines(table, lines)
    return reading


def _check_no_names(path: str, name_from: int | str | None) -> None:
    if name_from is not None:
        raise mistake(path, None, "this is a single track; leave out name_from= (--name-from)")


def _codon_table(
    source: FilePath | Mapping[str, float],
    column: int | str | None,
    times: bool | None,
    sheet: int | str | None,
) -> codons.CodonTable:
    if (mapping := as_mapping("codon_table", source)) is not None:
        check_no_sheet("codon_table", sheet)
        return codons.from_mapping(mapping, column, times)
    path = path_text(source, "codon_table, if not a mapping,")
    lines = lines_of(text_of(path, read_bytes(path), sheet))
    if is_sequence(lines):
        problem = "this is a sequence, not a codon table"
        raise mistake(path, lines.numbers[0], f"{problem}; give it as the file of tracks")
    return codons.from_lines(lines, column, times)
