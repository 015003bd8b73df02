"""The table of physical parameters. Each is declared once, as a field of `Physics`.

Grids, flags, coordinates, titles, `combine`, checkpoints and the random stream read the table. The
public functions spell their signatures out, and a test holds those to it.

A new parameter is *optional*: while it has its default, it is no coordinate, is not in the record
of a call and stays out of the stream's hash. So old seeds keep their numbers, and old files still
match new runs.
"""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from functools import partial
from operator import attrgetter
from typing import Any

import numpy as np

from .arguments import choice, rate, real, whole
from .limits import MAX_LENGTH, MAX_RATE, MAX_V, MIN_RATE

ON_LATTICES = "simulate", "evolve", "exact"
ON_TRACKS = "simulate_tracks", "evolve_tracks", "exact"
WITH_ENDS = *ON_LATTICES, *ON_TRACKS, "simulate_cell"
ON_RINGS = "simulate_ring", "evolve_ring", "exact"
SIMULATIONS = *WITH_ENDS, *ON_RINGS
FITS = "fit_rates", "fit_alpha", "fit_codons"


class BySite:
    """A rate that differs along a track, in place of one number. It prints as its hash."""

    def __init__(self, values: np.ndarray) -> None:
        self.values = values
        self._hash = hashlib.sha256(values.astype("<f8").tobytes()).hexdigest()

    def __repr__(self) -> str:
        return f"<by site, {self._hash[:16]}>"


Rate = float | BySite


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
    by_site
        Whether each track may have a number of its own, or one for each position.
    """

    default: Any
    check: Callable[[str, Any], Any]
    taken_by: tuple[str, ...]
    label: str
    units: str = "1"
    symbol: str = ""
    help: str
    by_site: bool = False


def _parameter(**facts: Any) -> Any:
    return field(default=facts["default"], metadata={Parameter: Parameter(**facts)})


def _rate_of(move: str, default: float = 0, taken_by: tuple[str, ...] = WITH_ENDS) -> Any:
    words = {"label": f"rate of {move}", "help": f"rate of {move} ({{}})", "units": "1/time"}
    return _parameter(default=default, check=rate, taken_by=taken_by, by_site=True, **words)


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
        check=partial(real, low=-1e12, high=1e12),  # `MAX_EXPONENT` limits it, together with v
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
        taken_by=WITH_ENDS,
        label="exit rate β",
        units="1/time",
        symbol="β",
        help="exit rate, 1-alpha or alpha ({}, or a track's last)",
    )
    length: int = _parameter(
        default=500,
        check=partial(whole, low=1, high=MAX_LENGTH),
        taken_by=(*ON_LATTICES, *ON_RINGS),
        label="lattice length N",
        units="sites",
        symbol="N",
        help="sites of the lattice ({})",
    )
    particles: int = _parameter(  # on an open lattice, those at the start, which are no sweep
        default=0,
        check=partial(whole, low=0, high=MAX_LENGTH),
        taken_by=(*ON_RINGS, "evolve", "evolve_tracks"),
        label="number of rods M",
        symbol="M",
        help="rods on the ring",
    )
    drop_off: Rate = _rate_of("dropping off")
    drop_off_hit: Rate = _rate_of("dropping off when hit")
    drop_off_blocked: Rate = _rate_of("dropping off when blocked")
    attach: Rate = _rate_of("attaching")
    backward: Rate = _rate_of("hopping back", taken_by=SIMULATIONS)
    pause: Rate = _rate_of("pausing", taken_by=SIMULATIONS)
    unpause: Rate = _rate_of("ending a pause", default=1, taken_by=SIMULATIONS)
    slide: float | None = _parameter(
        default=None,
        check=partial(real, low=MIN_RATE, high=MAX_RATE),
        taken_by=SIMULATIONS,
        label="factor on a hop between two contacts",
        help="factor on a hop between two contacts (the product of both)",
    )

    @property
    def extras(self) -> dict[str, Any]:
        """The optional parameters that do not have their defaults."""
        if (values := _optional_values(self)) == _DEFAULTS:
            return {}
        return {name: x for name, x in zip(OPTIONAL, values, strict=True) if x != OPTIONAL[name]}


PARAMETERS: dict[str, Parameter] = {each.name: each.metadata[Parameter] for each in fields(Physics)}

# Released datasets have these, in this order. A ring's density may stand for its particles.
_STANDARD = "beta", "length", "model", "theta", "k", "v", "alpha", "particles", "density"
ALWAYS_DIMENSIONS = _STANDARD[4:]  # even with one value
# The default of each of the others.
OPTIONAL = {name: each.default for name, each in PARAMETERS.items() if name not in _STANDARD}
_optional_values, _DEFAULTS = attrgetter(*OPTIONAL), tuple(OPTIONAL.values())
DIMENSIONS = "track", *OPTIONAL, *_STANDARD
BY_SITE = tuple(name for name, each in PARAMETERS.items() if each.by_site)
DROP_OFFS = "drop_off", "drop_off_hit", "drop_off_blocked"
TURNOVER = *DROP_OFFS, "attach"  # with these, the entries and the exits are no longer as many


def taken_by(function: str) -> list[str]:
    """The parameters of a public function."""
    return [name for name, each in PARAMETERS.items() if function in each.taken_by]
