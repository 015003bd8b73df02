"""The plain estimator: ratios of sums over the replicas, with errors by the delta method."""

import numpy as np

from .estimator import Estimate, Totals, bessel


def ratios(moments: np.ndarray, replicas: int) -> tuple[np.ndarray, np.ndarray]:
    """Each column's sum over the time, and the variance of that.

    `moments` are ``[moment, column]``, with columns for the time, the load and each position.
    """
    sums, squares, with_time = moments
    means, weight = sums / sums[0], bessel(replicas) / sums[0] ** 2
    return means, weight * np.maximum(squares - 2 * means * with_time + means**2 * squares[0], 0)


def estimate(totals: Totals, moments: np.ndarray) -> tuple[Estimate, np.ndarray, np.ndarray]:
    """The rate and the rods, each position's density, and the variance of that."""
    (times, loads, exits), replicas = totals, len(totals.times)
    means, variances = ratios(moments, replicas)
    time, time_squared, load_by_time = moments[0, 0], moments[1, 0], moments[2, 1]
    all_exits, weight = exits.sum(), bessel(replicas) / time**2
    rate, rods = all_exits / time, means[1]
    # The residuals are exits - rate * times and loads - rods * times. First the times' part in
    # their products, and then that of the exits' own spread.
    of_rate = weight * max(time_squared - time**2 / replicas, 0) * rate**2
    of_both = -rate * weight * (load_by_time - rods * time_squared)
    more_exits = exits - all_exits / replicas
    of_rate += weight * (more_exits @ (more_exits - 2 * rate * times))
    of_both += weight * (more_exits @ (loads - rods * times))
    return Estimate(rate, rods, max(of_rate, 0), of_both, variances[1]), means[2:], variances[2:]
