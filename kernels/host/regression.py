"""The controlled estimate of density profiles; see ``statistics/controlled.py``.

Every position has the same controls, and its own luck as one more. Here y is the dwell at the
position, u that luck and t the time. The sums are those of `kernels.moments` and `kernels.luck`.
"""

from typing import Any, NamedTuple

from .. import layout
from ..arithmetic import where_positive
from ..cpu.intrinsics import LANES, load, store
from ..jit import cpu_kernel, inlined

DEPENDENT = 1e-6  # the relative size at which a control adds nothing to the others


class Fits(NamedTuple):
    """What each point's regression on the common controls has found.

    `to_basis` is ``[point, vector, control]``, and makes orthonormal vectors of the centred
    controls. In that basis, `offset` is the controls' mean and `times` the replicas' centred times.
    Only so many controls are used as there are vectors.
    """

    to_basis: Any
    offset: Any
    times: Any
    time_sum: Any
    time_squared: Any
    freedom: Any
    leverage: Any
    unseen: Any


@inlined
def _from(x: int, sums: Any, row: int) -> Any:
    return load(sums[row, x:], 0)


@inlined
def _positions(fits: Fits, point: int, count: int, moments: Any, products: Any, x: int) -> Any:
    """The densities and their variances at ``LANES`` positions, from `x` on."""
    y, yy, yt = _from(x, moments, 0), _from(x, moments, 1), _from(x, moments, 2)
    u, uu = _from(x, products, layout.LUCK_ALONE), _from(x, products, layout.LUCK_SQUARED)
    t, tt = fits.time_sum[point], fits.time_squared[point]
    # The intercepts, and the sums of products of the residuals, without the own luck.
    y0, u0, t0 = y / count, u / count, t / count
    uu_left = uu - u * u0
    uy_left = _from(x, products, layout.LUCK_BY_DWELL) - u * y0
    ut_left = _from(x, products, layout.LUCK_BY_TIME) - u * t0
    yy_fit, yt_fit, tt_fit = 0 * y, 0 * y, 0.0
    for vector in range(fits.offset.shape[1]):
        offset, t_fit = fits.offset[point, vector], fits.times[point, vector]
        y_fit, u_fit = -offset * y, -offset * u
        for control in range(vector + 1):
            weight = fits.to_basis[point, vector, control]
            y_fit = y_fit + weight * _from(x, products, layout.DWELL_BY_CONTROL + control)
            u_fit = u_fit + weight * _from(x, products, layout.LUCK_BY_CONTROL + control)
        y0, u0, t0 = y0 - offset * y_fit, u0 - offset * u_fit, t0 - offset * t_fit
        uu_left, uy_left = uu_left - u_fit * u_fit, uy_left - u_fit * y_fit
        ut_left, yy_fit = ut_left - u_fit * t_fit, yy_fit + y_fit * y_fit
        yt_fit, tt_fit = yt_fit + y_fit * t_fit, tt_fit + t_fit * t_fit
    adds = uu_left - DEPENDENT * uu  # nothing, where the bond is a control on its own
    inverse = where_positive(adds, 1 / uu_left, 0.0)

    time = t0 - u0 * ut_left * inverse
    density = (y0 - u0 * uy_left * inverse) / time
    # The squares of y - density * t: about their mean, and after the fit.
    residual, with_luck = y - density * t, uy_left - density * ut_left
    spread = yy - 2 * density * yt + density * density * tt - residual * residual / count
    fitted = yy_fit - 2 * density * yt_fit + density * density * tt_fit
    left = spread - fitted - with_luck * with_luck * inverse
    freedom = fits.freedom[point] - where_positive(adds, 1.0, 0.0)
    variance = _positive(left) / freedom * (fits.leverage[point] + u0 * u0 * inverse)
    return density, (variance + _positive(spread) * fits.unseen[point]) / (time * time)


@inlined
def _positive(values: Any) -> Any:
    return where_positive(values, values, 0.0)


@cpu_kernel
def profiles(
    fits: Fits, count: int, moments: Any, products: Any, density: Any, variance: Any
) -> None:
    """Fill in ``[point, position]``, from ``[point, sum, position]`` over `count` replicas.

    The arrays are contiguous, and have at least ``LANES`` positions.
    """
    points, positions = density.shape
    for point in range(points):
        for first in range(0, positions, LANES):
            x = min(first, positions - LANES)
            means, variances = _positions(fits, point, count, moments[point], products[point], x)
            store(density[point, x:], 0, means)
            store(variance[point, x:], 0, variances)
