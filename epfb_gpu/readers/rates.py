"""Site rates from a file of any supported kind."""

import re
from collections.abc import Mapping
from pathlib import PurePath

import numpy as np

from epfb_gpu.readers import columns, npy
from epfb_gpu.readers.codons import load_codon_table
from epfb_gpu.readers.numbers import Rates, blame_lines, check_length, parse_numbers, to_rates
from epfb_gpu.readers.sequences import is_sequence, read_codon_column, read_sequences
from epfb_gpu.readers.table import Table, parse_table
from epfb_gpu.readers.text import FilePath, Lines, mistake, path_text, read_bytes, split_lines
from epfb_gpu.readers.words import is_word, quantity


def read_rates(
    path: FilePath,
    *,
    column: int | str | None = None,
    codon_table: FilePath | Mapping[str, float] | None = None,
    times: bool | None = None,
) -> dict[str, Rates]:
    """Read the site rates of one or many tracks, for `simulate_tracks`.

    Parameters
    ----------
    path
        One number a line, a single row, a table, a ``.npy`` array, or coding sequences (FASTA,
        bare letters or a column of codons). The kind is found from the content. The file may be
        gzipped, and holds at most 256 MiB.
    column
        The column of numbers, as a heading or a number from 1. Needed if there are several.
        With `codon_table`, it is a column of that table.
    codon_table
        For sequences: a file or a mapping that gives each codon a rate or a dwell time. A final
        stop codon is the last site if the table has it, and is dropped otherwise.
    times
        True if the numbers are dwell times, False if they are rates. None follows the column's
        heading (``time``, ``dwell``, ``rate``, ...). If that does not say, a codon table is
        refused, and any other file holds rates unless its name or a title speaks of times.

    Returns
    -------
    dict
        Float64 rates by track name, in the file's order. A FASTA record is named by the first
        word of its header, and any other track by the file's stem.

    Raises
    ------
    ValueError
        If anything is wrong or ambiguous, with the file, the line and the remedy. Rates must lie
        between 1e-12 and 1e12, and a track has at most 1e7 sites.
    OSError
        If a file cannot be opened.
    """
    path = path_text(path)
    if isinstance(column, bool) or not isinstance(column, int | np.integer | str | None):
        raise TypeError(f"column must be a heading or a whole number from 1, not {column!r}")
    if not isinstance(times, bool | np.bool_ | None):
        raise TypeError(f"times must be True, False or None, not {times!r}")
    stem = PurePath(re.sub(r"(?i)(?<=.)\.gz$", "", PurePath(path).name)).stem

    data = read_bytes(path)
    if data.startswith(npy.MAGIC):
        if codon_table is not None:
            raise mistake(path, None, "an array has no codons; drop codon_table= (--codon-table)")
        if times is None:
            columns.check_file_name(path)
        return {stem: npy.read_npy(path, data, column, bool(times))}

    lines = split_lines(path, data)
    if is_sequence(lines):
        if codon_table is None:
            raise mistake(
                path,
                lines.numbers[0],
                "this is a sequence; give each codon's rate with codon_table= (--codon-table)",
            )
        return read_sequences(lines, stem, load_codon_table(codon_table, column, times))
    if codon_table is not None:
        table = parse_table(lines)
        return {stem: read_codon_column(table, load_codon_table(codon_table, column, times))}

    table = parse_table(lines, several_columns=str(column).isdecimal() and str(column) != "1")
    if len(table.lines) == 1 and len(table.columns) > 1 and table.header_line is None:
        label = table.columns[0][0]
        if quantity(label) or not is_word(label):
            return {stem: _read_row(table, lines, column, times)}
    return {stem: _read_column(table, column, times)}


def _read_column(table: Table, column: int | str | None, times: bool | None) -> Rates:
    check_length(table.path, None, len(table.lines))
    indices = columns.index_columns(table)
    chosen = columns.value_column(table, column, indices)
    columns.check_one_track(table, [index for index in indices if index != chosen])
    times = columns.holds_times(table, table.headings[chosen], times, assume_rates=True)
    blame = blame_lines(table.path, table.lines)
    values = parse_numbers(table.columns[chosen], table.separator, blame)
    return to_rates(values, blame, times=times)


def _read_row(table: Table, lines: Lines, column: int | str | None, times: bool | None) -> Rates:
    """Read a track written on one line, perhaps after a label such as `rates`."""
    path, line = table.path, table.lines[0]
    if column is not None:
        raise mistake(path, line, "a single row is one track; leave out column= (--column)")
    cells = [cells[0] for cells in table.columns]
    heading = cells.pop(0) if is_word(cells[0]) else ""
    check_length(path, line, len(cells))
    text = lines.texts[lines.numbers.index(line)]
    if table.separator == "," and "." not in text and ", " in text and re.search(r"\d,\d", text):
        problem = "some commas seem to be decimal and others to separate"
        raise mistake(path, line, f"{problem}; separate the numbers with semicolons")
    times = columns.holds_times(table, heading, times, assume_rates=True)

    def blame(index: int, message: str) -> ValueError:
        return mistake(path, line, f"at site {index + 1}, {message}")

    return to_rates(parse_numbers(cells, table.separator, blame), blame, times=times)
