"""Checks of single arguments. Each error names the parameter, the value and what is allowed."""

import difflib
import numbers
from collections import Counter
from collections.abc import Callable, Mapping, Sequence, Set
from typing import Any, TypeVar

import numpy as np

from ..system.quoting import shown
from .limits import MAX_RATE, MAX_SWEEP, MIN_RATE

Value = TypeVar("Value")

_LONG_SWEEP = 10**5


def number(name: str, value: Any, allowed: str) -> Any:
    """Any real number. The error for another type says what is `allowed`."""
    if getattr(value, "shape", None) == ():
        value = np.asarray(value)[()]
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be {allowed}, not {shown(value)}")
    return value


def whole(name: str, value: Any, low: int, high: int | None = None) -> int:
    """A whole number in a range. Floats such as ``1e7`` count."""
    limits = f"of at least {low}" if high is None else f"from {low} to {high:,}"
    value = number(name, value, f"a whole number {limits}")
    integral = isinstance(value, numbers.Integral) or float(value).is_integer()
    if not integral or value < low or (high is not None and value > high):
        raise ValueError(f"{name} must be a whole number {limits}, not {shown(value)}")
    return int(value)


def rounded(value: Any) -> float:
    """To 12 significant digits, so that 0.1 + 0.2 is the same point as 0.3."""
    if isinstance(value, np.float32 | np.float16):
        value = str(value)
    return float(f"{float(value):.12g}") + 0.0  # the sum turns -0.0 into 0.0


def real(name: str, value: Any, low: float, high: float, *, or_zero: bool = False) -> float:
    """A rounded number in a range."""
    if isinstance(value, float) and low <= (plain := rounded(value)) <= high:
        return plain  # the usual case, of which a sweep may have millions
    allowed = f"a number from {low:g} to {high:g}"
    if or_zero:
        allowed = f"0 or {allowed}"
    value = number(name, value, allowed)
    if not (abs(value) < 1e300 and (low <= rounded(value) <= high or (or_zero and value == 0))):
        raise ValueError(f"{name} must be {allowed}, not {shown(value)}")
    return rounded(value)


def rate(name: str, value: Any) -> float:
    """The rate of a move, which may be 0."""
    return real(name, value, MIN_RATE, MAX_RATE, or_zero=True)


def choice(name: str, value: Any, allowed: Sequence[str]) -> str:
    """One of a few names."""
    if isinstance(value, str) and value in allowed:
        return str(value)
    problem = f"{name} must be one of {', '.join(map(repr, allowed))}, not {shown(value)}"
    if not isinstance(value, str):
        raise TypeError(problem)
    close = difflib.get_close_matches(value.lower(), allowed, n=1)
    raise ValueError(problem + (f"; did you mean {close[0]!r}?" if close else ""))


def flag(name: str, value: Any) -> bool:
    """True or False."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {shown(value)}")
    return bool(value)


def is_single(value: Any) -> bool:
    """Whether it is one value, and no sequence."""
    is_scalar = isinstance(value, str | bytes) or getattr(value, "shape", None) == ()
    return is_scalar or not hasattr(value, "__len__")


def count(name: str, value: Any) -> int:
    """The values that `sweep` would give, without looking at them."""
    if is_single(value):
        return 1
    size = length_of(value)
    if not 0 < size <= MAX_SWEEP:
        raise ValueError(f"{name} must have 1 to {MAX_SWEEP:,} values, not {size:,}")
    return size


def length_of(values: Any) -> int:
    """As `len`, also of a range that is too long for that."""
    if isinstance(values, range):
        return max(0, -((values.start - values.stop) // values.step))
    return len(values)


def sweep(name: str, value: Any, check: Callable[[str, Any], Value]) -> Value | list[Value]:
    """One checked value, or a list of distinct ones if given a sequence."""
    if isinstance(value, Mapping | Set):
        raise TypeError(f"{name} must be a value or a sequence of values, not {shown(value)}")
    if is_single(value):
        return check(name, np.asarray(value)[()] if hasattr(value, "shape") else value)
    if getattr(value, "ndim", 1) != 1:
        raise ValueError(f"{name} must be a value or a flat sequence, not of shape {value.shape}")
    if count(name, value) > _LONG_SWEEP:
        for end in _extremes(value):  # so that a mistake near the end is found at once
            check(name, end)
    given = list(np.asarray(value) if hasattr(value, "shape") else value)
    # Where an arange passes through zero it leaves a residue such as 2e-16.
    largest = max((abs(each) for each in given if isinstance(each, float)), default=0.0)
    residue = min(1e-13 * largest, MIN_RATE)
    values = [
        check(name, 0.0 if isinstance(each, float) and abs(each) < residue else each)
        for each in given
    ]
    commonest, times = Counter(values).most_common(1)[0]
    if times > 1:
        raise ValueError(f"{name} repeats the value {shown(commonest)}; give each value once")
    return values


def _extremes(values: Any) -> list[Any]:
    """The least and the greatest of some numbers, unless they are what rounding left of 0."""
    array = np.asarray([values[0], values[-1]] if isinstance(values, range) else values)
    ends = [array.min(), array.max()] if array.dtype.kind in "iuf" else []
    return [end for end in ends if not abs(end) < MIN_RATE]


def listed(value: Value | list[Value]) -> list[Value]:
    """The result of `sweep`, always as a list."""
    return value if isinstance(value, list) else [value]
