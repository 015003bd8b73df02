"""Profiles that lie along lines: after a gene's name, or in a record below ``>name``."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import pairwise, takewhile
from statistics import median_high
from typing import NamedTuple

import numpy as np

from ...model.genetic_code import STOPS, as_dna
from ...system.quoting import counted, some_names, whole_name
from ..numbers import Blame, counts_up, parse_with_gaps
from ..records import Records, Unusable
from ..sequences import fasta
from ..sequences.coding import Coding, translate
from ..sequences.codons import NUMBERED
from ..tables.columns import check_last_label
from ..text.cells import SAMPLE, SPACES, split_row, table_lines
from ..text.decoding import Lines, doubt, mistake, shown
from ..words import CODON, MISSING, NUMBER, heads_name, is_word
from .checks import GIVE_SEQUENCES, PER_NUCLEOTIDE, Collector

ONLY_SEQUENCES = "this is a sequence without numbers; give the reads at each of its codons"
NO_SEQUENCES = f"there are numbers but no sequences; {GIVE_SEQUENCES}"

_GLANCE = 2000  # characters of a line that decide the layout
_FEW_COLUMNS = 3  # so many numbers in every row are columns, and not a gene's sites
_NAME_AND_COLON = re.compile(r'\s*("?)(\S+?):\1(?:[\s,;]|$)')
_LETTERS = re.compile(r"[ACGTUNacgtun]+")
_STRAY = re.compile(r"[ACGTUacgtu]{3}[ACGTUNacgtun]*(.)")  # the first thing that is no nucleotide
_SITE_PREFIX = re.compile(r"^(?:pos(?:ition)?|codon|site|nt|col(?:umn)?|[cpvx])[\W_]*", re.I)
_PADDING = re.compile(r"[\s,;|\"']")


class RowFormat(NamedTuple):
    """Of a file with a line for each track: the lines above them, and the cells before a number."""

    separator: str
    headers: int
    labels: int


def _separator(lines: Lines, texts: list[str]) -> str:
    """A comma is decimal unless something shows that it separates."""
    if lines.separator:
        return lines.separator
    texts = [text[:_GLANCE].strip() for text in texts[:SAMPLE]]
    for mark in "\t;|":
        if 2 * sum(bool(re.search(rf'\{mark} *["\[]?[-+.,]?\d', t)) for t in texts) > len(texts):
            return mark
    unquoted = (re.sub(r'"[^"]*"', '""', text) for text in texts)
    separates = r"(?<!\S)[^\s,]*[^\s,\d][^\s,]*,|,(?!\d)|,\S*,|(?<!\S),"
    return "," if any(re.search(separates, text) for text in unquoted) else SPACES


def _cells(text: str, separator: str) -> list[str]:
    """Without the blanks that pad a row, and with a colon after the name as a separator."""
    name = _NAME_AND_COLON.match(text)
    cells = split_row(text[name.end() :] if name else text, separator)
    while cells and not cells[-1]:
        cells.pop()
    if name:
        return [name[2], *cells]
    if separator == "," and cells and (parts := re.fullmatch(r"(\S+)\s+(\[?[\d.]+)", cells[0])):
        return [*parts.groups(), *cells[1:]]  # gene 0,7,3
    return cells


def _is_list(cell: str) -> bool:
    return bool(re.match(r"\[|[\d.]+(?:[ ;]|, |,\d*[.,])|[\d]*\.\d*,", cell)) and not is_word(cell)


def _unpacked(cells: list[str]) -> list[str]:
    """All of a row's numbers may be in its last cell, and within brackets."""
    if cells and _is_list(last := cells[-1]):
        mark = ";" if ";" in last else "," if "," in last else SPACES
        cells = cells[:-1] + split_row(last, mark)
    if cells and cells[-1].endswith("]"):
        cells = [part for cell in cells if (part := cell.strip("[] ")) or not cell]
    return cells


def _is_value(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell) or MISSING.fullmatch(cell))


def _labels(row: list[str]) -> int:
    return sum(1 for _ in takewhile(lambda cell: not _is_value(cell), row))


def _numbers_sites(row: list[str]) -> bool:
    """Recognise a header such as `gene,1,2,3` or `gene,pos_1,pos_2`, but not `gene,wt1,wt2`."""
    if len(row) < 3:
        return False
    has_corner = not row[0] or heads_name(row[0]) or is_word(row[1])
    return has_corner and counts_up([_SITE_PREFIX.sub("", cell) for cell in row[1:]])


