"""Tables with a column of numbers that are not what they seem."""

import re
import string
from itertools import pairwise

import numpy as np

from ...model.genetic_code import as_dna
from ...system.quoting import some_names
from ..numbers import SAVE_WHOLE, check_length, counts_up, whole_numbers
from ..text.decoding import doubt, mistake
from ..words import ELLIPSIS, heads_entry, heads_name, heads_position, heads_sites, heads_track
from . import columns
from .table import Table

BED_FILE = (
    "a BED, bedGraph or wiggle file, which does not say where the coding regions lie; give one row "
    "for each codon"
)
# No gene has so many codons without one that comes twice.
MANY_CODONS, _ALL_AMINO_ACIDS = 40, 20
_AMINO_ACID = "ala|arg|asn|asp|cys|gl[nuy]|his|ile|leu|lys|met|phe|pro|ser|thr|trp|tyr|val"
# Met, Met1, site 7
_SITE = re.compile(
    rf"(?:{_AMINO_ACID}|site|pos|position|codon|step|aa|res|[skw](?=.))[-_ ]?\d*|stop|\*",
    re.IGNORECASE,
)
_LONE_AMINO_ACID = re.compile(rf"^(?:(?i:{_AMINO_ACID})|[ACDEFGHIKLMNPQRSTVWY])$")
_CODON_WITHIN = re.compile(r"(?<![^\W_])[ACGTUacgtu]{3}(?![^\W_])")
_GENE = re.compile(r"(?:g|t|seq)[-_ ]?", re.IGNORECASE)  # before a number
_RESIDUE = re.compile(r"[ACDEFGHIKLMNPQRSTVWY*]\d*")


def check_plain(table: Table) -> None:
    """Refuse what no reader takes: too many rows, a last row of totals, intervals, a printout."""
    check_length(table.path, None, len(table.lines))
    label = next((cells[-1] for cells in table.columns if cells[-1]), "")
    columns.check_last_label(table.path, table.lines[-1], label)
    check_no_intervals(table)
    for line, *cells in zip(table.lines[:200], *table.columns, strict=False):
        if all(map(ELLIPSIS.fullmatch, cells)):
            raise mistake(table.path, line, f"this table was cut short; {SAVE_WHOLE}", 0)


def check_no_intervals(table: Table) -> None:
    """Refuse a bedGraph without its first line: a chromosome, a start, an end and a value."""
    if len(table.columns) < 4:
        return
    starts, ends = (whole_numbers(cells[:200]) for cells in table.columns[1:3])
    same = np.array([a == b for a, b in pairwise(table.columns[0][:200])], bool)
    if starts is None or ends is None or not same.any() or not (ends > starts).all():
        return
    are_sites = len({*(ends - starts)}) == 1 and {*np.diff(starts)[same]} in ({1}, {3})
    is_of_genes = are_sites and heads_name(table.headings[0])
    if (starts[1:] >= ends[:-1])[same].all() and not is_of_genes:
        raise mistake(table.path, table.lines[0], f"this seems to be {BED_FILE}")


def check_no_lookalike(table: Table, indices: list[int]) -> None:
    """Refuse a codon table, and a table with one row for each gene."""
    if any(heads_position(table.headings[column]) for column in indices):
        return
    line, codons = table.top, columns.codon_columns(table)
    numbers, texts = _numbers_and_texts(table, [*indices, *codons])
    if not numbers:
        return
    # The codons of blocks side by side count together.
    for group in (codons, *([column] for column in (*codons, *texts))):
        if (count := _once_each(table, group, _CODON_WITHIN)) >= MANY_CODONS:
            problem = f"with {count} codons once each, this looks like a codon table"
            remedy = "pass it as codon_table= (--codon-table), with a file of sequences"
            raise mistake(table.path, line, f"{problem}; {remedy}")
    if codons:
        return
    if any(_once_each(table, [column], _LONE_AMINO_ACID) >= _ALL_AMINO_ACIDS for column in texts):
        problem = "with every amino acid once, this looks like a table of amino acids"
        remedy = "write a row for each codon, and pass it as codon_table= (--codon-table)"
        raise mistake(table.path, line, f"{problem}; {remedy}")
    if (column := column_of_genes(table, indices)) is not None:
        message = (
            f"each row has a name of its own ({some_names(table.columns[column])}), so this "
            "looks like a table of one number for each gene; pass it as --alpha-table or to "
            "read_values. A track has a row for each site, as a column 'position' would show"
        )
        is_numbered = any(table.headings[c] for c in indices)
        is_sure = heads_name(table.headings[column]) or not is_numbered
        if is_sure and not _may_name_steps(table, column):
            raise mistake(table.path, line, message)
        doubt(table.path, line, f"the rows were read as sites, but {message}")


def _may_name_steps(table: Table, column: int) -> bool:
    """Recognise start, pause, end, or x1, x2, x3, where no heading speaks of genes."""
    cells = table.columns[column]
    if heads_track(table.headings[column]) or any(map(heads_entry, table.headings)):
        return False
    if all(re.fullmatch(r"[a-z][a-z _-]{2,}", cell) for cell in cells):
        return True
    prefix = cells[0].rstrip(string.digits)
    is_of_genes = heads_track(prefix) or _GENE.fullmatch(prefix)
    return not is_of_genes and counts_up([cell.removeprefix(prefix) for cell in cells])


def column_of_genes(table: Table, indices: list[int]) -> int | None:
    """Find a column that gives each row a name of its own, in a table without codons."""
    numbers, texts = _numbers_and_texts(table, indices)
    if not numbers or any(_labels_sites(table, column) for column in texts):
        return None
    return next((c for c in texts if _names_each_row(table, c, numbers[0])), None)


def _numbers_and_texts(table: Table, but: list[int]) -> tuple[list[int], list[int]]:
    others = [c for c in range(len(table.columns)) if c not in but]
    numbers = [c for c in others if columns.holds_numbers(table.columns[c])]
    return numbers, [c for c in others if c not in numbers]


def _once_each(table: Table, group: list[int], pattern: re.Pattern[str]) -> int:
    """Count the cells of some columns in which the pattern is found, if it never finds the same."""
    cells = (cell for column in group for cell in table.columns[column][:200])
    found = [as_dna(match[0]) for cell in cells if (match := pattern.search(cell))]
    return len(found) if len(found) == len({*found}) else 0


def _labels_sites(table: Table, column: int) -> bool:
    """Tell amino acids, M1, A2, ... and site 1, site 2, ... from the names of genes."""
    cells, heading = table.columns[column], table.headings[column]
    if heads_track(heading):
        return False
    if all(map(_SITE.fullmatch, cells)):
        return True
    if not all(map(_RESIDUE.fullmatch, cells)) or len({cell[0] for cell in cells}) < 2:
        return False
    return counts_up([cell[1:] for cell in cells]) or not heads_name(heading) or cells[0] == "M"


def _names_each_row(table: Table, column: int, first_numbers: int) -> bool:
    cells, heading = table.columns[column], table.headings[column]
    # Published tables repeat a few names, and lack a few.
    if len(cells) < 2 or len({*cells} - {""}) < 0.9 * len(cells):
        return False
    if heads_sites(heading):
        return False
    if heads_name(heading):
        return True
    return column < first_numbers or all(re.fullmatch(r"\S*\d\S*", cell) for cell in cells)
