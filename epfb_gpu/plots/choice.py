"""Which figure fits a dataset."""

import os

import xarray as xr
from matplotlib.axes import Axes

from . import selection, style
from .fit import plot_fitted_alpha, plot_fitted_rates
from .maps import plot_kymograph, plot_phase_diagram, plot_profile_in_time
from .observable import plot_observable
from .profile import plot_profile

_FEW_TRACKS = 4
_LEAST_FOR_A_MAP = 4  # values of each rate


def plot(dataset: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Draw the figure that fits a dataset.

    That is a heat map if it has a profile in time, a kymograph if it has positions, a phase diagram
    if α and β are both swept, the current (or the number of rods in time) if anything else is, and
    otherwise the density profile. A fit gets its observed and fitted profiles, and its rates.

    Parameters
    ----------
    dataset : xarray.Dataset
        From any function of this package, whole or cut with ``sel``.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    dataset = selection.checked(dataset)
    if "at_limit" in dataset:
        return plot_fitted_rates(dataset, ax=ax)
    if "alpha_sem" in dataset:
        return plot_fitted_alpha(dataset, ax=ax)
    names, sweeps = selection.observables(dataset), selection.swept(dataset)
    has_profile = "density_profile" in dataset and "site" in dataset.dims
    if has_profile and "time" in sweeps:
        return plot_profile_in_time(dataset, ax=ax)
    if "positions" in dataset and "time" in sweeps:
        return plot_kymograph(dataset, ax=ax)
    first = names[0] if names else "current"
    least = min(dataset.sizes.get(name, 1) for name in ("alpha", "beta"))
    if least >= _LEAST_FOR_A_MAP and "time" not in sweeps:
        return plot_phase_diagram(dataset, "density" if "density" in names else first, ax=ax)
    few = {*sweeps} <= {"track", "model"} and dataset.sizes.get("track", 1) <= _FEW_TRACKS
    if has_profile and (few or not names):
        return plot_profile(dataset, ax=ax)
    longest = max(sweeps[::-1], key=dataset.sizes.__getitem__, default=None)
    relation = longest == "particles" and "density" in names
    return plot_observable(dataset, first, x="density" if relation else None, ax=ax)


def write(dataset: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Save the figure that fits a dataset. No display is needed."""
    figure = style.blank()
    plot(dataset, ax=figure.add_subplot())
    style.save(figure, path)
