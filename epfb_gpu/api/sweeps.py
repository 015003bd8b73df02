"""From the physical arguments of a call to a validated grid of points.

A public function passes all its arguments as `given`, and the table of parameters picks from them.
"""

import hashlib
from collections.abc import Callable, Collection, Mapping
from decimal import Decimal
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..model import arguments, geometries
from ..model.arguments import listed
from ..model.geometries import Geometry
from ..model.grid import Grid
from ..model.limits import MAX_EXPONENT, MAX_LENGTH, MAX_RATE, MIN_RATE
from ..model.parameters import (
    ALWAYS_DIMENSIONS,
    BY_SITE,
    DIMENSIONS,
    OPTIONAL,
    PARAMETERS,
    BySite,
    Rate,
)
from ..system.quoting import counted, shown, some_names, whole_name
from . import labels
from .counting import check_fit

ByTrack = ArrayLike | Mapping[str, ArrayLike]

# What messages call the numbers of each parameter that holds tracks, and the reader of its files.
_ARRAYS = {"rates": ("rates", "read_rates"), "observed": ("observed values", "read_profiles")}
_OF_RINGS = "particles", "density"  # elsewhere, arguments of these names are no sweeps
_TIES: dict[str, Callable[[float], float]] = {
    "alpha": lambda alpha: alpha,
    "1-alpha": lambda alpha: arguments.rounded(1 - Decimal(repr(alpha))),
}


def checked_grid(
    geometry: Geometry,
    given: Mapping[str, Any],
    *,
    without: Collection[str] = _OF_RINGS,
    own_checks: Mapping[str, Callable[[str, Any], Any]] = {},
    tracks: Mapping[str, np.ndarray] | None = None,
    by_tracks: Mapping[str, Mapping[str, Rate]] = {},
) -> Grid:
    """Check each of the parameters, and then the limits that involve several."""
    sweeps = {name: given[name] for name in DIMENSIONS if name in given and name not in without}
    check_fit(sweeps, tracks or {}, given)
    tied: dict[str, tuple[str, list[Any]]]
    tied = {name: ("track", list(own.values())) for name, own in by_tracks.items()}
    call: dict[str, Any] = {}
    tie = sweeps.pop("beta") if isinstance(sweeps.get("beta"), str) else None
    axes: dict[str, list[Any]] = {"track": list(tracks)} if tracks else {}
    scalars = {}
    for name, value in sweeps.items():
        if name in OPTIONAL and value is OPTIONAL[name]:  # such as None, which no check takes
            continue
        value = arguments.sweep(name, value, own_checks.get(name) or PARAMETERS[name].check)
        if isinstance(value, list) or name in ALWAYS_DIMENSIONS:
            call[name], axes[name] = value, listed(value)
        elif name not in OPTIONAL or value != OPTIONAL[name]:
            call[name] = scalars[name] = value
    if tie is not None:
        along, alphas = tied.get("alpha") or ("alpha", axes["alpha"])
        call["beta"] = tie = tie.replace(" ", "")
        tied["beta"] = along, _tied_beta(tie, alphas)
    geometry = geometries.with_models(geometry, listed(call["model"]))
    grid = Grid(geometry, call, axes, scalars, tied, dict(tracks or {}))

    if "deep" in grid.values("model"):
        for name in (each for each in OPTIONAL if set(grid.values(each)) != {OPTIONAL[each]}):
            raise ValueError(f"model 'deep' does not take {name}; use model 'epfb' or 'fixed'")
    v, theta = max(axes["v"], key=abs), max(grid.values("theta"), key=lambda each: abs(each - 0.5))
    if 2 * max(theta, 1 - theta) * abs(v) > MAX_EXPONENT:
        raise ValueError(
            f"v={v:g} with theta={theta:g} gives a contact factor beyond e^{MAX_EXPONENT}; "
            f"with this theta, |v| must be at most {MAX_EXPONENT / 2 / max(theta, 1 - theta):g}"
        )
    if "length" in call and geometry.rod_size(max(axes["k"])) > min(grid.values("length")):
        raise ValueError(
            f"k must be at most length, but k={max(axes['k'])} and "
            f"length={min(grid.values('length'))}"
        )
    return grid


