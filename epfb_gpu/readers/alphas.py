"""A table of entry rates by track name."""

from epfb_gpu.readers.columns import check_no_summary, holds_numbers, listed
from epfb_gpu.readers.numbers import blame_lines, counts_up, parse_numbers, to_rates
from epfb_gpu.readers.table import Table, parse_table
from epfb_gpu.readers.text import FilePath, mistake, path_text, read_bytes, shown, split_lines
from epfb_gpu.readers.words import heads_alpha, heads_name, is_heading, may_head_alpha


def read_alphas(path: FilePath) -> dict[str, float]:
    """Read the entry rate of each track.

    Parameters
    ----------
    path
        A table of names and alphas, with or without a header. Of several columns of numbers,
        one must be headed ``alpha``.

    Returns
    -------
    dict
        Alpha by name, in the file's order. Names are kept exactly as text.

    Raises
    ------
    ValueError
        If anything is wrong or ambiguous, with the file, the line and the remedy.
    """
    path = path_text(path)
    lines = split_lines(path, read_bytes(path))
    table = parse_table(lines, several_columns=True)
    # Above free-form names, only a known word tells a header from a row with a faulty alpha.
    is_row = table.header_line is not None and table.header_line not in lines.comments
    if is_row and all(table.headings) and not any(map(is_heading, table.headings)):
        raise mistake(
            path,
            table.header_line,
            f"{shown(table.headings[-1])} is neither a number nor a known heading; "
            "correct it, or head the columns 'name' and 'alpha'",
        )
    check_no_summary(table)
    names = _name_column(table)
    chosen = _alpha_column(table, names)
    blame = blame_lines(path, table.lines)
    values = parse_numbers(table.columns[chosen], table.separator, blame)
    values = to_rates(values, blame, times=False, zero_allowed=True)

    rows: dict[str, int] = {}
    for row, name in enumerate(table.columns[names]):
        if not name:
            raise blame(row, "the name is missing; fill it in")
        if rows.setdefault(name, row) != row:
            first = table.lines[rows[name]]
            raise blame(row, f"the name {shown(name)} is repeated from line {first}; keep one")
    return {name: float(values[row]) for name, row in rows.items()}


def _name_column(table: Table) -> int:
    """Return the first column headed as names, or else the first, past any row numbers."""
    filled = [c for c, cells in enumerate(table.columns) if any(cells) or table.headings[c]]
    others = [c for c in filled if not heads_alpha(table.headings[c])]
    if len(filled) < 2 or not others:
        problem = "a row needs two cells"
        raise mistake(table.path, table.lines[0], f"{problem}; write a track's name and its alpha")
    headed = [c for c in others if heads_name(table.headings[c])]
    first, *rest = headed or others
    if rest and counts_up(table.columns[first]) and not holds_numbers(table.columns[rest[0]]):
        return rest[0]
    return first


def _alpha_column(table: Table, names: int) -> int:
    line = table.header_line or table.lines[0]
    others = [c for c in range(len(table.columns)) if c != names]
    candidates = [c for c in others if heads_alpha(table.headings[c])] or [
        c
        for c in others
        if holds_numbers(table.columns[c]) and not (c < names and counts_up(table.columns[c]))
    ]
    if len(candidates) != 1:
        found = f"columns {listed(table, candidates)} may" if candidates else "no column seems to"
        raise mistake(table.path, line, f"{found} hold alpha; head exactly one column 'alpha'")
    heading = table.headings[candidates[0]]
    if not may_head_alpha(heading):
        problem = f"the column {shown(heading)} does not seem to hold alpha"
        raise mistake(table.path, line, f"{problem}; give entry rates in a column headed 'alpha'")
    return candidates[0]
