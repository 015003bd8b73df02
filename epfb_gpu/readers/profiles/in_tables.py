"""Profiles in a table with a row for each site."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from ...model.genetic_code import as_dna
from ...system.quoting import some_names, whole_name
from ..numbers import Blame, parse_with_gaps, whole_numbers
from ..records import Records, Unusable
from ..sequences.coding import USUAL_STARTS
from ..sequences.codons import NUMBERED
from ..tables import columns, lookalikes, tracks
from ..tables.positions import GAPS, Positions
from ..tables.roles import POSITION_COLUMN, Roles, find_roles
from ..tables.table import Table
from ..text.decoding import doubt, mistake, shown, with_sheet
from ..words import (
    heads_index,
    heads_length,
    heads_position,
    heads_track,
    is_word,
    other_quantity,
    quantity,
    words,
)
from .checks import GIVE_SEQUENCES, PER_NUCLEOTIDE, Collector
from .lengths import LENGTHS, Filling, Lengths

_CODING = re.compile(r"cds|coding|orf", re.IGNORECASE)
_UNTRANSLATED = re.compile(r"(?:[35]|five|three)?[\W_]*(?:p|prime)?[\W_]*utr[\W_]*[35]?\W?", re.I)
_MEASURED = "densities", "read counts"
_COORDINATES = {"start", "end", "stop", "from"}
_ALL_SITES = f"list every site in order, or give {LENGTHS} if the others have no reads"


class Choices(NamedTuple):
    """The arguments of `read_profiles` that are about a table."""

    column: int | str | None
    position_column: int | str | None
    name_from: int | str | None
    lengths: Lengths | None


def read(table: Table, stem: str, choices: Choices, found: Collector) -> tuple[str, str]:
    """Add the table's tracks. Gives the columns that were read and the others, in words."""
    lookalikes.check_plain(table)
    table, regions = _coding_rows(table)
    roles, chosen = _roles(table, choices)
    lone = _only_name(table) if roles.names is None else None
    sites = Positions(table, roles, chosen, stem if lone is None else table.columns[lone][0])

    def blame(name: str, rows: Any) -> Blame:
        own = table.blame(chosen, rows)
        return lambda index, message: own(index, f"in {whole_name(name)}, {message}")

    def blame_row(row: int, message: str) -> ValueError:
        name = next(name for name, rows in sites.tracks.items() if row < rows.stop)
        return blame(name, None)(row, message)

    values = parse_with_gaps(table.columns[chosen], table.separator, blame_row, keep_infinite=True)
    if np.isnan(values).all():
        raise blame_row(0, f"column {table.label(chosen)} has no values; {columns.CHOOSE_COLUMN}")
    if roles.names is None and not table.columns[chosen][-1]:
        problem = f"the blank cells that end column {table.label(chosen)} were read as sites"
        doubt(table.path, table.lines[-1], f"{problem}; delete their rows if the track is shorter")

    rows_of = cache(partial(_all_sites, table, sites))

    def listed(name: str) -> tuple[np.ndarray, Blame]:
        return values[rows_of(name)], blame(name, rows_of(name))

    how, lengths = "", choices.lengths
    gap = None if lengths and not lengths.at_hand else _first_gap(sites, rows_of, values)
    if lengths and (gap or not lengths.at_hand):
        _check_can_fill(table, sites, regions)
        filling = Filling(table, sites, lengths, found.per_nucleotide)
        readers, how = filling.tracks(values, blame), filling.in_words
    elif gap:
        raise gap
    else:
        _note_codons(table, roles, found)
        readers = ((name, partial(listed, name)) for name in sites.tracks)
    for name, reader in readers:
        found.add(name, table.lines[sites.tracks[name].start], reader, name)
    how = with_sheet(table.path, f"column {table.label(chosen)}") + sites.in_words + how
    return how, sites.ignored(lone, *regions)


def _roles(table: Table, choices: Choices) -> tuple[Roles, int]:
    """The columns that place the numbers, and the column of those."""
    chosen = columns.chosen_column(table, choices.column)
    measured = [c for c, each in enumerate(table.headings) if other_quantity(each) in _MEASURED]
    for column in measured if chosen is None else [chosen]:
        if table.columns[column][0].startswith("["):
            problem = f"column {table.label(column)} holds lists"
            remedy = "keep only the genes' names and then their lists, and choose no column"
            raise table.blame(column)(0, f"{problem}; {remedy}")
    indices = [c for c in columns.index_columns(table) if c not in measured]
    lengths = choices.lengths
    known = lengths.values.by_name if lengths and not lengths.at_hand else {}
    roles = find_roles(
        table,
        indices,
        chosen,
        choices.name_from,
        choices.position_column,
        known,
        may_be_sparse=True,
    )
    if choices.position_column is None:
        _check_not_totals(table, roles)
    return roles, _value_column(table, chosen, roles)