def _tied_beta(tie: str, alphas: list[float]) -> list[float]:
    if tie not in _TIES:
        raise ValueError(
            f"beta must be a number, a sequence, '1-alpha' or 'alpha', not {shown(tie)}"
        )
    if tie == "1-alpha" and max(alphas) > 1:
        raise ValueError(f"alpha must be at most 1 when beta='1-alpha', not {max(alphas):g}")
    return [arguments.rate(f"beta={shown(tie)}", _TIES[tie](alpha)) for alpha in alphas]


def tightest(grid: Grid) -> tuple[int, int, str]:
    """The sites that the longest rods cover, their last position, and its lattice in words."""
    size = grid.geometry.rod_size(max(grid.values("k")))
    if grid.tracks:
        name = min(grid.tracks, key=lambda each: len(grid.tracks[each]))
        return size, len(grid.tracks[name]), f"track {whole_name(name)}"
    length = min(grid.values("length"))
    return size, grid.geometry.positions(length, size), f"length={length}"


def check_room(grid: Grid, particles: int) -> None:
    """Refuse more rods than one of the grid's lattices can hold."""
    size, last, lattice = tightest(grid)
    room = last // size if grid.geometry.periodic else (last - 1) // size + 1
    if particles > room:
        raise ValueError(
            f"particles={particles} do not fit: {lattice} has room for {room} "
            f"that cover {counted(size, 'site')} each"
        )


def open_lattices(given: Mapping[str, Any]) -> Grid:
    """The grid of `simulate` and `exact`."""
    return checked_grid(geometries.OPEN, given)


def open_or_growing(given: Mapping[str, Any]) -> Grid:
    """The grid of `evolve`, without its start."""
    models = partial(arguments.choice, allowed=("epfb", "fixed", "deep"))
    return checked_grid(geometries.OPEN, given, own_checks={"model": models})


def tracks(given: Mapping[str, Any]) -> Grid:
    """The grid of `simulate_tracks`, and of `evolve_tracks` without its start."""
    checked = named_arrays("rates", given["rates"])
    for name, each in checked.items():
        check_rates(f"the rates of track {whole_name(name)}", each)
    without = [*_OF_RINGS, "length", *(["beta"] if given["beta"] is None else [])]
    given = dict(given)
    for name in (each for each in PARAMETERS if each in given and each not in without):
        given[name] = labels.by_track_if_labelled(name, given[name], checked)
    mapped = [name for name in ("alpha", *BY_SITE) if isinstance(given.get(name), Mapping)]
    by_tracks = {name: by_track(name, given.pop(name), checked) for name in mapped}
    grid = checked_grid(
        geometries.TRACK, given, without=without, tracks=checked, by_tracks=by_tracks
    )

    grid.call["rates"] = digest(checked)
    for name, own in by_tracks.items():
        grid.call[name] = {n: repr(x) if isinstance(x, BySite) else x for n, x in own.items()}
    grid.call.setdefault("beta", None)
    return grid


def check_one_each(grid: Grid, where: str) -> None:
    """Refuse sweeps, for a function that has one point for each track."""
    for name, values in grid.axes.items():
        if name != "track" and len(values) > 1:
            kinds = ", or a mapping by track" if name in ("alpha", *BY_SITE) else ""
            noun = "value" if name == "model" else "number"
            raise ValueError(f"in {where}, {name} must be one {noun}{kinds}, not {shown(values)}")


def digest(arrays: Mapping[str, np.ndarray]) -> str:
    """What stands for tracks in the record of a call."""
    found = hashlib.sha256()
    for name, each in arrays.items():
        found.update(f"{name}\0{len(each)}\0".encode() + each.astype("<f8").tobytes())
    return f"{len(arrays)} track(s) with SHA-256 {found.hexdigest()}"


def by_track(
    parameter: str, given: Mapping[Any, Any], tracks: Mapping[str, np.ndarray]
) -> dict[str, Rate]:
    """A rate for each of the tracks, which for some parameters may differ by site."""
    rates: dict[str, Rate] = {}
    for name, own in for_each(parameter, given, tracks).items():
        label = f"{parameter}[{whole_name(name)}]"
        if parameter in BY_SITE and not arguments.is_single(own):
            rates[name] = _by_site(label, own, len(tracks[name]))
        else:
            rates[name] = arguments.rate(label, own)
    return rates


