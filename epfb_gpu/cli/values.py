"""Numbers and sweeps as they are typed."""

import os
from argparse import ArgumentTypeError
from decimal import Decimal, InvalidOperation
from typing import Any

from ..model.limits import MAX_SWEEP
from ..system.messages import warn

_MOST_STEPS = 10**6
ANSWERS: dict[str, bool | str] = {"auto": "auto", "true": True, "false": False}
ANSWERS |= {"yes": True, "no": False, "on": True, "off": False}


def _decimal(text: str) -> Decimal:
    try:
        value = Decimal(text.replace("−", "-"))
    except InvalidOperation:
        value = Decimal("nan")
    if not value.is_finite() or abs(value.adjusted()) > 3000:
        raise ArgumentTypeError(f"{text!r} is not a finite number")
    return value


def _plain(value: Decimal) -> int | float:
    return int(value) if value == value.to_integral_value() else float(value)


def number(text: str) -> int | float:
    """An integer with all its digits, however it is written, or else a float."""
    return _plain(_decimal(text))


def _steps(text: str) -> tuple[Decimal, Decimal, int]:
    """The first value, the step and the number of values."""
    if ":" not in text:
        return _decimal(text), Decimal(0), 1
    if text.count(":") != 2:
        raise ArgumentTypeError(f"a range is start:stop:step, not {text!r}")
    start, stop, step = map(_decimal, text.split(":"))
    if step == 0 or (stop - start) * step < 0:
        raise ArgumentTypeError(f"the step of {text!r} does not lead from its start to its stop")
    count = int((stop - start) / step) + 1
    if count > _MOST_STEPS:
        raise ArgumentTypeError(f"{text!r} has more than {_MOST_STEPS:,} values")
    if count == 1 and stop != start:
        problem = f"the step of {text} overshoots its stop, so it gives only {start}"
        meant = ""
        if step > 1 and step == int(step):
            meant = f". For {step} values, write {start}:{stop}:{(stop - start) / (step - 1):.6g}"
        warn(f"{problem}; a range is start:stop:step{meant}")
    return start, step, count


def sweep(text: str) -> Any:
    """``2``, ``2,4,9`` or ``0:1:0.1``. A trailing comma makes one value a sequence."""
    if "," not in text and ":" not in text:
        return number(text)
    parts = [_steps(part) for part in text.removesuffix(",").split(",")]
    if sum(count for _, _, count in parts) > MAX_SWEEP:
        raise ArgumentTypeError(f"{text!r} has more than {MAX_SWEEP:,} values")
    return [
        _plain(start + index * step if step else start)
        for start, step, count in parts
        for index in range(count)
    ]


def exit_rate(text: str) -> Any:
    """A sweep, or a tie to alpha."""
    return text if "alpha" in text else sweep(text)


def start(text: str) -> Any:
    """A name, or one or more positions."""
    if text[:1].isalpha():
        return text
    positions = sweep(text)
    return positions if isinstance(positions, list) else [positions]


def names(text: str) -> Any:
    """A name, or a sequence of them."""
    return listed(text) if "," in text else text


def listed(text: str) -> list[str]:
    """Names with commas between them."""
    return [each.strip() for each in text.removesuffix(",").split(",")]


def labels(text: str) -> list[str]:
    """Texts with semicolons between them, since they may have commas."""
    return [each.strip() for each in text.split(";")]


def typed_numbers(text: str) -> list[float] | None:
    """Numbers with commas between them, in place of a file's name. None for all else."""
    try:
        return None if os.path.exists(text) else [float(_decimal(x)) for x in listed(text)]
    except ArgumentTypeError:
        return None


def column(text: str) -> int | str:
    """A column, a sheet or a field, by its number or its name."""
    return int(text) if text.isdecimal() else text


def progress(text: str) -> bool | str:
    """``auto``, or a yes or no."""
    if text.lower() not in ANSWERS:
        raise ArgumentTypeError(f"must be auto, true or false, not {text!r}")
    return ANSWERS[text.lower()]
