"""The methods that there are."""

from ..model.geometries import Geometry
from .bkl import Bkl
from .method import Method
from .scouts import Scouts
from .wavefront import Wavefront

WAVEFRONT, BKL = Wavefront(), Bkl()
METHODS: dict[str, Method] = {method.name: method for method in (WAVEFRONT, BKL)}  # fastest first
SCOUTS = Scouts()  # they measure the burn-in, whatever the method


def able_to_run(geometry: Geometry, in_time: bool) -> list[Method]:
    """The methods for a steady state or a time course, the fastest first."""
    return [
        method
        for method in METHODS.values()
        if (method.runs_rings or not geometry.periodic) and (method.samples_times or not in_time)
    ]
