"""The methods that there are."""

from ..model.geometries import Geometry
from .bkl import Bkl
from .method import Method
from .scouts import Scouts
from .transient import Transient
from .wavefront import Wavefront

WAVEFRONT, BKL = Wavefront(), Bkl()
METHODS: dict[str, Method] = {method.name: method for method in (WAVEFRONT, BKL)}  # fastest first
SCOUTS = Scouts()  # they measure the burn-in, whatever the method
TRANSIENT = Transient()  # the wavefront again, for time courses


def able_to_run(geometry: Geometry, in_time: bool) -> list[Method]:
    """The methods for a steady state or a time course, the fastest first."""
    methods = (TRANSIENT, BKL) if in_time else METHODS.values()
    return [method for method in methods if method.runs_rings or not geometry.periodic]
