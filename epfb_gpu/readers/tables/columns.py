"""Which column of a table holds what."""

import os
import re

import numpy as np

from ..numbers import counts_up, is_run, whole_numbers
from ..text.decoding import doubt, mistake, shown, with_sheet
from ..words import (
    CODON,
    DATE,
    NUMBER,
    has_only_labels,
    heads_index,
    heads_track,
    is_word,
    may_lack_per,
    names_times,
    other_quantity,
    quantity,
    words,
)
from .table import Table

CHOOSE_COLUMN = "choose one with column= (--column)"
SAY_WHICH = (
    "pass times=True (--dwell-times; in epfb tracks also --times) for dwell times "
    "or times=False (--rates) for rates"
)
NAME_THEM = "give each track its own name, in a column headed 'gene'"

_TOP = 5000  # rows that show what a long column is not
_SUMMARY = {"total", "sum", "mean", "average", "avg", "median"}


def holds_numbers(cells: list[str]) -> bool:
    """Tell whether a column is meant as numbers, however faulty."""
    if NUMBER.fullmatch(cells[0]) or any(map(NUMBER.fullmatch, {*cells[:_TOP], *cells[-_TOP:]})):
        return True
    return all(re.match(r"[-+.]?\d", cell) and not DATE.fullmatch(cell) for cell in cells)


def listed(table: Table, columns: list[int]) -> str:
    """Name some columns for a message."""
    first = ", ".join(map(table.label, columns[:8]))
    return f"{first}, ..." if len(columns) > 8 else first


def kind_of(times: bool) -> str:
    """Say what numbers are."""
    return "dwell times" if times else "rates"


def described(table: Table, column: int, times: bool) -> str:
    """Say what was read from a table."""
    return with_sheet(table.path, f"{kind_of(times)} from column {table.label(column)}")


def ignored(table: Table, *used: int | None) -> str:
    """Name the other columns that hold anything, if there are any."""
    others = [c for c, cells in enumerate(table.columns) if c not in used and any(cells)]
    return f"column{'s' * (len(others) > 1)} {listed(table, others)}" if others else ""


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
            is_index = _mostly_counts(whole_numbers(cells[:_TOP])) and _mostly_counts(
                table.whole(column)
            )
        if is_index:
            found.append(column)
    return found


def value_column(
    table: Table, chosen: int | None, indices: list[int], names: int | None = None
) -> int:
    """Return the column of rates or times: the one that was `chosen`, or else the only one."""
    line = table.top
    # A column headed "rate" counts even when blank, lest its neighbour be read in its place.
    candidates = [
        c
        for c, cells in enumerate(table.columns)
        if c not in (*indices, names) and (quantity(table.headings[c]) or holds_numbers(cells))
    ]
    if len(candidates) > 1:  # a lone gene may have a number for its name
        named = [c for c in candidates if heads_track(table.headings[c])]
        candidates = [c for c in candidates if c not in named or len({*table.columns[c]}) > 1]
    filled = [c for c in candidates if holds_numbers(table.columns[c])]
    if any(quantity(table.headings[c]) for c in filled):  # "speed class" holds no speeds
        candidates = [
            c for c in candidates if c in filled or not all(map(is_word, table.columns[c]))
        ]
    if chosen is not None:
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
        if not (may_be_index and is_run(table.whole(only))):
            return only
        indices = candidates
    problem = "no column holds rates"
    if indices:
        problem += f", since column {table.label(indices[0])} only numbers the rows"
    remedy = "head the column of rates 'rate'"
    if codon_columns(table):
        remedy += ", or give a sequence its rates with codon_table= (--codon-table)"
    raise mistake(table.path, line, f"{problem}; {remedy}")


def codon_column(table: Table, remedy: str) -> int:
    """Return the column of codons; `remedy` is the advice if there is none."""
    line = table.top
    found = codon_columns(table)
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
    line, column = table.top, table.headings.index(heading) if heading in table.headings else 0
    if other := other_quantity(heading):
        problem = f"{shown(heading)} speaks of {other}, which are neither rates nor times"
        if not table.header_is_comment or has_only_labels(" ".join(table.headings)):
            remedy = f"convert them, or if the heading is wrong, {SAY_WHICH}"
            raise mistake(table.path, line, f"{problem}; {remedy}", column)
        doubt(table.path, line, f"{problem}, but was taken for a remark; to be sure, {SAY_WHICH}")
    if said in ("rates", "times"):
        return said == "times"
    if said == "unclear" and may_lack_per(heading):
        problem = f"{shown(heading)} was taken to mean rates, although it ends with a unit of time"
        doubt(table.path, line, f"{problem}; to be sure, {SAY_WHICH}")
        return False
    if said == "unclear":
        problem = f"{shown(heading)} may mean rates or times"
        raise mistake(table.path, line, f"{problem}; {SAY_WHICH}", column)
    if not assume_rates:
        problem = "no heading says whether the codon table holds rates or dwell times"
        raise mistake(table.path, line, f"{problem}; {SAY_WHICH}")
    for line, remark in table.remarks.items():
        if quantity(remark) in ("times", "unclear"):
            problem = f"{shown(remark.strip())} speaks of times, but no column is headed so"
            raise mistake(table.path, line, f"{problem}; {SAY_WHICH}")
        if not heading and has_only_labels(remark) and (other := other_quantity(remark)):
            problem = f"{shown(remark.strip())} speaks of {other}, which are not rates"
            raise mistake(table.path, line, f"{problem}; convert them, or else {SAY_WHICH}")
    check_file_name(table.path)
    return False


