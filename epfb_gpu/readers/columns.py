"""Which column of a table holds what."""

import os
import re

import numpy as np

from epfb_gpu.readers.numbers import counts_up, is_run, whole_numbers
from epfb_gpu.readers.table import Table
from epfb_gpu.readers.text import mistake, shown
from epfb_gpu.readers.words import (
    CODON,
    NUMBER,
    heads_index,
    heads_track,
    names_times,
    quantity,
    words,
)

CHOOSE_COLUMN = "choose one with column= (--column)"
SAY_WHICH = (
    "pass times=True (--dwell-times; in epfb tracks also --times) for dwell times "
    "or times=False (--rates) for rates"
)

_SUMMARY = {"total", "sum", "mean", "average", "avg", "median"}


def holds_numbers(cells: list[str]) -> bool:
    """Tell whether a column is meant as numbers, however faulty."""
    if any(map(NUMBER.fullmatch, cells)):
        return True
    return all(re.match(r"[-+.]?\d", cell) for cell in cells)


def listed(table: Table, columns: list[int]) -> str:
    """Name some columns for a message."""
    first = ", ".join(map(table.label, columns[:8]))
    return f"{first}, ..." if len(columns) > 8 else first


def index_columns(table: Table) -> list[int]:
    """Find the columns that number the rows, by their headings or by their values."""
    found = []
    for column, (heading, cells) in enumerate(zip(table.headings, table.columns, strict=True)):
        if heads_index(heading):
            is_index = holds_numbers(cells)
        elif len(table.columns) == 1:  # the header may be all that is left of a second column
            is_index = heads_index(re.split("[,;\t]", heading)[0]) and counts_up(cells)
        elif quantity(heading):
            is_index = False
        else:
            is_index = _mostly_counts(cells)
        if is_index:
            found.append(column)
    return found


def value_column(table: Table, column: int | str | None, indices: list[int]) -> int:
    """Return the column of rates or times: the one asked for, or else the only one."""
    line = table.header_line or table.lines[0]
    # A column headed "rate" counts even when blank, lest its neighbour be read in its place.
    candidates = [
        c
        for c, cells in enumerate(table.columns)
        if c not in indices and (quantity(table.headings[c]) or holds_numbers(cells))
    ]
    if column is not None:
        chosen = _named_column(table, column)
        if chosen in indices and (candidates or heads_index(table.headings[chosen])):
            raise mistake(
                table.path,
                line,
                f"column {table.label(chosen)} numbers the rows; choose another with column= "
                "(--column), counting from 1, or head it 'rate' if it does hold rates",
            )
        return chosen
    if len(candidates) > 1:
        message = f"several columns hold numbers: {listed(table, candidates)}; {CHOOSE_COLUMN}"
        raise mistake(table.path, line, message)
    if candidates:
        only = candidates[0]
        # Beside codons, positions may start anywhere.
        may_be_index = len(table.columns) > 1 and not indices and not quantity(table.headings[only])
        if not (may_be_index and is_run(whole_numbers(table.columns[only]))):
            return only
        indices = candidates
    problem = "no column holds rates"
    if indices:
        problem += f", since column {table.label(indices[0])} only numbers the rows"
    remedy = "head the column of rates 'rate'"
    if _codon_columns(table):
        remedy += ", or give a sequence its rates with codon_table= (--codon-table)"
    raise mistake(table.path, line, f"{problem}; {remedy}")


def codon_column(table: Table, remedy: str) -> int:
    """Return the column of codons; `remedy` is the advice if there is none."""
    line = table.header_line or table.lines[0]
    found = [c for c in _codon_columns(table) if "anti" not in table.headings[c].lower()]
    if not found:
        raise mistake(table.path, line, f"no column holds codons; {remedy}")
    headed = [c for c in found if words(table.headings[c]) in (["codon"], ["codons"])]
    if len(headed or found) > 1:
        message = f"several columns hold codons: {listed(table, found)}; keep one, headed 'codon'"
        raise mistake(table.path, line, message)
    return (headed or found)[0]


