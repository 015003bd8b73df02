"""Starting the wavefront with rods on the lattice, for the CPU and numba.cuda.

Rods are numbered from the leading one, and ``starts[replica.start]`` has the positions of the first
``replica.particles`` of them. In cycle ``c``, slot ``i`` belongs to rod ``c - i``. A crossing is
*idle* if there is no such rod, or if the rod started beyond that bond: its half-life is 0, so it
fires at time 0. A bond that has been opened for one rod stays open for all behind it.
"""

from typing import Any

from .jit import inlined


@inlined
def bonds_to_open(replica: Any, starts: Any, slot: Any, rod: Any) -> tuple[int, int]:
    """The range of a slot's bonds that a rod has to cross."""
    position = starts[replica.start, rod] if rod < replica.particles else 0
    first = slot * replica.span
    return max(first, position), min(first + replica.span, replica.bonds)
