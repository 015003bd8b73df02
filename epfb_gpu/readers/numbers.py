"""From cells to numbers, and from numbers to rates within the limits."""

import re
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..model.limits import MAX_LENGTH, MAX_RATE, MIN_RATE
from .text.decoding import mistake, shown
from .words import DATE, ELLIPSIS, MISSING, NUMBER

Rates = NDArray[np.float64]
# Makes the error for the value at an index, given what is wrong with it.
Blame = Callable[[int, str], ValueError]

SAVE_WHOLE = "save all of them, as with numpy.savetxt, and not what was printed"

_MANY = 1000
_TO_PYTHON = str.maketrans(",dDqQ−", ".eeee-")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?:[.,'’_\s]\d{3})+(?:[.,]\d*)?")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def parse_numbers(cells: list[str], separator: str, blame: Blame) -> Rates:
    """Convert a column, which must keep to one decimal mark."""
    text = "\n".join(cells)
    try:
        # float() would also take nan, inf and 1_000.
        plain = text.translate(_TO_PYTHON)
        if plain.encode().translate(None, b"-+0123456789.eE\n"):
            raise ValueError
        values = np.array(cells if plain == text else plain.split("\n"), np.float64)
    except ValueError:
        index = next(i for i, cell in enumerate(cells) if not NUMBER.fullmatch(cell))
        raise blame(index, _why_no_number(cells[index], first=index == 0)) from None

    if "," in text and "." in text:
        comma, point = (next(i for i, cell in enumerate(cells) if mark in cell) for mark in ",.")
        raise blame(
            max(comma, point),
            f"{shown(cells[comma])} has a comma but {shown(cells[point])} has a point; "
            "use one decimal mark throughout and no thousands separators",
        )
    if "," in text or separator == ";":
        _refuse_possible_thousands(cells, "," if "," in text else ".", separator, blame)
    return values


def _from_digits(cells: list[str]) -> Rates | None:
    """Convert many cells of a few digits each: NumPy is several times faster on one text."""
    if len(cells) < _MANY or (text := "\n".join(cells)).encode().translate(None, b"0123456789\n"):
        return None
    values = np.fromstring(text, np.int64, sep="\n")
    is_exact = len(values) == len(cells) and values.max() < 2**53
    return values.astype(np.float64) if is_exact else None


def parse_with_gaps(
    cells: list[str], separator: str, blame: Blame, *, keep_infinite: bool = False
) -> Rates:
    """As `parse_numbers`, but a missing value becomes NaN, and so by default does "inf"."""
    if (values := _from_digits(cells)) is not None:
        return values
    gaps = {cell: np.nan for cell in set(cells) if not cell[-1:].isdecimal() and _is_gap(cell)}
    if not gaps:
        return parse_numbers(cells, separator, blame)
    if keep_infinite:
        gaps |= {cell: float(cell) for cell in gaps if cell.lower().endswith(("inf", "infinity"))}
    values = parse_numbers(["0" if cell in gaps else cell for cell in cells], separator, blame)
    values[[cell in gaps for cell in cells]] = [gaps[cell] for cell in cells if cell in gaps]
    return values


def _is_gap(cell: str) -> bool:
    is_other = cell.lower() in ("true", "false") or ELLIPSIS.fullmatch(cell)
    return bool(MISSING.fullmatch(cell)) and not is_other


def to_rates(values: Rates, blame: Blame, *, times: bool, zero_allowed: bool = False) -> Rates:
    """Check the values, and invert them if they are dwell times."""
    # The range is its own reciprocal, so one test serves rates and times.
    good = (values >= MIN_RATE) & (values <= MAX_RATE)
    if zero_allowed:
        good |= values == 0
    if not good.all():
        index = int(np.argmin(good))
        noun = "dwell time" if times else "rate"
        problem = "is missing" if np.isnan(values[index]) else f"is {values[index]:g}"
        allowed = f"a positive number from {MIN_RATE:g} to {MAX_RATE:g}"
        if zero_allowed:
            allowed = f"0 or {allowed}"
        raise blame(index, f"the {noun} {problem}; replace it with {allowed}")
    return np.clip(1 / values, MIN_RATE, MAX_RATE) if times else values


def check_length(path: str, line: int | None, sites: int) -> None:
    """Refuse a track that is too long."""
    if sites > MAX_LENGTH:
        raise mistake(path, line, f"{sites:,} sites exceed the limit of {MAX_LENGTH:,}; split them")


def whole_numbers(cells: list[str]) -> Rates | None:
    """Return the cells as numbers if they are all whole, as site numbers are."""
    if (values := _from_digits(cells)) is not None:
        return values
    try:
        values = np.fromiter(map(float, cells), np.float64)
    except ValueError:
        if not all(re.fullmatch(r"\d+(?:,0+)?", cell) for cell in cells):
            return None
        values = np.array([float(cell.partition(",")[0]) for cell in cells])
    return values if np.isfinite(values).all() and (values == np.floor(values)).all() else None


def counts_up(cells: list[str]) -> bool:
    """Tell whether the cells are 0, 1, 2, ... or 1, 2, 3, ..."""
    values = whole_numbers(cells)
    return values is not None and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def is_run(values: Rates | None) -> bool:
    """Tell whether three or more whole numbers rise like positions, in codons or nucleotides."""
    if values is None or len(values) < 3 or not values[0].is_integer():
        return False
    steps = np.diff(values)
    return bool((steps == 1).all() or (steps == 3).all())


def _why_no_number(cell: str, *, first: bool) -> str:
    if ELLIPSIS.search(cell):
        return f"{shown(cell)} shows that the numbers were cut short; {SAVE_WHOLE}"
    if MISSING.fullmatch(cell):
        return f"the value is missing ({shown(cell) if cell else 'blank'}); fill in a number"
    if DATE.fullmatch(cell):
        return f"{shown(cell)} is a date; a spreadsheet may have made it of a number, so retype it"
    if _GROUPED.fullmatch(cell):
        return f"{shown(cell)} has thousands separators; save the numbers without them"
    skipped = "a title" if first else "a note"
    return f"{shown(cell)} is not a number; correct it, or begin the line with # if it is {skipped}"


def _refuse_possible_thousands(cells: list[str], mark: str, separator: str, blame: Blame) -> None:
    """Refuse a column in which every mark could group thousands, as in 1,250."""
    marked = [index for index, cell in enumerate(cells) if mark in cell]
    if not marked or not all(_MAYBE_THOUSANDS.fullmatch(cells[index]) for index in marked):
        return
    # Semicolons are the sign of decimal commas, unless the neighbours are whole hundreds.
    if separator != ";" or any(len(cell) == 3 for cell in cells):
        cell = cells[marked[0]]
        whole, decimal = cell.replace(mark, ""), cell.replace(mark, ".")
        raise blame(
            marked[0],
            f"{shown(cell)} may be {decimal} or {whole}; write {cell}0 here if the mark is "
            "decimal, or save the numbers without thousands separators",
        )
