"""Plain, slow solutions of the model, which share no code with the package.

A state is a tuple of sites. A site holds 0 when empty, and otherwise which part of a rod covers
it: 1 for the left end, up to k for the right end. The solvers use ordinary floating-point linear
algebra: they suit moderate rates and up to a few thousand states.
"""

import math
from decimal import Decimal, localcontext
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import expm_multiply, spsolve

# length, k, v, alpha, beta, current, mean number of rods
KNOWN = [
    (10, 1, 0, 1, 1, 0.2857142857, 5.0000000000),
    (10, 1, 2, 1, 1, 0.2409017431, 3.2366302050),
    (14, 2, 1, 0.7, 0.3, 0.1900309275, 3.5490244601),
    (20, 4, 5, 2, 1, 0.1168062422, 2.5486514115),
    (16, 3, -1.5, 0.5, 0.8, 0.0547597431, 3.0734755352),
    (5, 4, 1, 0.5, 2, 0.2857142857, 0.4285714286),
]


class Chain(NamedTuple):
    """The reachable states, and every event as (source index, target index, kind, rate)."""

    states: list
    events: list

    def generator(self):
        """Return the matrix G of dp/dt = G p."""
        source, target, _, rate = zip(*self.events, strict=True)
        gain = sparse.csc_array((rate, (target, source)), shape=(len(self.states),) * 2)
        return (gain - sparse.diags_array(gain.sum(axis=0))).tocsc()

    def rate_of(self, kind):
        """Return each state's total rate of one kind of event."""
        total = np.zeros(len(self.states))
        for source, _, event_kind, rate in self.events:
            if event_kind == kind:
                total[source] += rate
        return total

    def particles(self):
        return np.array([sites.count(1) for sites in self.states])

    def stationary(self):
        """Return the steady-state probabilities."""
        size = len(self.states)
        equations = sparse.vstack([self.generator()[:-1], np.ones((1, size))], format="csc")
        right_side = np.zeros(size)
        right_side[-1] = 1
        return np.atleast_1d(spsolve(equations, right_side))


def explore(start, moves):
    """Follow `moves(state)`, which yields (new state, kind, rate), from the state `start`."""
    states, index, events = [start], {start: 0}, []
    for source, state in enumerate(states):
        for new_state, kind, rate in moves(state):
            if rate == 0:
                continue
            if new_state not in index:
                index[new_state] = len(states)
                states.append(new_state)
            events.append((source, index[new_state], kind, float(rate)))
    return Chain(states, events or [(0, 0, "none", 0.0)])


def contact_factors(v, theta):
    """Return the factors for making and for breaking a contact."""
    return math.exp(-2 * theta * v), math.exp(2 * (1 - theta) * v)


def place(length, k, positions):
    """Return the state with rods' left ends at `positions`, counted from 1."""
    sites = [0] * length
    for position in positions:
        assert sites[position - 1 : position - 1 + k] == [0] * k, "rods overlap or overhang"
        sites[position - 1 : position - 1 + k] = range(1, k + 1)
    return tuple(sites)


def open_moves(sites, k, alpha, beta, making, breaking, hop_rates=None):
    """Yield every event possible on an open lattice."""
    length, rod = len(sites), tuple(range(1, k + 1))

    def covered(site):
        return 0 <= site < length and sites[site] != 0

    if not any(sites[:k]):
        yield rod + sites[k:], "entry", alpha * (making if covered(k) else 1)
    for left in range(length):
        if sites[left] != 1:
            continue
        front = left + k
        factor = breaking if covered(left - 1) else 1
        if front == length:
            yield sites[:left] + (0,) * k, "exit", beta * factor
        elif not covered(front):
            factor *= making if covered(front + 1) else 1
            base = 1 if hop_rates is None else hop_rates[left]
            yield (*sites[:left], 0, *rod, *sites[front + 1 :]), "hop", base * factor


