"""Closed forms and mean-field theory for driven rods.

Every function takes numbers, NumPy arrays or xarray DataArrays, and broadcasts them: DataArrays by
dimension name, giving a DataArray. NaN in gives NaN out. `k` is the number of sites that a rod
covers, `v` the contact energy (positive repels), and `alpha` and `beta` the entry and exit rates.
"""

import functools
import inspect
import math
import sys
from collections.abc import Callable
from typing import Any, ParamSpec

import numpy as np

__all__ = [
    "hard_rod_current",
    "hard_rod_density",
    "hard_rod_max_current",
    "hard_rod_open_current",
    "hard_rod_phase",
    "mcak_correlation",
    "mcak_critical_v",
    "mcak_current",
    "mcak_max_current",
    "reduced_current",
    "reduced_density",
    "rod_current",
    "rod_density",
    "takahashi_current",
    "takahashi_max_current",
    "tasep_current",
    "triple_point",
]

_Values = Any  # A number, a sequence, a NumPy array or a DataArray.
_Arguments = ParamSpec("_Arguments")

# Covers the rounding of dataset coordinates to 12 significant digits.
_ROUNDING = 1e-11


def _as_floats(name: str, value: _Values) -> np.ndarray:
    array = np.asarray(value)
    if array.dtype.kind not in "iuf":
        raise TypeError(f"{name} must be a real number or an array of them, not {value!r:.60}")
    return array.astype(np.float64)


def _require(name: str, values: np.ndarray, valid: np.ndarray, allowed: str) -> None:
    bad = values[~(valid | np.isnan(values))]
    if bad.size:
        raise ValueError(f"{name} must be {allowed}, not {bad[0]:.12g}")


def _check(name: str, values: np.ndarray) -> None:
    """Check the ranges that do not depend on another argument."""
    if name in ("k", "length"):
        whole = np.isfinite(values) & (values == np.floor(values))
        _require(name, values, whole & (values >= 1), "a whole number of at least 1")
    elif name in ("alpha", "beta"):
        _require(name, values, np.isfinite(values) & (values >= 0), "a finite rate of at least 0")
    elif name == "v":  # Below this, exp(−2v) nears overflow.
        _require(name, values, values >= -300, "at least -300")


