"""The tracks in a table: its numbers, or its codons."""

import re
from dataclasses import replace
from functools import partial

import numpy as np

from ...model.genetic_code import STOPS, as_dna
from ..numbers import Rates, blame_lines, check_length, parse_numbers, parse_with_gaps, to_rates
from ..records import Reading, Records, Unusable
from ..sequences.coding import Coding, translate
from ..sequences.codons import CodonTable
from ..text.cells import SPACES
from ..text.decoding import Lines, doubt, mistake, shown
from ..words import CODON, is_word, quantity
from . import columns, grouping
from .lookalikes import check_no_lookalike
from .table import Table

OUT_OF_ORDER = "with sites that are missing or out of order"


def is_one_row(table: Table) -> bool:
    """Tell whether a track is written on one line, perhaps after a label such as `rates`."""
    if len(table.lines) > 1 or len(table.columns) == 1 or table.header_line is not None:
        return False
    label = table.columns[0][0]
    return bool(quantity(label)) or not is_word(label)


def read_row(
    table: Table,
    lines: Lines,
    stem: str,
    column: int | str | None,
    times: bool | None,
    zero_allowed: bool,
) -> Reading:
    """Read a table for which `is_one_row` holds."""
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
    are_times = columns.holds_times(table, heading, times, assume_rates=True)

    def blame(index: int, message: str) -> ValueError:
        return mistake(path, line, f"at site {index + 1}, {message}")

    rates = to_rates(
        parse_numbers(cells, table.separator, blame),
        blame,
        times=are_times,
        zero_allowed=zero_allowed,
    )
    if times is None:
        columns.doubt_heading(table, heading, chosen=False)
    if table.separator != SPACES and text.rstrip(' "').endswith(table.separator):
        problem = f"the empty cell after site {len(cells)} was dropped"
        doubt(path, line, f"{problem}; fill it in if it is a site, or delete the last separator")
    return Reading({stem: rates}, f"{columns.kind_of(are_times)} from one row", heading=heading)


def read_columns(
    table: Table,
    stem: str,
    column: int | str | None,
    times: bool | None,
    name_from: int | str | None,
    records: Records,
    zero_allowed: bool,
) -> Reading:
    """Read a column of rates or times, a site a row."""
    names, indices = _layout(table, name_from)
    chosen = columns.value_column(table, column, indices, names)
    indices = [index for index in indices if index != chosen]
    tracks = rows_by_name(table, names, indices, chosen, stem)
    are_times = columns.holds_times(table, table.headings[chosen], times, assume_rates=True)
    values = parse_with_gaps(
        table.columns[chosen], table.separator, blame_lines(table.path, table.lines)
    )
    codons = columns.codon_columns(table)

    def read(rows: slice) -> tuple[Rates, None]:
        check_sites(table, indices, rows)
        last = rows.stop - 1
        ends_with_stop = codons and as_dna(table.columns[codons[0]][last]) in STOPS
        if ends_with_stop and np.isnan(values[last]) and last > rows.start:
            rows = slice(rows.start, last)
        try:
            blame = blame_lines(table.path, table.lines[rows])
            return to_rates(values[rows], blame, times=are_times, zero_allowed=zero_allowed), None
        except ValueError as error:
            raise Unusable("with a value that is missing or out of range", error) from None

    for name, rows in tracks.items():
        records.add(name, table.lines[rows.start], partial(read, rows))
    reading = records.reading(columns.described(table, chosen, are_times), are_codons=bool(codons))
    if times is None:
        columns.doubt_heading(table, table.headings[chosen], chosen=column is not None)
    return replace(reading, heading=table.headings[chosen])


def read_codons(
    table: Table,
    stem: str,
    name_from: int | str | None,
    codon_table: CodonTable,
    records: Records,
    remedy: str = "give FASTA with a '>name' line, or for rates drop codon_table= (--codon-table)",
) -> None:
    """Add the tracks of a column or a row of codons. The `remedy` is for a table without any."""
    if len(table.lines) == 1 and table.header_line is None and CODON.match(table.columns[0][0]):
        cells = [cells[0] for cells in table.columns]
        table = replace(table, headings=[""], columns=[cells], lines=table.lines * len(cells))
    names, indices = _layout(table, name_from)
    cells = table.columns[columns.codon_column(table, remedy)]

    def read(rows: slice) -> tuple[Rates, str | None]:
        def blame(letter: int | None, message: str) -> ValueError:
            return mistake(table.path, table.lines[rows.start + (letter or 0) // 3], message)

        check_sites(table, indices, rows)
        codons = []
        for index, cell in enumerate(cells[rows]):
            if not (match := CODON.fullmatch(cell)):
                problem = f"{shown(cell)} is not a codon; write three of A, C, G and T or U"
                raise Unusable("with an unknown letter", blame(3 * index, problem))
            codons.append(match[1])
        return translate(Coding("".join(codons)), codon_table, blame)

    for name, rows in rows_by_name(table, names, indices, None, stem).items():
        records.add(name, table.lines[rows.start], partial(read, rows))


def doubt_blank_lines(table: Table, lines: Lines) -> None:
    """Warn of a blank line in a lone column, where it may be a missing value or a second track."""
    if len(table.columns) > 1:
        return
    filled = np.union1d(table.lines, [line for line in lines.comments if line > table.lines[0]])
    steps = np.diff(filled[filled <= table.lines[-1]])
    # Some programs double every line end.
    if len(gaps := np.flatnonzero(steps > (steps.min() if len(steps) > 1 else 1))):
        problem = "this blank line was skipped; fill it in if a site is missing, or delete it"
        doubt(table.path, int(filled[gaps[0]]) + 1, problem)


def _layout(table: Table, name_from: int | str | None) -> grouping.Grouping:
    check_length(table.path, None, len(table.lines))
    columns.check_no_summary(table)
    indices = columns.index_columns(table)
    check_no_lookalike(table, indices)
    return grouping.find_grouping(table, indices, name_from)


def rows_by_name(
    table: Table, names: int | None, indices: list[int], values: int | None, stem: str
) -> dict[str, slice]:
    """Return each track's rows, once the signs of tracks without names have been looked for."""
    grouping.doubt_blank_names(table)
    if names is None:
        grouping.check_one_track(table, indices, values)
    return grouping.rows_by_name(table, names, stem)


def check_sites(table: Table, indices: list[int], rows: slice) -> None:
    """Find a track unusable unless its rows are successive sites."""
    try:
        columns.check_sites(table, indices, rows)
    except ValueError as error:
        raise Unusable(OUT_OF_ORDER, error) from None
