"""The columns of a table that say where its numbers belong: names, positions and strands.

Whole numbers that rise within each track are positions, whatever their heading, unless that speaks
of a measured quantity.
"""

import math
from collections import defaultdict
from collections.abc import Container
from itertools import repeat
from typing import NamedTuple

import numpy as np

from ..text.decoding import doubt
from ..words import heads_index, heads_position, other_quantity, quantity, words
from . import columns, grouping
from .table import Table

POSITION_COLUMN = "position_column= (--position-column)"
FORWARD, BACKWARD = {"+", "plus", "forward"}, {"-", "−", "minus", "reverse"}
_NUMBERED = {"1", "+1", "-1", "."}  # these are strands only below that heading

_LONGEST_RUN = 20  # rows of one position, as by read length. Longer runs are of exons and the like
_ENOUGH_STEPS = 4  # before numbers that do not simply rise count as positions
_UNLIKELY, _TOP = 0.02, 5000  # for counts to have no repeat, among so many rows at most


class Roles(NamedTuple):
    """Each is a column or None. The `indices` are all that number rows, the positions included."""

    names: int | None
    positions: int | None
    strands: int | None
    indices: list[int]


def find_roles(
    table: Table,
    indices: list[int],
    values: int | None,
    name_from: int | str | None,
    position_column: int | str | None = None,
    known: Container[str] = (),
    may_be_sparse: bool = False,
) -> Roles:
    """`values` is the column of numbers, if one was chosen.

    Tracks are `known` by name if their lengths are, and then positions may be in any order.
    """
    positions = None
    if position_column is not None:
        positions = columns.named_column(table, position_column, POSITION_COLUMN)
        indices = [*indices, positions]
    strands = _strand_column(table)
    if name_from is not None:
        names: int | None = columns.named_column(table, name_from, "name_from= (--name-from)")
    else:
        names = grouping.name_column(table, [*indices, strands], known)
    roles = Roles(names, positions, strands, [c for c in indices if c not in (names, strands)])
    if positions is None:
        positions = _position_column(table, roles, values, bool(known), may_be_sparse)
    indices = sorted({*roles.indices, *([] if positions is None else [positions])})
    return roles._replace(positions=positions, indices=indices)


def _strand_column(table: Table) -> int | None:
    for column, (heading, cells) in enumerate(zip(table.headings, table.columns, strict=True)):
        is_headed = words(heading) == ["strand"]
        allowed = FORWARD | BACKWARD | (_NUMBERED if is_headed else set())
        found = {each.lower() for each in {*cells}} if cells[0].lower() in allowed else {""}
        # Below another heading, dashes alone are missing values.
        if found <= allowed and (is_headed or found & FORWARD or not any(table.headings)):
            return column
    return None


def _others(table: Table, roles: Roles, values: int | None) -> list[int]:
    """The columns of whole numbers that nothing else explains."""
    return [
        column
        for column, heading in enumerate(table.headings)
        if column not in (roles.names, roles.strands, values, *roles.indices)
        and not _is_measured(heading)
        and table.whole(column) is not None
    ]


def _position_column(
    table: Table, roles: Roles, values: int | None, in_any_order: bool, may_be_sparse: bool
) -> int | None:
    """Prefer a column that is headed so, and take one that numbers all rows last."""
    found, starts = [c for c in roles.indices if c != values], table.starts(roles.names)
    if not any(heads_position(table.headings[column]) for column in found):
        others = _others(table, roles, values)
        others = [c for c in others if _holds_positions(table, c, roles, in_any_order)]
        has_values = values is not None or any(map(_is_measured, table.headings))
        if len(table.lines) <= _ENOUGH_STEPS and not (may_be_sparse and has_values):
            # So few may rise by chance, unless they count.
            others = [c for c in others if np.diff(np.array(table.whole(c))).max(initial=1) == 1]
        found += others if has_values else _beside_values(table, roles, others)

    def rank(column: int) -> tuple[bool, bool, bool]:
        heading, numbers = table.headings[column], table.whole(column)
        if numbers is None:
            return heads_position(heading), True, False
        is_unnamed = heads_index(heading) or (not heading and any(table.headings))
        numbers_rows = (is_unnamed or len(starts) > 1) and (np.diff(numbers) > 0).all()
        return heads_position(heading), not numbers_rows, bool(numbers[starts].max() <= 1)

    return max(found, key=rank, default=None)


def _beside_values(table: Table, roles: Roles, rising: list[int]) -> list[int]:
    """Those that may be positions if nothing marks the values. Numbers or codons must be left."""
    others = [c for c in range(len(table.columns)) if c not in (roles.names, *roles.indices)]
    numbers = [c for c in others if columns.holds_numbers(table.columns[c])]
    return rising[:-1] if rising == numbers and not columns.codon_columns(table) else rising


def _is_measured(heading: str) -> bool:
    return bool(quantity(heading) or other_quantity(heading))


def _holds_positions(table: Table, column: int, roles: Roles, in_any_order: bool) -> bool:
    """They rise, or repeat while they rise, or are out of order but never repeat."""
    numbers, starts = table.whole(column), np.array(table.starts(roles.names))
    assert numbers is not None
    steps = np.diff(numbers)
    if roles.strands is not None:  # a track may run either way
        backward = np.array([each.lower() not in FORWARD for each in table.columns[roles.strands]])
        steps = np.where(backward[1:], np.abs(steps), steps)
    steps = np.delete(steps, starts[1:] - 1)
    if steps.size and steps.min() > 0:
        return True
    if steps.size >= _ENOUGH_STEPS and steps.min() == 0:
        return bool(np.count_nonzero(steps) >= max(2, steps.size / _LONGEST_RUN))
    return _chance_of_no_repeat(table, column, roles) <= (1 if in_any_order else _UNLIKELY)


def _chance_of_no_repeat(table: Table, column: int, roles: Roles) -> float:
    """That of as many random numbers within each track's range. Infinite if a track has a repeat.

    If no column is known to name the tracks, the first one of text may.
    """
    others = roles.strands, *columns.codon_columns(table)
    texts = (
        x for c, x in enumerate(table.columns) if c not in others and not columns.holds_numbers(x)
    )
    names = next(texts, repeat("")) if roles.names is None else table.columns[roles.names]
    tracks, chance = defaultdict(list), 1.0
    for name, number in zip(names, np.array(table.whole(column))[:_TOP].tolist(), strict=False):
        tracks[name].append(int(number))
    for own in tracks.values():
        if len({*own}) < len(own):
            return math.inf
        places = (max(own) - min(own)) // max(math.gcd(*(x - own[0] for x in own)), 1) + 1
        # The two ends are given.
        chance *= math.prod(1 - taken / places for taken in range(2, len(own)))
    return chance


def doubt_ignored(table: Table, roles: Roles, values: int) -> None:
    """Warn of a column that may hold positions out of order, in a table that has no others."""
    if roles.positions is not None or len(table.lines) <= _ENOUGH_STEPS:
        return
    for column in _others(table, roles, values):
        if _chance_of_no_repeat(table, column, roles) < 1:
            problem = f"column {table.label(column)} was ignored, and the rows taken in their order"
            doubt(table.path, table.top, f"{problem}; if it holds positions, sort the rows by it")
            return
