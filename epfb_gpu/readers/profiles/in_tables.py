"""Profiles in a table with a row for each site."""

import re
from collections import Counter
from dataclasses import replace
from functools import partial
from itertools import compress, pairwise

import numpy as np

from ...model.genetic_code import as_dna
from ...system.quoting import some_names, whole_name
from ..numbers import check_length, parse_with_gaps, whole_numbers
from ..records import Records, Unusable
from ..sequences.coding import USUAL_STARTS
from ..sequences.codons import NUMBERED
from ..tables import columns, grouping, lookalikes, tracks
from ..tables.table import Table
from ..text.decoding import doubt, mistake, shown
from ..text.sources import BED_FILE
from ..words import (
    heads_index,
    heads_position,
    heads_track,
    is_word,
    other_quantity,
    quantity,
    words,
)
from .checks import GIVE_SEQUENCES, PER_NUCLEOTIDE, Collector

_CODING = re.compile(r"cds|coding|orf", re.IGNORECASE)
_UNTRANSLATED = re.compile(r"(?:[35]|five|three)?[\W_]*(?:p|prime)?[\W_]*utr[\W_]*[35]?\W?", re.I)
_MEASURED = "densities", "read counts"
_COORDINATES = {"start", "end", "stop", "from"}


def read(
    table: Table,
    stem: str,
    column: int | str | None,
    name_from: int | str | None,
    found: Collector,
) -> str:
    """Add the table's tracks. Gives the column that was read, in words."""
    check_length(table.path, None, len(table.lines))
    columns.check_no_summary(table)
    table = _coding_rows(table)
    _check_no_intervals(table)
    measured = [c for c, each in enumerate(table.headings) if other_quantity(each) in _MEASURED]
    indices = [c for c in columns.index_columns(table) if c not in measured]
    names, indices = grouping.find_grouping(table, indices, name_from)
    indices = [c for c in indices if c not in measured]
    _check_not_totals(table, names, indices)
    chosen = _value_column(table, column, indices, names)
    indices = [c for c in indices if c != chosen]
    rows_by_name = tracks.rows_by_name(table, names, indices, chosen, _only_name(table) or stem)
    _note_codons(table, indices, found)

    owners = {rows.start: name for name, rows in rows_by_name.items()}

    def blame(first: int, index: int, message: str) -> ValueError:
        name = owners[max(start for start in owners if start <= first + index)]
        return mistake(table.path, table.lines[first + index], f"in {whole_name(name)}, {message}")

    values = parse_with_gaps(
        table.columns[chosen], table.separator, partial(blame, 0), keep_infinite=True
    )
    if np.isnan(values).all():
        raise blame(0, 0, f"column {table.label(chosen)} has no values; {columns.CHOOSE_COLUMN}")
    if names is None and not table.columns[chosen][-1]:
        problem = f"the blank cells that end column {table.label(chosen)} were read as sites"
        doubt(table.path, table.lines[-1], f"{problem}; delete their rows if the track is shorter")
    origins = _origins(table, indices, [*owners])
    for name, rows in rows_by_name.items():
        check = partial(_check_sites, table, indices, origins, rows)
        found.add(name, table.lines[rows.start], values[rows], partial(blame, rows.start), check)
    return f"column {table.label(chosen)}"


def read_codons(table: Table, stem: str, name_from: int | str | None, records: Records) -> None:
    """Add the sequences of the tracks that `read` gives."""
    table, step = _coding_rows(table), 1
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
    tracks.read_codons(
        table, _only_name(table) or stem, name_from, NUMBERED, records, GIVE_SEQUENCES
    )


def _are_tripled(codons: list[str]) -> bool:
    cells = codons[:198]
    return len(cells) >= 6 and cells[::3] == cells[1::3] == cells[2::3]


def _only_name(table: Table) -> str | None:
    """The name in every row of a table of one gene."""
    for heading, cells in zip(table.headings, table.columns, strict=True):
        if heads_track(heading) and is_word(cells[0]) and len({*cells}) == 1:
            return cells[0]
    return None


