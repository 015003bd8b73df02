"""Every observable, with its formula, label and units.

Datasets, tables, plots and `combine` read these declarations, so a new observable needs nothing but
an entry here. Its standard error follows from its formula.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .parameters import DROP_OFFS, TURNOVER

if TYPE_CHECKING:
    from .geometries import Geometry, Lattices
    from .point import Point


# What is counted in a steady state. *Departures* are exits and drops together.
EXITS, ENTRIES, DROPS, DEPARTURES = FLOWS = "exits", "entries", "drops", "departures"


class SteadyState(NamedTuple):
    """The arrays that an observable of a steady state follows from.

    `rate` is its `Observable.flow` per unit time (see `kernels.moments`), and `rods` the time
    average of the number of rods. Errors are found by giving these two a tiny imaginary part, so
    formulas must not take their `abs` or compare them.
    """

    geometry: "Geometry"
    lattice: "Lattices"
    rate: np.ndarray
    rods: np.ndarray


class History(NamedTuple):
    """The rods that were on one point's lattice at time 0, and those that have come and gone.

    The arrays broadcast to ``[replica, time]``. On a ring, `exits` are the net hops.
    """

    point: "Point"
    signal: np.ndarray
    initial: np.ndarray
    entries: np.ndarray
    exits: np.ndarray
    drops: np.ndarray | int = 0
    landings: np.ndarray | int = 0


def _any_geometry(geometry: "Geometry") -> bool:
    return True


def _has_ends(geometry: "Geometry") -> bool:
    return not geometry.periodic


@dataclass(frozen=True)
class Observable:
    """One number for each replica, of a steady state or at each sample time or both.

    The unit of time is the inverse of a free rod's hop rate, or that of a track's rates. A
    `leading` observable comes first in a dataset, and is the one that is plotted by default. One
    that `needs` some parameters is there only if the grid `has` one of them. It is in the
    steady states of the geometries that it `applies_to`, and in time of those that it `varies_on`.
    """

    name: str
    label: str
    units: str
    steady: Callable[[SteadyState], Any] | None = None
    in_time: Callable[[History], Any] | None = None
    applies_to: Callable[["Geometry"], bool] = _any_geometry
    varies_on: Callable[["Geometry"], bool] = _has_ends
    leading: bool = False
    flow: str = EXITS
    needs: tuple[str, ...] = ()


@dataclass(frozen=True)
class Profile:
    """One number for each position. A `formula` is linear in the density profile.

    A profile without one is that of a `Measurement`.
    """

    name: str
    label: str
    units: str
    formula: Callable[["Point", np.ndarray], np.ndarray] | None = None
    applies_to: Callable[["Geometry"], bool] = _any_geometry


def _reduced_length(state: SteadyState) -> Any:
    return state.lattice.length - state.rods * (state.lattice.k - 1)


def _reduced_current(state: SteadyState) -> Any:
    """Hops per unit time and reduced bond. A lattice that one rod fills has neither."""
    hops = state.geometry.hops(state.lattice)
    bonds = state.geometry.bonds_between(_reduced_length(state))
    return state.rate * hops / np.where(hops > 0, bonds, 1)


def _particles(history: History) -> Any:
    return history.initial + history.entries + history.landings - history.exits - history.drops


def _left_end(history: History) -> Any:
    return 1 + history.point.rules.removed * history.entries


def _right_end(history: History) -> Any:
    """Where a rod attaches or drops off, the EPFB's lattice shrinks or grows at this end."""
    point, gone = history.point, history.exits + history.drops - history.landings
    return point.starting_length(history.initial) + point.rules.added * gone


def _reduced_length_in_time(history: History) -> Any:
    sites = _right_end(history) - _left_end(history) + 1
    return sites - (history.point.rules.size - 1) * _particles(history)


def _coverage(point: "Point", density: np.ndarray) -> np.ndarray:
    """A site is covered by the rods at the k positions up to it."""
    covered = np.cumsum(density, axis=-1)
    covered[..., point.k :] -= covered[..., : -point.k].copy()
    return covered


# In the order of a table's columns. Programs read those from CSV, so add new ones at the end.
OBSERVABLES: tuple[Observable, ...] = (
    Observable(
        "current",
        "current J",
        "1/time",
        steady=lambda state: state.geometry.current(state.lattice, state.rate),
        leading=True,
    ),
    Observable(
        "density",
        "density ρ",
        "1/site",
        steady=lambda state: state.rods / state.geometry.sites(state.lattice),
    ),
    Observable(
        "reduced_length",
        "reduced length Ñ",
        "sites",
        steady=_reduced_length,
        in_time=_reduced_length_in_time,
    ),
    Observable(
        "reduced_density",
        "reduced density",
        "1/site",
        steady=lambda state: state.rods / _reduced_length(state),
    ),
    Observable("reduced_current", "reduced current", "1/time", steady=_reduced_current),
    Observable(
        "transit_time",
        "mean transit time",
        "time",
        steady=lambda state: state.rods / state.rate,  # Little's law
        applies_to=lambda geometry: geometry.has_tracks,
        flow=DEPARTURES,
    ),
    Observable("particles", "number of rods M", "1", in_time=_particles, leading=True),
    Observable("entries", "rods that have entered", "1", in_time=lambda history: history.entries),
    Observable("exits", "rods that have left", "1", in_time=lambda history: history.exits),
    Observable("left_end", "first site of the lattice", "sites", in_time=_left_end),
    Observable("right_end", "last site of the lattice", "sites", in_time=_right_end),
    Observable(
        "entry_current",
        "entry current",
        "1/time",
        steady=lambda state: state.rate,
        flow=ENTRIES,
        needs=TURNOVER,
    ),
    Observable(
        "drop_current",
        "drop-off current",
        "1/time",
        steady=lambda state: state.rate,
        flow=DROPS,
        needs=TURNOVER,
    ),
    Observable(
        "drops",
        "rods that have dropped off",
        "1",
        in_time=lambda history: history.drops,
        needs=DROP_OFFS,
    ),
    Observable(
        "hops",
        "net hops of all rods",
        "1",
        in_time=lambda history: history.exits,
        varies_on=lambda geometry: geometry.periodic,
    ),
    Observable(
        "signal",
        "signal",
        "1",
        in_time=lambda history: history.signal,
        varies_on=_any_geometry,
        needs=("weights",),
    ),
)

# Only the first has a standard error.
PROFILES: tuple[Profile, ...] = (
    Profile(
        "density_profile",
        "density profile",
        "1",
        formula=lambda point, density: density,
        applies_to=lambda geometry: geometry.has_profiles,
    ),
    Profile(
        "coverage_profile",
        "coverage profile",
        "1",
        formula=_coverage,
        applies_to=lambda geometry: geometry.has_tracks,
    ),
)


def by_rank() -> list[Observable]:
    """The observables, with the leading ones first."""
    return sorted(OBSERVABLES, key=lambda observable: not observable.leading)


def stem(name: str) -> str:
    """The observable of which a variable is the mean or the error."""
    return name.removesuffix("_mean").removesuffix("_sem")
