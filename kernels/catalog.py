"""Which GPU kernels there are, what they take, and their C++ source. Imports nothing from CUDA.

Each kernel exists twice, as ``numba_cuda/NAME.py`` and as ``cuda_cpp/NAME.cu``. Both have the
parameters that are declared here, by these names. In C++ an array is a pointer followed by the
sizes of all its axes but the first: ``dwell`` comes with ``dwell_halves`` and ``dwell_bonds``.
"""

import functools
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from . import layout
from .layout import ATTRACTIVE, FREE, MIXED, REPLICA, REPULSIVE
from .moments import MOMENTS

WARP = 32
# In a block. Rods that do more than hop need over the 128 registers that the first would leave.
MOST_THREADS, MOST_WITH_MOVES = 512, 256

# Where a wave is kept: in the registers of one warp, in those of a block, or in global memory.
IN_WARP, IN_BLOCK, IN_MEMORY = range(3)

EXTRAS = "extras"  # the switch for rods that do more than enter, hop forward and leave

_KINDS = {FREE: "free", REPULSIVE: "repulsive", ATTRACTIVE: "attractive", MIXED: "mixed"}
_HOMES = {IN_WARP: "warp", IN_BLOCK: "block", IN_MEMORY: "memory"}
_C_TYPES = {"uint64": "uint64", "int64": "int64", "int32": "int", "float64": "double"}
_INCLUDE = re.compile(r'^#include "(.+)"$', re.MULTILINE)


class Argument(NamedTuple):
    """A C-contiguous array with these axes, or a scalar if there are none.

    If it belongs to a `switch`, it has no columns unless that is on.
    """

    name: str
    dtype: type | np.dtype
    axes: tuple[str, ...] = ()
    switch: str = ""


class Variant(NamedTuple):
    """The constants for which the wavefront is compiled: the sign of v, and the wave's home."""

    kind: int
    home: int


class Kernel(NamedTuple):
    """One compiled function, with the switches that are `on`.

    A switch compiles in a measurement or some moves. Most have arrays, and `bare` ones do not.
    """

    name: str
    parameters: tuple[Argument, ...]
    variant: Variant | None = None
    on: tuple[str, ...] = ()
    bare: tuple[str, ...] = ()

    def __str__(self) -> str:
        name = self.name
        if self.variant:
            name += f"_{_KINDS[self.variant.kind]}_{_HOMES[self.variant.home]}"
        return "_".join([name, *self.on])

    @property
    def switchable(self) -> tuple[str, ...]:
        """The switches that it has."""
        return *dict.fromkeys(each.switch for each in self.parameters if each.switch), *self.bare

    @property
    def switches(self) -> dict[str, bool]:
        """What its ``variant`` in Python takes. C++ has them as constants, in capitals."""
        return {f"with_{name}": name in self.on for name in self.switchable}

    @property
    def launch_bounds(self) -> tuple[int, int]:
        """The most threads, and that one such block on a multiprocessor is enough.

        Left to choose, the assembler spills registers to make room for more.
        """
        has_moves = {EXTRAS, "drops", "paused"} & {*self.on}
        return MOST_WITH_MOVES if has_moves else MOST_THREADS, 1

    def unused_arrays(self, replicas: int) -> dict[str, np.ndarray]:
        """What it takes for the switches that are off."""
        sizes = {"replicas": replicas, "halves": 2, "sides": 2}
        return {
            each.name: np.zeros([sizes.get(axis, 0) for axis in each.axes], each.dtype)
            for each in self.parameters
            if each.switch and each.switch not in self.on
        }


