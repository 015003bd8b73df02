"""The plain estimator: ratios of sums over the replicas, with errors by the delta method."""

import numpy as np

from ..methods.work import Job
from .controlled import UNSEEN_EVENTS
from .estimator import ROUNDING, Estimate, bessel
from .profiles import ahead


def estimate(
    job: Job, replicas: int, moments: np.ndarray
) -> tuple[Estimate, np.ndarray, np.ndarray]:
    """The rate and the rods, each position's density, and the variance of that.

    `moments` are ``[moment, column]``, with columns for the time, the load and each position.
    """
    sums, squares, with_time = moments
    time, time_squared = sums[0], squares[0]
    means, weight = sums / time, bessel(replicas) / time**2
    variances = weight * np.maximum(squares - 2 * means * with_time + means**2 * time_squared, 0)
    rate = replicas * job.cycles / time
    found = Estimate(
        rate,
        rods=means[1] + job.point.particles,  # a ring records no load
        of_rate=weight * max(time_squared - time**2 / replicas, 0) * rate**2,
        of_both=-rate * weight * (with_time[1] - means[1] * time_squared),
        of_rods=variances[1],
    )
    return found, means[2:], variances[2:]


def contacts(
    job: Job, replicas: int, moments: np.ndarray, density: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The contact profile and its standard error, from the contacts' `moments`.

    Contacts may be so rare that a run sees none. The error allows for a few more, each as long as
    the leader's mean stay. Near the exit there is no room for a leader, and the sum is rounding.
    """
    _, profile, variance = estimate(job, replicas, moments)
    unseen = UNSEEN_EVENTS * (ahead(job.point, density) / (replicas * job.cycles)) ** 2
    error = np.maximum(np.sqrt(variance + unseen), ROUNDING * density.max())
    possible = ahead(job.point, np.ones_like(density))
    return profile * possible, error * possible
