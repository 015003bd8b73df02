"""Reading a time course off its crossings, for the CPU and numba.cuda.

A crossing shows at every sample time from its own on. ``passages[replica, sample]`` counts the
exits, entries and drops that first show at a sample. ``occupied[profile, sample, position - 1]``
counts the replicas with a rod there. Being whole numbers, they can be added in any order.

For ``occupied``, each rod takes two numbers along from slot to slot: the samples that it has
*passed*, and a time up to which none is *due*. Only a crossing later than that is looked at.
"""

from typing import Any

import numpy as np

from .arithmetic import count_one
from .cell import NEVER
from .clocks import Clock
from .jit import inlined
from .layout import DROPS_SO_FAR

_MARGIN = 2.0**-21  # more than a clock's error can be of its value


@inlined
def time_of(replica: Any, clock: Clock) -> float:
    """A crossing's time, on the scale of the sample times."""
    return np.float64(clock.value) + np.float64(clock.error) - replica.delay


@inlined
def horizon(replica: Any, times: Any) -> Any:
    """A clock whose value is beyond this has passed every sample time."""
    return np.float32((times[len(times) - 1] + replica.delay) * (1 + _MARGIN))


@inlined
def samples_before(times: Any, time: float, least: Any) -> Any:
    """How many sample times are earlier than `time`, if that is known to be at least `least`."""
    low, high = np.uint32(least), np.uint32(len(times))
    middle = low  # mostly there are no more
    while low < high:
        if times[middle] < time:
            low = np.uint32(middle + np.uint32(1))
        else:
            high = middle
        middle = np.uint32(np.uint32(low + high) >> np.uint32(1))
    return low


@inlined
def note_passage(times: Any, passages: Any, column: int, time: float, least: Any) -> Any:
    """Count an exit, entry or drop. Gives its sample, which is the `least` for the next one."""
    sample = samples_before(times, time, least)
    if sample < len(times):
        count_one(passages, (sample, column))
    return sample


@inlined
def note_drop(times: Any, passages: Any, time: float) -> Any:
    """Count a drop. Gives the `passed` and `due` of a ghost, which no sample sees."""
    note_passage(times, passages, DROPS_SO_FAR, time, 0)
    return np.float32(len(times)), NEVER


@inlined
def note_stay(replica: Any, times: Any, occupied: Any, bond: Any, time: float, passed: Any) -> Any:
    """Count a rod at the samples before it crosses a bond. Gives its new `passed` and `due`."""
    sample = np.uint32(passed)
    if not 0 < bond <= occupied.shape[1]:  # it has not entered, or has left
        sample = samples_before(times, time, sample)
    while sample < len(times) and times[sample] < time:
        count_one(occupied, (sample, np.uint32(bond - 1)))
        sample = np.uint32(sample + np.uint32(1))
    if sample == len(times):
        return np.float32(sample), NEVER
    return np.float32(sample), np.float32((times[sample] + replica.delay) * (1 - _MARGIN))