def _elementwise(formula: Callable[_Arguments, Any]) -> Callable[_Arguments, Any]:
    """Let a formula on float arrays of one shape take any numbers, arrays or DataArrays."""
    signature = inspect.signature(formula)
    call: Callable[..., Any] = formula

    def on_arrays(*values: _Values) -> Any:
        arrays = []
        for name, value in zip(signature.parameters, values, strict=True):
            arrays.append(_as_floats(name, value))
            _check(name, arrays[-1])
        return np.asarray(call(*np.broadcast_arrays(*arrays)))[()]

    @functools.wraps(formula)
    def wrapper(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> Any:
        values = signature.bind(*args, **kwargs).args
        xarray = sys.modules.get("xarray")  # No DataArray can exist before it is imported.
        if xarray is None or not any(isinstance(value, xarray.DataArray) for value in values):
            return on_arrays(*values)
        result = xarray.apply_ufunc(
            on_arrays, *values, join="inner", keep_attrs=True, dask="allowed"
        )
        # The coordinates keep their labels, but the values are a new quantity.
        result.name, result.attrs = formula.__name__, {}
        return result

    return wrapper


def _coverage(name: str, density: np.ndarray, k: _Values = None) -> np.ndarray:
    """Return the fraction of sites covered, by rods of size `k` or else by monomers."""
    covered = density if k is None else k * density
    outside = (covered < -_ROUNDING) | (covered > 1 + _ROUNDING)
    allowed = "between 0 and 1" if k is None else "between 0 and 1/k (rods per site)"
    _require(name, density, ~outside, allowed)
    return np.clip(covered, 0, 1)


@_elementwise
def reduced_density(density: _Values, k: _Values) -> _Values:
    """Map ρ rods per site to monomers per reduced site: ρ̃ = ρ/(1 − (k − 1)ρ)."""
    covered = _coverage("density", density, k)
    return covered / (covered + k * (1 - covered))


@_elementwise
def rod_density(reduced_density: _Values, k: _Values) -> _Values:
    """Map ρ̃ monomers per reduced site to rods per site: ρ = ρ̃/(1 + (k − 1)ρ̃)."""
    monomers = _coverage("reduced_density", reduced_density)
    return monomers / (1 + (k - 1) * monomers)


@_elementwise
def reduced_current(current: _Values, density: _Values, k: _Values) -> _Values:
    """Map the current J of ρ rods per site to hops per reduced bond: J/(1 − (k − 1)ρ)."""
    return current * (1 + (k - 1) * reduced_density(density, k))


@_elementwise
def rod_current(reduced_current: _Values, reduced_density: _Values, k: _Values) -> _Values:
    """Map the monomer current j̃ at reduced density ρ̃ to the rod current: j̃/(1 + (k − 1)ρ̃)."""
    return reduced_current / (1 + (k - 1) * _coverage("reduced_density", reduced_density))


@_elementwise
def hard_rod_current(density: _Values, k: _Values) -> _Values:
    """Return the bulk current at v = 0 and ρ rods per site: ρ(1 − kρ)/(1 − (k − 1)ρ)."""
    return reduced_density(density, k) * (1 - _coverage("density", density, k))


@_elementwise
def hard_rod_max_current(k: _Values) -> _Values:
    """Return the largest bulk current at v = 0: (√k + 1)⁻²."""
    return triple_point(k) ** 2


@_elementwise
def triple_point(k: _Values) -> _Values:
    """Return the rate α = β = 1/(√k + 1) at which the three phases of hard rods meet."""
    return 1 / (np.sqrt(k) + 1)


@_elementwise
def hard_rod_phase(alpha: _Values, beta: _Values, k: _Values) -> _Values:
    """Return the phase of a long open lattice at v = 0.

    Returns
    -------
    str or array of str
        "MC" (maximal current) when both rates reach the triple point. Otherwise "LD" (low
        density) for α < β or α = 0, "HD" (high density) for β < α, and "coexistence" for α = β.
        NaN gives the empty string.
    """
    phases = {
        "": np.isnan(alpha + beta + k),
        "MC": np.minimum(alpha, beta) >= triple_point(k) * (1 - _ROUNDING),
        "coexistence": (alpha > 0) & np.isclose(alpha, beta, rtol=_ROUNDING, atol=0),
        "HD": beta < alpha,
    }
    return np.select(list(phases.values()), list(phases), "LD")


@_elementwise
def hard_rod_open_current(alpha: _Values, beta: _Values, k: _Values) -> _Values:
    """Return the current of a long open lattice at v = 0.

    It is x(1 − x)/(1 + (k − 1)x), where x is the least of α, β and the triple point.
    """
    limiting = np.minimum(np.minimum(alpha, beta), triple_point(k))
    return limiting * (1 - limiting) / (1 + (k - 1) * limiting)


@_elementwise
def hard_rod_density(alpha: _Values, beta: _Values, k: _Values) -> _Values:
    """Return the rods per site in the bulk of a long open lattice at v = 0.

    It is α/(1 + (k − 1)α) at low density, (1 − β)/k at high density and 1/(√k(√k + 1)) at maximal
    current. At coexistence a shock wanders over the lattice, and this is the mean of its sides.
    """
    phase = hard_rod_phase(alpha, beta, k)
    # The low-density branch ends at the maximal-current density.
    low = rod_density(np.minimum(alpha, triple_point(k)), k)
    high = (1 - beta) / k
    return np.select(
        [phase == "", phase == "HD", phase == "coexistence"], [np.nan, high, (low + high) / 2], low
    )


def _mcak_root(density: _Values, v: _Values) -> _Values:
    """Return s = √(1 − 4ρ(1 − ρ)(1 − e^(−2v))), as a sum that cannot cancel."""
    return np.hypot(1 - 2 * density, 2 * np.sqrt(density * (1 - density)) * np.exp(-v))


def _mcak_current(density: _Values, v: _Values) -> _Values:
    # With w = 4ρ(1 − ρ): 2d = w/(1 + s), and 1 − 2d = (s + (1 − 2ρ)²)/(1 + s).
    root, mixing = _mcak_root(density, v), 4 * density * (1 - density)
    bracket = (root + (1 - 2 * density) ** 2 + mixing * np.exp(-v)) / (1 + root)
    return mixing / (1 + root) ** 2 * bracket


@_elementwise
def mcak_correlation(density: _Values, v: _Values) -> _Values:
    """Return the MCAK probability C that two neighbouring sites both hold a monomer.

    C solves C(1 − 2ρ + C) = e^(−2v)(ρ − C)², where `density` ρ is monomers per reduced site.
    """
    density = _coverage("density", density)
    root, imbalance = _mcak_root(density, v), 1 - 2 * density
    # C = ρ(s − u)/(1 + s) with u = 1 − 2ρ. For u > 0, s − u would cancel: use (s² − u²)/(s + u).
    excess = np.asarray(root - imbalance)
    squares = 4 * density * (1 - density) * np.exp(-2 * v)
    np.divide(squares, root + imbalance, out=excess, where=imbalance > 0)
    return density * excess / (1 + root)


@_elementwise
def mcak_current(density: _Values, v: _Values) -> _Values:
    """Return the MCAK current of monomers at `density` ρ, for θ = ½.

    It is d²/(ρ(1 − ρ)) · (1 − 2d(1 − e^(−v))) with d = ρ − C, an approximation unless v = 0.
    `rod_current` maps it to rods.
    """
    return _mcak_current(_coverage("density", density), v)


def mcak_critical_v() -> float:
    """Return the repulsion ½ ln(9 + 4√5) above which the MCAK current has two maxima."""
    return math.log(9 + 4 * math.sqrt(5)) / 2


@_elementwise
def mcak_max_current(k: _Values, v: _Values) -> _Values:
    """Return the largest MCAK rod current: the maximum of j(ρ)/(1 + (k − 1)ρ) over 0 < ρ ≤ ½."""
    return _each(functools.partial(_max_rod_current, _mcak_current), k, v)


def _max_rod_current(monomer_current: Callable[[float, float], float], k: float, v: float) -> float:
    from scipy.optimize import minimize_scalar

    def loss(log_density: float) -> float:
        density = math.exp(log_density)
        return -monomer_current(density, v) / (1 + (k - 1) * density)

    # Strong attraction moves the peak down to ρ ≈ 1/k², and no further.
    bounds = (math.log(0.01) - 2 * math.log(k), math.log(0.5))
    return -minimize_scalar(loss, bounds=bounds, options={"xatol": 1e-9}).fun


def _takahashi_current(density: _Values, v: _Values) -> _Values:
    root, mixing = _mcak_root(density, v / 2), 4 * density * (1 - density)
    return mixing / (1 + root) ** 2 * (1 + mixing / (2 + 2 * root) * np.expm1(-v))


@_elementwise
def takahashi_current(density: _Values, v: _Values) -> _Values:
    """Return the current of the Takahashi lattice gas at `density` ρ of monomers, for θ = ½.

    It is d²/(ρ(1 − ρ)) · (1 − d(1 − e^(−v))), with the d of `mcak_current` at v/2. That is the mean
    hop rate in equilibrium at an energy of v for each contact. The paper gives no closed form, and
    this one was derived for this package. `rod_current` maps it to rods.
    """
    return _takahashi_current(_coverage("density", density), v)


@_elementwise
def takahashi_max_current(k: _Values, v: _Values) -> _Values:
    """Return the largest Takahashi rod current, as `mcak_max_current` does. It has no peak in v."""
    return _each(functools.partial(_max_rod_current, _takahashi_current), k, v)


@_elementwise
def tasep_current(alpha: _Values, beta: _Values, length: _Values) -> _Values:
    """Return the exact current for k = 1 and v = 0 on `length` sites, at most 10⁷."""
    _require("length", length, length <= 10**7, "at most 1e7 (hard_rod_open_current is the limit)")
    return _each(_tasep_current, alpha, beta, length)


def _tasep_current(alpha: float, beta: float, length: float) -> float:
    """Return Z(N − 1)/Z(N) of Derrida, Evans, Hakim and Pasquier.

    Z(N) = Σₚ p(2N − p − 1)!/(N!(N − p)!) · x^(−p) gₚ for p = 1 … N, with x the slower rate and
    gₚ = Σ_{j≤p} (x/faster rate)^j. The quotient is a mean of term p − 1 of Z(N − 1) over term p of
    Z(N), weighted by the latter, so no huge number is ever formed.
    """
    slow, fast = sorted((alpha, beta))
    if slow == 0:
        return 0.0
    if length == 1:
        return slow / (1 + slow / fast)
    geometric = np.cumsum((slow / fast) ** np.arange(length + 1))
    p = np.arange(1, length + 1)
    growth = geometric[1:] / geometric[:-1]
    ratios = (p - 1) / p * length / (2 * length - p - 1) / growth * slow
    p = p[:-1]
    next_over_this = (p + 1) / p * (length - p) / (2 * length - p - 1) * growth[1:]
    log_terms = np.concatenate([[0], np.cumsum(np.log(next_over_this) - math.log(slow))])
    return float(np.average(ratios, weights=np.exp(log_terms - log_terms.max())))


def _each(function: Callable[..., float], *arrays: np.ndarray) -> np.ndarray:
    """Apply a function of numbers to each element of arrays of one shape, passing NaN through."""
    result = np.full(arrays[0].shape, np.nan)
    for index in np.ndindex(result.shape):
        values = [float(array[index]) for array in arrays]
        if not any(map(math.isnan, values)):
            result[index] = function(*values)
    return result
