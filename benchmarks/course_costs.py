"""The CPU seconds of some time courses, on one thread and with 101 sample times.

`against_commit` runs this under two versions of the package, so it uses nothing private.
"""

import itertools
import time
from collections.abc import Callable
from statistics import median
from typing import Any

import numpy as np

import epfb_gpu as epfb

COURSES: dict[str, dict[str, Any]] = {
    "k = 4, v = 1, length 500, to time 4e4": {"k": 4, "v": 1, "times": np.linspace(0, 4e4, 101)},
    "k-DEEP, k = 4, from length 10 to time 1e4": {"model": "deep", "k": 4, "length": 10}
    | {"times": np.linspace(0, 1e4, 101)},
}


def seconds_of(course: str, **changes: Any) -> float:
    began = time.process_time()
    epfb.evolve(**COURSES[course], **changes, backend="cpu", threads=1, seed=1, progress=False)
    return time.process_time() - began


def compare(ours: Callable[..., float], theirs: Callable[..., float]) -> None:
    """Print their seconds over ours. Both are like `seconds_of`. A first turn compiles."""
    for name, replicas in itertools.product(COURSES, (64, 4)):
        askings = (ours, {}), (ours, {"profile": True}), (theirs, {})
        turns = [
            [each(name, replicas=replicas, **more) for each, more in askings] for _ in range(4)
        ][1:]
        here, _, there = (median(each) for each in zip(*turns, strict=True))
        profile, gain = (median(turn[other] / turn[0] for turn in turns) for other in (1, 2))
        print(
            f"{name}, {replicas} replicas: {here:.3g} s against {there:.3g} s, "
            f"{gain:.3g} times as fast; {profile:.3g} times as long with the profile",
            flush=True,
        )
