"""The CPU seconds and the variances of some calls.

`against_commit` runs this under two versions of the package, so it uses nothing private. Every call
has the default burn-in and one thread.
"""

import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from statistics import mean
from typing import Any

import numpy as np

import epfb_gpu as epfb

_random = np.random.default_rng(1)
GENES = {f"g{i}": _random.lognormal(np.log(8), 0.5, _random.integers(200, 600)) for i in range(12)}
ALPHAS = dict(zip(GENES, np.linspace(0.03, 0.25, len(GENES)), strict=True))

_sparse = {"k": 4, "length": 500, "alpha": 0.1, "beta": 0.9, "events": 2e6}
CASES = {
    "sparse, v = 0": ("simulate", _sparse),
    "sparse, v = 1": ("simulate", _sparse | {"v": 1}),
    "jammed": ("simulate", {"k": 1, "length": 300, "alpha": 0.9, "beta": 0.1, "events": 4e5}),
    "genes to 1e-3": (
        "simulate_tracks",
        {"rates": GENES, "k": 10, "alpha": ALPHAS, "precision": 1e-3},
    ),
    "maximal, k = 4, v = 0": ("simulate", {"k": 4}),
    "maximal, k = 4, v = 1": ("simulate", {"k": 4, "v": 1}),
    "maximal, k = 4, v = 0, events = 2e6": ("simulate", {"k": 4, "events": 2e6}),
    "maximal, k = 4, v = 1, events = 2e6": ("simulate", {"k": 4, "v": 1, "events": 2e6}),
    "maximal, k = 1, v = 0": ("simulate", {"k": 1}),
}

Costs = Callable[[str, int], dict[str, float]]


def costs(case: str, seed: int, **changes: Any) -> dict[str, float]:
    warnings.simplefilter("ignore", epfb.StationarityWarning)
    function, arguments = CASES[case]
    run = partial(getattr(epfb, function), backend="cpu", threads=1, seed=seed, progress=False)
    v = arguments.get("v", 0)
    for replicas in (1, 64):  # load the kernels, for split packs too
        epfb.simulate(v=v, length=30, events=2000, replicas=replicas, backend="cpu")
    began = time.process_time()
    found = run(**arguments, **changes)
    seconds = time.process_time() - began
    if "precision" in arguments:
        if not found.precision_met.all():
            sys.exit("the precision was missed")
        return {"seconds": seconds}
    current, profile = found.current_sem.item(), found.density_profile_sem.median().item()
    return {"seconds": seconds, "current": current**2, "profile": profile**2}


def compare(ours: Costs, theirs: Costs) -> None:
    """Print their cost over ours. Each seed is one turn, and variances are pooled."""
    for name in CASES:
        turns = [[each(name, seed) for each in (ours, theirs)] for seed in range(1, 9)]
        here, there = (
            {key: mean(turn[side][key] for turn in turns) for key in turns[0][0]} for side in (0, 1)
        )
        faster = there.pop("seconds") / here["seconds"]
        gains = [f"{key} {faster * variance / here[key]:.3g}" for key, variance in there.items()]
        print(f"{name}: {here['seconds']:.3g} s, {faster:.3g} times as fast", *gains, sep="; ")
