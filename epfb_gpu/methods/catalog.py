"""The methods that there are, and which of them runs a point."""

from collections.abc import Sequence

from ..measurements.measurement import Measurement
from ..model.point import Point
from .bkl import Bkl
from .brackets import Brackets
from .method import Method
from .scouts import Scouts
from .transient import Transient
from .wavefront import Wavefront

WAVEFRONT, BKL = Wavefront(), Bkl()
METHODS: dict[str, Method] = {method.name: method for method in (WAVEFRONT, BKL)}  # fastest first
SCOUTS, BRACKETS = Scouts(), Brackets()  # they measure the burn-in, whatever the method
TRANSIENT = Transient()  # the wavefront again, for time courses
IN_TIME: dict[str, Method] = {method.name: method for method in (TRANSIENT, BKL)}

Shares = dict[Method, dict[int, Point]]  # each method's points, by their places in the sweep


def shared_out(
    points: list[Point], methods: Sequence[Method], measurements: tuple[Measurement, ...] = ()
) -> Shares:
    """Give each point to the first of the methods that supports it."""
    shares: Shares = {method: {} for method in methods}
    for index, point in enumerate(points):
        for method, share in shares.items():
            if method.supports(point, measurements):
                share[index] = point
                break
        else:
            reasons = [(each.name, each.supports(point, measurements).reason) for each in methods]
            problem = "; ".join(f"method {name!r} cannot run this: {why}" for name, why in reasons)
            raise ValueError(problem + ("; use method='auto'" if len(methods) == 1 else ""))
    return {method: share for method, share in shares.items() if share}