def open_chain(length, k, v, alpha, beta, theta=0.5, hop_rates=None, start=()):
    """Return the chain of an open lattice, whose state 0 has rods at `start`."""
    assert hop_rates is None or len(hop_rates) == length - k
    making, breaking = contact_factors(v, theta)
    return explore(
        place(length, k, start),
        lambda sites: open_moves(sites, k, alpha, beta, making, breaking, hop_rates),
    )


def open_lattice(length, k, v, alpha, beta, theta=0.5, hop_rates=None):
    """Return the steady-state observables; `hop_rates[i]` is the rate of leaving position i + 1.

    `reduced_current` is NaN when the reduced lattice never has a bond.
    """
    chain = open_chain(length, k, v, alpha, beta, theta, hop_rates)
    probability = chain.stationary()
    particles = probability @ chain.particles()
    reduced_lengths = length - (k - 1) * chain.particles()
    bonds = probability @ (reduced_lengths - 1)
    left_ends = np.array(chain.states)[:, : length - k + 1] == 1
    return {
        "current": probability @ chain.rate_of("entry"),
        "density": particles / length,
        "reduced_length": probability @ reduced_lengths,
        "reduced_density": particles / (probability @ reduced_lengths),
        "reduced_current": probability @ chain.rate_of("hop") / bonds if bonds else math.nan,
        "density_profile": probability @ left_ends,
    }


def contacts(length, k, v, alpha, beta, theta=0.5, hop_rates=None):
    """Return the probability that a rod starts at each position and the site past it is covered."""
    chain = open_chain(length, k, v, alpha, beta, theta, hop_rates)
    sites = np.pad(chain.states, [(0, 0), (0, 1)])
    return chain.stationary() @ ((sites[:, : length - k + 1] == 1) & (sites[:, k:] != 0))


def ring(length, k, particles, v, theta=0.5):
    """Return the current per bond of rods on `length` periodic sites."""
    making, breaking = contact_factors(v, theta)

    def moves(sites):
        for left in range(length):
            if sites[left] != 1 or sites[(left + k) % length]:
                continue
            rate = 1.0
            if particles > 1:  # A lone rod has no contact with itself.
                rate *= breaking if sites[left - 1] else 1
                rate *= making if sites[(left + k + 1) % length] else 1
            moved = list(sites)
            for part in range(k + 1):
                moved[(left + part) % length] = part
            yield tuple(moved), "hop", rate

    chain = explore(place(length, k, range(1, k * particles + 1, k)), moves)
    return chain.stationary() @ chain.rate_of("hop") / length


def ring_hard_rods(length, k, particles):
    """Return the ring's current per bond at v = 0, where all states are equally likely."""
    holes = length - k * particles
    if particles == 0 or holes == 0:
        return 0.0
    return particles * holes / (holes + particles - 1) / length


def _expectations(chain, times, initial=(1,), k=1):
    """Return the means of the counts and the profile, and the probabilities, at `times`."""
    size = len(chain.states)
    # Two more unknowns integrate the entry and exit rates.
    counters = sparse.csc_array(np.array([chain.rate_of("entry"), chain.rate_of("exit")]))
    system = sparse.block_array(
        [[chain.generator(), None], [counters, sparse.csc_array((2, 2))]], format="csc"
    )
    unknowns = np.zeros(size + 2)
    unknowns[: len(initial)] = initial
    history, now = np.empty((len(times), size + 2)), 0.0
    for sample in np.argsort(times):
        if times[sample] > now:
            unknowns = expm_multiply(system * (times[sample] - now), unknowns)
        history[sample], now = unknowns, times[sample]
    probabilities = history[:, :size]
    length = max(map(len, chain.states))
    left_ends = np.array([sites + (0,) * (length - len(sites)) for sites in chain.states]) == 1
    means = {
        "density_profile": probabilities @ left_ends[:, : length - k + 1],
        "particles": probabilities @ chain.particles(),
        "entries": history[:, size],
        "exits": history[:, size + 1],
    }
    return means, probabilities


