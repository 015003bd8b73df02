"""From the physical arguments of a call to a validated grid of points."""

import hashlib
import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from functools import partial
from typing import Any

import numpy as np

from . import arguments
from .arguments import MAX_LENGTH, MAX_RATE, MIN_RATE, listed, shown
from .point import Point

MAX_V = 30
MAX_EXPONENT = 40  # of a contact factor; products with the rates then stay within float32

_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "beta": arguments.rate,
    "length": partial(arguments.whole, low=1, high=MAX_LENGTH),
    "theta": partial(arguments.real, low=0, high=1),
    "k": partial(arguments.whole, low=1, high=MAX_LENGTH),
    "v": partial(arguments.real, low=-MAX_V, high=MAX_V),
    "alpha": arguments.rate,
    "particles": partial(arguments.whole, low=0, high=MAX_LENGTH),
}
# The order of the dimensions. The last four are dimensions even when given one value.
DIMENSIONS = ("track", "beta", "length", "model", "theta", "k", "v", "alpha", "particles")
ALWAYS = DIMENSIONS[-4:]
_TIES: dict[str, Callable[[float], float]] = {
    "alpha": lambda alpha: alpha,
    "1-alpha": lambda alpha: arguments.rounded(1 - Decimal(repr(alpha))),
}


@dataclass(frozen=True)
class Grid:
    """The points of a sweep, in the order of a C array.

    Attributes
    ----------
    call
        The checked arguments, as JSON can hold them.
    axes
        The values along each dimension.
    scalars
        Parameters with a single value.
    tied
        Parameters that vary along another's dimension, as (dimension, values).
    tracks
        Each track's site rates, if there are any.
    """

    call: dict[str, Any]
    axes: dict[str, list[Any]]
    scalars: dict[str, Any]
    tied: dict[str, tuple[str, list[float]]] = field(default_factory=dict)
    tracks: dict[str, np.ndarray] = field(default_factory=dict)
    particles: int = 0

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes.values()))

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def ring(self) -> bool:
        return "particles" in self.axes

    @property
    def profile_shape(self) -> tuple[int, int]:
        """Rows and sites of the profiles. Tracks lie end to end in a row."""
        if self.tracks:
            return self.size // len(self.tracks), sum(map(len, self.tracks.values()))
        return self.size, 0 if self.ring else max(self.values("length")) - min(self.values("k")) + 1

    def values(self, name: str) -> list[Any]:
        """Every value that a parameter takes."""
        return self.axes[name] if name in self.axes else [self.scalars[name]]

    def points(self) -> Iterator[Point]:
        for indices in itertools.product(*map(range, self.shape)):
            at = dict(zip(self.axes, indices, strict=True))
            given = {"particles": self.particles, "ring": self.ring, **self.scalars}
            given |= {name: self.axes[name][index] for name, index in at.items()}
            given |= {name: values[at[along]] for name, (along, values) in self.tied.items()}
            if self.tracks:
                rates = self.tracks[given.pop("track")]
                given.setdefault("beta", float(rates[-1]))
                given |= {"length": len(rates) + given["k"] - 1, "hop_rates": rates[:-1]}
            yield Point(**given)


def _grid(given: dict[str, Any], models: tuple[str, ...], **extra: Any) -> Grid:
    """Check each parameter, and then the limits that involve several."""
    checks = _CHECKS | {"model": partial(arguments.choice, allowed=models)}
    tied = extra.setdefault("tied", {})
    call: dict[str, Any] = {}
    tie = given.pop("beta") if isinstance(given.get("beta"), str) else None
    axes, scalars = ({"track": list(extra["tracks"])} if "tracks" in extra else {}), {}
    for name in DIMENSIONS:
        if name in given:
            call[name] = value = arguments.sweep(name, given[name], checks[name])
            if isinstance(value, list) or name in ALWAYS:
                axes[name] = listed(value)
            else:
                scalars[name] = value
    if tie is not None:
        along, alphas = tied.get("alpha") or ("alpha", axes["alpha"])
        call["beta"] = tie = tie.replace(" ", "")
        tied["beta"] = along, _tied_beta(tie, alphas)
    grid = Grid(call, axes, scalars, **extra)

    v, theta = max(axes["v"], key=abs), max(grid.values("theta"), key=lambda each: abs(each - 0.5))
    if 2 * max(theta, 1 - theta) * abs(v) > MAX_EXPONENT:
        raise ValueError(
            f"v={v:g} with theta={theta:g} gives a contact factor beyond e^{MAX_EXPONENT}; "
            f"with this theta, |v| must be at most {MAX_EXPONENT / 2 / max(theta, 1 - theta):g}"
        )
    has_rods = "length" in call and grid.values("model") != ["deep"]
    if has_rods and max(axes["k"]) > min(grid.values("length")):
        raise ValueError(
            f"k must be at most length, but k={max(axes['k'])} and "
            f"length={min(grid.values('length'))}"
        )
    return grid


