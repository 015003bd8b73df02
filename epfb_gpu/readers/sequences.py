"""Coding sequences: FASTA, bare letters, or a table with a column of codons."""

import re
from bisect import bisect_right
from itertools import accumulate, pairwise

from epfb_gpu.readers import columns
from epfb_gpu.readers.codons import CodonTable
from epfb_gpu.readers.numbers import Rates, blame_lines, check_length
from epfb_gpu.readers.table import Table
from epfb_gpu.readers.text import Lines, mistake, shown
from epfb_gpu.readers.words import CODON

_WRONG_LETTER = re.compile("[^ACGTUacgtu]")


def is_sequence(lines: Lines) -> bool:
    """Tell FASTA and bare nucleotides from a table."""
    top = [text.strip() for text in lines.texts[:50]]
    for text in top:
        if re.match(r">\s*[^\s\d.]", text):
            return True
    # ">0.5" is a faulty rate, but ">1" above letters names a record.
    if any(a.startswith(">") and _is_nucleotides(b) for a, b in pairwise(top)):
        return True
    return _is_nucleotides(top[0]) and _is_nucleotides("".join(top))


def read_sequences(lines: Lines, stem: str, codon_table: CodonTable) -> dict[str, Rates]:
    """Return the rates of every record; a lone record without a name is called `stem`."""
    path, texts, numbers = lines.path, lines.texts, lines.numbers
    starts = [row for row, text in enumerate(texts) if ">" in text and text.lstrip()[0] == ">"]
    if not starts:
        return {stem: _translate(lines, 0, len(texts), stem, codon_table)}
    for row in range(starts[0]):
        if _is_nucleotides(texts[row]):
            raise mistake(path, numbers[row], "this sequence has no name; add a '>name' line")

    tracks: dict[str, Rates] = {}
    first_lines: dict[str, int] = {}
    for start, stop in pairwise([*starts, len(texts)]):
        line = numbers[start]
        header = texts[start].lstrip()[1:].split()
        if not header and len(starts) > 1:
            raise mistake(path, line, "this record has no name; write one after the '>'")
        name = header[0] if header else stem
        if first_lines.setdefault(name, line) != line:
            raise mistake(
                path,
                line,
                f"the name {shown(name)} is repeated from line {first_lines[name]}; "
                "make the first word of every '>' line different",
            )
        tracks[name] = _translate(lines, start + 1, stop, name, codon_table)
    return tracks


def read_codon_column(table: Table, codon_table: CodonTable) -> Rates:
    """Return the rates of a table's codons, which are one column or one row."""
    if len(table.lines) == 1 and table.header_line is None and CODON.match(table.columns[0][0]):
        cells = [cells[0] for cells in table.columns]
        lines = table.lines * len(cells)
    else:
        remedy = "give FASTA with a '>name' line, or for rates drop codon_table= (--codon-table)"
        cells, lines = table.columns[columns.codon_column(table, remedy)], table.lines
        columns.check_one_track(table, columns.index_columns(table))
    check_length(table.path, None, len(cells))
    blame = blame_lines(table.path, lines)
    codons = []
    for index, cell in enumerate(cells):
        if not (match := CODON.fullmatch(cell)):
            raise blame(index, f"{shown(cell)} is not a codon; write three of A, C, G and T or U")
        codons.append(match[1])
    return codon_table.translate("".join(codons), blame)


def _is_plain(sequence: str) -> bool:
    """Tell whether there is no wrong letter, far faster than a regular expression can."""
    return not sequence.encode().translate(None, b"ACGTUacgtu")


def _is_nucleotides(text: str) -> bool:
    """Tell whether text is a sequence, allowing for a few wrong letters."""
    letters = "".join(text[:5000].split()).upper().replace("N", "A")
    return letters.isalpha() and len(_WRONG_LETTER.findall(letters)) <= len(letters) / 8


def _translate(lines: Lines, start: int, stop: int, name: str, codon_table: CodonTable) -> Rates:
    """Translate the record in rows `start` to `stop`. A semicolon begins a FASTA comment."""
    pieces = lines.texts[start:stop]
    if not _is_plain(sequence := "".join(pieces)):
        pieces = ["".join(text.partition(";")[0].split()) for text in pieces]
        sequence = "".join(pieces)

    def blame_letter(index: int, message: str) -> ValueError:
        row = start + bisect_right(list(accumulate(map(len, pieces))), index)
        return mistake(lines.path, lines.numbers[row], f"in {shown(name)}, {message}")

    line = lines.numbers[max(start - 1, 0)]
    if not sequence:
        raise mistake(lines.path, line, f"{shown(name)} has no sequence; add it or drop the record")
    if not _is_plain(sequence) and (wrong := _WRONG_LETTER.search(sequence)):
        index = wrong.start()
        codon = sequence[index - index % 3 :][:3]
        raise blame_letter(
            index,
            f"codon {index // 3 + 1}, {shown(codon)}, is unknown; "
            "give a coding sequence of only A, C, G and T or U",
        )
    if len(sequence) % 3:
        raise mistake(
            lines.path,
            line,
            f"{shown(name)} has {len(sequence)} letters, which is not a multiple of three; "
            "give the coding sequence alone, in whole codons",
        )
    check_length(lines.path, line, len(sequence) // 3)
    return codon_table.translate(sequence, lambda codon, text: blame_letter(3 * codon, text))