def holds_times(table: Table, heading: str, times: bool | None, *, assume_rates: bool) -> bool:
    """Decide between dwell times and rates from the argument, or else from the heading."""
    if times is not None:
        return times
    said = quantity(heading)
    if said in ("rates", "times"):
        return said == "times"
    line = table.header_line or table.lines[0]
    if said == "unclear":
        raise mistake(table.path, line, f"{shown(heading)} may mean rates or times; {SAY_WHICH}")
    if not assume_rates:
        problem = "no heading says whether the codon table holds rates or dwell times"
        raise mistake(table.path, line, f"{problem}; {SAY_WHICH}")
    for line, remark in table.remarks.items():
        if quantity(remark) in ("times", "unclear"):
            problem = f"{shown(remark.strip())} speaks of times, but no column is headed so"
            raise mistake(table.path, line, f"{problem}; {SAY_WHICH}")
    check_file_name(table.path)
    return False


def check_file_name(path: str) -> None:
    """Refuse to take unlabelled numbers for rates if the file's name says otherwise."""
    if names_times(os.path.basename(path)):
        problem = "the file's name speaks of times, but no column is headed so"
        raise mistake(path, None, f"{problem}; {SAY_WHICH}")


def check_no_summary(table: Table) -> None:
    """Refuse the row of totals that a spreadsheet may end with."""
    label = next((cells[-1] for cells in table.columns if cells[-1]), "")
    if label.lower().rstrip(":") in _SUMMARY:
        problem = f"the row {shown(label)} sums up the others"
        raise mistake(table.path, table.lines[-1], f"{problem}; delete it or begin it with #")


def check_one_track(table: Table, indices: list[int]) -> None:
    """Refuse rows that are not the successive sites of one track."""
    for column, (heading, cells) in enumerate(zip(table.headings, table.columns, strict=True)):
        if heads_track(heading) and not holds_numbers(cells):
            row = next((i for i, cell in enumerate(cells) if cell not in ("", cells[0])), None)
            if row is not None:
                problem = f"a second track, {shown(cells[row])}, begins in column {column + 1}"
                raise mistake(table.path, table.lines[row], f"{problem}; give each its own file")
    check_no_summary(table)
    for column in indices:
        cells = table.columns[column]
        sites = whole_numbers(cells)
        if sites is None:
            row = next(i for i, cell in enumerate(cells) if whole_numbers([cell]) is None)
            problem = f"{shown(cells[row])} is not a site number"
        else:
            steps = np.diff(sites)
            # Positions counted in nucleotides advance by 3.
            wrong = np.flatnonzero(steps != (3 if 2 * (steps == 3).sum() > len(steps) else 1))
            if not wrong.size:
                continue
            row = int(wrong[0]) + 1
            problem = f"site {sites[row]:.0f} follows site {sites[row - 1]:.0f}"
        raise mistake(
            table.path,
            table.lines[row],
            f"{problem} in column {table.label(column)}; list every site of one track once, "
            "in order, or delete that column",
        )


def _mostly_counts(cells: list[str]) -> bool:
    """Recognise row numbers, even with a few gaps or restarts."""
    values = whole_numbers(cells)
    if values is None:
        return False
    steps = np.diff(values)
    if values[0] in (0, 1) and (steps == 1).all():
        return True
    return len(steps) >= 4 and max((steps == 1).mean(), (steps == 3).mean()) >= 0.75


def _codon_columns(table: Table) -> list[int]:
    return [
        column
        for column, cells in enumerate(table.columns)
        if 2 * sum(bool(CODON.fullmatch(cell)) for cell in cells[:200]) >= len(cells[:200])
    ]


def _named_column(table: Table, column: int | str) -> int:
    line = table.header_line or table.lines[0]
    width = len(table.columns)
    if isinstance(column, str):
        name = column.strip()
        matches = [c for c in range(width) if table.headings[c] == name] or [
            c for c in range(width) if table.headings[c].casefold() == name.casefold()
        ]
        if len(matches) == 1:
            return matches[0]
        if matches or not name.isdecimal():
            raise mistake(
                table.path,
                line,
                f"{len(matches) or 'no'} columns are headed {shown(name)}; the columns are "
                f"{listed(table, list(range(width)))}; give column= (--column) one's number",
            )
        column = int(name)
    if not 1 <= column <= width:
        message = f"there is no column {column}; give column= (--column) a number from 1 to {width}"
        raise mistake(table.path, line, message)
    return column - 1
