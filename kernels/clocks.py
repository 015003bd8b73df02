"""Crossing times counted from time 0, for scalars on the GPU and vectors on the CPU.

A time course needs the times themselves, and a short wait must still count after a long one. So a
time is the sum of two float32 numbers, kept by Kahan's summation: 48 bits, without the float64
arithmetic that is slow on most graphics cards. A cell's time is the later of two earlier ones plus
a wait that is not negative, so rounding cannot put a crossing before one that it depends on.
"""

from typing import Any, NamedTuple

import numpy as np

from .arithmetic import above_zero, where_positive
from .jit import inlined

# The half-life of a bond whose rate is 0. It is crossed at minus this, after every sample time.
CLOSED = np.float32(-(2.0**64))
# The mean of the draws that round to 0. With this in their place, nothing moves at time 0 itself.
_LEAST_DRAW = np.float32(2e-8)


class Clock(NamedTuple):
    """A time, and what rounding has left out of it."""

    value: Any
    error: Any


@inlined
def difference(a: Clock, b: Clock) -> Any:
    """``a - b``, in float32."""
    return (a.value - b.value) + (a.error - b.error)


@inlined
def either(test: Any, a: Clock, b: Clock) -> Clock:
    """`a` if the number `test` is positive, and otherwise `b`."""
    return Clock(where_positive(test, a.value, b.value), where_positive(test, a.error, b.error))


@inlined
def ready_at(arrived: Clock, freed: Clock, half_life: Any) -> Clock:
    """When a crossing becomes possible: its rod has arrived, and the leader has freed the way."""
    later = either(difference(freed, arrived), freed, arrived)
    return Clock(max(later.value, -half_life), later.error)


@inlined
def positive(drawn: Any) -> Any:
    """A draw that is never 0."""
    return max(drawn, _LEAST_DRAW)


@inlined
def finite(half_life: Any) -> Any:
    """The half-life to wait by. A `CLOSED` bond has done its waiting in `ready_at`."""
    return above_zero(half_life)


@inlined
def after(clock: Clock, wait: Any) -> Clock:
    """A later time."""
    term = wait + clock.error
    value = clock.value + term
    return Clock(value, term - (value - clock.value))
