"""Profiles with a line for each track: its name, and then its numbers."""

import re
from collections.abc import Iterator
from itertools import pairwise, takewhile
from statistics import median_high
from typing import NamedTuple

import numpy as np

from ...system.quoting import some_names
from ..numbers import counts_up
from ..tables.columns import check_last_label
from ..text.cells import SAMPLE, SPACES, table_lines
from ..text.decoding import Lines, doubt, mistake
from ..words import CODON, MISSING, NUMBER, heads_name, is_word
from . import lists
from .checks import LETTERS, Collector, Row

_FEW_COLUMNS = 3  # so many numbers in every row are columns, and not a gene's sites
_SITE_PREFIX = re.compile(r"^(?:pos(?:ition)?|codon|site|nt|col(?:umn)?|[cpvx])[\W_]*", re.I)


class RowFormat(NamedTuple):
    """The lines above the tracks, the cells before a line's numbers, and which is the name."""

    separator: str
    headers: int
    labels: int
    name: int


def _is_value(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell) or MISSING.fullmatch(cell))


def _numbers_sites(row: list[str]) -> bool:
    """Recognise a header such as `gene,1,2,3` or `gene,pos_1,pos_2`, but not `gene,wt1,wt2`."""
    if len(row) < 3:
        return False
    has_corner = not row[0] or heads_name(row[0]) or is_word(row[1])
    sites = [_SITE_PREFIX.sub("", cell) for cell in row]
    return (has_corner and counts_up(sites[1:])) or (is_word(row[0]) and counts_up(sites))


def find_layout(lines: Lines, name_from: int | str | None) -> RowFormat | None:
    """Tell whether each line is a track. If not, the file may be a table with a row a site."""
    top = Lines(lines.path, lines.texts[:SAMPLE], lines.numbers[:SAMPLE], {}, lines.separator)
    if len(lines.texts) > SAMPLE and '"' in top.texts[-1] + top.texts[1]:  # a cell may go on below
        top = lines
    texts = table_lines(top).texts[:SAMPLE]
    separator = lists.separator_of(lines, texts)
    rows = [lists.unpacked(lists.cells_of(text, separator))[:SAMPLE] for text in texts]
    headers = sum(1 for _ in takewhile(lambda row: not any(map(_is_number, row)), rows))
    numbered = headers < len(rows) - 1 and _numbers_sites(rows[headers])
    numbered_above = headers > 0 and _numbers_sites(rows[headers - 1])
    headers += numbered
    if not (body := rows[headers:]):
        return None
    # pandas numbers the rows before their names.
    name = int(all(len(row) > 1 and not _is_value(row[1]) for row in body) and _count_up(body))
    if str(name_from).isdecimal():
        name = int(str(name_from)) - 1
    first = name + (name_from is not None)  # a name may be a number only if it was chosen
    counts = (
        first + sum(1 for _ in takewhile(lambda x: not _is_value(x), r[first:])) for r in body
    )
    labels = median_high(counts)  # a gene may be called "nan"
    widths = {len(row) - labels for row in body}
    if any(CODON.fullmatch(cell) for cell in body[0][:labels]) or max(widths) < 2 or name < 0:
        return None
    if _is_headed(rows[:headers], body, separator) and not (numbered or numbered_above):
        return None
    if len(body) == 1:  # a lone "1,5" is a number
        return RowFormat(separator, headers, labels, name)
    has_columns = len(widths) == 1 and max(widths) <= _FEW_COLUMNS and len(body) > max(widths)
    names = [row[name : name + 1] for row in body]
    names_repeat = 3 * sum(a == b for a, b in pairwise(names)) >= len(body)
    if not labels and len(widths) > 1 and min(widths) > _FEW_COLUMNS and not names_repeat:
        problem = "the lines differ in length, and none begins with a name"
        remedy = "if the first number of each names its track, give name_from=1 (--name-from 1)"
        raise mistake(lines.path, table_lines(top).numbers[headers], f"{problem}; {remedy}", 0)
    is_table = not labels or names_repeat or (has_columns and not numbered)
    return None if is_table else RowFormat(separator, headers, labels, name)


