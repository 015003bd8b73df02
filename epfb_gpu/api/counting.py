"""Refusing a sweep that cannot fit in memory from its counts alone.

Checking each of ten million values would take a minute. The sizes here are the least that any run
needs, and the exact ones are checked once the points are known.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..model import arguments
from ..model.limits import MAX_LENGTH
from ..simulation.memory import POINT_BYTES, SAMPLE_BYTES, SITE_BYTES
from ..system import machine
from ..system.quoting import counted
from .options import MAX_REPLICAS

_MANY_VALUES = 10_000  # fewer take no time to check


def check_fit(
    sweeps: Mapping[str, Any], tracks: Mapping[str, np.ndarray], given: Mapping[str, Any]
) -> None:
    """Refuse the points of the `sweeps` and `tracks`, if the call would keep too much of them."""
    counts = [arguments.count(name, value) for name, value in sweeps.items()]
    samples = arguments.count("times", given.get("times", 0))
    if max(samples, *counts) < _MANY_VALUES:
        return
    points = math.prod(counts) * max(len(tracks), 1)
    replicas = arguments.whole("replicas", given.get("replicas", 1), 1, MAX_REPLICAS)
    sites = max(_greatest(sweeps.get("length")) - _greatest(sweeps["k"]), 0)
    if tracks:
        sites = sum(map(len, tracks.values())) / len(tracks)
    each = SAMPLE_BYTES * replicas + (
        SITE_BYTES * sites if given.get("profile", True) is True else 0
    )
    what = f"{counted(points, 'point')} with replicas={replicas:,}"
    machine.require_memory(
        points * (POINT_BYTES + samples * each),
        f"{what} and {samples:,} times" if samples > 1 else what,
        "use fewer replicas, points or times, or split the sweep",
    )


def _greatest(values: Any) -> float:
    """Of lengths; 0 if they are faulty, which a later check will say."""
    try:
        greatest = float(values[-1] if isinstance(values, range) else np.max(values))
    except (TypeError, ValueError, OverflowError):
        return 0
    return greatest if 0 <= greatest <= MAX_LENGTH else 0