def _first_gap(
    sites: Positions, rows_of: Callable[[str], np.ndarray], values: np.ndarray
) -> ValueError | None:
    """Find the sign of a table that lists only the sites with reads, and so not where genes end."""
    gaps = []
    for name in sites.tracks if sites.roles.positions is not None else ():
        try:
            rows_of(name)
        except Unusable as unusable:
            gaps += [unusable.error] * (unusable.cause == GAPS)
    return gaps[0] if gaps and (2 * len(gaps) > len(sites.tracks) or values.all()) else None


def _all_sites(table: Table, sites: Positions, name: str) -> np.ndarray:
    """A track's rows in order, if it lacks none at its start either."""
    rows, column = sites.in_order(name, _ALL_SITES), sites.roles.positions
    if column is None:
        return rows
    numbers = table.whole(column)
    first, blame = (
        sites.numbers(name)[0] if numbers is None else numbers[rows[0]],
        table.blame(column, rows),
    )
    if first < 0 and heads_index(table.headings[column]):
        problem = f"column {table.label(column)} has positions before the start codon"
        remedy = "keep the coding region only, or add a column that says 'cds' or 'utr'"
        raise blame(0, f"{problem}; {remedy}")
    if sites.origin not in (None, first):
        problem = f"the track begins at site {first:.0f}, and others at {sites.origin}"
        raise Unusable(GAPS, blame(0, f"{problem}; {_ALL_SITES}"))
    return rows


def _check_can_fill(table: Table, sites: Positions, regions: list[int]) -> None:
    if (column := sites.roles.positions) is None:
        remedy = f"choose it with {POSITION_COLUMN}, or leave out {LENGTHS}"
        raise mistake(table.path, table.top, f"no column seems to hold positions; {remedy}")
    if regions and column not in regions:
        problem = f"the positions of column {table.label(column)} may count from the 5' UTR"
        remedy = (
            "count them from the start codon, and delete the UTRs' rows and the regions' column"
        )
        raise mistake(table.path, table.top, f"{problem}; {remedy}", column)


def read_codons(table: Table, stem: str, name_from: int | str | None, records: Records) -> None:
    """Add the sequences of the tracks that `read` gives."""
    (table, _), step = _coding_rows(table), 1
    kept = [c for c, each in enumerate(table.headings) if other_quantity(each) not in _MEASURED]
    if not (codons := columns.codon_columns(table)) and len(table.lines) > 1:
        raise mistake(table.path, None, f"no column holds codons; {GIVE_SEQUENCES}")
    if codons and _are_tripled(table.columns[codons[0]]):
        step = 3
    table = replace(
        table,
        headings=[table.headings[c] for c in kept],
        columns=[table.columns[c][::step] for c in kept],
        lines=table.lines[::step],
    )
    if (lone := _only_name(table)) is not None:
        stem = table.columns[lone][0]
    tracks.read_codons(table, stem, name_from, NUMBERED, records, GIVE_SEQUENCES)


def _are_tripled(codons: list[str]) -> bool:
    cells = codons[:198]
    return len(cells) >= 6 and cells[::3] == cells[1::3] == cells[2::3]


def _only_name(table: Table) -> int | None:
    """The column that has one name in every row of a table of one gene."""
    for column, (heading, cells) in enumerate(zip(table.headings, table.columns, strict=True)):
        if heads_track(heading) and is_word(cells[0]) and len({*cells}) == 1:
            return column
    return None


def _coding_rows(table: Table) -> tuple[Table, list[int]]:
    """Leave out the rows that columns of regions, or of distances to the ends, put outside.

    Those columns are returned too, if they put any there.
    """
    keep, used = None, []
    for column, cells in enumerate(table.columns):
        if _CODING.fullmatch(cells[0]) or _UNTRANSLATED.fullmatch(cells[0]):
            coding = {kind for kind in {*cells} if not _UNTRANSLATED.fullmatch(kind)}
            if others := sorted(kind for kind in coding if not _CODING.fullmatch(kind)):
                problem = f"the region {shown(others[0])} is neither 'cds' nor a UTR"
                raise table.blame(column)(cells.index(others[0]), f"{problem}; rename it")
            keep, used = [cell in coding for cell in cells], [column]
    by_heading = {"_".join(words(each)): column for column, each in enumerate(table.headings)}
    if {"from_cds_start", "from_cds_stop"} <= by_heading.keys():
        used += (ends := [by_heading["from_cds_start"], by_heading["from_cds_stop"]])
        start, stop = map(table.whole, ends)
        if keep is None and start is not None and stop is not None:
            keep = ((start >= 0) & (stop <= 0)).tolist()
    if keep is None or all(keep):
        return table, []
    if not any(keep):
        raise mistake(table.path, table.lines[0], "no row is of a coding region; add those rows")
    kept = [list(compress(cells, keep)) for cells in table.columns]
    return replace(table, columns=kept, lines=list(compress(table.lines, keep))), used


