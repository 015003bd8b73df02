"""One validated system: a point of a sweep."""

import hashlib
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .geometries import OPEN, Geometry, Rules
from .parameters import BySite, Physics
from .weights import Weights


@dataclass(frozen=True, eq=False, slots=True, kw_only=True)
class Point(Physics):
    """The physical parameters that a set of replicas share, with their lattice and its start.

    Attributes
    ----------
    hop_rates
        The rate of leaving each position but the exit, or None if all are 1.
    geometry
        On a ring, `alpha` and `beta` are 0.
    start
        ``"jammed"``, ``"steady"``, or positions, the leading one first. Without it, `particles`
        rods are spread evenly.
    start_alpha
        The entry rate before a steady start, unless it is `alpha`.
    weights
        Those of a time course's signal, for its positions and perhaps for more.
    salt
        Tells its random numbers from those of a point with the same parameters.
    common
        If given, its random numbers depend on this text alone, so that points can share them.
    rod_size
        The sites that a particle covers on the fixed or the growing lattice.
    positions
        Places where a rod's left end can be. On a growing lattice, those at time 0.
    period
        Events in a cycle.
    only_hops
        Whether its rods do nothing but enter, hop forward and leave. Each then crosses every bond,
        so that a cycle has exactly one exit.
    """

    hop_rates: np.ndarray | None = field(default=None, repr=False)
    geometry: Geometry = OPEN
    start: str | np.ndarray | None = field(default=None, repr=False)
    start_alpha: float | None = None
    weights: Weights | None = None
    salt: str = ""
    common: str = ""
    rod_size: int = field(init=False, repr=False)
    positions: int = field(init=False, repr=False)
    period: int = field(init=False, repr=False)
    only_hops: bool = field(init=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "rod_size", self.geometry.rod_size(self.k))
        object.__setattr__(self, "positions", self.geometry.positions(self.length, self.rod_size))
        object.__setattr__(self, "period", self.geometry.period(self))
        others = self.drops or self.attach or self.backward or self.pause
        object.__setattr__(self, "only_hops", not others)

    @property
    def drops(self) -> bool:
        """Whether it has any kind of drop-off."""
        return bool(self.drop_off or self.drop_off_hit or self.drop_off_blocked)

    def by_position(self, parameter: str) -> np.ndarray:
        """A rate at each position, not to be written to."""
        value = getattr(self, parameter)
        is_array = isinstance(value, BySite)
        return value.values if is_array else np.broadcast_to(float(value), self.positions)

    @property
    def filling_cycles(self) -> int:
        """Cycles until the wavefront's first rod has left an open lattice."""
        return self.positions // (self.k + 1) + 1

    @property
    def rules(self) -> Rules:
        """How the model's own lattice changes as rods enter and leave."""
        return self.geometry.rules(self)

    def starting_length(self, rods: Any) -> Any:
        """Sites of the model's own lattice at time 0, when so many rods have entered."""
        return self.length - self.rules.removed * rods

    @property
    def starts_steady(self) -> bool:
        """Whether each replica has a start of its own, drawn from the steady state."""
        return isinstance(self.start, str) and self.start == "steady"

    def jam(self) -> np.ndarray:
        """The positions of as many rods as fit, or of a ring's, the leading one first."""
        rods = self.particles if self.geometry.periodic else self.length // self.rod_size
        return self.length + 1 - self.rod_size * np.arange(1, rods + 1)

    def starting_positions(self) -> np.ndarray:
        """Those on the fixed lattice, the leading one first, unless it `starts_steady`."""
        if isinstance(self.start, np.ndarray):
            return self.start
        if self.start == "jammed":
            return self.jam()
        if not self.particles:
            return np.zeros(0, np.int64)
        behind = np.arange(self.particles)[::-1]
        holes = self.length - self.rod_size * self.particles
        return 1 + self.rod_size * behind + holes * (2 * behind + 1) // (2 * self.particles)

    @property
    def hop_rate(self) -> float:
        """The mean speed of a lone rod."""
        if self.hop_rates is None or not len(self.hop_rates):
            return 1.0
        return float(1 / np.mean(1 / self.hop_rates))

    @property
    def make(self) -> float:
        """The factor on the rate of a move that makes a contact."""
        return math.exp(-2 * self.theta * self.v)

    @property
    def release(self) -> float:
        """The factor on the rate of a move that breaks a contact."""
        return math.exp(2 * (1 - self.theta) * self.v)

    @property
    def between(self) -> float:
        """The factor on the rate of a hop that breaks one contact and makes another."""
        return self.make * self.release if self.slide is None else self.slide

    @property
    def has_usual_factors(self) -> bool:
        """Whether a hop's two factors multiply, and lie on either side of 1."""
        if self.slide is not None and self.slide != self.make * self.release:
            return False
        return 0 <= self.theta <= 1 or not self.v

    @property
    def at_rest(self) -> bool:
        """Whether no rod moves in the steady state, which is then known without simulation."""
        return self.geometry.at_rest(self)

    def bond_rates(self) -> np.ndarray:
        """Base rates of the entry, the hops and the exit."""
        rates = np.empty(self.positions + 1)
        rates[0], rates[-1] = self.alpha, self.beta
        hops = rates[1:] if self.geometry.periodic else rates[1:-1]
        hops[:] = 1.0 if self.hop_rates is None else self.hop_rates
        return rates

    def ahead(self, profile: np.ndarray) -> np.ndarray:
        """For each position, the value where a leader in contact would be: 0 past the exit."""
        leaders = np.roll(profile, -self.k, axis=-1)
        leaders[..., -self.k :] *= self.geometry.periodic
        return leaders

    def paused_share(self) -> np.ndarray:
        """By position, the part of its time for which a rod that stayed there would be paused."""
        pause = self.by_position("pause")
        return pause / np.where(pause > 0, pause + self.by_position("unpause"), 1)

    def pause_lengths(self) -> np.ndarray:
        """By position, the mean length of a pause. Roughly, if only a hit can end it."""
        ending = self.by_position("unpause") + self.by_position("drop_off")
        ending = np.where(ending > 0, ending, self.by_position("drop_off_hit").clip(max=self.alpha))
        pauses = (self.by_position("pause") > 0) & (ending > 0)
        return np.divide(1, ending, out=np.zeros(self.positions), where=pauses)

    def resting_rods(self) -> np.ndarray:
        """The positions on an open lattice that is `at_rest`, the leading one first."""
        return np.flatnonzero(self.geometry.resting_profile(self))[::-1] + 1

    def stream(self, seed: int, purpose: str) -> int:
        """The 64-bit number of the first replica's random stream.

        It is a hash of the parameters, so it does not depend on the rest of the sweep. What goes
        into it for a given point must never change, or old seeds would give other numbers.
        """
        if self.common:
            shared = hashlib.blake2b(f"{seed:x} {purpose} {self.common}".encode(), digest_size=8)
            return int.from_bytes(shared.digest(), "little")
        return self.digest(seed, purpose)

    def digest(self, seed: int, purpose: str) -> int:
        """A 64-bit hash of these two and of all about the point but `common` and `weights`."""
        text = (
            f"{seed:x} {purpose} {self.model} {self.k} {self.length} {self.particles} "
            f"{self.geometry.periodic:d} {float(self.v).hex()} {float(self.theta).hex()} "
            f"{float(self.alpha).hex()} {float(self.beta).hex()}"
        )
        digest = hashlib.blake2b(text.encode(), digest_size=8)
        if self.hop_rates is not None:
            digest.update(np.ascontiguousarray(self.hop_rates, "<f8").data)
        if isinstance(self.start, np.ndarray):
            digest.update(b"from " + self.start.astype("<i8").tobytes())
        elif self.start:
            before = self.alpha if self.start_alpha is None else self.start_alpha
            digest.update(f"from {self.start} {float(before).hex()}".encode())
        for name, value in sorted(self.extras.items()):
            digest.update(f" {name}={value!r}".encode())
        digest.update(self.salt.encode())
        return int.from_bytes(digest.digest(), "little")


def bond_rates(points: list[Point]) -> np.ndarray:
    """Their `Point.bond_rates` as ``[point, bond]``. Past an exit they are infinite."""
    return padded([point.bond_rates() for point in points], np.inf)


def padded(rows: list[np.ndarray], filling: float) -> np.ndarray:
    """Rows of different lengths in one array, which has at least one column."""
    sizes, values = np.array([len(each) for each in rows]), np.concatenate(rows)
    stack = np.full((len(rows), max(sizes.max(), 1)), filling, values.dtype)
    stack[np.arange(stack.shape[1]) < sizes[:, np.newaxis]] = values
    return stack
