"""The controlled estimator: ratios of sums, less the noise that the controls explain.

Controls are numbers of each replica whose mean is known to be 0 (see `kernels.luck`). Regress a sum
on them across the replicas, and the intercept is that sum without the replicas' luck.
"""

import numpy as np

from ..kernels.cpu.intrinsics import LANES
from ..kernels.host import regression
from ..kernels.layout import CONTROLS
from .ensembles import over_positions
from .estimator import ROUNDING, Estimate, Totals

LEAST_REPLICAS = 8
_REPLICAS_PER_CONTROL = 4  # each control costs a degree of freedom
# The fit may leave nothing of a variance, so each gets the noise of this many more cycles; the
# rate's without the luck of the tightest bottleneck. `summing_to` needs that, and so does `combine`
# for files that have no allowances (see `rare`).
_UNSEEN_EVENTS = 3


class Regression:
    """The fits of some points' replicas to their ``controls[..., replica, control]``.

    How many of the controls it takes depends on the number of replicas alone. Replicas may differ
    in their `cycles`, as after `combine`: a sum's mean and variance both grow in proportion.
    Otherwise the last axis of `cycles` has one entry.
    """

    def __init__(self, controls: np.ndarray, cycles: np.ndarray, totals: Totals) -> None:
        self._count = count = controls.shape[-2]
        self._totals, usual = totals, cycles.mean(axis=-1)
        self._lengths = (cycles / usual[..., np.newaxis])[..., np.newaxis, :]
        used = min(count // _REPLICAS_PER_CONTROL - 1, CONTROLS)
        rows = controls[..., :used].swapaxes(-1, -2).copy()
        means = self._centre(rows)
        self._basis, self._to_basis = _orthonormal(rows)
        self._offset = np.vecdot(self._to_basis, means[..., np.newaxis, :])
        self._freedom = count - 1 - self._to_basis.any(axis=-1).sum(axis=-1)
        # An intercept's variance is this times that of a residual.
        self._leverage = 1 / count + np.vecdot(self._offset, self._offset)
        self._unseen = _UNSEEN_EVENTS / (usual * count) / (count * (count - 2))

    def _centre(self, rows: np.ndarray) -> np.ndarray:
        """Take the means out of ``[..., row, replica]``, and even out the replicas' variances."""
        means = rows.mean(axis=-1)
        rows -= means[..., np.newaxis] * self._lengths
        rows /= np.sqrt(self._lengths)
        return means

    def _in_basis(self, centred: np.ndarray) -> np.ndarray:
        return centred @ self._basis.swapaxes(-1, -2)

    def weights(self) -> np.ndarray:
        """What each replica's noise counts for in an intercept, as ``[..., replica]``."""
        tilt = self._offset[..., np.newaxis, :] @ self._basis
        return (np.sqrt(self._lengths) / self._count - tilt)[..., 0, :]

    def residuals(self, sums: np.ndarray) -> np.ndarray:
        """The noise that the fit leaves of some ``sums[..., replica]``."""
        self._centre(rows := sums[..., np.newaxis, :].copy())
        return (rows - self._in_basis(rows) @ self._basis)[..., 0, :]

    def estimate(self) -> Estimate:
        """The rate and the rods."""
        sums = np.stack(self._totals, axis=-2)
        means = self._centre(sums)
        intercepts = means - np.vecdot(self._in_basis(sums), self._offset[..., np.newaxis, :])
        time = intercepts[..., :1, np.newaxis]
        ratios = intercepts[..., 1:, np.newaxis] / time
        linear = sums[..., 1:, :]  # the parts of the loads and of the exits in their ratios' errors
        linear -= ratios * sums[..., :1, :]
        linear /= time
        fitted = self._in_basis(linear)
        by_rods = linear[..., 0, :]
        by_rate = linear[..., 1, :] - fitted[..., 1, :1] * self._basis[..., 0, :]
        of_rods, of_rate = (np.vecdot(each, each) * self._unseen for each in (by_rods, by_rate))
        linear -= fitted @ self._basis
        squares, weight = linear @ linear.swapaxes(-1, -2), self._leverage / self._freedom
        rods, rate = ratios[..., 0, 0], ratios[..., 1, 0]
        of_rate = np.maximum(of_rate + squares[..., 1, 1] * weight, (ROUNDING * rate) ** 2)
        of_rods = of_rods + squares[..., 0, 0] * weight
        return Estimate(rate, rods, of_rate, squares[..., 0, 1] * weight, of_rods)

    def profiles(self, moments: np.ndarray, products: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each position's density and its variance, with its own luck as one more control.

        `moments` and `products` are ``[point, sum, position]``, from replicas of one length.
        """
        times = self._totals.times
        self._centre(centred := times[:, np.newaxis].copy())
        fits = regression.Fits(
            to_basis=self._to_basis,
            offset=self._offset,
            times=self._in_basis(centred)[:, 0].copy(),
            time_sum=times.sum(axis=-1),
            time_squared=np.vecdot(times, times),
            freedom=self._freedom,
            leverage=self._leverage,
            unseen=self._unseen,
        )
        width = max(positions := products.shape[-1], LANES)
        density, variance = np.empty((2, len(times), width))
        sums = _filled_up(moments, width), _filled_up(products, width)
        regression.profiles(fits, self._count, *sums, density, variance)
        return density[:, :positions], variance[:, :positions]


def _filled_up(array: np.ndarray, width: int) -> np.ndarray:
    """Contiguous, and with zeros after the last column if there are fewer than so many."""
    if array.shape[-1] == width:
        return np.ascontiguousarray(array)
    filled = np.zeros((*array.shape[:-1], width))
    filled[..., : array.shape[-1]] = array
    return filled


def _orthonormal(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Gram and Schmidt's basis of ``[..., row, replica]``, in place, and the matrix that gives it.

    A row that depends on the earlier ones becomes 0.
    """
    least = regression.DEPENDENT * np.sqrt(np.vecdot(rows, rows))[..., np.newaxis]
    matrix = np.zeros_like(least) + np.eye(rows.shape[-2])
    for number in range(rows.shape[-2]):
        own, earlier = (..., slice(number, number + 1), slice(None)), np.s_[..., :number, :]
        shared = rows[own] @ rows[earlier].swapaxes(-1, -2)
        rows[own] -= shared @ rows[earlier]
        matrix[own] -= shared @ matrix[earlier]
        size = np.sqrt(np.vecdot(rows[own], rows[own]))[..., np.newaxis]
        scale = np.divide(1, size, out=np.zeros_like(size), where=size > least[own])
        rows[own] *= scale
        matrix[own] *= scale
    return rows, matrix


def summing_to(
    rods: np.ndarray, density: np.ndarray, variance: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Profiles that add up to the number of rods, as plain ones do, and their variances.

    Each position has had its own fit. The difference goes to the least certain ones, and into their
    errors: with few replicas, and so few controls, the number of rods can be the noisier.
    """
    total, missing = over_positions(variance), rods - over_positions(density)
    share = np.divide(missing, total, out=np.zeros_like(total), where=total > 0)
    change = variance * share[..., np.newaxis]
    return np.maximum(density + change, 0), variance + change**2