def find_layout(lines: Lines) -> RowFormat | None:
    """Tell whether each line is a track. If not, the file may be a table with a row a site."""
    top = Lines(lines.path, lines.texts[:SAMPLE], lines.numbers[:SAMPLE], {}, lines.separator)
    texts = table_lines(top).texts
    separator = _separator(lines, texts)
    rows = [_unpacked(_cells(text, separator))[:SAMPLE] for text in texts]
    headers = sum(1 for _ in takewhile(lambda row: not any(map(NUMBER.fullmatch, row)), rows))
    numbered = headers < len(rows) - 1 and _numbers_sites(rows[headers])
    numbered_above = headers > 0 and _numbers_sites(rows[headers - 1])
    headers += numbered
    if not (body := rows[headers:]):
        return None
    labels = median_high(map(_labels, body))  # a gene may be called "nan"
    widths = {len(row) - labels for row in body}
    if any(CODON.fullmatch(cell) for cell in body[0][:labels]) or max(widths) < 2:
        return None
    is_headed = headers and max(map(len, body)) <= max(map(len, rows[:headers]))
    if is_headed and not (numbered or numbered_above):
        return None
    if len(body) == 1:  # a lone "1,5" is a number
        return RowFormat(separator, headers, labels)
    has_columns = len(widths) == 1 and max(widths) <= _FEW_COLUMNS and len(body) > max(widths)
    names_repeat = 3 * sum(a[:1] == b[:1] for a, b in pairwise(body)) >= len(body)
    is_table = not labels or names_repeat or (has_columns and not numbered)
    return None if is_table else RowFormat(separator, headers, labels)


def _named_lines(
    lines: Lines, layout: RowFormat, stem: str
) -> Iterator[tuple[str, int, str, list[str]]]:
    """Each track's name, its line, its sequence if it has one, and the cells of its numbers."""
    lines = table_lines(lines)
    for line, text in list(zip(lines.numbers, lines.texts, strict=True))[layout.headers :]:
        cells = _cells(text, layout.separator)
        labels, numbers = cells[: layout.labels], cells[layout.labels :]
        name = labels[0] if labels else stem
        if layout.labels and (not labels or not name or NUMBER.fullmatch(name)):
            raise mistake(lines.path, line, "the track's name is missing; fill it in")
        letters = (cell for cell in labels[1:] if len(cell) > 5 and _LETTERS.fullmatch(cell))
        yield name, line, next(letters, ""), numbers


def read_lines(lines: Lines, layout: RowFormat, stem: str, profiles: Collector) -> None:
    """Add a track for each line."""
    found, sequences, skipped = [], {}, []
    for name, line, sequence, numbers in _named_lines(lines, layout, stem):
        sequences[line] = sequence
        if len(numbers) > 1 and _is_list(numbers[-1]):
            skipped.append(line)
            numbers = numbers[-1:]
        blame = profiles.blame_site(name, line)
        found.append((name, line, _numbers(_unpacked(numbers), layout.separator, blame)))
    if layout.labels:
        check_last_label(lines.path, line, name)
    if skipped:
        problem = "the last cell is a list, so the numbers before it were left out"
        doubt(lines.path, skipped[0], f"{problem}; delete their columns to be sure")
    if all(len(values) > 1 and values[0] == len(values) - 1 for *_, values in found):
        problem = "the first number of each line counts the others, so it was taken for a length"
        doubt(lines.path, found[0][1], f"{problem}; delete it to be sure")
        found = [(name, line, values[1:]) for name, line, values in found]
    padded = [name for name, _, values in found if len(values) and np.isnan(values[-1])]
    if 0 < len(padded) < len(found) and len({len(values) for *_, values in found}) == 1:
        problem = f"the missing values that end {some_names(padded)} were read as unmeasured sites"
        doubt(lines.path, None, f"{problem}; leave them blank if they only fill the row")
    for name, line, values in found:
        check = partial(_check_fits, profiles, name, line, sequences[line], len(values))
        profiles.add_row(name, line, values, check)


def _numbers(cells: list[str], separator: str, blame: Blame) -> np.ndarray:
    return parse_with_gaps(cells, separator, blame, keep_infinite=True) if cells else np.zeros(0)