def _coding_rows(table: Table) -> Table:
    """Leave out the rows that a column of regions, or of distances to the ends, puts outside."""
    keep = None
    for cells in table.columns:
        if _CODING.fullmatch(cells[0]) or _UNTRANSLATED.fullmatch(cells[0]):
            coding = {kind for kind in {*cells} if not _UNTRANSLATED.fullmatch(kind)}
            if others := sorted(kind for kind in coding if not _CODING.fullmatch(kind)):
                problem = f"the region {shown(others[0])} is neither 'cds' nor a UTR"
                raise mistake(
                    table.path, table.lines[cells.index(others[0])], f"{problem}; rename it"
                )
            keep = [cell in coding for cell in cells]
    by_heading = dict(
        zip(("_".join(words(each)) for each in table.headings), table.columns, strict=True)
    )
    if keep is None and {"from_cds_start", "from_cds_stop"} <= by_heading.keys():
        start, stop = (whole_numbers(by_heading[f"from_cds_{end}"]) for end in ("start", "stop"))
        keep = None if start is None or stop is None else ((start >= 0) & (stop <= 0)).tolist()
    if keep is None:
        return table
    if not any(keep):
        raise mistake(table.path, table.lines[0], "no row is of a coding region; add those rows")
    kept = [list(compress(cells, keep)) for cells in table.columns]
    return replace(table, columns=kept, lines=list(compress(table.lines, keep)))


def _check_no_intervals(table: Table) -> None:
    """Refuse a bedGraph that has lost its first line: a name, a start, an end and a value."""
    if len(table.columns) < 4 or columns.holds_numbers(table.columns[0][:200]):
        return
    starts, ends = (whole_numbers(cells[:200]) for cells in table.columns[1:3])
    if starts is None or ends is None or len(starts) < 2 or not (ends > starts).all():
        return
    same = np.array([a == b for a, b in pairwise(table.columns[0][:200])])
    in_order = same.any() and (starts[1:] >= ends[:-1])[same].all()
    is_ragged = len({*(ends - starts)}) > 1
    if in_order and (is_ragged or not any(table.headings)):
        raise mistake(table.path, table.lines[0], f"this seems to be {BED_FILE}")


def _check_not_totals(table: Table, names: int | None, indices: list[int]) -> None:
    """Refuse totals by kind of codon, and a table with one row for each gene."""
    line = table.header_line or table.lines[0]
    if any(heads_position(table.headings[c]) for c in indices):
        return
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


def _value_column(
    table: Table, column: int | str | None, indices: list[int], names: int | None
) -> int:
    line = table.header_line or table.lines[0]
    if column is not None:
        chosen = columns.named_column(table, column)
        if chosen == names or (chosen in indices and heads_index(table.headings[chosen])):
            problem = f"column {table.label(chosen)} names or numbers the rows"
            raise mistake(table.path, line, f"{problem}; choose another, counting from 1")
    else:
        candidates = [
            c
            for c, (heading, cells) in enumerate(zip(table.headings, table.columns, strict=True))
            if c not in (*indices, names)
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


def _note_codons(table: Table, indices: list[int], found: Collector) -> None:
    """Rows are codons if positions advance by 3, or if the codon changes from row to row."""
    firsts = [whole_numbers(table.columns[c][:2]) for c in indices]
    by_threes = any(each is not None and np.diff(each).tolist() == [3] for each in firsts)
    for column in columns.codon_columns(table)[:1]:
        if not _are_tripled(table.columns[column]):
            by_threes = True
        elif not found.per_nucleotide:
            problem = "each codon has three rows"
            raise mistake(table.path, table.lines[0], f"{problem}; give {PER_NUCLEOTIDE}")
    if by_threes:
        found.note_codons(table.lines[0])


def _origins(table: Table, indices: list[int], starts: list[int]) -> dict[int, float]:
    """For each column that numbers a track's sites from 0 or 1, which of those it is."""
    origins = {}
    for column in indices:
        firsts = whole_numbers([table.columns[column][row] for row in starts])
        if firsts is None or not heads_index(table.headings[column]):
            continue
        if firsts.min() < 0:
            problem = f"column {table.label(column)} has positions before the start codon"
            remedy = "keep the coding region only, or add a column that says 'cds' or 'utr'"
            raise mistake(table.path, table.lines[starts[firsts.argmin()]], f"{problem}; {remedy}")
        usual, count = Counter(firsts.tolist()).most_common(1)[0]
        if usual in (0, 1) and (count > 1 or heads_position(table.headings[column])):
            origins[column] = usual
    return origins


def _check_sites(table: Table, indices: list[int], origins: dict[int, float], rows: slice) -> None:
    """A table that lists only the sites with reads does not say how long its genes are."""
    tracks.check_sites(table, indices, rows)
    for column, origin in origins.items():
        if float((cell := table.columns[column][rows.start]).partition(",")[0]) != origin:
            problem = f"the track begins at site {cell}, and others at {origin:g}"
            error = mistake(table.path, table.lines[rows.start], f"{problem}; list every site")
            raise Unusable(tracks.OUT_OF_ORDER, error)
