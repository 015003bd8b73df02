"""From rows of cells to columns, with the header told from titles and from data."""

import operator
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import compress, count, islice
from typing import Any

import numpy as np

from ...system.quoting import counted
from ..numbers import Blame, counts_up, whole_numbers
from ..text.cells import (
    ONE_COLUMN,
    SAMPLE,
    SPACES,
    find_separator,
    split_row,
    split_rows,
    table_lines,
)
from ..text.decoding import Lines, mistake, shown
from ..words import (
    CODON,
    MISSING,
    NUMBER,
    are_units,
    heads_name,
    is_heading,
    is_unit,
    is_word,
    other_quantity,
)

_NEAR_CODON = re.compile(r"[ACGTUN]{2}\S{0,2}|\S[ACGTUN]{2}|[ACGTUN]\S[ACGTUN]", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """Columns of text of equal length. Without a header, every heading is empty."""

    path: str
    separator: str
    headings: list[str]
    header_line: int | None
    columns: list[list[str]]
    lines: Sequence[int]  # of each row
    remarks: dict[int, str]  # titles and comments above the data, by line
    header_is_comment: bool = False
    _known: dict[tuple[str, int], Any] = field(default_factory=dict, init=False, repr=False)

    @property
    def top(self) -> int:
        """The line to blame for the table as a whole."""
        return self.header_line or self.lines[0]

    def blame(self, column: int, rows: Sequence[int] | np.ndarray | None = None) -> Blame:
        """Blame a cell of a column, by its index among all rows or among these."""
        return lambda index, message: mistake(
            self.path, self.lines[index if rows is None else rows[index]], message, column
        )

    def whole(self, column: int) -> np.ndarray | None:
        """Return a column's `whole_numbers`."""
        if ("whole", column) not in self._known:
            cells = self.columns[column]
            may_be = whole_numbers(cells[:SAMPLE]) is not None
            self._known["whole", column] = whole_numbers(cells) if may_be else None
        return self._known["whole", column]

    def starts(self, column: int | None) -> list[int]:
        """Return the first row, and those whose text differs from the last that was given."""
        if column is None:
            return [0]
        if ("starts", column) not in self._known:
            cells = self.columns[column]
            starts, last = [0], cells[0]
            for row in compress(count(1), map(operator.ne, islice(cells, 1, None), cells)):
                if cells[row] not in ("", last):
                    starts.append(row)
                    last = cells[row]
            self._known["starts", column] = starts
        return self._known["starts", column]

    def label(self, column: int) -> str:
        """Name a column, counted from 0, for a message."""
        heading = self.headings[column]
        return f"{column + 1} ({shown(heading)})" if heading else str(column + 1)


@dataclass(frozen=True)
class _Shape:
    """The usual width of a data row, and the columns that usually hold numbers or codons."""

    width: int
    numbers: set[int]
    codons: set[int]

    def fits(self, row: list[str]) -> bool:
        """Tell whether a row is flawless data."""
        return (
            len(row) >= self.width
            and all(NUMBER.fullmatch(row[column]) for column in self.numbers)
            and all(CODON.fullmatch(row[column]) for column in self.codons)
        )

    def resembles(self, row: list[str]) -> bool:
        """Tell whether a row may be data, even faulty, and so must not be skipped."""
        if any(_NEAR_CODON.fullmatch(cell) for c, cell in enumerate(row) if c in self.codons):
            return True
        if not any(row):
            return True
        if 0 in self.numbers | self.codons and len(row) != self.width and is_word(row[0]):
            return False
        if len(row) == 1 and self.width > 1:
            return bool(NUMBER.fullmatch(row[0]) or MISSING.fullmatch(row[0]))
        return any(
            cell and (NUMBER.fullmatch(cell) or (c in self.numbers and not is_word(cell)))
            for c, cell in enumerate(row)
        )

    def is_headed_by(self, row: list[str]) -> bool:
        """Tell whether a known heading stands above names, or above numbers or codons."""
        data_columns = self.numbers | self.codons
        is_known = any(is_heading(cell) for c, cell in enumerate(row) if c in data_columns)
        return len(row) >= self.width and (is_known or any(map(heads_name, row)))


def parse_table(lines: Lines, *, several_columns: bool = False) -> Table:
    """Arrange a file's lines as a table; see `find_separator` for `several_columns`."""
    path = lines.path
    lines = table_lines(lines)
    separator = find_separator(lines, several_columns=several_columns)
    top = [_trimmed(row) for row in split_rows(lines.texts[:SAMPLE], separator)]
    shape = _find_shape(top)
    if not shape.numbers and not shape.codons:
        raise mistake(
            path,
            lines.numbers[len(top) - 1] if top else None,
            "found no row of numbers or codons; write plain numbers without units, separated by "
            "commas, semicolons, tabs or spaces, or a sequence below a '>name' line",
        )
    header, start = _find_header(top, shape, separator)

    remarks = {n: text for n, text in lines.comments.items() if n < lines.numbers[start]}
    header_line = None if header is None else lines.numbers[header]
    if header is not None:
        header_text = lines.texts[header]
    else:  # numpy.savetxt writes its header as a comment
        header_line = max(remarks, default=None)
        header_text = "" if header_line is None else remarks[header_line]
    headings = _split_header(header_text, separator, shape.width)
    # R writes no heading above the rows' names.
    if len(headings) == shape.width - 1 > 0 and (
        (header is not None and 0 not in shape.numbers and _lacks_first(headings, header_text))
        or _numbers_columns(headings, shape.width)
        or _has_row_numbers(top[start:], separator)
    ):
        headings = ["", *headings]
    commented = header is None
    aligned = separator != SPACES and not commented and len(headings) > 1
    if (len(headings) != shape.width and not aligned) or (commented and not _is_terse(headings)):
        headings, header_line = [], None
    if header is not None and headings and start == header + 2:
        units = top[header + 1] + [""] * len(headings)
        headings = [f"{name} {unit}".strip() for name, unit in zip(headings, units, strict=False)]
    remarks |= dict(zip(lines.numbers[:start], lines.texts[:start], strict=True))
    remarks.pop(header_line or 0, None)

    body = Lines(path, lines.texts[start:], lines.numbers[start:], {})
    if headings or separator in (SPACES, ONE_COLUMN):
        width = len(headings) or shape.width
    else:
        width = max(map(len, top[start:]))
    columns = _fill_columns(body, separator, width, shape)
    headings = headings or [""] * width
    return Table(path, separator, headings, header_line, columns, body.numbers, remarks, commented)


def _lacks_first(headings: list[str], text: str) -> bool:
    """Tell a header that is one short from a title, and from one above rows that are too long."""
    if heads_name(headings[0]) or headings[0].lower() in ("codon", "codons"):
        return False
    is_quoted = text.startswith('"') and " " not in headings[0]
    return is_quoted or any(is_heading(x) or (other_quantity(x) and " " not in x) for x in headings)


def _has_row_numbers(rows: list[list[str]], separator: str) -> bool:
    """Recognise the row numbers that R writes without a heading."""
    rows = [row for row in rows if row]
    # Under "site,rate", the extra cell of 1,2,5 comes from a decimal comma.
    if separator == "," and all(row[-1].isdecimal() for row in rows):
        return False
    return len(rows) > 1 and counts_up([row[0] for row in rows])


def _trimmed(row: list[str]) -> list[str]:
    while row and not row[-1]:
        row.pop()
    return row


def _find_shape(rows: list[list[str]]) -> _Shape:
    data = [row for row in rows if any(NUMBER.fullmatch(c) or CODON.fullmatch(c) for c in row)]
    if not data:
        return _Shape(0, set(), set())
    data.append(data[-1])  # a title may hold a number too, so the last row breaks a tie
    width = Counter(map(len, reversed(data))).most_common(1)[0][0]
    data = [row for row in data if len(row) == width]

    def mostly(pattern: re.Pattern[str]) -> set[int]:
        hits = Counter(c for row in data for c, cell in enumerate(row) if pattern.fullmatch(cell))
        return {column for column, count in hits.items() if 2 * count >= len(data)}

    numbers = mostly(NUMBER)
    return _Shape(width, numbers, mostly(CODON) - numbers)


def _find_header(rows: list[list[str]], shape: _Shape, separator: str) -> tuple[int | None, int]:
    """Return the header's row, if there is one, and the first row of data.

    Only a row of units is skipped below a header. Anything else is data, to be refused if wrong.
    """
    clean = next((index for index, row in enumerate(rows) if shape.fits(row)), len(rows) - 1)
    known = [index for index in range(clean) if shape.is_headed_by(rows[index])]
    if known:
        header = known[-1]
        # Of "dwell time" over "(codons/s)", the upper line is the header.
        if header - 1 in known and are_units(rows[header]):
            header -= 1
    elif len(rows) > 2 and rows[0] == ["", *map(str, range(shape.width - 1))] and len(rows[0]) > 1:
        return 0, 1  # pandas' default labels
    elif len(rows) > 2 and shape.codons == {0} and _numbers_columns(rows[0], shape.width):
        return 0, 1
    else:
        start = next((index for index in range(clean) if shape.resembles(rows[index])), clean)
        if start == 0:
            return None, 0
        header = start - 1
        if separator not in (SPACES, ONE_COLUMN) and shape.width > 1:
            header = next((i for i in range(start) if len(rows[i]) >= shape.width), header)
    below = rows[header + 1]
    has_data = any(NUMBER.fullmatch(cell) or CODON.fullmatch(cell) for cell in below)
    has_units = header + 2 < len(rows) and any(map(is_unit, below)) and not has_data
    return header, header + 1 + has_units


def _numbers_columns(row: list[str], width: int) -> bool:
    """Recognise headings such as -1, 0, 1 beside a corner that is blank or absent."""
    cells = row[1:] if row[:1] == [""] else row
    values = whole_numbers(cells)
    return len(cells) == width - 1 > 1 and values is not None and bool((np.diff(values) == 1).all())


def _split_header(text: str, separator: str, width: int) -> list[str]:
    headings = _trimmed(split_row(text, separator))
    if separator == SPACES and len(headings) > width:
        # Headings of several words: "codon  dwell time", "site rate (1/s)".
        for gap in (r"\s{2,}|\t", r"\s+(?![\s(\[])", r"(?i)(?<=^codon)\s+"):
            if len(parts := re.split(gap, text.strip())) == width:
                return parts
    return headings


def _is_terse(headings: list[str]) -> bool:
    """Tell a header in a comment from prose that happens to have as many words."""
    if len(headings) == 1:
        return is_heading(headings[0]) and not re.search(r"[:=]", headings[0])
    return all(not cell or (is_word(cell) and not cell.endswith(":")) for cell in headings)


def _plain_cells(body: Lines, separator: str, width: int) -> list[str]:
    """Split all rows at once, if they are of one width and have no quotes."""
    whole, kept = "\n".join(body.texts), f'{separator}\n"'.encode()
    marks = whole.encode().translate(None, bytes({*range(256)} - {*kept}))
    if marks + b"\n" != (separator * (width - 1) + "\n").encode() * len(body.texts):
        return []
    cells = whole.replace("\n", separator).split(separator)
    is_padded = not whole.isascii() or any(x in whole for x in " \t\f\v" if x != separator)
    return list(map(str.strip, cells)) if is_padded else cells


def _fill_columns(body: Lines, separator: str, width: int, shape: _Shape) -> list[list[str]]:
    if separator == ONE_COLUMN and not any('"' in text for text in body.texts):
        return [[text.strip() for text in body.texts]]
    plain = [] if separator == ONE_COLUMN else _plain_cells(body, separator, width)
    if plain and (separator != SPACES or (all(plain) and not any("\t" in x for x in body.texts))):
        return [plain[column::width] for column in range(width)]
    # Between separators a row may leave out its last cells of text. Between spaces, nothing
    # shows which cell is the absent one.
    shortest = width if separator == SPACES else max(shape.numbers | shape.codons) + 1
    cells: list[str] = []
    for line, row in zip(body.numbers, split_rows(body.texts, separator), strict=True):
        if len(row) != width:
            if any(row[width:]) or len(row) < shortest:
                if len(row) < width:
                    remedy = "fill in the missing value, or begin the line with # to skip it"
                elif separator == ",":
                    remedy = "write decimal points and no thousands separators, and quote text"
                else:
                    remedy = "give every row the same cells, or begin the line with # to skip it"
                text = shown(body.texts[len(cells) // width].strip())
                problem = f"{text} has {counted(len(row), 'cell')}, not {width}"
                raise mistake(body.path, line, f"{problem}; {remedy}", min(len(row), width))
            row = (row + [""] * width)[:width]
        cells += row
    return [cells[column::width] for column in range(width)]
