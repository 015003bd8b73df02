"""Twins of calls in which every parameter is drawn at random, from a fixed seed.

Most are sweeps, so that unlike points meet in a batch, and most start from a filled lattice.
"""

import numpy as np
import pytest

from tests.tiers import seeds

from .head_start import HeadStart, check_twins

LONGEST = {"wavefront": 9000, "bkl": 400}  # sites that the virtual GPU runs in about a second


def spread(random, low, high, size=None):
    """Evenly in the logarithm."""
    return np.exp(random.uniform(np.log(low), np.log(high), size))


def whole(random, low, high):
    return int(spread(random, low, high + 1))


def interaction(random):
    return random.choice([0, random.uniform(-2, 0), random.uniform(0, 6)])


def system(random, models=("epfb", "fixed"), ends=True):
    """The physical parameters but for the length. One of them, at least, has two values."""
    draws = {
        "k": lambda: whole(random, 1, 12),
        "v": lambda: interaction(random),
        "theta": lambda: random.choice([0, 0.5, 1, random.uniform(), random.uniform()]),
        "model": lambda: random.choice(models),
    }
    if ends:
        draws |= dict.fromkeys(("alpha", "beta"), lambda: spread(random, 0.02, 20))
    values = {name: [draw()] for name, draw in draws.items()}
    swept = random.choice(list(draws))
    while len(values[swept]) < 2:
        values[swept] = list(dict.fromkeys([*values[swept], draws[swept]()]))
    seed = int.from_bytes(random.bytes(whole(random, 1, 12)))
    return {**values, "replicas": int(random.integers(1, 4)), "seed": seed}


def lengths(random, least, most):
    """Two, within a factor of three of each other."""
    longer = whole(random, least + 1, most) if random.uniform() < 0.5 else whole(random, 100, most)
    shorter = int(random.integers(max(least, longer // 3), longer))
    return random.permutation([shorter, longer]).tolist()


def run_length(random, method, length):
    """A head start, if any, and the arguments that say how long to run."""
    cycles = whole(random, 2, max(2, LONGEST[method] // length // 4))
    arguments = {"method": method, "events": cycles * length}
    if random.uniform() < 0.2:
        return None, {**arguments, "burn_in": int(random.integers(cycles * length))}
    ticks = whole(random, length, 5 * length + 300) * (length if method == "bkl" else 1)
    jump_to = whole(random, 2**28, 2**39) if random.uniform() < 0.5 else 0
    return HeadStart(ticks, jump_to, burn_in=int(random.integers(4))), arguments


@pytest.mark.parametrize("seed", seeds(12, in_full=4))
def test_open_lattices(gpu, backend, method, seed):
    random = np.random.default_rng([1, seed])
    call = system(random)
    length = lengths(random, max(call["k"]), LONGEST[method])
    head_start, how_long = run_length(random, method, max(length))
    check_twins(gpu, backend, "simulate", head_start, **call, **how_long, length=length)


@pytest.mark.parametrize("seed", seeds(6, in_full=2))
def test_tracks(gpu, backend, method, seed):
    random = np.random.default_rng([2, seed])
    call, sizes = system(random), lengths(random, 1, LONGEST[method])
    rates = {f"gene {size}": spread(random, 0.05, 20, size) for size in sizes}
    if len(call["beta"]) == 1:
        call["beta"] = None  # each track's last rate
    if len(call["alpha"]) == 1:
        call["alpha"] = {name: spread(random, 0.02, 20) for name in rates}
    head_start, how_long = run_length(random, method, max(sizes))
    check_twins(gpu, backend, "simulate_tracks", head_start, rates=rates, **call, **how_long)


@pytest.mark.parametrize("seed", range(6))
def test_rings(gpu, backend, seed):
    random = np.random.default_rng([3, seed])
    call = system(random, ends=False)
    particles = sorted({whole(random, 1, 3), whole(random, 1, 100)})
    length = max(call["k"]) * max(particles) + whole(random, 1, 30)
    head_start, how_long = run_length(random, "bkl", length)
    ring = {"particles": particles, "length": length}
    check_twins(gpu, backend, "simulate_ring", head_start, **ring, **call, **how_long)


@pytest.mark.parametrize("seed", range(6))
def test_evolve(gpu, backend, seed):
    random = np.random.default_rng([4, seed])
    call = system(random, models=("epfb", "fixed", "deep"))
    length = lengths(random, max(call["k"]), 300)
    particles = int(random.integers(min(length) // max(call["k"]) + 1))
    times = np.sort(random.uniform(0, 2000 / max(length), whole(random, 1, 6)))
    sampling = {"times": times, "positions": bool(random.integers(2)), "method": "bkl"}
    head_start = HeadStart(whole(random, 1, 100)) if random.integers(2) else None
    check_twins(
        gpu, backend, "evolve", head_start, **call, **sampling, length=length, particles=particles
    )
