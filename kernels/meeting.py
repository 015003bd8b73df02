"""Whether a pair of scouts has met, for the CPU and numba.cuda; see ``methods/scouts.py``."""

from typing import Any

import numpy as np

from .jit import inlined
from .layout import QUAD


@inlined
def compare_pair(replicas: Any, row: int, look: int, tolerance: Any, gaps: Any, met: Any) -> None:
    """If the gaps of this row and the next agree after `look` cycles, note that and end both."""
    replica = replicas[row]
    positions = replica.bonds - 1
    # Until the last rod of the jam has begun to move, the two do not follow the same rules.
    if met[row] or not positions // (replica.span - 1) + 2 <= look <= replica.finish:
        return
    apart = largest = np.float32(0)
    for slot in range((positions // (replica.span * QUAD) + 1) * QUAD):
        apart = max(apart, abs(gaps[row, slot] - gaps[row + 1, slot]))
        largest = max(largest, abs(gaps[row, slot]))
    if apart <= tolerance * largest:
        met[row] = met[row + 1] = replica.finish = replicas[row + 1].finish = look