def _is_number(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell))


def _count_up(rows: list[list[str]]) -> bool:
    return counts_up([row[0] for row in rows])


def _is_headed(above: list[list[str]], body: list[list[str]], separator: str) -> bool:
    """Tell whether each column has a heading, but for R's row names. A title may have any words."""
    widths = {*map(len, body)}
    if not above or (separator == SPACES and len(widths) > 1):
        return False
    is_of_r = len(widths) == 1 and len(above[-1]) == max(widths) - 1 > 1
    return is_of_r or max(widths) <= max(map(len, above))


def rows_of(lines: Lines, layout: RowFormat, stem: str) -> Iterator[Row]:
    """Give each line's track."""
    lines, (separator, headers, count, place) = table_lines(lines), layout
    for line, text in zip(lines.numbers[headers:], lines.texts[headers:], strict=True):
        cells = lists.cells_of(text, separator)
        labels = cells[:count]
        name = "".join(labels[place : place + 1]) if count else stem
        if not name:
            raise mistake(lines.path, line, "the track's name is missing; fill it in", place)
        letters = (
            cell for cell in labels[place + 1 :] if len(cell) > 5 and LETTERS.fullmatch(cell)
        )
        yield Row(name, line, next(letters, ""), cells[count:], name, count)


def read(lines: Lines, layout: RowFormat, stem: str, is_chosen: bool, profiles: Collector) -> str:
    """Add a track for each line, and say which cells were ignored. Names may be `is_chosen`."""
    found, skipped = [], []
    for row in rows_of(lines, layout, stem):
        if layout.labels and not is_chosen and _is_number(row.name):
            raise mistake(lines.path, row.line, "the track's name is missing; fill it in", 0)
        if len(row.cells) > 1 and lists.is_list(row.cells[-1]):
            skipped.append(row.line)
            row = row._replace(cells=row.cells[-1:], column=row.column + len(row.cells) - 1)
        found.append((row, profiles.numbers_of(row, layout.separator)))
    if layout.labels:
        check_last_label(lines.path, row.line, row.name)
    if skipped:
        problem = "the last cell is a list, so the numbers before it were left out"
        doubt(lines.path, skipped[0], f"{problem}; delete their columns to be sure")
    whole = [values for _, values in found if values is not None]
    leading = _leading(whole)
    if leading:
        what = "a length" if leading == 1 else "a start and an end"
        problem = (
            f"each line begins with numbers that span the others, so they were taken for {what}"
        )
        doubt(lines.path, found[0][0].line, f"{problem}; delete them to be sure")
    padded = [row.name for row, x in found if x is not None and len(x) and np.isnan(x[-1])]
    if 0 < len(padded) < len(found) and len({*map(len, whole)}) == 1:
        problem = f"the missing values that end {some_names(padded)} were read as unmeasured sites"
        doubt(lines.path, None, f"{problem}; leave them blank if they only fill the row")
    for row, values in found:
        profiles.add_row(row, None if values is None else values[leading:])
    others = [str(cell + 1) for cell in range(layout.labels) if cell != layout.name]
    return f"cell{'s' * (len(others) > 1)} {', '.join(others)} of each line" if others else ""


def _leading(profiles: list[np.ndarray]) -> int:
    """The numbers before every profile that are its length, or its start and its end."""
    if profiles and all(len(x) > 1 and x[0] == len(x) - 1 for x in profiles):
        return 1

    def spans(values: np.ndarray) -> bool:
        """In sites or in nucleotides, with or without the end and a stop codon."""
        sites, width = len(values) - 2, abs(values[1] - values[0])
        return any(width + end in (sites, 3 * sites, 3 * sites + 3) for end in (0, 1))

    # Counts may do so by chance, but then the first two are not both far above all the others.
    stand_out = any(len(x) > 2 and x[:2].min() > 2 * np.nanmax(x[2:], initial=0) for x in profiles)
    is_sure = stand_out or len(profiles) > _FEW_COLUMNS
    return 2 * (is_sure and all(len(x) > 2 and spans(x) for x in profiles))