def _by_site(label: str, values: Any, sites: int) -> Rate:
    """One number if they are all the same, so that both ways of saying so run alike."""
    rates = numbers(label, values)
    if len(rates) != sites:
        raise ValueError(
            f"{label} must be one number, or one for each of the track's "
            f"{counted(sites, 'position')}, but has {len(rates):,}"
        )
    check_rates(label, rates, or_zero=True)
    return BySite(rates + 0.0) if np.ptp(rates) else arguments.rate(label, rates[0])


def for_each(parameter: str, given: Mapping[Any, Any], names: Collection[str]) -> dict[str, Any]:
    """A value for each of the tracks, in their order. Other names are passed over."""
    values = {str(name): value for name, value in given.items()}
    if missing := [name for name in names if name not in values]:
        tracks = counted(len(missing), "track")
        problem = f"{parameter} has no value for {tracks}: [{some_names(missing)}]"
        if unused := [name for name in values if name not in names]:
            problem += f"; its names {some_names(unused)} are those of no track"
        raise ValueError(problem)
    return {name: values[name] for name in names}


def named_arrays(parameter: str, given: Any) -> dict[str, np.ndarray]:
    """A private copy of each track's numbers, which are its "rates" or are "observed"."""
    named = labels.named_tracks(parameter, given)
    if not named:
        raise ValueError(f"{parameter} must hold at least one track, not none")
    checked = {_track_name(name): _track(parameter, name, each) for name, each in named.items()}
    if len(checked) < len(named):
        raise ValueError(f"two tracks in {parameter} have the same name as text, such as 1 and '1'")
    return checked


def _track_name(name: Any) -> str:
    if not isinstance(name, str | int | np.integer):
        raise TypeError(f"a track's name must be text or a whole number, not {shown(name)}")
    text = str(name)
    if not 0 < len(text) <= 1000 or any(c == "\0" or "\ud800" <= c <= "\udfff" for c in text):
        raise ValueError(f"a track's name must be 1 to 1,000 valid characters, not {shown(text)}")
    return text


def _track(parameter: str, name: Any, values: Any) -> np.ndarray:
    noun, reader = _ARRAYS[parameter]
    hints = f"; {reader} reads files", f"; give several tracks as a mapping of name to {noun}"
    return numbers(f"the {noun} of track {whole_name(str(name))}", values, *hints)


def numbers(
    label: str, values: Any, if_text: str = "", if_nested: str = "", kinds: str = "iuf"
) -> np.ndarray:
    """A private copy of a number for each site. Two texts end the messages; `kinds` are NumPy's."""
    if isinstance(values, range | list | tuple) and arguments.length_of(values) > MAX_LENGTH:
        raise ValueError(f"{label} must be 1 to {MAX_LENGTH:,} numbers, not {shown(values)}")
    try:
        array = np.asarray(values)
    except ValueError:  # ragged
        array = np.empty((0, 0))
    if array.dtype.kind not in kinds:
        raise TypeError(f"{label} must be numbers, not {shown(values)}{if_text}")
    if array.ndim != 1 or not 0 < len(array) <= MAX_LENGTH:
        raise ValueError(
            f"{label} must be a flat sequence of 1 to {MAX_LENGTH:,} numbers, not {shown(values)}"
            + if_nested
        )
    labels.doubt_index(values)
    array = array.astype(np.float64)
    if np.ma.isMaskedArray(values):
        array[np.ma.getmaskarray(values)] = np.nan
    return array


def check_rates(label: str, rates: np.ndarray, or_zero: bool = False) -> None:
    """Refuse site rates beyond the limits."""
    is_valid = ((rates >= MIN_RATE) & (rates <= MAX_RATE)) | ((rates == 0) & or_zero)
    if len(wrong := np.flatnonzero(~is_valid)):
        raise ValueError(
            f"{label} must be {'0 or ' * or_zero}from {MIN_RATE:g} to {MAX_RATE:g}, "
            f"but position {wrong[0] + 1} has {rates[wrong[0]]:g}"
        )
