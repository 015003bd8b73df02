"""A codon table that is printed in blocks, side by side."""

from dataclasses import replace

from ..text.cells import SPACES, find_separator, join_row, split_rows, table_lines
from ..text.decoding import Lines
from ..words import CODON, NUMBER, words

_MOST_LINES = 200


def stacked(lines: Lines) -> Lines:
    """Return the lines with one block each, or as they are if they have no blocks."""
    if len(lines.texts) > _MOST_LINES:
        return lines
    kept = table_lines(lines)
    separator = find_separator(kept, several_columns=True)
    rows = list(split_rows(kept.texts, separator))
    places = [[c for c, cell in enumerate(row) if CODON.fullmatch(cell)] for row in rows]
    fullest = max(places, key=len, default=[])
    if len(fullest) < 2:
        return lines
    count, width = len(fullest), fullest[1] - fullest[0]
    # Columns that are empty throughout may stand before the first block.
    margin = min(next((c for c, cell in enumerate(row) if cell), fullest[0]) for row in rows)
    first = rows[places.index(fullest)][margin : margin + width]
    is_regular = all((c - fullest[0]) % width == 0 for row in places for c in row)
    if not is_regular or fullest[0] - margin >= width or not any(map(NUMBER.fullmatch, first)):
        return lines

    texts: list[str] = []
    numbers: list[int] = []
    for row, codons, text, number in zip(rows, places, kept.texts, kept.numbers, strict=True):
        row = row[margin:]
        if codons:
            cut = [row[start : start + width] for start in range(0, len(row), width)]
            blocks = [join_row(cells, separator) for cells in cut if any(cells)]
        elif header := _one_header(row, count, width, separator):
            blocks = [header]
        elif not texts and "anti" in text.lower():
            return lines
        else:
            blocks = [text]
        texts += blocks
        numbers += [number] * len(blocks)
    comments = {
        number: _one_header(row, count, width, separator) or text
        for (number, text), row in zip(
            kept.comments.items(), split_rows(kept.comments.values(), separator), strict=True
        )
    }
    return replace(kept, texts=texts, numbers=numbers, comments=comments, separator=separator)


def _one_header(row: list[str], count: int, width: int, separator: str) -> str | None:
    """The headings of the first block, if all the others repeat them."""
    while row and not row[-1]:
        row = row[:-1]
    if separator == SPACES:  # a heading may have several words
        width = len(row) // count
    said = [words(cell) for cell in row] + [[]] * (count * width - len(row))
    if width and any(said) and said == said[:width] * count:
        return join_row(row[:width], separator)
    return None
