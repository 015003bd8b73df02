"""The CPU seconds of some time courses, on one thread and with 101 sample times.

`against_commit` runs this under two versions of the package, so it uses nothing private.
"""

import time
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
