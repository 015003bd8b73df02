"""Which rows of a table belong to which track.

A column names tracks if its heading says so, if an index starts again wherever its text changes,
or if a start codon stands there. Text that merely changes may as well name the parts of one gene.
"""

import operator
from itertools import compress, count, pairwise
from typing import NamedTuple

import numpy as np

from ...model.genetic_code import STOPS, as_dna
from ...system.quoting import some_names, whole_name
from ..numbers import is_run, whole_numbers
from ..sequences.coding import USUAL_STARTS
from ..text.decoding import doubt, mistake, shown
from ..words import MISSING, heads_index, heads_position, heads_sites, heads_track, quantity
from . import columns
from .table import Table

_MOST = 0.8  # of the genes of a genome begin with a usual start codon


class Grouping(NamedTuple):
    """The column of names, if there is one, and all columns that number the rows."""

    names: int | None
    indices: list[int]


def find_grouping(table: Table, indices: list[int], name_from: int | str | None) -> Grouping:
    """Find the columns that tell one track from the next."""
    if name_from is not None:
        names = columns.named_column(table, name_from, "name_from= (--name-from)")
        return _with_restarts(table, names, [c for c in indices if c != names])
    found = []
    for column in _labels(table, [*indices, *columns.codon_columns(table)]):
        cells, heading = table.columns[column], table.headings[column]
        starts, is_text = _starts(cells), not columns.holds_numbers(cells)
        is_headed = heads_track(heading) and (is_text or whole_numbers(cells) is not None)
        if len(starts) < 2 or not (is_headed or _are_runs(cells, starts)):
            continue
        # Numbers that no heading explains may be the rates themselves.
        if not is_text and not _has_other_numbers(table, [column, *indices]):
            continue
        if is_headed and not is_text and not _are_runs(cells, starts):
            continue
        restarts = any(
            _restarts(table, c, starts) for c in range(len(table.columns)) if c != column
        )
        if is_headed or restarts or (is_text and _are_genes(table, column, starts)):
            found.append((restarts, len(starts), is_text, is_headed, -column))
    # Of a gene and its transcripts, the transcripts are the tracks.
    return _with_restarts(table, -max(found)[-1], indices) if found else Grouping(None, indices)


def rows_by_name(table: Table, names: int | None, stem: str) -> dict[str, slice]:
    """Return each track's rows. A blank name is that of the row above."""
    if names is None:
        return {stem: slice(0, len(table.lines))}
    cells, rows = table.columns[names], dict[str, slice]()
    for start, stop in pairwise([*_starts(cells), len(cells)]):
        name = cells[start]
        if not name:
            raise mistake(table.path, table.lines[start], "the track's name is missing; fill it in")
        if name in rows:
            raise mistake(
                table.path,
                table.lines[start],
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
        starts = _starts(cells)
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
        if heads_track(heading) and "" in cells and any(a and a == b for a, b in pairwise(cells)):
            problem = f"there is no {shown(heading)}, so this row was given to the track above"
            doubt(table.path, table.lines[cells.index("")], f"{problem}; fill it in")
            return


def _labels(table: Table, others: list[int | None] | list[int]) -> list[int]:
    """The columns that may hold names."""
    return [
        column
        for column, heading in enumerate(table.headings)
        if column not in others and not quantity(heading) and len(table.columns) > 1
    ]


def _starts(cells: list[str]) -> list[int]:
    """The first row, and those whose text differs from the last that was given."""
    starts, last = [0], cells[0]
    for row in compress(count(1), map(operator.ne, cells[1:], cells)):
        if cells[row] not in ("", last):
            starts.append(row)
            last = cells[row]
    return starts


def _are_runs(cells: list[str], starts: list[int]) -> bool:
    """Tell whether each name has rows of its own, all together, and mostly several."""
    if 3 * len(starts) > 2 * len(cells):
        return False
    names = {cells[row] for row in starts}
    return len(names) == len(starts) and not any(map(MISSING.fullmatch, names))


def _restarts(table: Table, column: int, starts: list[int]) -> bool:
    """Tell whether a column counts up from the same number at each of the `starts`."""
    cells = table.columns[column]
    if quantity(table.headings[column]) or len({cells[row] for row in starts}) > 1:
        return False
    is_index = heads_index(table.headings[column]) or _has_other_numbers(table, [column])
    if not is_index or (values := whole_numbers(cells)) is None:
        return False
    steps = np.delete(np.diff(values), np.array(starts[1:], int) - 1)
    return bool(steps.size) and max(np.mean(steps == 1), np.mean(steps == 3)) > _MOST


def _has_other_numbers(table: Table, but: list[int]) -> bool:
    return any(
        columns.holds_numbers(cells) for c, cells in enumerate(table.columns) if c not in but
    )


def _are_genes(table: Table, column: int, starts: list[int]) -> bool:
    """Tell whether the text of a column changes at start codons, and for no other reason."""
    cells, codons = table.columns[column], columns.codon_columns(table)
    if not codons or heads_sites(table.headings[column]) or cells[0] in ("M", "Met"):
        return False
    for heading, sites in zip(table.headings, table.columns, strict=True):
        if heads_position(heading) and is_run(whole_numbers(sites)):
            return False
    letters = table.columns[codons[0]]
    # A few notes in an empty column may well stand beside start codons.
    if not all(cells) and any(as_dna(letters[row - 1]) not in STOPS for row in starts[1:]):
        return False
    return sum(as_dna(letters[row]) in USUAL_STARTS for row in starts) >= _MOST * len(starts)


def _with_restarts(table: Table, names: int, indices: list[int]) -> Grouping:
    starts = _starts(table.columns[names])
    others = [c for c in range(len(table.columns)) if c not in (names, *indices)]
    restarting = [c for c in others if len(starts) > 1 and _restarts(table, c, starts)]
    return Grouping(names, sorted([*indices, *restarting[:1]]))