_REPLICAS = Argument("replicas", REPLICA, ("replicas",))
_TABLES = Argument("tables", np.float32, ("tables", "bonds"))
_KEY = Argument("key", np.uint64)
_STARTS = Argument("starts", np.int32, ("starts", "rods"))
_TIMES = Argument("times", np.float64, ("times",))
_OCCUPIED = Argument("occupied", np.int32, ("profiles", "times", "sites"))
_WEIGHTS = Argument("weights", np.int64, ("tables", "bonds"))
_SIGNAL = Argument("signal", np.int64, ("replicas", "times"))
_WORKSPACES = Argument("workspaces", np.float32, ("replicas", "size"))
_GAPS = Argument("gaps", np.float32, ("replicas", "slots"))
_DWELL = Argument("dwell", np.float64, ("replicas", "halves", "bonds"))
_CONTACTS = Argument("contacts", np.float64, _DWELL.axes, "contacts")
_DRAWS = Argument("draws", np.float64, ("replicas", "bonds"))
_SHIFTS = Argument("shifts", np.float64, ("replicas", "slots"))
_BOUNDS = Argument("bounds", np.int64, ("bounds",))
_CONTROLS = Argument("controls", np.float64, ("replicas", "controls"))
_TOTALS = Argument("totals", np.float64, ("replicas", "halves", "columns"))
_FLOWS = Argument("flows", np.float64, _TOTALS.axes)
_DROPS = Argument("drops", np.float64, _DWELL.axes, "drops")
_PAUSED = Argument("paused", np.float64, _DWELL.axes, "paused")
_SITES = Argument("sites", np.float32, ("tables", "numbers", "cells"))
_LIVES = Argument("lives", np.float32, _GAPS.axes, "drops")


@functools.cache
def wavefront(kind: int, home: int, on: tuple[str, ...] = ()) -> Kernel:
    """The wavefront's kernel for one sign of v and one home of the wave."""
    parameters = (
        _REPLICAS,
        _TABLES,
        _STARTS,
        _KEY,
        Argument("start", np.int64),
        Argument("stop", np.int64),
        _GAPS,
        Argument("recent", np.float32, ("replicas", "bonds")),
        _DWELL,
        Argument("recent_draws", np.float32, ("replicas", "bonds")),
        _DRAWS,
        _SHIFTS,
        Argument("recent_contacts", np.float32, ("replicas", "bonds"), "contacts"),
        _CONTACTS,
        Argument("recent_drops", np.float32, ("replicas", "bonds"), "drops"),
        _DROPS,
        Argument("recent_paused", np.float32, ("replicas", "bonds"), "paused"),
        _PAUSED,
        _SITES,
        _LIVES,
        Argument("reached", np.float32, ("replicas", "cells"), "drops"),
        _FLOWS._replace(switch="drops"),
        _WORKSPACES,
    )
    return Kernel("wavefront", parameters, Variant(kind, home), on)


@functools.cache
def transient(kind: int, home: int, on: tuple[str, ...] = ()) -> Kernel:
    """The wavefront's kernel for time courses, for one sign of v and one home of the wave."""
    parameters = (
        _REPLICAS,
        _TABLES,
        _STARTS,
        _KEY,
        Argument("start", np.int64),
        Argument("stop", np.int64),
        _TIMES,
        Argument("crossings", np.float32, ("replicas", "parts", "slots")),
        Argument("passed", np.float32, ("replicas", "slots")),
        Argument("passages", np.int64, ("replicas", "times", "columns")),
        _OCCUPIED,
        _WEIGHTS,
        _SIGNAL,
        Argument("ended", np.int32, ("replicas",)),
        _SITES,
        _LIVES,
        Argument("trail", np.float32, ("replicas", "rows", "slots"), "drops"),
        _WORKSPACES,
    )
    return Kernel("transient", parameters, Variant(kind, home), on, bare=("paused",))


