"""Measured profiles from a file of any supported layout."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...model.arguments import flag
from .. import npy
from ..records import Reading, mention_ignored
from ..sequences.fasta import is_sequence
from ..sequences.genbank import is_genbank
from ..tables.table import parse_table
from ..tables.tracks import doubt_blank_lines
from ..text.decoding import (
    FilePath,
    Text,
    doubt,
    mistake,
    path_text,
    read_bytes,
    with_sheet,
    without_collection,
)
from ..text.sources import check_choices, check_no_sheet, lines_of, stem_of, text_of
from . import in_lines, in_records, in_tables
from .checks import ONLY_SEQUENCES, PER_NUCLEOTIDE, Collector, Row
from .in_tables import Choices
from .lengths import Lengths, lengths_of

# One of three frames leads so often, and so far beyond chance. Whole triplets are a sign too.
_MOSTLY, _CHANCE_IF_TRIPLETS, _CHANCE = 0.55, 0.005, 1e-6


def read_profiles(
    path: FilePath,
    *,
    column: int | str | None = None,
    per_nucleotide: bool = False,
    strict: bool = False,
    name_from: int | str | None = None,
    sheet: int | str | None = None,
    position_column: int | str | None = None,
    lengths: Mapping[str, Any] | None = None,
) -> dict[str, np.ndarray]:
    """Read the counts or densities along one or many tracks, for `fit_rates`.

    Parameters
    ----------
    path
        A table or workbook with a row for each site, a line for each gene, ``>name`` records with
        a line of numbers, or a ``.npy`` array. The layout is found from the content. The file may
        be gzipped, and holds at most 256 MiB.
    column
        A table's column of numbers, as a heading or a number from 1. Needed if there are several.
    per_nucleotide
        Whether the numbers are of nucleotides, and are to be summed in threes.
    strict, name_from, sheet
        As for `read_rates`.
    position_column
        A table's column of positions, as a heading or a number from 1. By default it is found by
        its heading, or by whole numbers that rise within each track.
    lengths
        Each track's number of sites, or its coding sequence. A site that a table does not list then
        has 0 reads. Positions count from 0 if any is 0, and otherwise from 1.

    Returns
    -------
    dict
        Float64 numbers by track name, in the file's order. Zeros stay, a missing value is NaN, and
        nothing is inverted. What the file marks as outside the coding region is left out, and a
        track on the minus strand of a chromosome is turned round.

    Raises
    ------
    ValueError
        If anything is wrong or ambiguous, with the file, the line and the remedy.
    OSError
        If the file cannot be opened.
    """
    given = dict(locals())
    given["lengths"] = None if lengths is None else lengths_of(lengths)
    reading = profiles_of(**given)
    mention_ignored(path, reading.ignored)
    return reading.tracks


@without_collection()
def profiles_of(
    path: FilePath,
    *,
    column: int | str | None,
    per_nucleotide: bool,
    strict: bool,
    name_from: int | str | None,
    sheet: int | str | None,
    position_column: int | str | None,
    lengths: Lengths | None,
) -> Reading:
    """`read_profiles`, with what a command says of the file."""
    path, choices = path_text(path), Choices(column, position_column, name_from, lengths)
    check_choices(column=column, name_from=name_from, sheet=sheet, position_column=position_column)
    per_nucleotide, strict = flag("per_nucleotide", per_nucleotide), flag("strict", strict)
    data, stem = read_bytes(path), stem_of(path)
    if data.startswith(npy.MAGIC):
        check_no_sheet(path, sheet)
        _check_no_choice(path, "an array is one track", choices._replace(column=None))
        profiles, where, ignored = Collector(path, per_nucleotide, strict), "an array", ""
        profiles.add_row(Row(stem, 0, "", [], "", 0), npy.read_column(path, data, column))
    else:
        text = text_of(path, data, sheet)
        del data
        profiles = Collector(text.path, per_nucleotide, strict)
        where, ignored = _read_text(text, stem, choices, profiles)
    summed = ", summed in threes" if per_nucleotide else ""
    reading = profiles.records.reading(f"numbers from {where}{summed}", are_codons=False)
    if not (per_nucleotide or profiles.are_codons) and _share_a_frame(reading.tracks.values()):
        problem = "most reads lie at every third site, so these seem to be nucleotides"
        doubt(path, None, f"{problem}; if so, give {PER_NUCLEOTIDE}")
    return replace(reading, ignored=ignored)


def _read_text(text: Text, stem: str, choices: Choices, profiles: Collector) -> tuple[str, str]:
    """Gives what was read and what was ignored, in words."""
    path, name_from = text.path, choices.name_from
    if is_genbank(text):
        raise mistake(path, 1, ONLY_SEQUENCES)
    lines = lines_of(text)
    if lines.texts[0].lstrip().startswith("{"):
        remedy = "save a line for each gene, with its name and its numbers"
        raise mistake(path, lines.numbers[0], f"this seems to be JSON; {remedy}")
    if records := in_records.as_records(lines):
        _check_no_choice(path, "a record has one line of numbers", choices._replace(name_from=None))
        in_records.read(records, name_from, profiles)
        return with_sheet(path, "records"), ""
    if is_sequence(lines):
        raise mistake(path, lines.numbers[0], ONLY_SEQUENCES)
    if choices.position_column is None and (layout := in_lines.find_layout(lines, name_from)):
        is_chosen = str(name_from).isdecimal()
        unused = choices._replace(name_from=None) if is_chosen else choices
        _check_no_choice(path, "each line is one track", unused)
        ignored = in_lines.read(lines, layout, stem, is_chosen, profiles)
        return with_sheet(path, "a line for each track"), ignored
    is_later = str(choices.column).isdecimal() and str(choices.column) != "1"
    table = parse_table(lines, several_columns=is_later or any(x is not None for x in choices[1:3]))
    found = in_tables.read(table, stem, choices, profiles)
    doubt_blank_lines(table, lines)
    return found


def _check_no_choice(path: str, why: str, choices: Choices) -> None:
    if choices.lengths and choices.lengths.at_hand:
        choices = choices._replace(lengths=None)
    for name in (name for name, value in choices._asdict().items() if value is not None):
        raise mistake(path, None, f"{why}; leave out {name}= (--{name.replace('_', '-')})")


def _share_a_frame(tracks: Collection[np.ndarray]) -> bool:
    """Go by which of three sites has the most, so that a single pause counts only once."""
    sites = np.concatenate([each[: len(each) // 3 * 3] for each in tracks])
    frames = sites[0::3], sites[1::3], sites[2::3]
    leads = np.array(
        [(frames[n] > np.maximum(frames[n - 1], frames[n - 2])).sum() for n in range(3)]
    )
    if leads.max() <= _MOSTLY * leads.sum():
        return False
    from scipy.special import bdtrc

    allowed = _CHANCE if any(len(each) % 3 for each in tracks) else _CHANCE_IF_TRIPLETS
    return bool(3 * bdtrc(leads.max() - 1, leads.sum(), 1 / 3) < allowed)
