"""Codon tables, and the rates they give to a sequence."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real

import numpy as np

from epfb_gpu.readers import columns
from epfb_gpu.readers.numbers import Blame, Rates, blame_lines, parse_numbers, to_rates
from epfb_gpu.readers.table import parse_table
from epfb_gpu.readers.text import FilePath, mistake, path_text, read_bytes, shown, split_lines
from epfb_gpu.readers.words import CODON

# A codon is a number of three digits in base 5, where the digit 4 is any wrong letter.
_DIGITS = np.full(256, 4, np.uint8)
_DIGITS[list(b"ACGTUacgtu")] = [0, 1, 2, 3, 3] * 2
_STOPS = {"TAA", "TAG", "TGA"}


@dataclass(frozen=True)
class CodonTable:
    """The rate of each codon by its number, NaN where there is none."""

    source: str
    rates: Rates

    def translate(self, sequence: str, blame: Blame) -> Rates:
        """Return the rates along a sequence of whole codons; `blame` takes a codon's index."""
        rates = self.rates[_encode(sequence)]
        if np.isnan(rates[-1]) and _is_stop(sequence[-3:]):
            rates = rates[:-1]
        if not rates.size:
            raise blame(0, "there is only a stop codon; add the coding sequence")
        if np.isnan(rates).any():
            index = int(np.isnan(rates).argmax())
            codon = sequence[3 * index : 3 * index + 3]
            if _is_stop(codon):
                problem = "is a stop codon before the end; check the reading frame, or add it to"
            else:
                problem = "is unknown; correct it, or add it to"
            raise blame(index, f"codon {index + 1}, {shown(codon)}, {problem} {self.source}")
        return rates


def load_codon_table(
    source: FilePath | Mapping[str, float], column: int | str | None, times: bool | None
) -> CodonTable:
    """Read a codon table from a file or a mapping, ignoring entries that are not codons."""
    if isinstance(source, Mapping):
        return _from_mapping(source, column, times)
    path = path_text(source, "codon_table, if not a mapping,")
    table = parse_table(split_lines(path, read_bytes(path)), several_columns=True)
    keys = table.columns[columns.codon_column(table, "write one codon and its number a row")]
    chosen = columns.value_column(table, column, columns.index_columns(table))
    times = columns.holds_times(table, table.headings[chosen], times, assume_rates=False)

    codons = {row: match[1] for row, key in enumerate(keys) if (match := CODON.fullmatch(key))}
    blame_line = blame_lines(path, [table.lines[row] for row in codons])
    names = list(codons.values())

    def blame(index: int, message: str) -> ValueError:
        if _is_stop(names[index]):
            message += ", or delete this stop codon"
        return blame_line(index, message)

    values = parse_numbers([table.columns[chosen][row] for row in codons], table.separator, blame)
    return _build(path, names, to_rates(values, blame, times=times), blame)


def _from_mapping(
    mapping: Mapping[str, float], column: int | str | None, times: bool | None
) -> CodonTable:
    source = "codon_table"
    if column is not None:
        raise mistake(source, None, "a mapping has no columns; leave out column=")
    if times is None:
        raise mistake(source, None, f"a mapping may hold rates or times; {columns.SAY_WHICH}")
    keys = [key for key in mapping if isinstance(key, str) and len(key) == 3 and CODON.match(key)]
    if not keys:
        raise mistake(source, None, "no key is a codon; use keys such as 'AUG' or 'ATG'")

    def blame(index: int, message: str) -> ValueError:
        return mistake(f"{source}[{keys[index]!r}]", None, message)

    for index, key in enumerate(keys):
        if isinstance(mapping[key], bool) or not isinstance(mapping[key], Real):
            raise blame(index, f"{shown(str(mapping[key]))} is not a number; give a float")
    values = np.array([mapping[key] for key in keys], np.float64)
    return _build(source, keys, to_rates(values, blame, times=times), blame)


def _build(source: str, codons: list[str], rates: Rates, blame: Blame) -> CodonTable:
    lookup = np.full(5**3, np.nan)
    for index, code in enumerate(_encode("".join(codons))):
        if not np.isnan(lookup[code]) and lookup[code] != rates[index]:
            problem = f"{codons[index]} is repeated with another value (T and U are one letter)"
            raise blame(index, f"{problem}; keep one")
        lookup[code] = rates[index]
    return CodonTable(source, lookup)


def _encode(sequence: str) -> np.ndarray:
    digits = _DIGITS[np.frombuffer(sequence.encode("ascii", "replace"), np.uint8)]
    return 25 * digits[::3] + 5 * digits[1::3] + digits[2::3]


def _is_stop(codon: str) -> bool:
    return codon.upper().replace("U", "T") in _STOPS