BKL = Kernel(
    "bkl",
    (
        _REPLICAS,
        Argument("rates", np.float64, ("tables", "rows", "columns")),
        Argument("factors", np.float64, ("tables", "columns")),
        _KEY,
        Argument("stop", np.int64),
        Argument("resumes", np.int64),
        _TIMES,
        Argument("cursors", np.int64, ("replicas", "columns")),
        Argument("clocks", np.float64, ("replicas",)),
        Argument("positions", np.int64, ("replicas", "rods")),
        Argument("since", np.float64, ("replicas", "rods")),
        Argument("links", np.int32, ("replicas", "sides", "rods"), EXTRAS),
        Argument("halted", np.int32, ("replicas", "rods"), EXTRAS),
        _FLOWS._replace(switch=EXTRAS),
        _DWELL,
        _CONTACTS,
        _DROPS,
        _PAUSED,
        Argument("samples", np.int64, ("replicas", "times", "columns")),
        Argument("snapshots", np.int64, ("replicas", "times", "rods")),
        _OCCUPIED,
        _WEIGHTS,
        _SIGNAL,
        Argument("trees", np.float64, ("replicas", "nodes")),
    ),
)
TOTALS = Kernel(
    "totals",
    (
        _REPLICAS,
        _DWELL,
        _DROPS._replace(switch=""),
        _TOTALS,
        Argument("exits", np.float64, ("replicas", "halves")),
        _FLOWS,
    ),
)
SUMS = Kernel(
    "sums",
    (
        _BOUNDS,
        _DWELL,
        _TOTALS,
        Argument("moments", np.float64, ("subensembles", "parts", "moments", "columns")),
    ),
)
CONTROLS = Kernel(
    "controls",
    (
        _REPLICAS,
        _TABLES,
        Argument("groups", np.int32, ("tables", "bonds")),
        Argument("reaches", np.int32, ("tables", "controls")),
        _DRAWS,
        _SHIFTS,
        _FLOWS,
        _CONTROLS,
    ),
)
PRODUCTS = Kernel(
    "products",
    (
        _REPLICAS,
        _TABLES,
        _BOUNDS,
        _DWELL,
        _DRAWS,
        _TOTALS,
        _CONTROLS,
        Argument("products", np.float64, ("subensembles", "parts", "products", "positions")),
    ),
)
MEET = Kernel(
    "meet",
    (
        _REPLICAS,
        Argument("pairs", np.int64),
        Argument("look", np.int64),
        Argument("tolerance", np.float32),
        _GAPS,
        Argument("met", np.int64, ("replicas",)),
    ),
)
TRIM = Kernel(
    "trim",
    (
        Argument("padded", np.uint32, ("lines", "words")),
        _BOUNDS,
        Argument("trimmed", np.uint32, ("words",)),
    ),
)
PROBE = Kernel("probe", (_KEY, Argument("words", np.uint32, ("words",))))
_WAVES = [of(kind, home) for of in (wavefront, transient) for home in _HOMES for kind in _KINDS]
_FATED = [of(FREE, home) for of in (wavefront, transient) for home in _HOMES]  # which need v = 0
# Each with none of its switches on, with all, and with some of the sets between.
KERNELS = (
    *(*_WAVES, BKL),
    *(each._replace(on=("contacts",)) for each in (*_WAVES, BKL) if "contacts" in each.switchable),
    *(of(FREE, IN_WARP, (on,)) for of in (wavefront, transient) for on in ("drops", "paused")),
    *(each._replace(on=each.switchable) for each in (*_FATED, BKL)),
    *(TOTALS, SUMS, CONTROLS, PRODUCTS, MEET, TRIM, PROBE),
)


def _preamble(kernel: Kernel) -> str:
    """The record and the constants, written from their Python definitions so that they agree."""
    numbers = {name: each for name, each in vars(layout).items() if isinstance(each, int)}
    numbers |= {"WARP": WARP, "MOST_THREADS": kernel.launch_bounds[0], "MOMENTS": MOMENTS}
    numbers |= {"IN_WARP": IN_WARP, "IN_MEMORY": IN_MEMORY}
    if kernel.variant:
        numbers |= {"KIND": kernel.variant.kind, "HOME": kernel.variant.home}
    numbers |= {name.upper(): int(is_on) for name, is_on in kernel.switches.items()}
    record: np.dtype = REPLICA
    return "\n".join(
        [
            "typedef long long int64;",
            "typedef unsigned long long uint64;",
            "#define INLINED static __device__ __forceinline__",
            *(f"constexpr int {name} = {each};" for name, each in numbers.items()),
            "struct Replica {",
            *(f"  {_C_TYPES[record[name].name]} {name};" for name in record.names or ()),
            "};",
            f'static_assert(sizeof(Replica) == {record.itemsize}, "see layout.py");\n',
        ]
    )


def _read(name: str, texts: dict[str, str]) -> None:
    """Add a file to `texts`, after those that it includes."""
    text = (Path(__file__).parent / "cuda_cpp" / name).read_text("utf-8")
    for header in _INCLUDE.findall(text):
        _read(header, texts)
    texts.setdefault(name, _INCLUDE.sub("", text))


def source(kernel: Kernel) -> str:
    """The kernel as one text without includes, so that CuPy's cache notices every edit."""
    texts: dict[str, str] = {}
    _read(f"{kernel.name}.cu", texts)
    return _preamble(kernel) + "".join(f'#line 1 "{name}"\n{text}' for name, text in texts.items())
