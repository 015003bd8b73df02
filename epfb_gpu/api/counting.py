"""Refusing a sweep that cannot fit in memory from its counts alone.

Checking each of ten million values would take a minute. The sizes here are the least that any run
needs, and the exact ones are checked once the points are known.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..model.limits import MAX_LENGTH
from ..system import machine
from ..system.quoting import counted
from . import arguments
from .options import MAX_REPLICAS

_POINT_BYTES, _SAMPLE_BYTES, _SITE_BYTES = 2000, 120, 32
_MANY_VALUES = 10_000  # fewer take no time to check


class Kept(NamedTuple):
    """What a call keeps of each point, as its arguments give it, unchecked."""

    replicas: Any = 1
    times: Any = 0
    profile: Any = True


def check_fit(sweeps: Mapping[str, Any], tracks: Mapping[str, np.ndarray], kept: Kept) -> None:
    """Refuse the points of the `sweeps` and `tracks`, if what is kept of them is too much."""
    counts = [arguments.count(name, value) for name, value in sweeps.items()]
    samples = arguments.count("times", kept.times)
    if max(samples, *counts) < _MANY_VALUES:
        return
    points = math.prod(counts) * max(len(tracks), 1)
    replicas = arguments.whole("replicas", kept.replicas, 1, MAX_REPLICAS)
    sites = max(_greatest(sweeps.get("length")) - _greatest(sweeps["k"]), 0)
    if tracks:
        sites = sum(map(len, tracks.values())) / len(tracks)
    each = _SAMPLE_BYTES * replicas + (_SITE_BYTES * sites if kept.profile is True else 0)
    what = f"{counted(points, 'point')} with replicas={replicas:,}"
    machine.require_memory(
        points * (_POINT_BYTES + samples * each),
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