def doubt_heading(table: Table, heading: str, *, chosen: bool) -> None:
    """Warn if numbers were taken for rates only because nothing said what they are."""
    if quantity(heading) or other_quantity(heading):
        return
    for line, remark in table.remarks.items():
        if other := other_quantity(remark):
            problem = f"{shown(remark.strip())} speaks of {other}, but rates were read"
            doubt(table.path, line, f"{problem}; to be sure, {SAY_WHICH}")
            return
    if words(heading) and not chosen:
        problem = f"the heading {shown(heading)} is not understood, and was taken to mean rates"
        doubt(table.path, table.header_line, f"{problem}; to be sure, {SAY_WHICH}")


def check_file_name(path: str) -> None:
    """Refuse to take unlabelled numbers for rates if the file's name says otherwise."""
    if names_times(os.path.basename(path)):
        problem = "the file's name speaks of times, but no column is headed so"
        raise mistake(path, None, f"{problem}; {SAY_WHICH}")
    if other := other_quantity(os.path.basename(path).partition(".")[0]):
        problem = f"the file's name speaks of {other}, but rates were read"
        doubt(path, None, f"{problem}; to be sure, {SAY_WHICH}")


def check_last_label(path: str, line: int, label: str) -> None:
    """Refuse the row of totals that a spreadsheet may end with, given its first cell."""
    if label.lower().rstrip(":") in _SUMMARY:
        problem = f"the row {shown(label)} sums up the others"
        raise mistake(path, line, f"{problem}; delete it or begin it with #")


def _mostly_counts(values: np.ndarray | None) -> bool:
    """Recognise row numbers, even with a few gaps or restarts."""
    if values is None:
        return False
    steps = np.diff(values)
    if values[0] in (0, 1) and (steps == 1).all():
        return True
    return len(steps) >= 4 and max((steps == 1).mean(), (steps == 3).mean()) >= 0.75


def codon_columns(table: Table) -> list[int]:
    """Find the columns that mostly hold codons, and not anticodons."""
    return [
        column
        for column, cells in enumerate(table.columns)
        if 2 * sum(bool(CODON.fullmatch(cell)) for cell in cells[:200]) >= len(cells[:200])
        and "anti" not in table.headings[column].lower()
    ]


def chosen_column(table: Table, column: int | str | None) -> int | None:
    """`named_column`, if one was named."""
    return None if column is None else named_column(table, column)


def named_column(table: Table, column: int | str, option: str = "column= (--column)") -> int:
    """Return the column with a heading or a number from 1, which was given as `option`.

    Text is first a heading and then a number, and a whole number the other way round.
    """
    line = table.top
    width, name = len(table.columns), str(column).strip()
    matches = [c for c in range(width) if table.headings[c] == name] or [
        c for c in range(width) if table.headings[c].casefold() == name.casefold()
    ]
    is_number = bool(re.fullmatch(r"-?\d{1,9}", name))
    is_place = is_number and 1 <= int(name) <= width
    if is_place and not (matches and isinstance(column, str)):
        if others := [c for c in matches if c != int(name) - 1]:
            doubt(
                table.path,
                line,
                f"column {table.label(int(name) - 1)} was read, counting from 1, but another is "
                f"headed {name}; for that one, give {option} {others[0] + 1}",
            )
        return int(name) - 1
    if len(matches) == 1:
        return matches[0]
    if is_number and not matches:
        message = f"there is no column {name}; give {option} a number from 1 to {width}"
        raise mistake(table.path, line, message)
    raise mistake(
        table.path,
        line,
        f"{len(matches) or 'no'} columns are headed {shown(name)}; the columns are "
        f"{listed(table, list(range(width)))}; give {option} one's number",
    )
