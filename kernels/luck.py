"""The known noise of a wavefront's replica, for the CPU and numba.cuda.

Each crossing uses up one exponential number, and a replica makes the same number of crossings at
every bond. So a bond's *luck*, the time that its numbers add up to less the time that they would on
average, has mean 0 whatever the rods do.

``controls[replica, control]`` are numbers of mean 0. Each is either the luck of the bonds that have
its index in ``groups[table, bond]``, or a *lag*: the sum of the first ``reaches[table, control]``
``shifts``. That is the time that elapsed in a slot less the time that elapsed at the entry, whose
mean is 0 in a steady state. Where rods drop off, one control may be the luck of their lives: the
rods that were lost, less the sum of their chances of that.

``products[subensemble, part, product, position]`` are sums over replicas, in the exact pairs of
`moments`. With y the dwell at the position, u the luck of the bond out of it and z the controls,
they are of y·z, u·z, u, u·u, u·y and u·time. An array with fewer rows gets the last of these.
"""

import math
from typing import Any

from .jit import inlined
from .layout import (
    CONTROLS,
    DROP_FLOW,
    ENTRY_FLOW,
    EXIT_FLOW,
    LUCK_ALONE,
    LUCK_BY_CONTROL,
    LUCK_BY_DWELL,
    LUCK_SQUARED,
)

MEAN_DRAW = 1 / math.log(2)  # in half-lives


@inlined
def luck(replica: Any, tables: Any, draws: Any, bond: int) -> float:
    """The luck of one bond, given the replica's sums of `draws`."""
    expected = (replica.finish - replica.burn_in) * MEAN_DRAW * (1 - replica.centred)
    return (draws[bond] - expected) * tables[replica.table, bond]


@inlined
def luck_of_lives(flows: Any) -> float:
    """That of a replica with these ``flows``."""
    early = flows[0, ENTRY_FLOW] - flows[0, EXIT_FLOW] - flows[0, DROP_FLOW]
    return early + (flows[1, ENTRY_FLOW] - flows[1, EXIT_FLOW] - flows[1, DROP_FLOW])


@inlined
def multiplied(product: int, dwell: float, own: float, time: float, controls: Any) -> Any:
    """The two numbers of a product, given the position's `dwell` and its `own` luck."""
    if product < LUCK_BY_CONTROL:
        return dwell, controls[product]
    if product < LUCK_BY_CONTROL + CONTROLS:
        return own, controls[product - LUCK_BY_CONTROL]
    if product == LUCK_ALONE:
        return own, 1.0
    if product == LUCK_SQUARED:
        return own, own
    return own, dwell if product == LUCK_BY_DWELL else time
