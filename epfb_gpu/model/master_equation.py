"""The exact steady state of a small lattice.

If rods only hop, every event adds 1 to the sum of their positions modulo P + 1, so the sequence of
states cycles through P + 1 classes, or on a ring through N. Watching it once a cycle leaves a much
smaller chain on a single class. Other moves break that order, and the whole chain is solved.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from . import stationary
from .observables import DEPARTURES, DROPS, ENTRIES, EXITS
from .point import Point
from .ring_states import RingStates
from .states import States, drop_rates


class Solution(NamedTuple):
    """A steady state.

    Attributes
    ----------
    flows
        Each of `observables.FLOWS`, per unit time. A ring's exits are its cycles of net hops.
    profile
        The probability of a rod at each position 1 … P.
    rods, chances
        `States.rods`, and the probability of each state.
    """

    flows: dict[str, float]
    profile: np.ndarray
    rods: np.ndarray
    chances: np.ndarray


def steady_state(point: Point) -> Solution:
    """Solve the master equation of a point that is not at rest."""
    is_ring = point.geometry.periodic
    states = RingStates(point) if is_ring else States(point)
    rods, hops, (back, *others) = states.rods, states.hops(), states.other_moves()
    source, target, rate = map(np.concatenate, zip(hops, back, *others, strict=True))
    total_rate = np.bincount(source, rate, len(rods))
    jumps = sparse.csr_array((rate / total_rate[source], (source, target)), (len(rods),) * 2)
    visits: np.ndarray | None
    if point.only_hops:
        classes = point.length if is_ring else point.period
        visits = stationary.visits_per_cycle(jumps, rods.sum(axis=1) % classes)
    elif (visits := stationary.visits(jumps)) is None:
        raise ValueError(
            f"the rates at length={point.length} with k={point.k} are too unlike for the exact "
            f"solver, which takes any rates only up to {stationary.MOST_DENSE:,} states and has "
            f"{len(rods):,} here: shorten the lattice, or use simulate"
        )
    times = np.divide(visits, total_rate, out=0 * visits, where=visits > 0)
    chances = times / times.sum()

    count = np.count_nonzero(rods, axis=1)
    gain, flux = count[hops.target] - count[hops.source], chances[hops.source] * hops.rate
    exits, drops = flux[gain < 0].sum(), chances @ drop_rates(point, rods).sum(axis=1)
    if is_ring:
        exits = (flux.sum() - chances[back.source] @ back.rate) / point.period
    flows = {EXITS: exits, ENTRIES: flux[gain > 0].sum(), DROPS: drops, DEPARTURES: exits + drops}
    profile = np.bincount(np.abs(rods).ravel(), np.repeat(chances, rods.shape[1]))[1:]
    return Solution(flows, profile, rods, chances)
