"""Which GPU kernels there are, and their CUDA C++ source. Imports nothing from CUDA.

Each kernel exists twice, in ``NAME_cuda.py`` for numba.cuda and in ``NAME.cu`` for CuPy. Both take
the same arguments, except that in C++ an array is a pointer followed by its ``shape[1:]``.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from . import layout
from .layout import ATTRACTIVE, FREE, REPULSIVE
from .moments import MOMENTS

WARP = 32
MOST_THREADS = 512
# Kernels declare that they need only one such block on a multiprocessor. Left to choose, the
# assembler spills registers to make room for more.
LAUNCH_BOUNDS = MOST_THREADS, 1

# Where a wave is kept: in the registers of one warp, in those of a block, or in global memory.
IN_WARP, IN_BLOCK, IN_MEMORY = range(3)

_KINDS = {FREE: "free", REPULSIVE: "repulsive", ATTRACTIVE: "attractive"}
_HOMES = {IN_WARP: "warp", IN_BLOCK: "block", IN_MEMORY: "memory"}
_HEADERS = {
    "wavefront": ("philox", "cell", "wave"),
    "bkl": ("philox", "rods", "tree"),
    "probe": ("philox",),
}
_C_TYPES = {"uint64": "uint64", "int64": "int64", "int32": "int", "float64": "double"}


class Kernel(NamedTuple):
    """One compiled function. Only the wavefront has variants: by sign of v, and by home."""

    name: str
    kind: int = FREE
    home: int = IN_WARP

    def __str__(self) -> str:
        if self.name == "wavefront":
            return f"wavefront_{_KINDS[self.kind]}_{_HOMES[self.home]}"
        return self.name


BKL, TOTALS, SUMS, PROBE = map(Kernel, ("bkl", "totals", "sums", "probe"))
KERNELS = (
    *(Kernel("wavefront", kind, home) for home in _HOMES for kind in _KINDS),
    *(BKL, TOTALS, SUMS, PROBE),
)


def _preamble(kernel: Kernel) -> str:
    """The record and the constants, written from their Python definitions so that they agree."""
    numbers = {name: each for name, each in vars(layout).items() if isinstance(each, int)}
    numbers |= {"WARP": WARP, "MOST_THREADS": MOST_THREADS, "MOMENTS": MOMENTS}
    numbers |= {"IN_WARP": IN_WARP, "IN_MEMORY": IN_MEMORY, "KIND": kernel.kind}
    numbers |= {"HOME": kernel.home}
    record: np.dtype = layout.REPLICA
    return "\n".join(
        [
            "typedef long long int64;",
            "typedef unsigned long long uint64;",
            "#define INLINED static __device__ __forceinline__",
            "constexpr unsigned ALL_LANES = 0xFFFFFFFF;",
            *(f"constexpr int {name} = {each};" for name, each in numbers.items()),
            "struct Replica {",
            *(f"  {_C_TYPES[record[name].name]} {name};" for name in record.names or ()),
            "};",
            f'static_assert(sizeof(Replica) == {record.itemsize}, "see layout.py");\n',
        ]
    )


def source(kernel: Kernel) -> str:
    """The kernel as one text without includes, so that CuPy's cache notices every edit."""
    names = [*(f"{header}.cuh" for header in _HEADERS.get(kernel.name, ())), f"{kernel.name}.cu"]
    texts = ((name, Path(__file__).with_name(name).read_text("utf-8")) for name in names)
    return _preamble(kernel) + "".join(f'#line 1 "{name}"\n{text}' for name, text in texts)
