"""From lines to cells: quotes, trailing comments and the choice of separator."""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise

from ..words import CODON, NUMBER, are_units, heads_index, is_heading, is_unit
from .decoding import FORMULA_ERROR, Lines, mistake, shown

SPACES = " "
ONE_COLUMN = "\x00"  # occurs in no line
SAMPLE = 200  # lines that decide the layout; all the others are then held to it

_TRAILING_COMMENT = re.compile(
    rf"(?<=[\d.])[ \t]+(?!{FORMULA_ERROR})#.*|(?<=\d) +! .*|(?<=\S) +# .*"
)
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t|]| (?="\[)) *"(?:[^"]|"")*$')
_RULE = re.compile(r"[\s|+:,;]*[-=]{3}[-=\s|+:,;]*")
_DECLARED_SEPARATOR = re.compile(r'"?sep=."?[,;\s]*', re.IGNORECASE)


def table_lines(lines: Lines) -> Lines:
    """Drop what is no row, and join the lines of a quoted cell that has line breaks."""
    whole, rules = "".join(lines.texts), []
    lines = _whole_rows(lines) if any(mark in whole for mark in '"#!') else lines
    for row, text in enumerate(lines.texts[:SAMPLE]):
        # Below a number, dashes may stand for a missing one.
        is_rule = _RULE.fullmatch(text) and row and not re.search(r"\d\W*$", lines.texts[row - 1])
        if is_rule or _DECLARED_SEPARATOR.fullmatch(text):
            rules.append(row)
    return lines.without(rules)


def _whole_rows(lines: Lines) -> Lines:
    texts, numbers = [], []
    pending = zip(lines.numbers, lines.texts, strict=True)
    for number, text in pending:
        if '"' in text:
            while text.count('"') % 2 and (cell := _OPEN_QUOTE.search(text)):
                _, more = next(pending, (0, None))
                # A stray quote must not swallow the rows below it. NumPy breaks a long list.
                before = re.split(r"[,;|\s]", (more or "").partition('"')[0])
                is_list = cell[0].count("[") > cell[0].count("]")
                if more is None or (_has_data(before) and not is_list):
                    raise mistake(lines.path, number, "a quote is not closed; close or remove it")
                text += " " + more
            if text.count('"') > 2 and not text.strip('",;\t '):
                continue
        elif "#" in text or "!" in text:
            text = _TRAILING_COMMENT.sub("", text)
        texts.append(text)
        numbers.append(number)
    return replace(lines, texts=texts, numbers=numbers)


def split_rows(texts: Iterable[str], separator: str) -> Iterator[list[str]]:
    """Split each line into cells, without their quotes and padding."""
    for text in texts:
        if separator == SPACES:
            text = text.replace("\t", " ").strip()
        if '"' in text and len(text) < csv.field_size_limit():
            cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
        else:
            cells = text.replace('"', "").split(separator)
            if separator == SPACES:
                cells = [cell for cell in cells if cell]
        yield [cell.strip() for cell in cells]


def split_row(text: str, separator: str) -> list[str]:
    """Split one line into cells."""
    return next(split_rows([text], separator))


def join_row(cells: Iterable[str], separator: str) -> str:
    """The opposite of `split_row`."""
    return separator.join(
        '"' + cell.replace('"', '""') + '"' if '"' in cell or separator in cell else cell
        for cell in cells
    )


def find_separator(lines: Lines, *, several_columns: bool) -> str:
    """Choose the separator that makes numbers and codons of the cells.

    Parameters
    ----------
    several_columns
        Whether the caller knows of a second column, so that `1,5` is two cells.
    """
    if lines.separator:
        return lines.separator
    texts = lines.texts
    if len(texts) > 2 * SAMPLE:
        texts = texts[:SAMPLE] + texts[-SAMPLE:]
    texts = [text[:2000] for text in texts]
    data = [text for text in texts if _has_data(re.split(r'[,;|"\s]', text))]
    if not data:
        return next((mark for mark in "\t;," if texts and mark in texts[-1]), ONE_COLUMN)
    # A title may hold a number too, so the last row breaks a tie.
    voters = [*data, data[-1]]

    def score(separator: str) -> int:
        rows = [row for row in split_rows(voters, separator) if len(row) > 1 and _has_data(row)]
        return sum(map(_count_data, rows)) if 2 * len(rows) > len(voters) else 0

    scores = {separator: score(separator) for separator in "\t;|,"}
    best = max(scores, key=scores.__getitem__)
    fallback = SPACES if score(SPACES) else ONE_COLUMN
    if not scores[best] and (mark := _mark_before_faulty_numbers(data)):
        return mark
    if not scores[best] or (best == "\t" and fallback == SPACES and _tabs_only_align(data)):
        return fallback
    if best != ",":
        return best

    first = next((row for row, text in enumerate(texts) if _has_data(split_row(text, ","))), 0)
    if not all(map(_commas_may_be_decimal, texts[first:])):
        return ","
    above = [text for line, text in lines.comments.items() if line < lines.numbers[first]]
    *_, upper_text, header_text = ["", "", *above, *texts[:first]]
    header, upper = split_row(header_text, ","), split_row(upper_text, ",")
    if len(upper) == len(header) and are_units(header):
        header_text, header = upper_text, upper  # the lower line has the units
    # "rate,1/s" is one heading, but "site,1/s" two.
    is_one = is_unit(header[-1]) and not heads_index(header[0])
    if len(header) == len(split_row(data[-1], ",")) and header[-1] and not is_one:
        # Prose has commas too, but with a space after them, which these rows lack.
        is_tight, known = ", " not in header_text, list(map(is_heading, header))
        if (is_tight and any(known)) if fallback == SPACES else (is_tight or all(known)):
            return ","
    if fallback == SPACES:
        return SPACES
    if several_columns:
        return ","
    if first == 0 or not _names_one_column(header):
        _refuse_numbered_integers(lines, first)
    return ONE_COLUMN


def _mark_before_faulty_numbers(data: list[str]) -> str | None:
    """Find the separator of rows such as `abcA,0.1 ± 0.01`, which only seem to have spaces."""
    for mark in ";,":
        joined = [[t for t in text.split() if re.search(rf"{mark}-?\d", t)] for text in data]
        if all(tokens and not NUMBER.fullmatch(tokens[0]) for tokens in joined):
            return mark
    return None


def _count_data(cells: list[str]) -> int:
    return sum(bool(NUMBER.fullmatch(cell) or CODON.fullmatch(cell)) for cell in cells)


def _has_data(cells: list[str]) -> bool:
    return any(NUMBER.fullmatch(cell) or CODON.fullmatch(cell) for cell in cells)


def _names_one_column(header: list[str]) -> bool:
    return is_heading(header[0]) and all(map(is_unit, header[1:]))


def _commas_may_be_decimal(text: str) -> bool:
    tokens = [token for token in text.split() if "," in token]
    return all(NUMBER.fullmatch(token) and token.strip(",") == token for token in tokens)


def _tabs_only_align(data: list[str]) -> bool:
    """Tell whether tabs are mixed with spaces or doubled, only to line the columns up."""
    by_tabs = list(split_rows(data, "\t"))
    uneven = len({len(row) for row in by_tabs}) > 1
    merged = any(
        len(parts := cell.split(" ")) > 1 and _count_data(parts) == len(cell.split())
        for row in by_tabs
        for cell in row
    )
    return (uneven or merged) and len({len(row) for row in split_rows(data, SPACES)}) == 1


def _refuse_numbered_integers(lines: Lines, first: int) -> None:
    """Refuse `1,5` `2,7` `3,4`, which is site and rate as well as one decimal number."""
    pairs = [text.strip().partition(",") for text in lines.texts[first : first + SAMPLE]]
    if not all(re.fullmatch("[0-9]{1,9}", left) for left, _, _ in pairs):
        return
    if any(re.match(r"0\d", right) for _, _, right in pairs):
        return
    steps = [b - a for a, b in pairwise(int(left) for left, _, _ in pairs)]
    if 3 * max(steps.count(1), steps.count(3)) >= 2 * len(steps):
        raise mistake(
            lines.path,
            lines.numbers[first],
            f"{shown(lines.texts[first])} may be two numbers or one with a decimal comma; "
            "add the header 'site,rate' for two columns or 'rate' for one",
        )
