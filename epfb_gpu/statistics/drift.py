"""Whether an ensemble had settled: the two halves of its measurement should agree."""

import functools

import numpy as np

from ..methods.method import Method
from ..methods.work import Job
from . import burn_in

_FALSE_ALARMS = 0.001  # of each of the two tests
_NEGLIGIBLE = 1e-5  # a relative drift that float32 sums could show without cause
_FEW = 8  # with fewer replicas the tests have little power


@functools.cache
def _threshold(replicas: int) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(replicas - 1, 1 - _FALSE_ALARMS / 2))


def stationary(job: Job, method: Method, totals: np.ndarray) -> bool:
    """Judge a point by its ``totals[replica, half, (time, load)]``."""
    replicas, first_half = len(totals), job.cycles // 2
    if job.burn_in + first_half < method.blind_cycles(job.point):
        return False
    # Three factors of e, or a run so long that its start hardly counts.
    if replicas < _FEW and job.burn_in + job.cycles / 10 < burn_in.settling_cycles(job.point) / 4:
        return False
    if replicas == 1:
        return True
    per_cycle = totals / np.array([[first_half], [job.cycles - first_half]])
    scale = per_cycle.mean(axis=(0, 1))
    change = per_cycle[:, 1] - per_cycle[:, 0]
    change[:, 1] -= change[:, 0] * scale[1] / scale[0]  # the change in density, linearised
    shift, error = np.abs(change.mean(axis=0)), change.std(axis=0, ddof=1) / np.sqrt(replicas)
    if np.all(shift <= 3.29 * error):  # the threshold's limit for many replicas; spares an import
        return True
    return bool(np.all(shift <= np.maximum(_threshold(replicas) * error, _NEGLIGIBLE * scale)))
