"""A plain simulation, one event at a time, that is fed the wavefront's random numbers."""

import math

import numpy as np

from epfb_gpu.methods.catalog import WAVEFRONT
from epfb_gpu.methods.work import Setup

from ..kernels.test_philox import ONES, plain_philox

SETUP = Setup(WAVEFRONT, 5)


def exponential(point, rod, bond):
    """The Exp(1) number of a crossing, from its address."""
    span, key = min(point.rod_size, point.positions) + 1, int(SETUP.key)
    stream, (slot, wave) = point.stream(SETUP.seed, SETUP.method.name), divmod(bond, span)
    counter = stream & ONES, slot // 4 * span + wave, rod + slot, stream >> 32
    word = plain_philox(counter, (key & ONES, key >> 32), 7)[slot % 4]
    return -math.log((word & 0x7FFFFFFF | 1) / 2**31)


def crossing_times(point, rods, start=(), until=math.inf):
    """Times ``[rod, bond]``: each move uses up its number at its momentary rate.

    A crossing has time 0 if the rod starts beyond it, and infinity if it is not made.
    """
    k, growth = (1, point.k - 1) if point.model == "deep" else (point.k, 0)
    last = [point.length - k + 1 + growth * rod for rod in range(rods)]
    at = [*map(int, start), *[0] * (rods - len(start))]
    left = [exponential(point, rod, at[rod]) for rod in range(rods)]
    times, now = np.where(np.arange(last[-1] + 1) < np.c_[at], 0, math.inf), 0.0

    def base(rod):
        if at[rod] in (0, last[rod]):
            return point.beta if at[rod] else point.alpha
        return 1 if point.hop_rates is None else point.hop_rates[at[rod] - 1]

    while now < until:
        rates = {}
        for rod in (rod for rod in range(rods) if at[rod] <= last[rod]):
            ahead = at[rod - 1] - at[rod] if rod and at[rod - 1] <= last[rod - 1] else math.inf
            touched = rod + 1 < rods and at[rod + 1] > 0 and at[rod] - at[rod + 1] == k
            if ahead > k and base(rod):
                rates[rod] = base(rod) * point.make ** (ahead == k + 1) * point.release**touched
        if not rates:
            break
        mover = min(rates, key=lambda rod: left[rod] / rates[rod])
        wait = left[mover] / rates[mover]
        now += wait
        for rod, rate in rates.items():
            left[rod] -= rate * wait
        times[mover, at[mover]] = now
        at[mover] += 1
        left[mover] = exponential(point, mover, at[mover])
    return times