def _check_not_totals(table: Table, roles: Roles) -> None:
    """Refuse totals by length of read, by kind of codon or by gene."""
    line, (names, positions, _, indices) = table.top, roles
    if any(heads_position(table.headings[c]) for c in indices):
        return
    if positions is not None and heads_length(table.headings[positions]):
        problem = f"column {table.label(positions)} counts up, so this is a histogram of lengths"
        remedy = "give a row for each position along the gene"
        raise mistake(table.path, line, f"{problem}, and no profile; {remedy}", positions)
    codons = columns.codon_columns(table)
    if not codons:
        if (column := lookalikes.column_of_genes(table, indices)) is not None:
            problem = f"each row has a name of its own ({some_names(table.columns[column])})"
            remedy = "give a row for each site, or a line of numbers for each gene and no header"
            raise mistake(
                table.path, line, f"{problem}, and totals by gene are no profile; {remedy}"
            )
        return
    cells = table.columns[codons[0]][:2000]
    owners = table.columns[names][:2000] if names is not None else [""] * len(cells)
    by_track: dict[str, list[str]] = {}
    for owner, cell in zip(owners, cells, strict=True):
        by_track.setdefault(owner, []).append(as_dna(cell))

    def is_by_kind(own: list[str]) -> bool:
        if len({*own}) < len(own):
            return False
        is_gene = own[0] in USUAL_STARTS or (bool(indices) and own != sorted(own))
        return len(own) >= lookalikes.MANY_CODONS or not is_gene

    if all(map(is_by_kind, by_track.values())) and len(cells) > 1:
        problem = "each codon has one row, and totals by kind of codon are no profile"
        raise mistake(table.path, line, f"{problem}; give a row for each position along the gene")


def _value_column(table: Table, column: int | None, roles: Roles) -> int:
    line, (names, _, strands, indices) = table.top, roles
    if column is not None:
        chosen = column
        if chosen == names or (chosen in indices and heads_index(table.headings[chosen])):
            problem = f"column {table.label(chosen)} names or numbers the rows"
            raise mistake(table.path, line, f"{problem}; choose another, counting from 1")
    else:
        candidates = [
            c
            for c, (heading, cells) in enumerate(zip(table.headings, table.columns, strict=True))
            if c not in (*indices, names, strands)
            and (columns.holds_numbers(cells) or (other_quantity(heading) and not any(cells)))
            and _COORDINATES.isdisjoint(words(heading))
        ]
        if len(candidates) != 1:
            found = f"several columns hold numbers: {columns.listed(table, candidates)}"
            problem = found if candidates else "no column seems to hold counts or densities"
            raise mistake(table.path, line, f"{problem}; {columns.CHOOSE_COLUMN}")
        (chosen,) = candidates
    heading = table.headings[chosen]
    other = other_quantity(heading) or ("rates" if quantity(heading) == "rates" else None)
    if other and other not in _MEASURED:
        problem = f"{shown(heading)} speaks of {other}, and a profile has counts or densities"
        if column is None:
            raise mistake(
                table.path, line, f"{problem}; if it does hold those, give column= (--column)"
            )
        doubt(table.path, line, f"{problem}; they were read as they are")
    return chosen


def _note_codons(table: Table, roles: Roles, found: Collector) -> None:
    """Rows are codons if positions advance by 3, or if the codon changes from row to row."""
    firsts = None if roles.positions is None else whole_numbers(table.columns[roles.positions][:2])
    by_threes = firsts is not None and np.abs(np.diff(firsts)).tolist() == [3]
    for column in columns.codon_columns(table)[:1]:
        if not _are_tripled(table.columns[column]):
            by_threes = True
        elif not found.per_nucleotide:
            problem = "each codon has three rows"
            raise mistake(table.path, table.lines[0], f"{problem}; give {PER_NUCLEOTIDE}")
    if by_threes:
        found.note_codons(table.lines[0])
