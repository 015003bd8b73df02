"""Codon tables."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import compress
from numbers import Real
from typing import Any

import numpy as np

from ...model.genetic_code import CODONS, STOPS, amino_acid, as_dna
from ...system import quoting
from ..numbers import Blame, Rates, parse_numbers, to_rates
from ..tables import columns, lookalikes
from ..tables.table import Table, parse_table
from ..text.decoding import Lines, mistake, shown
from ..words import CODON, MISSING, heads_usage, quantity
from . import blocks

# A codon is a number of three digits in base 5, where the digit 4 is any wrong letter.
_DIGITS = np.full(256, 4, np.uint8)
_DIGITS[list(b"ACGTUacgtu")] = [0, 1, 2, 3, 3] * 2
_LONE_STOP = re.compile(r"\D*\b[TU](?:AA|AG|GA)\b\D*", re.IGNORECASE)


@dataclass(frozen=True)
class CodonTable:
    """The rate of each codon by its number, NaN where there is none.

    `numbers` says in words what was read. If it `reads_through`, its rates for stop codons also
    hold before the end of a sequence.
    """

    source: str
    rates: Rates
    numbers: str
    reads_through: bool = True
    ignored: str = ""

    @property
    def stops(self) -> tuple[str, ...]:
        """The stop codons of its genetic code. Those that have a rate are none, unless all have."""
        lacking = np.isnan(self.rates[encode("".join(STOPS))])
        return tuple(compress(STOPS, lacking)) or STOPS

    def has_stop(self, codon: str, stops: tuple[str, ...]) -> bool:
        """Tell whether there is a rate for one of the `stops` of a genetic code.

        Where that is usually a sense codon, its rate counts only in a table that has stops at all.
        """
        usual = "".join(each for each in stops if each in STOPS)
        own, *others = ~np.isnan(self.rates[encode(codon + usual)])
        return bool(own and (any(others) or not usual))


def encode(letters: str) -> np.ndarray:
    """Return the number of each whole codon."""
    digits = _DIGITS[np.frombuffer(letters.encode("ascii", "replace"), np.uint8)]
    digits = digits[: len(digits) // 3 * 3]
    return 25 * digits[::3] + 5 * digits[1::3] + digits[2::3]


def from_lines(lines: Lines, column: int | str | None, times: bool | None) -> CodonTable:
    """Read a codon table, ignoring rows that name no codon and stop codons without a value."""
    table = parse_table(_without_lone_stops(blocks.stacked(lines)), several_columns=True)
    lookalikes.check_no_intervals(table)
    table = _without_amino_acids(table)
    named = columns.codon_column(table, "write one codon and its number a row")
    if times is None:
        _check_no_usage(table)
    if column is None and "codon_rate" in table.headings:  # as a fit's own CSV has it
        column = "codon_rate"
    chosen = columns.chosen_column(table, column)
    chosen = columns.value_column(table, chosen, columns.index_columns(table))
    times = columns.holds_times(table, table.headings[chosen], times, assume_rates=False)

    cells = table.columns[chosen]
    codons = {
        row: match[1]
        for row, key in enumerate(table.columns[named])
        if (match := CODON.fullmatch(key))
        and not (as_dna(match[1]) in STOPS and _is_no_value(cells[row]))
    }
    blame_line = table.blame(chosen, [*codons])
    names = list(codons.values())
    if not names:
        raise mistake(table.path, table.lines[0], "no codon has a value; fill them in")

    def blame(index: int, message: str) -> ValueError:
        if as_dna(names[index]) in STOPS:
            message += ", or delete this stop codon"
        return blame_line(index, message)

    _check_one_set(table, codons, chosen)
    values = parse_numbers([cells[row] for row in codons], table.separator, blame)
    rates = _by_number(names, to_rates(values, blame, times=times), blame)
    how = f"{columns.described(table, chosen, times)} of {table.path}"
    return CodonTable(table.path, rates, how, ignored=columns.ignored(table, named, chosen))


def _without_amino_acids(table: Table) -> Table:
    """Make codons of cells such as `Met->ATG`. An anticodon would not fit its amino acid."""
    for column, cells in enumerate([] if columns.codon_columns(table) else table.columns):
        codons = list(map(_beside_its_amino_acid, cells))
        if codons.count("") <= len(cells) / 10:  # as in another genetic code
            rest = [re.findall(r"\b[ACGTU]{3}\b", cell.upper()) or [cell] for cell in cells]
            own = [codon or found[-1] for codon, found in zip(codons, rest, strict=True)]
            return replace(
                table, columns=[own if c == column else x for c, x in enumerate(table.columns)]
            )
    return table


def _beside_its_amino_acid(cell: str) -> str:
    from Bio.SeqUtils import seq1

    parts = re.findall(r"[a-z]+|\*", cell.lower())
    for codon, name in (parts, parts[::-1]) if len(parts) == 2 else ():
        if CODON.fullmatch(codon):
            acid = amino_acid(as_dna(codon))
            if name in (
                (acid.lower(), seq1(acid).lower()) if acid != "stop" else (acid, "ter", "end", "*")
            ):
                return codon
    return ""


def _check_one_set(table: Table, codons: dict[int, str], values: int) -> None:
    """Refuse a table that has each codon once for each ribosomal site, or for each sample."""
    names = list(map(as_dna, codons.values()))
    if len({*zip(names, (table.columns[values][row] for row in codons), strict=True)}) == len(
        {*names}
    ):
        return
    for column, cells in enumerate(table.columns):
        labels = [cells[row] for row in codons]
        sets = [*dict.fromkeys(labels)]
        is_apart = len({*zip(labels, names, strict=True)}) == len(names)
        if column != values and is_apart and 2 * len(sets) <= len(names):
            problem = (
                f"the table holds {len(sets)} sets of codons, {quoting.some_names(sets)}, told "
                f"apart by column {table.label(column)}"
            )
            raise mistake(table.path, table.top, f"{problem}; keep the rows of one", column)


def _is_no_value(cell: str) -> bool:
    return bool(MISSING.fullmatch(cell)) or cell.lower() in ("stop", "ter", "end")


def _without_lone_stops(lines: Lines) -> Lines:
    """Drop the rows that have a stop codon and no digit, since they may lack a cell."""
    rows = [row for row, text in enumerate(lines.texts) if not _is_lone_stop(text)]
    if not rows:
        return lines
    return replace(
        lines, texts=[lines.texts[r] for r in rows], numbers=[lines.numbers[r] for r in rows]
    )


def _is_lone_stop(text: str) -> bool:
    # "tag" may be a heading, and a stop codon may be another codon's anticodon.
    found = re.findall(r"\b[ACGTUacgtu]{3}\b", text[:100])
    return len(found) == 1 and not quantity(text) and bool(_LONE_STOP.fullmatch(text[:1000]))


def _check_no_usage(table: Table) -> None:
    usage = [heading for heading in table.headings if heads_usage(heading)]
    if usage and not any(quantity(each) for each in table.headings if each not in usage):
        raise mistake(
            table.path,
            table.header_line,
            f"with {shown(usage[0])}, this looks like a table of codon usage, which holds no "
            "rates; give each codon's rate or dwell time",
        )


def from_mapping(
    mapping: Mapping[Any, Any], column: int | str | None, times: bool | None
) -> CodonTable:
    """Make a codon table, ignoring keys that are no codons and stop codons without a value."""
    source = "codon_table"
    if column is not None:
        raise mistake(source, None, "a mapping has no columns; leave out column=")
    if times is None:
        raise mistake(source, None, f"a mapping may hold rates or times; {columns.SAY_WHICH}")
    keys = [key for key in mapping if isinstance(key, str) and len(key) == 3 and CODON.match(key)]
    keys = [key for key in keys if not (as_dna(key) in STOPS and _is_absent(mapping[key]))]
    if not keys:
        raise mistake(source, None, "no key is a codon; use keys such as 'AUG' or 'ATG'")

    def blame(index: int, message: str) -> ValueError:
        return mistake(f"{source}[{quoting.shown(keys[index])}]", None, message)

    for index, key in enumerate(keys):
        if isinstance(mapping[key], bool) or not isinstance(mapping[key], Real):
            raise blame(index, f"{shown(str(mapping[key]))} is not a number; give a float")
    values = np.array([mapping[key] for key in keys], np.float64)
    rates = _by_number(keys, to_rates(values, blame, times=times), blame)
    return CodonTable(source, rates, f"{columns.kind_of(times)} from {source}")


def _is_absent(value: Any) -> bool:
    return value is None or (isinstance(value, Real) and math.isnan(value))


def _by_number(codons: list[str], rates: Rates, blame: Blame) -> Rates:
    lookup = np.full(5**3, np.nan)
    for index, code in enumerate(encode("".join(codons))):
        if not np.isnan(lookup[code]) and lookup[code] != rates[index]:
            problem = f"{codons[index]} is repeated with another value (T and U are one letter)"
            raise blame(index, f"{problem}; keep one")
        lookup[code] = rates[index]
    return lookup


def _numbered() -> CodonTable:
    indices = np.full(5**3, np.nan)
    indices[encode("".join(CODONS))] = range(len(CODONS))
    return CodonTable("", indices, "sequences", reads_through=False)


NUMBERED = _numbered()  # for reading a sequence itself: each codon's index in `CODONS` is its rate
