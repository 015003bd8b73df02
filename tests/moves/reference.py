"""The master equation with every kind of move, written plainly and apart from the package.

A state is a frozen set of (position, is paused).
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import expm_multiply

from ..reference import contact_factors, explore

RATES = "drop_off", "drop_off_hit", "drop_off_blocked", "attach", "backward", "pause", "unpause"


def _moves(state, rates, k, v, alpha, theta, slide, ring, by_site):
    """Each event takes a rod away, puts one down, or both. Its contacts give its factor."""
    (making, breaking), last = contact_factors(v, theta), len(rates)

    def apart(a, b):
        return min((a - b) % ring, (b - a) % ring) if ring else abs(a - b)

    def contacts(x, others):
        wrapped = ((x + k - 1) % ring + 1, (x - k - 1) % ring + 1) if ring else (x + k, x - k)
        return sum(each in {y for y, _ in others} for each in wrapped)

    def event(kind, rate, old=None, new=None):
        others = state - {old}
        if new and any(apart(new, y) < k for y, _ in others):
            return state, kind, 0
        broken, made = contacts(old[0], others) if old else 0, contacts(new, others) if new else 0
        factor = slide if slide and broken and made else making**made * breaking**broken
        return others | ({(new, False)} if new else set()), kind, rate * factor

    if not ring:
        yield event("entry", alpha, new=1)
        for x in range(1, last + 1):
            yield event("landing", by_site["attach"][x - 1], new=x)
    for rod in state:
        x, is_paused = rod
        own, there = {name: each[x - 1] for name, each in by_site.items()}, {y for y, _ in state}
        dropping = own["drop_off"] + own["drop_off_hit"] * (x - k in there)
        yield event(f"drop {x}", dropping + own["drop_off_blocked"] * (x + k in there), rod)
        yield state - {rod} | {(x, not is_paused)}, "", own["unpause" if is_paused else "pause"]
        if not is_paused and ring:
            yield event("exit", rates[x - 1], rod, x % ring + 1)
            yield event("back", own["backward"], rod, (x - 2) % ring + 1)
        elif not is_paused:
            yield event("exit" if x == last else "", rates[x - 1], rod, x + 1 if x < last else None)
            yield event("", own["backward"] * (x > 1), rod, x - 1)


def chain(rates, k=1, v=0, alpha=1, theta=0.5, slide=None, ring=0, start=(), **others):
    """`rates` are those of a track, and each of the `others` is a number or goes by site."""
    given = {"unpause": 1} | others
    by_site = {name: np.broadcast_to(given.pop(name, 0), len(rates)) for name in RATES}
    assert not given
    rules = rates, k, v, alpha, theta, slide, ring, by_site
    return explore(frozenset((x, False) for x in start), lambda state: _moves(state, *rules))


def _profiles(found, positions, k):
    """By state and position: a rod, a paused one, one that touches its leader, and its drops."""
    rods, paused = np.zeros((2, len(found.states), positions + k))
    for number, state in enumerate(found.states):
        for x, is_paused in state:
            rods[number, x - 1], paused[number, x - 1] = 1, is_paused
    drops = np.transpose([found.rate_of(f"drop {x + 1}") for x in range(positions)])
    return rods[:, :-k], paused[:, :-k], rods[:, :-k] * rods[:, k:], drops


def _stationary(found):
    """Unlike `Chain.stationary`, it allows for states that are left for good."""
    equations = np.vstack([found.generator().toarray(), np.ones(len(found.states))])
    return np.linalg.lstsq(equations, np.eye(len(equations))[-1])[0]


def steady(rates, k=1, **others):
    """The variables of `exact` for a track."""
    found = chain(rates, k, **others)
    chances = _stationary(found)
    rods, paused, contacts, drops = (chances @ x for x in _profiles(found, len(rates), k))
    return {
        "current": chances @ found.rate_of("exit"),
        "entry_current": chances @ found.rate_of("entry"),
        "drop_current": drops.sum(),
        "landing_current": chances @ found.rate_of("landing"),
        "density": rods.mean(),
        "density_profile": rods,
        "paused_profile": paused,
        "contact_profile": contacts,
        "drop_profile": drops,
    }


def ring_current(length, k, particles, **others):
    """Net hops per bond."""
    found = chain(np.ones(length), k, ring=length, start=range(1, k * particles + 1, k), **others)
    return _stationary(found) @ (found.rate_of("exit") - found.rate_of("back")) / length


def in_time(times, rates, k=1, start=(), start_alpha=None, **others):
    """The mean counts and profile. With `start_alpha`, from the steady state of that entry rate."""
    found = chain(rates, k, start=start, **others)
    unknowns = np.eye(len(found.states) + 3)[0]
    if start_alpha is not None:
        before = chain(rates, k, **others | {"alpha": start_alpha})
        chances = dict(zip(before.states, _stationary(before), strict=True))
        unknowns[:-3] = [chances.get(state, 0) for state in found.states]
    rods, _, _, drops = _profiles(found, len(rates), k)
    counters = sparse.csc_array([found.rate_of("entry"), found.rate_of("exit"), drops.sum(axis=1)])
    system = sparse.block_array([[found.generator(), None], [counters, sparse.csc_array((3, 3))]])
    history = np.array([expm_multiply(system.tocsc() * time, unknowns) for time in times])
    counts = dict(zip(("entries", "exits", "drops"), history[:, -3:].T, strict=True))
    profile = history[:, :-3] @ rods
    return counts | {"density_profile": profile, "particles": profile.sum(axis=1)}
