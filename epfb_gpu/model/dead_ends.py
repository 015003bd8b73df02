"""Refusing the points that have no steady state, or more than one."""

import numpy as np

from .point import Point


def check_has_steady_state(point: Point) -> None:
    """Raise `ValueError` if the point jams for ever in a way that depends on chance."""
    if point.only_hops or not (point.alpha or point.attach or point.geometry.periodic):
        return
    is_hit = (np.arange(point.positions) >= point.k) & (point.alpha > 0)
    relief = point.by_position("drop_off") + is_hit * point.by_position("drop_off_hit")
    stuck = (point.by_position("pause") > 0) & (point.by_position("unpause") + relief == 0)
    if stuck.any():
        raise ValueError(
            f"unpause=0 has no steady state: a rod that pauses at position {stuck.argmax() + 1} "
            "stays for ever, and the lattice jams; give unpause or drop_off a rate above 0"
        )
    fills = point.alpha or point.by_position("attach")[0]
    drains = point.beta or point.by_position("drop_off")[-1]
    if not (fills or drains or point.geometry.periodic or (point.at_rest and not point.backward)):
        raise ValueError(
            "alpha=0 with beta=0 has no single steady state here, since rods can neither attach "
            "at the first position nor drop off from the last; give one of those a rate above 0"
        )
