"""Single values as they stand in a table or a CSV file."""

import math
from typing import Any


def inert(text: str) -> str:
    """Text that a spreadsheet will not run."""
    formula = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r", "'"))
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return f"'{text}" if formula else text


def with_error(mean: float, error: float) -> str:
    """The error to two digits, and the mean to the same place."""
    if math.isfinite(mean) and math.isnan(error):
        return f"{mean:.6g} ± nan"
    if not math.isfinite(mean) or error <= 0:
        return f"{mean:.6g}"
    rounded = float(f"{error:.1e}")  # 0.0999 has become 0.10
    places = max(0, 1 - math.floor(math.log10(rounded)))
    if places <= 8:
        return f"{mean:.{places}f} ± {error:.{places}f}"
    digits = max(1, places + math.floor(math.log10(abs(mean) or error)))
    return f"{mean:.{digits}e} ± {error:.1e}"


def cell(value: Any) -> str:
    """A value in a table."""
    if isinstance(value, bool):
        return "yes" if value else "NO"
    if isinstance(value, str):
        return value if value.isprintable() else repr(value)
    return f"{value:.12g}"
