"""One validated system: a point of a sweep."""

import hashlib
import math
from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True, eq=False, slots=True)
class Point:
    """The physical parameters that a set of replicas share.

    Attributes
    ----------
    model
        ``"epfb"``, ``"fixed"`` or ``"deep"``.
    hop_rates
        The rate of leaving each position but the last, or None if all are 1.
    particles
        The number of rods at the start, evenly spread.
    ring
        Whether the lattice is periodic, in which case `alpha` and `beta` play no part.
    """

    model: str
    k: int
    v: float
    theta: float
    length: int
    alpha: float = 0.0
    beta: float = 0.0
    hop_rates: np.ndarray | None = field(default=None, repr=False)
    particles: int = 0
    ring: bool = False

    @property
    def positions(self) -> int:
        """Places where a rod's left end can be, on an open lattice."""
        return self.length - self.k + 1

    @property
    def period(self) -> int:
        """Events in a cycle: a rod's passage, or on a ring one hop for each reduced site."""
        if self.ring:
            return self.length - (self.k - 1) * self.particles
        return max(self.positions, 1) + 1  # k-DEEP may start shorter than k

    @property
    def make(self) -> float:
        """The factor on the rate of a move that makes a contact."""
        return math.exp(-2 * self.theta * self.v)

    @property
    def release(self) -> float:
        """The factor on the rate of a move that breaks a contact."""
        return math.exp(2 * (1 - self.theta) * self.v)

    @property
    def at_rest(self) -> bool:
        """Whether nothing moves in the steady state, which is then known without simulation."""
        if self.ring:
            return self.particles == 0 or self.particles * self.k == self.length
        return self.alpha == 0 or self.beta == 0

    def resting_profile(self) -> np.ndarray:
        """The profile of a point `at_rest`: empty, or jammed against the exit. A ring has none."""
        profile = np.zeros(0 if self.ring else self.positions)
        profile[:: -self.k] = self.alpha > 0
        return profile

    def bond_rates(self) -> np.ndarray:
        """Base rates of the entry, the hops and the exit."""
        rates = np.ones(self.positions + 1)
        rates[0], rates[-1] = self.alpha, self.beta
        if self.hop_rates is not None:
            rates[1:-1] = self.hop_rates
        return rates

    def stream(self, seed: int, purpose: str) -> int:
        """The 64-bit number of the first replica's random stream.

        It is a hash of the parameters, so it does not depend on the rest of the sweep.
        """
        numbers = (self.k, self.length, self.particles, int(self.ring))
        reals = (float(each).hex() for each in (self.v, self.theta, self.alpha, self.beta))
        text = " ".join((f"{seed:x}", purpose, self.model, *map(str, numbers), *reals))
        digest = hashlib.blake2b(text.encode(), digest_size=8)
        if self.hop_rates is not None:
            digest.update(self.hop_rates.astype("<f8").tobytes())
        return int.from_bytes(digest.digest(), "little")
