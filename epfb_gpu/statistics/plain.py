"""The plain estimator: ratios of sums over the replicas, with errors by the delta method."""

import numpy as np

from .estimator import Estimate, Totals, bessel


def ratios(moments: np.ndarray, replicas: int) -> tuple[np.ndarray, np.ndarray]:
    """Each column's sum over the time, and the variance of that.

    `moments` are ``[..., moment, column]``, with columns for the time, the load and each position.
    """
    sums, squares, with_time = np.moveaxis(moments, -2, 0)
    means, weight = sums / sums[..., :1], bessel(replicas) / sums[..., :1] ** 2
    spread = squares - 2 * means * with_time + means**2 * squares[..., :1]
    return means, weight * np.maximum(spread, 0)


def estimate(totals: Totals, moments: np.ndarray) -> tuple[Estimate, np.ndarray, np.ndarray]:
    """The rate and the rods, each position's density, and the variance of that."""
    (times, loads, exits), replicas = totals, totals.times.shape[-1]
    means, variances = ratios(moments, replicas)
    time, time_squared, load_by_time = moments[..., 0, 0], moments[..., 1, 0], moments[..., 2, 1]
    all_exits, weight = exits.sum(axis=-1), bessel(replicas) / time**2
    rate, rods = all_exits / time, means[..., 1]
    # The residuals are exits - rate * times and loads - rods * times. First the times' part in
    # their products, and then that of the exits' own spread.
    of_rate = weight * np.maximum(time_squared - time**2 / replicas, 0) * rate**2
    of_both = -rate * weight * (load_by_time - rods * time_squared)
    more_exits = exits - all_exits[..., np.newaxis] / replicas
    of_rate += weight * np.vecdot(more_exits, more_exits - 2 * rate[..., np.newaxis] * times)
    of_both += weight * np.vecdot(more_exits, loads - rods[..., np.newaxis] * times)
    found = Estimate(rate, rods, np.maximum(of_rate, 0), of_both, variances[..., 1])
    return found, means[..., 2:], variances[..., 2:]
