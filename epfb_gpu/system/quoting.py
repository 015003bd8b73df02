"""Values as messages quote them."""

import reprlib
from collections.abc import Sequence
from typing import Any

import numpy as np


class _Brief(reprlib.Repr):
    """NumPy's scalars look like Python's, also within a list."""

    def repr1(self, x: Any, level: int) -> str:
        return super().repr1(x.item() if isinstance(x, np.generic) else x, level)


def shown(value: Any) -> str:
    """Any value, shortened if it is long."""
    if isinstance(value, int) and value.bit_length() > 200:
        return f"a number of {value.bit_length()} bits"
    return _Brief().repr(value)


def whole_name(name: str) -> str:
    """A name, of which two may differ anywhere. Only a very long one loses its middle."""
    return repr(str(name) if len(name) <= 160 else f"{name[:100]}...{name[-57:]}")


def some_names(names: Sequence[str], most: int = 3) -> str:
    """The first few names."""
    return ", ".join([*map(whole_name, names[:most]), *(["..."] if len(names) > most else [])])


def reason(error: BaseException) -> str:
    """A library's error in one line."""
    text = " ".join(f"{type(error).__name__}: {error}".split())
    return text if len(text) <= 300 else text[:297] + "..."


def counted(count: int, noun: str) -> str:
    """So many things."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def share(count: int, total: int, noun: str) -> str:
    """So many of so many things."""
    return f"{count:,} of {counted(total, noun)}"


def duration(seconds: float) -> str:
    """A rough time in words."""
    for unit, size in (("years", 31_557_600), ("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return counted(round(seconds), "second")
