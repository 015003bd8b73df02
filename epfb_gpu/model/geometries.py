"""The four shapes of lattice. Each knows its sites, its period and its observables."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from . import observables
from .observables import Observable, Profile

if TYPE_CHECKING:
    from .point import Point


class Lattices(NamedTuple):
    """The sizes of many points, as arrays. A single `Point` has the same attributes."""

    k: Any
    length: Any
    particles: Any


class Rules(NamedTuple):
    """A model's rules on the lattice that it is defined on, whose ends may move.

    Attributes
    ----------
    size
        Sites that a particle covers.
    need
        Empty sites that it needs to enter.
    removed, added
        Sites that an entry takes from the left end, and that an exit adds to the right end.
    """

    size: int
    need: int
    removed: int
    added: int


@dataclass(frozen=True)
class Geometry(ABC):
    """A shape of lattice. Methods that take a `lattice` work on numbers and on arrays.

    Attributes
    ----------
    periodic
        Whether it closes on itself, so that the number of rods is fixed.
    grows
        Whether each exit makes it longer for good, so that it has no steady state.
    has_tracks
        Whether its lattices have names, and lie end to end in a dataset.
    has_profiles
        Whether its steady states are measured position by position.
    sites_coordinate
        The name under which a dataset has `sites`.
    """

    periodic: ClassVar[bool] = False
    grows: ClassVar[bool] = False
    has_tracks: ClassVar[bool] = False
    has_profiles: ClassVar[bool] = True
    sites_coordinate: ClassVar[str] = "length"

    @property
    def observables(self) -> list[Observable]:
        """Those of a steady state."""
        return [each for each in observables.by_rank() if each.steady and each.applies_to(self)]

    @property
    def series(self) -> list[Observable]:
        """Those that are sampled in time."""
        return [each for each in observables.by_rank() if each.in_time and each.varies_on(self)]

    @property
    def profiles(self) -> list[Profile]:
        """The observables that have a value at each position."""
        return [each for each in observables.PROFILES if each.applies_to(self)]

    @property
    def counts(self) -> tuple[str, ...]:
        """The series that every time course has, and that tell one replica from another."""
        return "entries", "exits"

    def sites(self, lattice: "Lattices | Point") -> Any:
        """The sites over which the density is taken."""
        return lattice.length

    def length(self, sites: Any, k: Any) -> Any:
        """The length N of the fixed lattice with so many `sites`."""
        return sites

    def rod_size(self, k: int) -> int:
        """The part of the length that one particle takes up."""
        return k

    def positions(self, length: int, size: int) -> int:
        """The places where the left end of a rod of this size can be."""
        return length - size + 1

    def rules(self, point: "Point") -> Rules:
        """Rods on the fixed lattice, or the EPFB's monomers."""
        k = point.k
        if point.model == "fixed":
            return Rules(size=k, need=k, removed=0, added=0)
        return Rules(size=1, need=k, removed=k - 1, added=k - 1)

    def bulk_current(self, point: "Point") -> float:
        """Roughly the most that the lattice can carry between its ends."""
        return (math.sqrt(point.k) + 1) ** -2

    def passages(self, point: "Point", time: float) -> float:
        """Roughly the cycles of forward hops in a time."""
        return time * min(point.alpha, point.beta, self.bulk_current(point))

    def reach(self, point: "Point", time: float) -> float:
        """Roughly the positions that the lattice has at a time."""
        return point.positions

    def cycles_until(self, point: "Point", time: float) -> int:
        """A guess at the events up to a time, in periods."""
        if point.only_hops:
            return math.ceil(self.passages(point, time)) + 1
        others = point.by_position("backward") + point.by_position("pause")
        return math.ceil(time * (point.hop_rate + others.mean()) / point.k / 4) + 1

    @abstractmethod
    def period(self, lattice: "Lattices | Point") -> Any:
        """Events in a cycle."""

    @abstractmethod
    def hops(self, lattice: "Lattices | Point") -> Any:
        """Those of a cycle's events that are neither an entry nor an exit."""

    @abstractmethod
    def bonds_between(self, sites: Any) -> Any:
        """The bonds that join so many sites."""

    @abstractmethod
    def current(self, lattice: "Lattices | Point", rate: Any) -> Any:
        """The current, given the exits per unit time; see `kernels.moments`."""

    @abstractmethod
    def most_rods(self, point: "Point", time: float) -> int:
        """The rods that a replica needs room for, up to a time."""

    @abstractmethod
    def at_rest(self, point: "Point") -> bool:
        """Whether no rod moves in the steady state, which is then known without simulation."""

    @abstractmethod
    def resting_profile(self, point: "Point") -> np.ndarray:
        """The density profile of a point that is `at_rest`."""


