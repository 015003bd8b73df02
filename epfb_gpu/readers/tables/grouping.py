"""Which rows of a table belong to which track.

A column names tracks if its heading says so, if positions start again where its text changes, or if
a start codon stands there. Text that merely changes may as well name the parts of one gene.
"""

from collections.abc import Container
from itertools import pairwise

import numpy as np

from ...model.genetic_code import STOPS, as_dna
from ...system.quoting import some_names, whole_name
from ..numbers import is_run
from ..sequences.coding import USUAL_STARTS
from ..text.decoding import doubt, mistake, shown
from ..words import MISSING, heads_index, heads_position, heads_sites, heads_track, quantity
from . import columns
from .table import Table

_MOST = 0.8  # of the genes of a genome begin with a usual start codon


def name_column(table: Table, indices: list[int | None], known: Container[str] = ()) -> int | None:
    """Find the column that tells one track from the next. Some names may be `known` already."""
    found = []
    for column in _labels(table, [*indices, *columns.codon_columns(table)]):
        cells, heading = table.columns[column], table.headings[column]
        if cells[0] in known and not columns.holds_numbers(cells):
            return column
        is_text = not columns.holds_numbers(cells)
        # Numbers that no heading explains may be the rates themselves.
        if not is_text and not _has_other_numbers(table, [column, *indices]):
            continue
        starts = table.starts(column)
        is_headed = heads_track(heading) and (is_text or table.whole(column) is not None)
        if len(starts) < 2 or not ((is_headed and is_text) or _are_runs(cells, starts)):
            continue
        others = (c for c in range(len(table.columns)) if c != column)
        restarts = any(_restarts(table, c, starts) for c in others)
        if is_headed or restarts or (is_text and _are_genes(table, column, starts)):
            found.append((restarts, len(starts), is_text, is_headed, -column))
    # Of a gene and its transcripts, the transcripts are the tracks.
    return -max(found)[-1] if found else None


def rows_by_name(table: Table, names: int | None, stem: str) -> dict[str, slice]:
    """Return each track's rows. A blank name is that of the row above."""
    if names is None:
        return {stem: slice(0, len(table.lines))}
    cells, rows, blame = table.columns[names], dict[str, slice](), table.blame(names)
    for start, stop in pairwise([*table.starts(names), len(cells)]):
        name = cells[start]
        if not name:
            raise blame(start, "the track's name is missing; fill it in")
        if name in rows:
            raise blame(
                start,
                f"the track {whole_name(name)} of line {table.lines[rows[name].start]} goes on "
                "after another; sort the rows by track, and then by position",
            )
        rows[name] = slice(start, stop)
    return rows


def check_one_track(table: Table, indices: list[int], values: int | None) -> None:
    """Refuse, or warn of, the signs of a second track in a table that does not name it."""
    codons = columns.codon_columns(table)
    has_positions = any(heads_position(table.headings[column]) for column in indices)
    for column in codons[:1]:
        cells = [as_dna(cell) for cell in table.columns[column]]
        for row, (before, codon) in enumerate(pairwise(cells), 1):
            if before in STOPS and codon in USUAL_STARTS and cells[0] in USUAL_STARTS:
                problem = "a start codon follows a stop codon, so a second gene seems to begin"
                if not has_positions:
                    raise mistake(table.path, table.lines[row], f"{problem}; {columns.NAME_THEM}")
                problem += ", but all rows were read as one track"
                doubt(table.path, table.lines[row], f"{problem}; if it does, {columns.NAME_THEM}")
                break
    if has_positions:
        return
    for column in _labels(table, [*indices, *codons, values]):
        cells = table.columns[column]
        starts = table.starts(column)
        is_label = not heads_sites(table.headings[column]) and all(cells)
        if is_label and len(starts) > 1 and _are_runs(cells, starts):
            doubt(
                table.path,
                table.lines[starts[1]],
                f"all rows were read as one track, although column {table.label(column)} has "
                f"{some_names([cells[row] for row in starts])}; if those are tracks, give "
                f"name_from= (--name-from) {column + 1}",
            )
            return


def doubt_blank_names(table: Table) -> None:
    """Warn of a row without a name, where other rows repeat the name above them."""
    for heading, cells in zip(table.headings, table.columns, strict=True):
        if (
            heads_track(heading)
            and not all(cells)
            and any(a and a == b for a, b in pairwise(cells))
        ):
            problem = f"there is no {shown(heading)}, so this row was given to the track above"
            doubt(table.path, table.lines[cells.index("")], f"{problem}; fill it in")
            return


def _labels(table: Table, others: list[int | None]) -> list[int]:
    """The columns that may hold names."""
    return [
        column
        for column, heading in enumerate(table.headings)
        if column not in others and not quantity(heading) and len(table.columns) > 1
    ]


def _are_runs(cells: list[str], starts: list[int]) -> bool:
    """Tell whether each name has rows of its own, all together, and mostly several."""
    if 3 * len(starts) > 2 * len(cells):
        return False
    names = {cells[row] for row in starts}
    return len(names) == len(starts) and not any(map(MISSING.fullmatch, names))


def _restarts(table: Table, column: int, starts: list[int]) -> bool:
    """Tell whether a column rises like positions, and falls back at some of the `starts`."""
    is_index = heads_index(table.headings[column]) or _has_other_numbers(table, [column])
    if quantity(table.headings[column]) or not is_index or (values := table.whole(column)) is None:
        return False
    steps, ends = np.diff(values), np.array(starts[1:], int) - 1
    within = np.delete(steps, ends)
    return bool(within.size and np.mean(within > 0) > _MOST and (steps[ends] <= 0).any())


def _has_other_numbers(table: Table, but: list[int | None]) -> bool:
    return any(
        columns.holds_numbers(cells) for c, cells in enumerate(table.columns) if c not in but
    )


def _are_genes(table: Table, column: int, starts: list[int]) -> bool:
    """Tell whether the text of a column changes at start codons, and for no other reason."""
    cells, codons = table.columns[column], columns.codon_columns(table)
    if not codons or heads_sites(table.headings[column]) or cells[0] in ("M", "Met"):
        return False
    if any(heads_position(x) and is_run(table.whole(c)) for c, x in enumerate(table.headings)):
        return False
    letters = table.columns[codons[0]]
    # A few notes in an empty column may well stand beside start codons.
    if not all(cells) and any(as_dna(letters[row - 1]) not in STOPS for row in starts[1:]):
        return False
    return sum(as_dna(letters[row]) in USUAL_STARTS for row in starts) >= _MOST * len(starts)
