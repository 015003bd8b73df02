"""The table of physical parameters. Each is declared once, as a field of `Physics`.

Grids, flags, coordinates, titles, `combine`, checkpoints and the random stream read the table. The
public functions spell their signatures out, and a test holds those to it.

A new parameter is *optional*: while it has its default, it is no coordinate, is not in the record
of a call and stays out of the stream's hash. So old seeds keep their numbers, and old files still
match new runs.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any

from .arguments import choice, rate, real, whole
from .limits import MAX_LENGTH, MAX_V

ON_LATTICES = "simulate", "evolve", "exact"
ON_TRACKS = "simulate_tracks", "evolve_tracks", "exact"
SIMULATIONS = *ON_LATTICES, *ON_TRACKS, "simulate_ring"
FITS = "fit_rates", "fit_alpha"


@dataclass(frozen=True, kw_only=True)
class Parameter:
    """What there is to know of a parameter, apart from its physics.

    Attributes
    ----------
    check
        Takes the name and one value, and returns the value as a point has it.
    taken_by
        The public functions that have it. Their commands get a flag.
    label, units, symbol
        For its coordinate, and for the title of a figure.
    help
        For its flag. ``{}`` stands for the default.
    """

    default: Any
    check: Callable[[str, Any], Any]
    taken_by: tuple[str, ...]
    label: str
    units: str = "1"
    symbol: str = ""
    help: str


def _parameter(**facts: Any) -> Any:
    return field(default=facts["default"], metadata={Parameter: Parameter(**facts)})


@dataclass(frozen=True, eq=False, slots=True, kw_only=True)
class Physics:
    """A value for each parameter, in the order of the flags. `point.Point` adds the lattice."""

    k: int = _parameter(
        default=1,
        check=partial(whole, low=1, high=MAX_LENGTH),
        taken_by=SIMULATIONS + FITS,
        label="rod size k",
        units="sites",
        help="rod size ({})",
    )
    v: float = _parameter(
        default=0,
        check=partial(real, low=-MAX_V, high=MAX_V),
        taken_by=SIMULATIONS + FITS,
        label="interaction v",
        help="interaction; positive repels ({})",
    )
    model: str = _parameter(
        default="epfb",
        check=partial(choice, allowed=("epfb", "fixed")),  # `evolve` also has "deep"
        taken_by=SIMULATIONS,
        label="model",
        help="epfb or fixed ({})",
    )
    theta: float = _parameter(
        default=0.5,
        check=partial(real, low=0, high=1),
        taken_by=SIMULATIONS + FITS,
        label="share θ of the interaction that acts on making a contact",
        symbol="θ",
        help="share of v that acts on making a contact ({})",
    )
    alpha: float = _parameter(
        default=1,
        check=rate,
        taken_by=(*ON_LATTICES, *ON_TRACKS, "fit_rates"),
        label="entry rate α",
        units="1/time",
        symbol="α",
        help="entry rate ({})",
    )
    beta: float = _parameter(
        default=1,
        check=rate,
        taken_by=ON_LATTICES + ON_TRACKS,
        label="exit rate β",
        units="1/time",
        symbol="β",
        help="exit rate, 1-alpha or alpha ({}, or a track's last)",
    )
    length: int = _parameter(
        default=500,
        check=partial(whole, low=1, high=MAX_LENGTH),
        taken_by=(*ON_LATTICES, "simulate_ring"),
        label="lattice length N",
        units="sites",
        symbol="N",
        help="sites of the lattice ({})",
    )
    particles: int = _parameter(  # in a time course, those at the start, which are no sweep
        default=0,
        check=partial(whole, low=0, high=MAX_LENGTH),
        taken_by=("simulate_ring", "evolve", "evolve_tracks"),
        label="number of rods M",
        symbol="M",
        help="rods on the ring",
    )

    @property
    def extras(self) -> dict[str, Any]:
        """The optional parameters that do not have their defaults."""
        return {name: x for name in OPTIONAL if (x := getattr(self, name)) != OPTIONAL[name]}


PARAMETERS: dict[str, Parameter] = {each.name: each.metadata[Parameter] for each in fields(Physics)}

# Released datasets have these, in this order. The last four are dimensions even with one value.
_STANDARD = "beta", "length", "model", "theta", "k", "v", "alpha", "particles"
ALWAYS_DIMENSIONS = _STANDARD[-4:]
# The default of each of the others.
OPTIONAL = {name: each.default for name, each in PARAMETERS.items() if name not in _STANDARD}
DIMENSIONS = "track", *OPTIONAL, *_STANDARD


def taken_by(function: str) -> list[str]:
    """The parameters of a public function."""
    return [name for name, each in PARAMETERS.items() if function in each.taken_by]
