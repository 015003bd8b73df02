"""The controlled estimator: ratios of sums, less the noise that the controls explain.

Controls are numbers of each replica whose mean is known to be 0 (see `kernels.luck`). Regress a sum
on them across the replicas, and the intercept is that sum without the replicas' luck.
"""

import numpy as np

from ..kernels import layout
from ..kernels.layout import CONTROLS
from .estimator import ROUNDING, Estimate, Totals

LEAST_REPLICAS = 8
_REPLICAS_PER_CONTROL = 4  # each control costs a degree of freedom
_DEPENDENT = 1e-6  # the relative size at which a control adds nothing to the others
# The fit may leave nothing of a variance, so each gets the noise of this many more cycles; the
# rate's without the luck of the tightest bottleneck. `summing_to` needs that, and so does `combine`
# for files that have no allowances (see `rare`).
_UNSEEN_EVENTS = 3


class Regression:
    """The fit of one point's replicas to their ``controls[replica, control]``.

    How many of the controls it takes depends on the number of replicas alone. Replicas may differ
    in their `cycles`, as after `combine`: a sum's mean and variance both grow in proportion.
    """

    def __init__(self, controls: np.ndarray, cycles: np.ndarray, totals: Totals) -> None:
        self._count = count = len(controls)
        self._totals = totals
        self._lengths = cycles / cycles.mean()
        self._used = used = min(count // _REPLICAS_PER_CONTROL - 1, CONTROLS)
        self._means = controls[:, :used].mean(axis=0)
        centred = self._centred(controls[:, :used].T).T
        norms = np.sqrt((centred**2).sum(axis=0))
        scales = np.divide(1, norms, out=np.zeros(used), where=norms > 0)
        basis, sizes, rotation = np.linalg.svd(centred * scales, full_matrices=False)
        kept = sizes > _DEPENDENT
        # An orthonormal basis of the centred controls, and the matrix that takes them to it.
        self._basis = basis[:, kept]
        self._to_basis = scales[:, np.newaxis] * rotation[kept].T / sizes[kept]
        self._offset = self._means @ self._to_basis
        self._freedom = count - 1 - int(kept.sum())
        # An intercept's variance is this times that of a residual.
        self._leverage = 1 / count + self._offset @ self._offset
        self._unseen = _UNSEEN_EVENTS / cycles.sum() / (count * (count - 2))
        self._first = centred[:, 0] * scales[0]  # the first control, as a unit vector

    def _centred(self, values: np.ndarray) -> np.ndarray:
        """``[..., replica]`` less its mean, and scaled to the same variance in every replica."""
        expected = values.mean(axis=-1, keepdims=True) * self._lengths
        return (values - expected) / np.sqrt(self._lengths)

    def _intercept(self, values: np.ndarray) -> float:
        return values.mean() - self._offset @ (self._centred(values) @ self._basis)

    def estimate(self) -> Estimate:
        """The rate and the rods."""
        times, loads, exits = self._totals
        time = self._intercept(times)
        rate, rods = self._intercept(exits) / time, self._intercept(loads) / time
        linear = self._centred(np.array([exits - rate * times, loads - rods * times]) / time)
        residuals = linear - linear @ self._basis @ self._basis.T
        (of_rate, of_both), (_, of_rods) = residuals @ residuals.T * self._leverage / self._freedom
        by_rate, by_rods = linear
        of_rate += ((by_rate - by_rate @ self._first * self._first) ** 2).sum() * self._unseen
        of_rods += (by_rods**2).sum() * self._unseen
        return Estimate(rate, rods, max(of_rate, (ROUNDING * rate) ** 2), of_both, of_rods)

    def profile(self, moments: np.ndarray, products: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each position's density and its variance, with its own luck as one more control.

        `moments` and `products` are ``[sum, position]``, as `kernels.moments` and `kernels.luck`
        have them, from replicas of one length. y is the dwell, u the own luck and t the time.
        """
        count, times = self._count, self._totals.times
        y, yy, yt = moments
        u, uu = products[layout.LUCK_ALONE], products[layout.LUCK_SQUARED]
        uy, ut = products[layout.LUCK_BY_DWELL], products[layout.LUCK_BY_TIME]
        t, tt = times.sum(), (times**2).sum()

        def in_basis(first: int, sums: np.ndarray) -> np.ndarray:
            centred = products[first : first + self._used] - np.outer(self._means, sums)
            return self._to_basis.T @ centred

        y_fit, u_fit = in_basis(layout.DWELL_BY_CONTROL, y), in_basis(layout.LUCK_BY_CONTROL, u)
        t_fit = (times - t / count) @ self._basis
        # The intercepts, and the sums of products of the residuals, without the own luck.
        y0, u0 = y / count - self._offset @ y_fit, u / count - self._offset @ u_fit
        t0 = t / count - self._offset @ t_fit
        uu_left = uu - u * u / count - (u_fit**2).sum(axis=0)
        uy_left = uy - u * y / count - (u_fit * y_fit).sum(axis=0)
        ut_left = ut - u * t / count - t_fit @ u_fit
        adds = uu_left > _DEPENDENT * uu  # not so where the bond is a control on its own
        inverse = np.divide(1, uu_left, out=np.zeros_like(uu), where=adds)

        time = t0 - u0 * ut_left * inverse
        density = (y0 - u0 * uy_left * inverse) / time
        # The squares of y - density * t: about their mean, and after the fit.
        spread = yy - 2 * density * yt + density**2 * tt - (y - density * t) ** 2 / count
        fit = y_fit - np.outer(t_fit, density)
        left = spread - (fit**2).sum(axis=0) - (uy_left - density * ut_left) ** 2 * inverse
        variance = np.maximum(left, 0) / (self._freedom - adds) * (self._leverage + u0**2 * inverse)
        variance += np.maximum(spread, 0) * self._unseen
        return density, variance / time**2


def summing_to(
    rods: float, density: np.ndarray, variance: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A profile that adds up to the number of rods, as a plain one does, and its variance.

    Each position has had its own fit. The difference goes to the least certain ones, and into their
    errors: with few replicas, and so few controls, the number of rods can be the noisier.
    """
    total = variance.sum()
    change = (rods - density.sum()) * (variance / total if total > 0 else 0)
    return np.maximum(density + change, 0), variance + change**2
