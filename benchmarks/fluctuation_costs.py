"""What a signal, an autocorrelation and a ring cost, on one thread of the CPU."""

import time
import tracemalloc
from statistics import median
from typing import Any

import numpy as np
import xarray as xr
from course_costs import COURSES

import epfb_gpu as epfb
from epfb_gpu.system import machine

WHERE: dict[str, Any] = {"backend": "cpu", "threads": 1, "seed": 1, "progress": False}
# Each with its number of positions.
CALLS: dict[str, tuple[dict[str, Any], int]] = {
    "k = 4, v = 1, length 500, 101 times to 4e4": (next(iter(COURSES.values())), 497),
    "a sparse gene of 1,500 codons, 2,001 times, 8 hops apart": (
        {"k": 10, "alpha": 0.01, "length": 1509, "times": np.arange(2001) * 8, "replicas": 512},
        1500,
    ),
    "k = 1, length 500 and half full, 1,001 times, 10 apart": (
        {"times": np.arange(1001) * 10, "replicas": 256},
        500,
    ),
}


def weights_of(positions: int) -> dict[str, np.ndarray]:
    place = np.arange(positions) / positions
    return {
        "one step": 1.0 * (place > 0.1),
        "24 steps": np.floor(72 * place).clip(max=24),
        "all unlike": np.random.default_rng(1).uniform(size=positions),
    }


def seconds(function: Any, *arguments: Any, **keywords: Any) -> float:
    began = time.perf_counter()
    function(*arguments, **keywords)
    return time.perf_counter() - began


def signals() -> None:
    for name, (call, positions) in CALLS.items():
        for method, fewer in ("wavefront", 1), ("bkl", 8):
            given = call | WHERE | {"method": method, "replicas": call.get("replicas", 64) // fewer}
            kinds = {"none": None, **weights_of(positions)}
            turns = [
                [seconds(epfb.evolve, **given, weights=each) for each in kinds.values()]
                for _ in range(6)
            ][1:]
            ratios = (
                f"{kind} {median(turn[n] / turn[0] for turn in turns):.2f}"
                for n, kind in enumerate(kinds)
                if n
            )
            plain = median(turn[0] for turn in turns)
            print(f"{name}, {method}: {plain:.3g} s; times as long with {', '.join(ratios)}")


def autocorrelations() -> None:
    for replicas, times in (10**4, 10**3), (10**5, 10**3), (10**4, 10**4):
        values = np.random.default_rng(1).poisson(20, (replicas, times))
        dataset = xr.Dataset({"particles": (("replica", "time"), values)}, {"time": range(times)})
        taken = median(seconds(epfb.autocorrelation, dataset, "particles") for _ in range(3))
        tracemalloc.start()
        epfb.autocorrelation(dataset, "particles")
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        print(
            f"autocorrelation of {replicas:,} replicas at {times:,} times: {taken:.2f} s, "
            f"and {peak / 1e6:.0f} MB besides the series' own {values.nbytes / 1e6:.0f}"
        )


def rings() -> None:
    ring = {"length": 500, "density": 0.4, "precision": 1e-3} | WHERE
    askings = {}, {"v": 1e-3}  # whose steady state is not known
    turns = [[seconds(epfb.simulate_ring, **ring, **each) for each in askings] for _ in range(4)]
    known, measured = (median(each) for each in zip(*turns[1:], strict=True))
    print(f"a ring of 500 sites to 0.1%: {known:.2f} s, and {measured:.2f} s with a burn-in")


if __name__ == "__main__":
    print(machine.processor())
    signals()
    autocorrelations()
    rings()
