"""Whether an ensemble had settled: the two halves of its measurement should agree."""

import math

import numpy as np

from ..methods.method import Method
from ..methods.work import Job
from . import burn_in
from .settling import Settling

_FALSE_ALARMS = 0.001  # of each of a point's two tests, at most
_FALSE_ALARMS_IN_A_SWEEP = 0.005  # the chance that any of its points is flagged, if all had settled
_NEGLIGIBLE = 1e-5  # a relative drift that float32 sums could show without cause
_FEW = 8  # with fewer replicas the tests have little power
_UNREMARKABLE = 3.29  # a score that chance exceeds more often than `_FALSE_ALARMS`


def score(
    job: Job, method: Method, settling: Settling, totals: np.ndarray, exits: np.ndarray
) -> float:
    """The larger drift, of current or density, in standard errors. Infinite if it is certain.

    The test is on the plain ``totals`` and ``exits`` of each half: a lag would hide a drift.
    """
    replicas, first_half = len(totals), job.cycles // 2
    if settling.apart or job.burn_in + first_half < method.blind_cycles(job.point):
        return math.inf
    # Three factors of e, or a run so long that its start hardly counts.
    unproven = replicas < _FEW and not settling.measured
    if unproven and job.burn_in + job.cycles / 10 < burn_in.settling_cycles(job.point) / 4:
        return math.inf
    if replicas == 1:
        return 0
    cycles = np.array([first_half, job.cycles - first_half])
    per_cycle, exits = totals / cycles[:, np.newaxis], exits / cycles
    scale = per_cycle.mean(axis=(0, 1))
    change = per_cycle[:, 1] - per_cycle[:, 0]
    change[:, 1] -= change[:, 0] * scale[1] / scale[0]  # the change in density, linearised
    if usual := exits.mean():  # and that in the time for one exit
        change[:, 0] -= (exits[:, 1] - exits[:, 0]) * (scale[0] / usual)
    shift, error = np.abs(change.mean(axis=0)), change.std(axis=0, ddof=1) / np.sqrt(replicas)
    real = shift > _NEGLIGIBLE * scale
    with np.errstate(divide="ignore"):
        return float(np.max(shift[real] / error[real], initial=0))


def drifting(scores: np.ndarray, replicas: np.ndarray) -> np.ndarray:
    """Which points of a sweep drift, by their `score`.

    This is Benjamini and Hochberg's rule. The larger the sweep, the more evidence it takes to flag
    one point alone, but where many drift each needs no more than it would on its own.
    """
    suspects = np.flatnonzero(scores > _UNREMARKABLE)
    flagged = np.zeros(len(scores), bool)
    if len(suspects):
        from scipy.special import stdtr

        chances = 2 * stdtr(np.maximum(replicas[suspects] - 1, 1), -scores[suspects])
        ordered, ranks = np.sort(chances), np.arange(1, len(suspects) + 1)
        allowed = np.minimum(_FALSE_ALARMS_IN_A_SWEEP * ranks / (2 * len(scores)), _FALSE_ALARMS)
        flagged[suspects] = chances <= ordered[ordered <= allowed].max(initial=-1)
    return flagged
