"""Profiles in records: a name on a line of its own, perhaps a sequence, and then the numbers."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from ...system.quoting import whole_name
from ..records import Records, Unusable
from ..sequences import fasta
from ..text.cells import table_lines
from ..text.decoding import Lines, mistake, shown
from ..words import NUMBER, is_word
from . import lists
from .checks import LETTERS, ONLY_SEQUENCES, Collector, Row

_STRAY = re.compile(r"[ACGTUacgtu]{3}[ACGTUNacgtun]*(.)")  # the first thing that is no nucleotide
_PADDING = re.compile(r"[\s,;|\"']")
_TOP = 20  # lines in which the first two records must begin, if no ">" marks them


def _header(text: str) -> str | None:
    """A record's header, perhaps as a spreadsheet has quoted and padded it."""
    text = text.strip(' \t,;"')
    return text[1:] if text.startswith(">") else None


def _letters(text: str) -> str:
    """Those of a line that has nothing else, but for padding."""
    return found[0] if (found := LETTERS.fullmatch(_PADDING.sub("", text))) else ""


def _is_name(text: str) -> bool:
    name = text[:1000].strip(' \t,;"')
    return (
        is_word(name) and not re.search(r"[\s,;]", name) and not (len(name) > 5 and _letters(name))
    )


def _is_numbers(text: str) -> bool:
    cells = re.split(r'[\s,;|"\[\]]+', text[:200].strip(' \t"['))
    return not is_word(cells[0]) and sum(bool(NUMBER.fullmatch(cell)) for cell in cells) > 1


def as_records(lines: Lines) -> Lines | None:
    """Return the lines from the first record on, each name with its ">". None if there are none."""
    texts = lines.texts
    first = next((row for row, text in enumerate(texts[:3]) if _header(text) is not None), None)
    if first is None:
        pairs = enumerate(pairwise(texts[:_TOP]))
        names = [row for row, (text, below) in pairs if _is_name(text) and _is_numbers(below)]
        if len(names) < 2:
            return None
        first = names[0]
        texts = [">" + text.lstrip(' "') if _is_name(text) else text for text in texts]
    if any(_is_numbers(text) or _letters(text) for text in texts[:first]):
        raise mistake(lines.path, lines.numbers[0], "this has no name; add a '>name' line above it")
    return replace(lines, texts=texts[first:], numbers=lines.numbers[first:])


def has_numbers(lines: Lines) -> bool:
    """Tell records of profiles from FASTA, by a line of numbers."""
    others = (text for text in lines.texts if not text.isalpha() and _header(text) is None)
    return any(re.search(r"\d", text) and not re.search("^;|[A-Za-z]{5}", text) for text in others)


def rows_of(lines: Lines, name_from: int | str | None, records: Records) -> Iterator[Row]:
    """Give each record's track. Each of its cells is a line of numbers."""
    lines = table_lines(lines)
    starts = [row for row, text in enumerate(lines.texts) if _header(text) is not None]
    for start, stop in pairwise([*starts, len(lines.texts)]):
        if not (header := (_header(lines.texts[start]) or "").strip()):
            raise mistake(lines.path, lines.numbers[start], "this record has no name; give it one")
        name = re.split(r'[\s,;"]', header)[0] or header
        if name_from is not None:
            try:
                name = fasta.chosen_name(lines.path, lines.numbers[start], header, name_from)
            except Unusable as unusable:
                records.leave_out(name, unusable)
                continue
        letters = {row: _letters(lines.texts[row]) for row in range(start + 1, stop)}
        rows = [row for row, found in letters.items() if not found]
        for row in rows:
            if stray := _STRAY.match(_PADDING.sub("", lines.texts[row])):
                problem = f"the sequence of {whole_name(name)} has {shown(stray[1])}"
                raise mistake(lines.path, lines.numbers[row], f"{problem}; give nucleotides only")
        line, texts = lines.numbers[rows[0] if rows else start], [lines.texts[row] for row in rows]
        yield Row(name, line, "".join(letters.values()), texts, header, 0)


def read(lines: Lines, name_from: int | str | None, profiles: Collector) -> None:
    """Add a track for each record."""
    if not (numbers := [t for t in lines.texts if _header(t) is None and not _letters(t)]):
        raise mistake(lines.path, lines.numbers[0], ONLY_SEQUENCES)
    separator = lists.separator_of(lines, numbers)
    for row in rows_of(lines, name_from, profiles.records):
        parts = [lists.cells_of(text, separator) for text in row.cells]
        if len(parts) > 1:
            is_one = row.letters or ("[" in row.cells[0] and "]" not in row.cells[0])
            if not is_one and len(lists.unpacked(parts[-1])) >= len(lists.unpacked(parts[0])):
                problem = f"{whole_name(row.name)} has {len(parts)} lines of numbers"
                remedy = "perhaps of replicates; write its profile on one line"
                raise mistake(lines.path, row.line, f"{problem}, {remedy}")
        profiles.add_row(row, profiles.numbers_of(row, separator, parts))