def transient(
    times, length, k, v, alpha, beta, theta=0.5, hop_rates=None, start=(), start_alpha=None
):
    """Return the mean `particles`, `entries`, `exits` and `density_profile` at `times`.

    The rods begin at `start`, or in the steady state of `start_alpha` if there is one.
    """
    times = np.asarray(times, dtype=float)
    if start_alpha is None:
        chain = open_chain(length, k, v, alpha, beta, theta, hop_rates, start)
        return _expectations(chain, times, k=k)[0]
    before = open_chain(length, k, v, start_alpha, beta, theta, hop_rates)
    events = [
        (source, target, kind, rate * alpha / start_alpha if kind == "entry" else rate)
        for source, target, kind, rate in before.events
    ]
    return _expectations(Chain(before.states, events), times, before.stationary(), k)[0]


def deep_transient(times, length, k, v, alpha, beta, theta=0.5, start=(), tolerance=1e-6):
    """Return the same means for k-DEEP, from monomers at `start`. For short times only.

    Histories with more than some number of events are dropped. That number grows until their
    probability is below `tolerance`.
    """
    times = np.asarray(times, dtype=float)
    making, breaking = contact_factors(v, theta)
    lost = ()

    def events_so_far(sites):
        # A monomer at site x has made x moves. For k > 1 the length tells how many have left.
        exits = (len(sites) - length) // (k - 1) if k > 1 else 0
        finished = sum(length + (k - 1) * earlier + 1 for earlier in range(exits))
        return finished + sum(site * monomer for site, monomer in enumerate(sites, 1))

    def moves(sites, most_events):
        if sites == lost:
            return
        for new_sites, kind, rate in open_moves(sites, 1, alpha, beta, making, breaking):
            if kind == "exit":
                new_sites += (0,) * (k - 1)
            yield new_sites if events_so_far(new_sites) <= most_events else lost, kind, rate

    most_events = 8
    while True:
        chain = explore(place(length, 1, start), lambda sites, most=most_events: moves(sites, most))
        means, probabilities = _expectations(chain, times)
        missing = probabilities @ np.array([sites == lost for sites in chain.states])
        if missing.max() < tolerance:
            return means
        assert len(chain.states) < 30_000, f"lost probability {missing.max():g}: shorten the times"
        most_events += most_events // 4


def tasep_profile(length, alpha, beta):
    """Return the exact density profile for k = 1 and v = 0, for positive rates.

    Derrida, Evans, Hakim and Pasquier's matrix product, with C = D + E = DE, gives
    ρᵢ Z_N = Σ_{p<n} Catalan(p) Z_{N−1−p} + Z_{i−1} Σ_{p=1…n} B(n, p) β^(−p−1) with n = N − i, and
    Z_n = Σ_p B(n, p) Σ_{j≤p} α^(−j) β^(j−p), where B(n, p) = p C(2n − p, n)/(2n − p).
    """

    def ballot(n, p):
        return p * math.comb(2 * n - p, n) // (2 * n - p) if n else 1

    with localcontext(prec=40):  # Decimals, because Z overflows a float.
        a, b = 1 / Decimal(float(alpha)), 1 / Decimal(float(beta))
        boundary = [sum(a**j * b ** (p - j) for j in range(p + 1)) for p in range(length + 1)]
        z = [sum(ballot(n, p) * boundary[p] for p in range(n + 1)) for n in range(length + 1)]
        catalan = [ballot(p + 1, 1) for p in range(length)]
        profile = []
        for site in range(1, length + 1):
            n = length - site
            weight = sum(catalan[p] * z[length - 1 - p] for p in range(n))
            weight += z[site - 1] * sum(ballot(n, p) * b ** (p + 1) for p in range(n + 1))
            profile.append(float(weight / z[length]))
    return np.array(profile)
