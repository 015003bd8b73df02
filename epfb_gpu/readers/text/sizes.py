"""Refusing a text past the limits by counting, long before parsing could."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...model.limits import MAX_LENGTH
from ..numbers import check_length
from ..sequences.fasta import is_sequence
from ..tables.table import parse_table
from ..words import is_word
from .cells import SAMPLE, SPACES, find_separator, split_row
from .decoding import Lines, Text, mistake, split_lines

_NO_ROW = re.compile(r'\n(?=[ \t\f,;|]*(?:[\n#%!]|//|"#|\Z))')
_FIRST_ROW = re.compile(r"^[ \t\f,;|]*+[^\n#%!/]", re.MULTILINE)
_GLANCE = 2000  # characters of a line
_CHUNK = 1 << 22


def check_size(text: Text) -> None:
    """Refuse a sequence, a row or a table with too many sites."""
    content = text.content
    # A site takes two characters at the least.
    if len(content) < 2 * MAX_LENGTH or not (first := _FIRST_ROW.search(content)):
        return
    head = content[: first.start() + _CHUNK].split("\n")
    top = split_lines(replace(text, content="\n".join(line[:_GLANCE] for line in head)))
    if is_sequence(top):
        for start, stop in _long_stretches(content, ">", 3 * MAX_LENGTH):
            body = content.find("\n", start, stop) if content[start] == ">" else start
            letters = sum(content.count(letter, body, stop) for letter in "ACGTUNacgtun")
            check_length(text.path, content.count("\n", 0, start) + 1, letters // 3)
        return
    for start, stop in _long_stretches(content, "\n", 2 * MAX_LENGTH):
        line = content.count("\n", 0, start + 1) + 1
        check_length(text.path, line, _cells(text.path, content[start:stop].strip()))
    if content.count("\n") >= MAX_LENGTH:
        _check_rows(text, top)


def _long_stretches(content: str, mark: str, least: int) -> Iterator[tuple[int, int]]:
    """Find where `least` characters or more go by without the mark."""
    start = 0
    while start + least <= len(content):
        if (last := content.rfind(mark, start + 1, start + least)) > 0:
            start = last
        else:
            stop = content.find(mark, start + 1)
            stop = len(content) if stop < 0 else stop
            yield start, stop
            start = stop


def _cells(path: str, row: str) -> int:
    """Count a row's cells, but for a label."""
    separator = find_separator(Lines(path, [row[:_GLANCE]], [1], {}), several_columns=False)
    count = 1 - is_word(split_row(row[:_GLANCE], separator)[0]) if row else 0
    if separator != SPACES:
        return count + row.rstrip(separator).count(separator)
    for start in range(0, len(row), _CHUNK):
        blank = np.frombuffer(row[start : start + _CHUNK + 1].encode(), np.uint8) <= ord(" ")
        count += int(np.count_nonzero(blank[:-1] & ~blank[1:]))
    return count


def _check_rows(text: Text, top: Lines) -> None:
    sample = replace(top, texts=top.texts[:SAMPLE], numbers=top.numbers[:SAMPLE])
    above = parse_table(sample, several_columns=True).lines[0] - 1
    # Each row but the file's first begins after a line end.
    start = sum(len(line) + 1 for line in text.content[:_CHUNK].split("\n", above)[:above])
    rows = 1 + text.content.count("\n", start) - len(_NO_ROW.findall(text.content, start))
    if rows > MAX_LENGTH:
        raise mistake(
            text.path, None, f"{rows:,} rows exceed the limit of {MAX_LENGTH:,}; split them"
        )