def _header(text: str) -> str | None:
    """A record's header, perhaps as a spreadsheet has quoted and padded it."""
    text = text.strip(' \t,;"')
    return text[1:] if text.startswith(">") else None


def are_records(lines: Lines) -> bool:
    """Tell whether the file begins with ``>name``."""
    return any(_header(text) is not None for text in lines.texts[:3])


def has_numbers(lines: Lines) -> bool:
    """Tell records of profiles from FASTA, by a line of numbers."""
    others = (text for text in lines.texts if not text.isalpha() and _header(text) is None)
    return any(re.search(r"\d", text) and not re.search("^;|[A-Za-z]{5}", text) for text in others)


def _records(
    lines: Lines, name_from: int | str | None, records: Records
) -> Iterator[tuple[str, int, str, list[str]]]:
    """Each record's name, the line of its numbers, its sequence, and its lines of numbers."""
    starts = [row for row, text in enumerate(lines.texts) if _header(text) is not None]
    if starts[0]:
        raise mistake(lines.path, lines.numbers[0], "text above the first '>'; begin it with #")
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
        line = lines.numbers[rows[0] if rows else start]
        yield name, line, "".join(letters.values()), [lines.texts[row] for row in rows]


def _letters(text: str) -> str:
    """Those of a line that has nothing else, but for padding."""
    return found[0] if (found := _LETTERS.fullmatch(_PADDING.sub("", text))) else ""


def read_records(lines: Lines, name_from: int | str | None, profiles: Collector) -> None:
    """Add a track for each record: a header, perhaps a sequence, and numbers."""
    lines = table_lines(lines)
    if not (numbers := [t for t in lines.texts if _header(t) is None and not _letters(t)]):
        raise mistake(lines.path, lines.numbers[0], ONLY_SEQUENCES)
    separator = _separator(lines, numbers)
    for name, line, sequence, texts in _records(lines, name_from, profiles.records):
        rows = [_unpacked(_cells(text, separator)) for text in texts]
        cells = [cell for row in rows for cell in row]
        values = _numbers(cells, separator, profiles.blame_site(name, line))
        if len(rows) > 1 and not sequence and len(rows[-1]) >= len(rows[0]):
            problem = f"{whole_name(name)} has {len(rows)} lines of numbers, perhaps of replicates"
            raise mistake(lines.path, line, f"{problem}; write its profile on one line")
        profiles.add_row(
            name, line, values, partial(_check_fits, profiles, name, line, sequence, len(values))
        )


def read_letters_of_records(lines: Lines, name_from: int | str | None, records: Records) -> None:
    """Add the sequences of the tracks that `read_records` gives."""
    _add_letters(lines.path, list(_records(table_lines(lines), name_from, records)), records)


def read_letters_of_lines(lines: Lines, layout: RowFormat, stem: str, records: Records) -> None:
    """Add those of the tracks that `read_lines` gives."""
    _add_letters(lines.path, list(_named_lines(lines, layout, stem)), records)


def _add_letters(
    path: str, tracks: list[tuple[str, int, str, list[str]]], records: Records
) -> None:
    if tracks and not any(letters for _, _, letters, _ in tracks):
        raise mistake(path, None, NO_SEQUENCES)

    def read(name: str, line: int, letters: str) -> tuple[np.ndarray, str | None]:
        def blame(_: int | None, message: str) -> ValueError:
            return mistake(path, line, f"in {whole_name(name)}, {message}")

        return translate(Coding(letters, annotated=True), NUMBERED, blame)

    for name, line, letters, _ in tracks:
        records.add(name, line, partial(read, name, line, letters))


def _check_fits(profiles: Collector, name: str, line: int, sequence: str, count: int) -> None:
    """Compare a record's numbers with its sequence. A final stop codon may have none."""
    if not sequence:
        return
    lengths = {len(sequence), len(sequence) - 3 * (as_dna(sequence[-3:]) in STOPS)}
    if 3 * count in lengths:
        profiles.note_codons(line)
    elif count not in lengths:
        numbers = counted(count, "number")
        problem = f"{whole_name(name)} has {numbers} for {counted(len(sequence), 'nucleotide')}"
        error = mistake(profiles.path, line, f"{problem}; give one for each codon")
        raise Unusable("with more or fewer numbers than codons", error)
    elif not profiles.per_nucleotide:
        problem = f"{whole_name(name)} has a number for each nucleotide"
        raise mistake(profiles.path, line, f"{problem}; give {PER_NUCLEOTIDE}")
