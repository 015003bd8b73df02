"""A table with one number for each name, such as an entry rate for each track."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..system.quoting import counted, some_names, whole_name
from .fitted import fitted_alphas
from .numbers import counts_up, parse_with_gaps, to_rates, whole_numbers
from .records import doubt_dates, mention_ignored
from .tables.columns import holds_numbers, ignored, listed, named_column
from .tables.lookalikes import check_plain
from .tables.table import Table, parse_table
from .text.decoding import (
    HDF5,
    FilePath,
    begins_with,
    doubt,
    mistake,
    path_text,
    read_bytes,
    shown,
    with_sheet,
)
from .text.sources import check_choices, lines_of, text_of
from .words import (
    heads_affinity,
    heads_alpha,
    heads_amount,
    heads_copies,
    heads_density,
    heads_length,
    heads_name,
    heads_reads,
    is_heading,
    may_head_alpha,
    other_quantity,
    quantity,
    words,
)


class _Wanted(NamedTuple):
    """What a table is read for: the option that chooses its column, and the headings that do."""

    option: str
    heads: Callable[[str], bool]


_ALPHAS = _Wanted("column= (--alpha-column)", heads_alpha)
# By parameter: the headings of its column, what that holds, and what those numbers mean.
_AMOUNTS = {
    "density": (heads_density, "densities", "rods a position"),
    "copies": (heads_copies, "copy numbers", "mRNAs in one cell"),
    "affinity": (heads_affinity, "affinities", "entry rates for one free ribosome"),
    "lengths": (heads_length, "lengths", "numbers of sites"),
}


class Values(NamedTuple):
    """A file's numbers by name, NaN where one is missing, and their column in words.

    `other_names` has the same rows' names in each further column of names, by that column in words.
    """

    path: str
    by_name: dict[str, Any]  # an array, if the file goes by site
    column: str
    other_names: dict[str, list[str]]
    ignored: str = ""


def read_values(
    path: FilePath, *, column: int | str | None = None, sheet: int | str | None = None
) -> dict[str, float]:
    """Read one number for each name, such as the `alpha` of each track.

    Parameters
    ----------
    path
        A table or workbook of names and numbers, with or without a header.
    column
        The column of numbers, as a heading or a number from 1. Needed if there are several, and
        none is headed ``alpha``.
    sheet
        The sheet of a workbook, by name or from 1.

    Returns
    -------
    dict
        The numbers by name, in the file's order. Names are kept exactly as text. Those without a
        value are left out, with one warning.

    Raises
    ------
    ValueError
        If anything is wrong or ambiguous, with the file, the line and the remedy.
    """
    table = _table(path, column, sheet, _ALPHAS)
    names, chosen = _columns(table, column, _ALPHAS)
    values = _values(table, names, chosen, _ALPHAS)
    if (other := other_kind(table.headings[chosen])) in ("times", "logarithms"):
        problem = f"{shown(table.headings[chosen])} speaks of {other}, which were read as they are"
        doubt(table.path, table.header_line, f"{problem}; convert them before they serve as rates")
    if missing := [name for name, value in values.by_name.items() if math.isnan(value)]:
        summary = f"left out {counted(len(missing), 'name')} without a value"
        doubt(table.path, None, f"{summary} ({some_names(missing)})")
    mention_ignored(table.path, values.ignored)
    return {name: value for name, value in values.by_name.items() if not math.isnan(value)}


def read_alphas(
    path: FilePath, column: int | str | None = None, sheet: int | str | None = None
) -> Values:
    """As `read_values`, but the numbers must be entry rates. They may be those of a fit."""
    if column is None and begins_with(name := path_text(path), HDF5):
        return Values(name, fitted_alphas(name), "the fitted alpha", {})
    table = _table(path, column, sheet, _ALPHAS)
    names, chosen = _columns(table, column, _ALPHAS)
    heading = table.headings[chosen]
    if column is None:
        if not may_head_alpha(heading) or other_quantity(heading):
            raise mistake(
                table.path,
                table.header_line,
                f"the column {shown(heading)} does not seem to hold alpha; if it does hold entry "
                f"rates, head it 'alpha' or choose it with {_ALPHAS.option}",
            )
    elif other := other_kind(heading):
        problem = f"{shown(heading)} speaks of {other}, but entry rates were read"
        doubt(table.path, table.header_line, f"{problem}; convert them if they are not")
    return _rates(table, names, chosen, _ALPHAS)


def read_amounts(
    parameter: str, path: FilePath, column: int | str | None, sheet: int | str | None
) -> Values:
    """As `read_values`, but the numbers are those of a parameter in `_AMOUNTS`."""
    heads, noun, meaning = _AMOUNTS[parameter]
    wanted = _Wanted(f"--{parameter}-column", heads)
    table = _table(path, column, sheet, wanted)
    names, chosen = _columns(table, column, wanted)
    heading = table.headings[chosen]
    if column is None and words(heading) not in ([], ["value"]) and not heads(heading):
        raise mistake(
            table.path,
            table.header_line,
            f"the column {shown(heading)} does not seem to hold {noun}; if it does hold "
            f"{meaning}, head it {parameter!r} or choose it with {wanted.option}",
        )
    if parameter == "density" and heads_reads(heading):
        problem = f"{shown(heading)} speaks of reads, but was taken for {meaning}"
        remedy = "scale the numbers to ribosomes a codon on one mRNA, and head them 'density'"
        doubt(table.path, table.header_line, f"{problem}; {remedy}")
    return _values(table, names, chosen, wanted)


def read_move_rates(
    parameter: str, option: str, path: FilePath, column: int | str | None, sheet: int | str | None
) -> Values:
    """As `read_values`, but the numbers must be rates such as ``drop_off``."""
    own = parameter.replace("_", "")
    wanted = _Wanted(option, lambda heading: "".join(words(heading)) in (own, f"{own}rate"))
    table = _table(path, column, sheet, wanted)
    names, chosen = _columns(table, column, wanted)
    heading = table.headings[chosen]
    is_plain = words(heading) in ([], ["value"], ["rate"]) or wanted.heads(heading)
    if not is_plain and (column is None or other_kind(heading)):
        raise mistake(
            table.path,
            table.header_line,
            f"the column {shown(heading)} does not seem to hold the rate {parameter}; if it does, "
            f"head it {parameter!r}{'' if other_kind(heading) else f' or choose it with {option}'}",
        )
    return _rates(table, names, chosen, wanted)


def _rates(table: Table, names: int, chosen: int, wanted: _Wanted) -> Values:
    values = _values(table, names, chosen, wanted)
    given = np.nan_to_num(list(values.by_name.values()))
    to_rates(given, table.blame(chosen), times=False, zero_allowed=True)
    return values


def other_kind(heading: str) -> str | None:
    """What a heading speaks of, if not of rates."""
    return other_quantity(heading) or ("times" if quantity(heading) == "times" else None)


def _table(
    path: FilePath, column: int | str | None, sheet: int | str | None, wanted: _Wanted
) -> Table:
    path = path_text(path)
    check_choices(column=column, sheet=sheet)
    lines = lines_of(text_of(path, read_bytes(path), sheet))
    table = parse_table(lines, several_columns=True)
    # Above free-form names, only a real word tells a header from a row with a faulty number.
    is_row = table.header_line is not None and table.header_line not in lines.comments
    is_known = any(is_heading(each) or heads_name(each) for each in table.headings)
    is_known = is_known or len("".join(words(table.headings[-1]))) > 3
    if is_row and all(table.headings) and not is_known and column is None:
        raise mistake(
            table.path,
            table.header_line,
            f"{shown(table.headings[-1])} is neither a number nor a known heading; "
            f"correct it, or choose the column with {wanted.option}",
        )
    check_plain(table)
    return table


def _values(table: Table, names: int, chosen: int, wanted: _Wanted) -> Values:
    blame, blame_name = table.blame(chosen), table.blame(names)
    values = parse_with_gaps(table.columns[chosen], table.separator, blame)
    if np.isnan(values).all():
        raise blame(
            0, f"column {table.label(chosen)} has no values; choose one with {wanted.option}"
        )
    if np.isinf(values).any():
        raise blame(int(np.isinf(values).argmax()), "the number is too large; correct it")
    rows: dict[str, int] = {}
    for row, name in enumerate(table.columns[names]):
        if not name:
            raise blame_name(row, "the name is missing; fill it in")
        if rows.setdefault(name, row) != row:
            first = table.lines[rows[name]]
            problem = f"the name {whole_name(name)} is repeated from line {first}"
            raise blame_name(row, f"{problem}; keep one")
    by_name = {name: float(values[row]) for name, row in rows.items()}
    doubt_dates(table.path, rows)
    others = {
        f"column {table.label(c)}": cells
        for c, cells in enumerate(table.columns)
        if c != names and heads_name(table.headings[c]) and not holds_numbers(cells)
    }
    column = with_sheet(table.path, f"column {table.label(chosen)}")
    return Values(table.path, by_name, column, others, ignored(table, names, chosen))


def _columns(table: Table, column: int | str | None, wanted: _Wanted) -> tuple[int, int]:
    """Return the column of names and that of numbers."""
    if column is not None:
        chosen = named_column(table, column, wanted.option)
        return _name_column(table, chosen), chosen
    names = _name_column(table, None)
    others = [c for c in range(len(table.columns)) if c != names]
    headed = [c for c in others if wanted.heads(table.headings[c])]
    candidates = (
        [c for c in headed if not heads_reads(table.headings[c])]
        or headed
        or [
            c
            for c in others
            if holds_numbers(table.columns[c]) and not (c < names and counts_up(table.columns[c]))
        ]
    )
    if len(candidates) != 1:
        found = f"columns {listed(table, candidates)} may" if candidates else "no column seems to"
        message = f"{found} hold the numbers; choose exactly one column with {wanted.option}"
        raise mistake(table.path, table.top, message)
    return names, candidates[0]


def _name_column(table: Table, chosen: int | None) -> int:
    """Return the first column headed as names, or else the first, past any of other numbers."""
    filled = [c for c, cells in enumerate(table.columns) if any(cells) or table.headings[c]]
    others = [c for c in filled if c != chosen and not heads_alpha(table.headings[c])]
    others = [
        c
        for c in others
        if not (heads_amount(table.headings[c]) and holds_numbers(table.columns[c]))
    ]
    if len(filled) < 2 or not others:
        problem = "a row needs two cells, one of them a name"
        raise mistake(table.path, table.lines[0], f"{problem}; write a track's name and its number")
    headed = [c for c in others if heads_name(table.headings[c])]
    # Of a gene and its transcripts, the transcripts tell the rows apart.
    apart = [c for c in headed if len({*table.columns[c]} - {""}) == len(table.lines)]
    first, *rest = apart or headed or others
    texts = [c for c in rest if not holds_numbers(table.columns[c])]
    # Names may be numbers, but then they are whole, and do not count the rows.
    cells = table.columns[first]
    is_name = not holds_numbers(cells) or (
        whole_numbers(cells) is not None and not counts_up(cells)
    )
    return first if is_name or not texts else texts[0]
