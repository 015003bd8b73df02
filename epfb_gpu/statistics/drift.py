"""Whether an ensemble had settled: the two halves of its measurement should agree."""

import numpy as np

from ..methods.method import Method
from ..methods.work import Job
from . import burn_in
from .estimator import Totals
from .settling import Settling

_FALSE_ALARMS = 0.001  # of each of a point's two tests, at most
_FALSE_ALARMS_IN_A_SWEEP = 0.005  # the chance that any of its points is flagged, if all had settled
_NEGLIGIBLE = 1e-5  # a relative drift that float32 sums could show without cause
_FEW = 8  # with fewer replicas the tests have little power
_UNREMARKABLE = 3.29  # a score that chance exceeds more often than `_FALSE_ALARMS`


def is_certain(job: Job, method: Method, settling: Settling, replicas: int) -> bool:
    """Whether a run counts as drifting whatever its halves show."""
    if settling.apart or job.burn_in + job.cycles // 2 < method.blind_cycles(job.point):
        return True
    # Three factors of e, or a run so long that its start hardly counts.
    unproven = replicas < _FEW and not settling.measured
    return unproven and job.burn_in + job.cycles / 10 < burn_in.settling_cycles(job.point) / 4


def scores(cycles: np.ndarray, first: Totals, second: Totals) -> np.ndarray:
    """Each point's larger drift, of current or density, in standard errors.

    The test is on the two halves' plain sums ``[point, replica]``: a lag would hide a drift.
    """
    found = np.zeros(len(cycles))
    if (replicas := first.times.shape[1]) == 1:
        return found
    before = cycles[:, np.newaxis] // 2
    after = cycles[:, np.newaxis] - before
    usual, changes = [], []  # for each cycle
    for early, late in zip(first, second, strict=True):
        early, late = early / before, late / after
        usual.append((early.mean(axis=1) + late.mean(axis=1)) / 2)
        changes.append(np.subtract(late, early, out=late))
    (time, load, exits), (of_time, of_load, of_exits) = usual, changes
    # The changes in the density and in the time for one exit, linearised.
    of_load -= of_time * (load / time)[:, np.newaxis]
    of_time -= of_exits * np.divide(time, exits, out=0 * time, where=exits > 0)[:, np.newaxis]
    for change, size in (of_time, time), (of_load, load):
        shift, error = np.abs(change.mean(axis=1)), change.std(axis=1, ddof=1) / np.sqrt(replicas)
        with np.errstate(divide="ignore", invalid="ignore"):
            found = np.maximum(found, np.where(shift > _NEGLIGIBLE * size, shift / error, 0))
    return found


def drifting(scores: np.ndarray, replicas: np.ndarray) -> np.ndarray:
    """Which points of a sweep drift, by their `scores`.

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
