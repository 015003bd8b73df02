"""Long stays of rods, and how far back a queue passes them. `queues` has the model."""

import math
from typing import Any, NamedTuple

from ..jit import inlined

# A sum of a few exponential stays is skewed. By its Edgeworth series, an error bar must grow by
# about this many mean stays, if a miss by four errors is to be as rare as it would be without skew.
MOST_STAYS = 4.0
SAFETY = 10.0  # the factor by which a small number of stays may be too low
FEW, _NEVER = 3.0, 1e-30  # stays, which a run may well miss altogether

# Rows of an array of stays by bond. For heads, the last is the chance that the queue grows by one
# more rod. What has reached a bond has the largest number of any stays there, and the weight.
DURATION, NUMBER, GROWTH = range(3)
_MOST, _WEIGHT = GROWTH, GROWTH + 1
REACHED_ROWS = _WEIGHT + 1


class Stays(NamedTuple):
    """Exponential stays of a mean `duration`, and the `number` that a whole run should expect.

    Their `weight` is their noise, or their bias if none will occur, in units of the duration.
    """

    duration: float
    number: float
    weight: float


@inlined
def weighed(duration: float, number: float) -> Stays:
    return Stays(duration, number, min(math.sqrt(number), SAFETY * number, MOST_STAYS))


@inlined
def allowance(stays: Stays) -> float:
    """The time by which they widen an error."""
    return stays.duration * stays.weight


@inlined
def missed(stays: Stays) -> float:
    """The time that they would add on average, if they are few."""
    return stays.duration * stays.number if stays.number < FEW else 0.0


@inlined
def worse(a: Stays, b: Stays) -> Stays:
    return b if allowance(b) > allowance(a) else a


@inlined
def lasting(stays: Stays, duration: float) -> Stays:
    return Stays(duration, stays.number, stays.weight)


@inlined
def times(stays: Stays, factor: float) -> Stays:
    return lasting(stays, stays.duration * factor)


@inlined
def at(stays: Any, bond: int) -> Stays:
    """One column of an array. There are none past either end."""
    if 0 <= bond < stays.shape[1]:
        return Stays(stays[DURATION, bond], stays[NUMBER, bond], stays[_WEIGHT, bond])
    return Stays(0.0, 0.0, 0.0)


@inlined
def reach(
    heads: Any, order: Any, step: int, per_rod: int, jam: int, least: Any, reached: Any
) -> None:
    """Pass the stays of each head towards bond 0, `step` bonds at a time and `per_rod` steps a rod.

    A head's number is of the stays that hold up one rod. The queue is sure to grow over the first
    `jam` bonds, and its number does not fall below `least`. The heads are taken in `order`, the
    longest stays first. Each bond of `reached` gets the stays with the largest `allowance`.
    """
    for head in order:
        if not heads[DURATION, head]:
            return
        growth = heads[GROWTH, head] if per_rod == 1 else heads[GROWTH, head] ** (1 / per_rod)
        number = heads[NUMBER, head] / heads[GROWTH, head]
        for x in range(head - step, -1, -step):
            if x >= jam:
                is_first = x == head - step
                number = max(number * growth, least[x] if is_first else min(number, least[x]))
            if number <= max(reached[_MOST, x], _NEVER):
                break  # longer stays reach at least as far
            reached[_MOST, x] = number
            kept = worse(at(reached, x), weighed(heads[DURATION, head], number))
            reached[DURATION, x], reached[NUMBER, x], reached[_WEIGHT, x] = kept
