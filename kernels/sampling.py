"""Reading a time course off its crossings, for the CPU and numba.cuda.

A crossing shows at every sample time from its own on. ``passages[replica, sample]`` counts the
exits, entries and drops that first show at a sample. ``occupied[profile, sample, position - 1]``
counts the replicas with a rod there. ``signal[replica, sample]`` is the change, since the sample
before, in the sum of ``weights[table, position]`` over the rods. Being whole numbers, all of these
can be added in any order. Arrays that were not asked for have no columns.

For the last two, each rod takes two numbers along from slot to slot: the samples that it has
*passed*, and a time up to which none is *due*. Only a crossing later than that is looked at.
"""

from typing import Any, NamedTuple

import numpy as np

from .arithmetic import add_to
from .cell import NEVER
from .clocks import Clock
from .jit import inlined
from .layout import DROPS_SO_FAR

_MARGIN = 2.0**-21  # more than a clock's error can be of its value


class Sightings(NamedTuple):
    """One replica's rows of the arrays to which a rod's stays are added."""

    occupied: Any
    weights: Any
    signal: Any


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
    while low < high:
        step = min(np.uint32(low - least), np.uint32(high - low))  # mostly there are few more
        middle = np.uint32(low + np.uint32(step >> np.uint32(1)))
        if times[middle] < time:
            low = np.uint32(middle + np.uint32(1))
        else:
            high = middle
    return low


@inlined
def note_passage(times: Any, passages: Any, column: int, time: float, least: Any) -> Any:
    """Count an exit, entry or drop. Gives its sample, which is the `least` for the next one."""
    sample = samples_before(times, time, least)
    if sample < len(times):
        add_to(passages, (sample, column), 1)
    return sample


@inlined
def note_drop(times: Any, passages: Any, time: float) -> Any:
    """Count a drop. Gives the `passed` and `due` of a ghost, which no sample sees."""
    note_passage(times, passages, DROPS_SO_FAR, time, 0)
    return np.float32(len(times)), NEVER


@inlined
def note_stay(
    replica: Any, times: Any, seen: Sightings, bond: Any, passed: Any, sample: Any
) -> Any:
    """Count a rod that crosses a bond just before a `sample`. Gives its new `passed` and `due`."""
    first = np.uint32(passed)
    if bond < len(seen.weights) and first < sample:
        add_to(seen.signal, first, seen.weights[np.uint32(bond)])
        if sample < len(times):
            add_to(seen.signal, sample, -seen.weights[np.uint32(bond)])
    if 0 < bond <= seen.occupied.shape[1]:  # it is on the lattice
        while passed < sample:  # a compiler would vectorise a loop over whole numbers, to no gain
            add_to(seen.occupied, (np.uint32(passed), np.uint32(bond - 1)), 1)
            passed += np.float32(1)
    if sample == len(times):
        return np.float32(sample), NEVER
    return np.float32(sample), np.float32((times[sample] + replica.delay) * (1 - _MARGIN))
