"""The tracks in a table: its numbers, or its codons."""

import re
from dataclasses import replace
from functools import partial

import numpy as np

from ...model.genetic_code import STOPS, as_dna
from ..numbers import Rates, check_length, parse_numbers, parse_with_gaps, to_rates
from ..records import Reading, Records, Unusable
from ..sequences.coding import Coding, translate
from ..sequences.codons import CodonTable
from ..text.cells import SAMPLE, SPACES
from ..text.decoding import Lines, doubt, mistake, shown, with_sheet
from ..words import CODON, is_heading, is_word, other_quantity, quantity
from . import columns, lookalikes
from .positions import Positions
from .roles import Roles, find_roles
from .table import Table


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
        return mistake(path, line, f"at site {index + 1}, {message}", index + bool(heading))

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
    how = with_sheet(path, f"{columns.kind_of(are_times)} from one row")
    return Reading({stem: rates}, how, heading=heading)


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
    chosen = columns.chosen_column(table, column)
    roles = _roles(table, name_from, chosen)
    chosen = columns.value_column(table, chosen, roles.indices, roles.names)
    sites = Positions(table, roles, chosen, stem)
    are_times = columns.holds_times(table, table.headings[chosen], times, assume_rates=True)
    values = parse_with_gaps(table.columns[chosen], table.separator, table.blame(chosen))
    codons = columns.codon_columns(table)

    def read(name: str) -> tuple[Rates, None]:
        rows = sites.in_order(name)
        ends_with_stop = codons and as_dna(table.columns[codons[0]][rows[-1]]) in STOPS
        if ends_with_stop and np.isnan(values[rows[-1]]) and len(rows) > 1:
            rows = rows[:-1]
        try:
            blame = table.blame(chosen, rows)
            return to_rates(values[rows], blame, times=are_times, zero_allowed=zero_allowed), None
        except ValueError as error:
            raise Unusable("with a value that is missing or out of range", error) from None

    for name, rows in sites.tracks.items():
        records.add(name, table.lines[rows.start], partial(read, name))
    how = columns.described(table, chosen, are_times) + sites.in_words
    reading = records.reading(how, are_codons=bool(codons))
    if times is None:
        columns.doubt_heading(table, table.headings[chosen], chosen=column is not None)
    return replace(reading, heading=table.headings[chosen], ignored=sites.ignored())


def read_codons(
    table: Table,
    stem: str,
    name_from: int | str | None,
    codon_table: CodonTable,
    records: Records,
    remedy: str = "give FASTA with a '>name' line, or for rates drop codon_table= (--codon-table)",
) -> str:
    """Add the tracks of a column or a row of codons, and name the columns that were ignored.

    The `remedy` is for a table without any.
    """
    if len(table.lines) == 1 and table.header_line is None and CODON.match(table.columns[0][0]):
        cells = [cells[0] for cells in table.columns]
        table = replace(table, headings=[""], columns=[cells], lines=[table.lines[0]] * len(cells))
    roles, chosen = _roles(table, name_from, None), columns.codon_column(table, remedy)
    sites, cells = Positions(table, roles, chosen, stem), table.columns[chosen]

    def read(name: str) -> tuple[Rates, str | None]:
        rows, codons = sites.in_order(name), []
        blame = table.blame(chosen, rows)
        for index, row in enumerate(rows.tolist()):
            if not (match := CODON.fullmatch(cells[row])):
                problem = f"{shown(cells[row])} is not a codon; write three of A, C, G and T or U"
                raise Unusable("with an unknown letter", blame(index, problem))
            codons.append(match[1])
        coding = Coding("".join(codons), lambda letter, text: blame((letter or 0) // 3, text))
        return translate(coding, codon_table)

    for name, rows in sites.tracks.items():
        records.add(name, table.lines[rows.start], partial(read, name))
    return sites.ignored()


def doubt_blank_lines(table: Table, lines: Lines) -> None:
    """Warn of a blank line in a lone column, where it may be a missing value or a second track."""
    if len(table.columns) > 1:
        return
    (heading,), first = table.headings, table.lines[0]
    if not table.header_is_comment and (is_heading(heading) or other_quantity(heading)):
        first = table.top  # but a title may well stand apart
    others = [line for line in (*lines.numbers[:SAMPLE], *lines.comments) if line >= first]
    filled = np.union1d(table.lines, others)
    steps = np.diff(filled[filled <= table.lines[-1]])
    # Some programs double every line end.
    if len(gaps := np.flatnonzero(steps > (steps.min() if len(steps) > 1 else 1))):
        problem = "this blank line was skipped; fill it in if a site is missing, or delete it"
        doubt(table.path, int(filled[gaps[0]]) + 1, problem)


def _roles(table: Table, name_from: int | str | None, chosen: int | None) -> Roles:
    lookalikes.check_plain(table)
    indices = columns.index_columns(table)
    lookalikes.check_no_lookalike(table, indices)
    return find_roles(table, indices, chosen, name_from)