class OpenLattice(Geometry):
    """Rods enter at one end and leave at the other. A cycle is one rod's passage."""

    def period(self, lattice: "Lattices | Point") -> Any:
        return lattice.length - lattice.k + 2

    def hops(self, lattice: "Lattices | Point") -> Any:
        return self.period(lattice) - 2

    def bonds_between(self, sites: Any) -> Any:
        return sites - 1

    def current(self, lattice: "Lattices | Point", rate: Any) -> Any:
        return rate

    def most_rods(self, point: "Point", time: float) -> int:
        return point.length // point.k

    def at_rest(self, point: "Point") -> bool:
        """No rod comes, or the exit is closed and no rod can get out of the jam."""
        if not (point.alpha or point.attach):
            return True
        if point.beta or point.only_hops:
            return not point.beta
        jam = np.flatnonzero(self.resting_profile(point))
        ways_out = {
            "drop_off": jam,
            "drop_off_hit": jam[1:],
            "drop_off_blocked": jam[:-1],
            "backward": jam[:1][jam[:1] > 0],
        }
        return not any(point.by_position(name)[rods].any() for name, rods in ways_out.items())

    def resting_profile(self, point: "Point") -> np.ndarray:
        """Jammed against the exit, as far back as the first position to which rods come."""
        profile = np.zeros(point.positions)
        profile[:: -point.k] = 1
        if not point.alpha:
            profile[point.by_position("attach").cumsum() == 0] = 0
        return profile


class Track(OpenLattice):
    """An open lattice with a rate for each position. Its sites are those positions."""

    has_tracks = True
    sites_coordinate = "track_length"

    def sites(self, lattice: "Lattices | Point") -> Any:
        return lattice.length - lattice.k + 1

    def length(self, sites: Any, k: Any) -> Any:
        return sites + k - 1

    def bulk_current(self, point: "Point") -> float:
        """That of a uniform lattice as slow as the slowest stretch that one rod covers."""
        assert point.hop_rates is not None
        stretch = min(point.k, len(point.hop_rates))
        if not stretch:
            return math.inf
        elapsed = np.cumsum(np.r_[0, 1 / point.hop_rates])
        slowest = float(np.max(elapsed[stretch:] - elapsed[:-stretch]))
        return super().bulk_current(point) * point.k / slowest


class GrowingLattice(OpenLattice):
    """k-DEEP: monomers, each of which adds k − 1 sites as it leaves. `length` is that at time 0."""

    grows = True

    def rod_size(self, k: int) -> int:
        return 1

    def rules(self, point: "Point") -> Rules:
        return Rules(size=1, need=1, removed=0, added=point.k - 1)

    def period(self, lattice: "Lattices | Point") -> Any:
        """That of the open lattice, but the length may be less than k. For single points."""
        return max(super().period(lattice), 2)

    def most_rods(self, point: "Point", time: float) -> int:
        """Every rod that ever enters, if that is at most one per unit time."""
        if point.k == 1:
            return point.length
        entries = time * min(point.alpha * max(1, point.make), 1)
        return point.length + math.ceil(entries + 10 * math.sqrt(entries)) + 20

    def reach(self, point: "Point", time: float) -> float:
        exits = self.passages(point, time) + min(point.particles, time / point.k)
        return point.length + (point.k - 1) * exits

    def cycles_until(self, point: "Point", time: float) -> int:
        passages = self.passages(point, time)
        mean_length = point.length + (point.k - 1) * passages / 2
        return math.ceil(passages * (mean_length / point.period)) + 1


class Ring(Geometry):
    """A fixed number of rods on periodic sites. A cycle has one hop for each reduced site."""

    periodic = True
    has_profiles = False

    @property
    def counts(self) -> tuple[str, ...]:
        return ("hops",)

    def positions(self, length: int, size: int) -> int:
        return length

    def passages(self, point: "Point", time: float) -> float:
        density = point.particles / point.period
        return time * point.hop_rate * density * (1 - density)

    def period(self, lattice: "Lattices | Point") -> Any:
        return lattice.length - (lattice.k - 1) * lattice.particles

    def hops(self, lattice: "Lattices | Point") -> Any:
        return self.period(lattice)

    def bonds_between(self, sites: Any) -> Any:
        return sites

    def current(self, lattice: "Lattices | Point", rate: Any) -> Any:
        return rate * self.hops(lattice) / lattice.length

    def most_rods(self, point: "Point", time: float) -> int:
        return point.particles

    def at_rest(self, point: "Point") -> bool:
        return point.particles == 0 or point.particles * point.k == point.length

    def resting_profile(self, point: "Point") -> np.ndarray:
        """The rods may have come to rest anywhere."""
        return np.full(point.length, point.particles / point.length)


class ProfiledRing(Ring):
    """A ring whose sites are told apart, which takes its kernels some time."""

    has_profiles = True


OPEN, TRACK, GROWING = OpenLattice(), Track(), GrowingLattice()
RING, PROFILED_RING = Ring(), ProfiledRing()


def with_models(geometry: Geometry, models: Collection[str]) -> Geometry:
    """The model "deep" makes a lattice grow. In a sweep over models, only its own points do."""
    return GROWING if set(models) == {"deep"} else geometry
