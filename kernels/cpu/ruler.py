"""Which samples come before a row of crossings, found without a search if the times are even.

A search would mispredict its branches, and take several times as long as the rest of a stay's note.
"""

from typing import Any, NamedTuple

import numpy as np

from ..arithmetic import fma, where_positive
from ..cell import ZERO
from ..jit import inlined

UNKNOWN = np.float32(-1)
_ROUNDER = np.float32(1.5 * 2**23)  # a float32 number as large as this has no fraction


class Ruler(NamedTuple):
    """Time ``t`` lies ``t * scale + offset`` steps after the first of `count` sample times.

    Those are whole numbers of steps apart, but for the `slack`.
    """

    scale: Any
    offset: Any
    slack: Any
    count: Any


def ruler_for(times: np.ndarray, delay: float) -> Ruler:
    """Runs on the host. The slack covers uneven times, any `delay`, and rounding to float32."""
    scale = (len(times) - 1) / np.ptp(times) if np.ptp(times) > 1e-18 else 1.0
    unevenness = np.abs((times - times[0]) * scale - np.arange(len(times))).max()
    slack = unevenness + scale * delay + 1e-6 * (1 + scale * times[-1])
    return Ruler(*np.array([scale, -times[0] * scale, slack, len(times)], np.float32))


@inlined
def read_off(ruler: Ruler, values: Any) -> Any:
    """`sampling.samples_before` for the values of some clocks, or `UNKNOWN` within the slack."""
    steps = fma(values, ruler.scale, ruler.offset + np.float32(0.5))
    low = min(max((steps - ruler.slack + _ROUNDER) - _ROUNDER, ZERO), ruler.count)
    high = min(max((steps + ruler.slack + _ROUNDER) - _ROUNDER, ZERO), ruler.count)
    return where_positive(high - low, UNKNOWN, low)
