"""The cells of a line that has all of a profile's numbers, also as programs print their lists."""

import re

import numpy as np

from ..numbers import Blame, parse_with_gaps
from ..text.cells import SAMPLE, SPACES, split_row
from ..text.decoding import Lines
from ..words import ELLIPSIS, is_word

_GLANCE = 2000  # characters of a line that decide the layout
_FULL_CELL = 32_767  # characters, beyond which a spreadsheet drops the rest without a word
_NAME_AND_COLON = re.compile(r'\s*("?)(\S+?):\1(?:[\s,;]|$)')
_SCALAR = re.compile(r"\b(?:np|numpy)\.\w+\(([^()]*)\)", re.IGNORECASE)
_ARRAY = re.compile(r"\barray\((?=\[)|(?<=\])(?:,\s*(?:dtype|shape)=(?:\w+|\([\d,]+\)))*\)", re.I)


def separator_of(lines: Lines, texts: list[str]) -> str:
    """A comma is decimal unless something shows that it separates."""
    if lines.separator:
        return lines.separator
    texts = [_plain(text[:_GLANCE]).strip() for text in texts[:SAMPLE]]
    texts = [text for text in texts if re.search(r"\d", text)] or texts  # without a header
    for mark in "\t;|":
        number = rf'\{mark} *"?\[? *[-+.,]?\d'
        # A name may end in a bar, as in "tA|CDS:4-12|".
        pattern = number if mark != "|" else rf"^[^|]*{number}|{number}[^|:]*{number}[^|]*$"
        if 2 * sum(bool(re.search(pattern, text)) for text in texts) > len(texts):
            return mark
    unquoted = (re.sub(r'"[^"]*"', '""', text) for text in texts)
    separates = r"(?<!\S)[^\s,]*[^\s,\d][^\s,]*,|,(?!\d)|,\S*,|(?<!\S),"
    return "," if any(re.search(separates, text) for text in unquoted) else SPACES


def _plain(text: str) -> str:
    """Without the names of NumPy's types."""
    return _ARRAY.sub("", _SCALAR.sub(r"\1", text)) if "(" in text else text


def cells_of(text: str, separator: str) -> list[str]:
    """Without the blanks that pad a row, and with a colon after the name as a separator."""
    name = _NAME_AND_COLON.match(text := _plain(text))
    cells = split_row(text[name.end() :] if name else text, separator)
    while cells and not cells[-1]:
        cells.pop()
    if name:
        return [name[2], *cells]
    if separator == "," and cells and (parts := re.fullmatch(r"(\S+)\s+(\[?[\d.]+)", cells[0])):
        return [*parts.groups(), *cells[1:]]  # gene 0,7,3
    return cells


def is_list(cell: str) -> bool:
    """Tell whether a cell holds several numbers."""
    begins_so = re.match(r"[\d.]+(?:[ ;]|, |,\d*[.,])|[\d]*\.\d*,", cell)
    return bool(re.match(r"\[[\s\d.-]|\[n[ap]", cell) or (begins_so and not is_word(cell)))


def unpacked(cells: list[str]) -> list[str]:
    """All of a row's numbers may be in its last cell, and within brackets."""
    if cells and is_list(last := cells[-1]):
        mark = ";" if ";" in last else "," if "," in last else SPACES
        cells = cells[:-1] + split_row(last, mark)
    if cells and (cells[-1].endswith("]") or any(cell[:1] == "[" for cell in cells[:9])):
        cells = [part for cell in cells if (part := cell.strip("[] ")) or not cell]
    return cells


def is_cut_short(cells: list[str]) -> bool:
    """Tell it from a profile's cells, before they are `unpacked`."""
    text = " ".join(cells)
    is_full = len(text) >= _FULL_CELL and _FULL_CELL in map(len, cells) and "]" not in text
    return is_full or text.count("[") != text.count("]") or bool(ELLIPSIS.search(text))


def numbers_of(cells: list[str], separator: str, blame: Blame) -> np.ndarray:
    """Those of `unpacked` cells."""
    return parse_with_gaps(cells, separator, blame, keep_infinite=True) if cells else np.zeros(0)