def _tied_beta(tie: str, alphas: list[float]) -> list[float]:
    if tie not in _TIES:
        raise ValueError(f"beta must be a number, a sequence, '1-alpha' or 'alpha', not {tie!r}")
    if tie == "1-alpha" and max(alphas) > 1:
        raise ValueError(f"alpha must be at most 1 when beta='1-alpha', not {max(alphas):g}")
    return [arguments.rate(f"beta={tie!r}", _TIES[tie](alpha)) for alpha in alphas]


def _check_room(grid: Grid, particles: int) -> None:
    length = min(grid.values("length"))
    k = 1 if grid.values("model") == ["deep"] else max(grid.values("k"))
    if particles * k > length:
        raise ValueError(
            f"particles={particles} do not fit: length={length} has room for {length // k} "
            f"that cover {k} sites each"
        )


def open_lattices(**given: Any) -> Grid:
    """The grid of `simulate` and `exact`."""
    return _grid(given, ("epfb", "fixed"))


def started_lattices(particles: Any, **given: Any) -> Grid:
    """The grid of `evolve`."""
    particles = _CHECKS["particles"]("particles", particles)
    grid = _grid(given, ("epfb", "fixed", "deep"), particles=particles)
    _check_room(grid, particles)
    grid.call["particles"] = particles
    return grid


def rings(**given: Any) -> Grid:
    """The grid of `simulate_ring`."""
    grid = _grid(given, ("epfb", "fixed"))
    _check_room(grid, max(grid.axes["particles"]))
    return grid


def tracks(rates: Any, **given: Any) -> Grid:
    """The grid of `simulate_tracks`."""
    named = rates if isinstance(rates, Mapping) else {"track": rates}
    if not named:
        raise ValueError("rates must hold at least one track, not none")
    checked = {_track_name(name): _track(name, each) for name, each in named.items()}
    if len(checked) < len(named):
        raise ValueError("two tracks in rates have the same name as text, such as 1 and '1'")
    tied, by_name = {}, None
    if isinstance(given["alpha"], Mapping):
        alphas = {str(name): alpha for name, alpha in given.pop("alpha").items()}
        if missing := [name for name in checked if name not in alphas]:
            raise ValueError(f"alpha has no value for {len(missing)} track(s): {shown(missing)}")
        by_name = {name: arguments.rate(f"alpha[{name!r}]", alphas[name]) for name in checked}
        tied["alpha"] = "track", list(by_name.values())
    if given["beta"] is None:
        del given["beta"]
    grid = _grid(given, ("epfb", "fixed"), tracks=checked, tied=tied)

    digest = hashlib.sha256()
    for name, each in checked.items():
        digest.update(f"{name}\0{len(each)}\0".encode() + each.astype("<f8").tobytes())
    grid.call["rates"] = f"{len(checked)} track(s) with SHA-256 {digest.hexdigest()}"
    grid.call.setdefault("alpha", by_name)
    grid.call.setdefault("beta", None)
    return grid


def _track_name(name: Any) -> str:
    if not isinstance(name, str | int | np.integer):
        raise TypeError(f"a track's name must be text or a whole number, not {shown(name)}")
    text = str(name)
    if not 0 < len(text) <= 1000 or any(c == "\0" or "\ud800" <= c <= "\udfff" for c in text):
        raise ValueError(f"a track's name must be 1 to 1,000 valid characters, not {shown(text)}")
    return text


def _track(name: Any, rates: Any) -> np.ndarray:
    """A private copy of one track's rates."""
    label = f"the rates of track {shown(name)}"
    try:
        array = np.ma.filled(rates, np.nan) if np.ma.isMaskedArray(rates) else np.asarray(rates)
    except ValueError:  # ragged
        array = np.empty((0, 0))
    if array.dtype.kind not in "iuf":
        raise TypeError(f"{label} must be numbers, not {shown(rates)}; read_rates reads files")
    if array.ndim != 1 or not 0 < len(array) <= MAX_LENGTH:
        raise ValueError(
            f"{label} must be a flat sequence of 1 to {MAX_LENGTH:,} numbers, not {shown(rates)}; "
            "give several tracks as a mapping of name to rates"
        )
    array = array.astype(np.float64)
    if len(wrong := np.flatnonzero(~((array >= MIN_RATE) & (array <= MAX_RATE)))):
        raise ValueError(
            f"{label} must be from {MIN_RATE:g} to {MAX_RATE:g}, "
            f"but position {wrong[0] + 1} has {array[wrong[0]]:g}"
        )
    return array
