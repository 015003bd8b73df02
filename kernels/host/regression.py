"""The controlled estimate of density profiles; see ``statistics/controlled.py``.

Every position has the same controls, and its own luck as one more. Here y is the dwell at the
position, u that luck and t the time. The sums are those of `kernels.moments` and `kernels.luck`.
"""

from typing import Any, NamedTuple

from .. import layout
from ..jit import cpu_kernel, inlined

DEPENDENT = 1e-6  # the relative size at which a control adds nothing to the others


class Fits(NamedTuple):
    """What each point's regression on the common controls has found.

    `to_basis` is ``[point, vector, control]``, and makes orthonormal vectors of the centred
    controls. In that basis, `offset` is the controls' mean and `times` the replicas' centred times.
    All three are filled up with zeros for the controls that are not used, so that the compiler can
    unroll the loops over those and take several positions at once.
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
def _position(fits: Fits, point: int, count: int, moments: Any, products: Any) -> Any:
    y, yy, yt = moments[0], moments[1], moments[2]
    u, uu = products[layout.LUCK_ALONE], products[layout.LUCK_SQUARED]
    t, tt = fits.time_sum[point], fits.time_squared[point]
    # The intercepts, and the sums of products of the residuals, without the own luck.
    y0, u0, t0 = y / count, u / count, t / count
    uu_left = uu - u * u0
    uy_left = products[layout.LUCK_BY_DWELL] - u * y0
    ut_left = products[layout.LUCK_BY_TIME] - u * t0
    yy_fit = yt_fit = tt_fit = 0.0
    for vector in range(layout.CONTROLS):
        offset, t_fit = fits.offset[point, vector], fits.times[point, vector]
        y_fit, u_fit = -offset * y, -offset * u
        for control in range(vector + 1):
            weight = fits.to_basis[point, vector, control]
            y_fit += weight * products[layout.DWELL_BY_CONTROL + control]
            u_fit += weight * products[layout.LUCK_BY_CONTROL + control]
        y0, u0, t0 = y0 - offset * y_fit, u0 - offset * u_fit, t0 - offset * t_fit
        uu_left, uy_left = uu_left - u_fit * u_fit, uy_left - u_fit * y_fit
        ut_left, yy_fit = ut_left - u_fit * t_fit, yy_fit + y_fit * y_fit
        yt_fit, tt_fit = yt_fit + y_fit * t_fit, tt_fit + t_fit * t_fit
    adds = uu_left > DEPENDENT * uu  # not so where the bond is a control on its own
    inverse = 1 / uu_left if adds else 0.0

    time = t0 - u0 * ut_left * inverse
    density = (y0 - u0 * uy_left * inverse) / time
    # The squares of y - density * t: about their mean, and after the fit.
    spread = yy - 2 * density * yt + density**2 * tt - (y - density * t) ** 2 / count
    fitted = yy_fit - 2 * density * yt_fit + density**2 * tt_fit
    left = spread - fitted - (uy_left - density * ut_left) ** 2 * inverse
    leverage = fits.leverage[point] + u0**2 * inverse
    variance = max(left, 0.0) / (fits.freedom[point] - adds) * leverage
    return density, (variance + max(spread, 0.0) * fits.unseen[point]) / time**2


@cpu_kernel
def profiles(
    fits: Fits, count: int, moments: Any, products: Any, density: Any, variance: Any
) -> None:
    """Fill in ``[point, position]``, from ``[point, sum, position]`` over `count` replicas."""
    for point in range(density.shape[0]):
        for x in range(density.shape[1]):
            sums = moments[point, :, x], products[point, :, x]
            density[point, x], variance[point, x] = _position(fits, point, count, *sums)
