"""Fitting columns of text to a screen."""

import difflib
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from ...model.observables import stem
from ...system.quoting import shown
from ...system.terminal import Screen, columns

Columns = dict[str, list[str]]  # cells by heading

ALL = "all"
_GAP = "  "
_SHORTEST_NAME = 16


class NoSuchColumn(ValueError):
    """One was asked for that the table does not have."""


class Printout(NamedTuple):
    """`keys` tell the rows apart, `values` may be left out, and `marks` always end a row."""

    keys: Columns
    values: Columns
    marks: Columns


def checked(wanted: Sequence[str], offered: Sequence[str]) -> list[str]:
    """The names of ``--columns``. Those of a mean or an error stand for both."""
    if ALL in wanted:
        return list(offered)
    names = list(map(stem, wanted))
    for name in names:
        if name not in offered:
            close = difflib.get_close_matches(name, offered, 1)
            problem = f"there is no column {shown(name)}; choose from {', '.join(offered)}, or all"
            raise NoSuchColumn(problem + (f". Did you mean {close[0]}?" if close else ""))
    return list(dict.fromkeys(names))


def only(
    wanted: Sequence[str] | None, offered: Sequence[str], variables: dict[str, Any]
) -> dict[str, Any]:
    """The variables without those of the `offered` observables that are not `wanted`."""
    unwanted = {*offered} - {*checked(wanted or [ALL], offered)}
    return {name: each for name, each in variables.items() if stem(name) not in unwanted}


def _width(table: Columns) -> int:
    widths = [max(map(columns, [name, *cells])) for name, cells in table.items()]
    return sum(widths) + len(_GAP) * (len(widths) - 1)


def _with(table: Printout, names: Sequence[str]) -> Columns:
    return table.keys | {name: table.values[name] for name in names} | table.marks


def _fitting(table: Printout, names: Sequence[str], width: int) -> list[str]:
    """As many of the first names as fit, and at least one."""
    count = len(names)
    while count > 1 and _width(_with(table, names[:count])) > width:
        count -= 1
    return list(names[:count])


def _with_shorter_names(table: Printout, names: Sequence[str], screen: Screen) -> Printout:
    """Make room for the first two values by cutting out the middle of long track names."""
    tracks = table.keys.get("track", [])
    if not tracks or (excess := _width(_with(table, names[:2])) - screen.width) <= 0:
        return table
    room, dots = max(_width({"": tracks}) - excess, _SHORTEST_NAME), screen.plain("…")

    def cut(name: str) -> str:
        short, kept = name, min(len(name), room)
        while columns(short) > room:
            kept -= 1
            short = name[: kept - kept // 2] + dots + name[len(name) - kept // 2 :]
        return short

    return table._replace(keys=table.keys | {"track": list(map(cut, tracks))})


def aligned(table: Columns, widths: dict[str, int] | None = None) -> Iterator[str]:
    """The headings and the rows. Columns are at least `widths` wide, which are updated."""
    widths = {} if widths is None else widths
    widths |= {n: max(widths.get(n, 0), _width({n: cells})) for n, cells in table.items()}
    for row in (table, *zip(*table.values(), strict=True)):
        cells = zip(row, widths.values(), strict=True)
        yield _GAP.join(" " * (width - columns(cell)) + cell for cell, width in cells)


def note(parts: Sequence[str], screen: Screen) -> Iterator[str]:
    """A comment of several parts, which is broken between them."""
    line = "#"
    for number, part in enumerate(parts, 1):
        part = screen.plain(part) + ("," if number < len(parts) else "")
        if line != "#" and columns(f"{line} {part}") > screen.width:
            yield from screen.fitted(line, "# ").splitlines()
            line = "#"
        line += f" {part}"
    yield from screen.fitted(line, "# ").splitlines()


def _records(table: Columns, screen: Screen) -> Iterator[str]:
    """For a screen too narrow for any table: each row as running text."""
    for row in zip(*table.values(), strict=True):
        yield ""
        parts = [f"{name} {cell}" for name, cell in zip(table, row, strict=True)]
        yield from (line[2:] for line in note(parts, screen))


def arranged(
    table: Printout, leading: Sequence[str], wanted: Sequence[str] | None, screen: Screen
) -> tuple[list[Columns], list[str]]:
    """The blocks to print, one below the other, and the values that are in none.

    Of the `leading` values, those that fit are taken. All that are `wanted` are.
    """
    table = Printout(
        *({name: list(map(screen.plain, cells)) for name, cells in each.items()} for each in table)
    )
    names = (
        checked(wanted, [*table.values]) if wanted else [n for n in leading if n in table.values]
    )
    if screen.is_terminal:
        table = _with_shorter_names(table, names, screen)
    if not wanted:
        names = _fitting(table, names or [*table.values], screen.width)
    blocks, left = [], names
    while left:
        taken = _fitting(table, left, screen.width) if screen.is_terminal else left
        blocks.append(_with(table, taken))
        left = left[len(taken) :]
    return blocks, [name for name in table.values if name not in names]


def lines(blocks: list[Columns], screen: Screen) -> Iterator[str]:
    """The blocks, with a blank line between them."""
    for number, block in enumerate(blocks):
        if screen.is_terminal and _width(block) > screen.width:
            yield from _records(block, screen)
            continue
        if number:
            yield ""
        yield from aligned(block)


def offer(others: list[str], screen: Screen) -> Iterator[str]:
    """A comment on the values that were left out, if any."""
    if others:
        yield from note([f"More with --columns: {others[0]}", *others[1:], f"or {ALL}"], screen)
