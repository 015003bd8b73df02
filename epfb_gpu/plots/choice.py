"""Which figure fits a dataset."""

import os
from functools import partial

import xarray as xr
from matplotlib.axes import Axes

from . import panels, selection, style
from .fit import plot_fitted_alpha, plot_fitted_rates
from .maps import draw_profile_in_time, plot_kymograph, plot_phase_diagram
from .observable import plot_observable
from .profile import draw_profile, profiles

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
        Where to draw. By default on a new figure, on which a few tracks get a panel each.

    Returns
    -------
    matplotlib.axes.Axes
    """
    dataset = selection.checked(dataset)
    return _draw(dataset, style.axes(ax), None, _FEW_TRACKS, owns_figure=ax is None)


def _draw(
    dataset: xr.Dataset, ax: Axes, wanted: str | None, few_tracks: int, owns_figure: bool
) -> Axes:
    if "at_limit" in dataset and wanted in (None, "rates"):  # which need their marks
        return plot_fitted_rates(dataset, ax, few_tracks, owns_figure)
    if "alpha_sem" in dataset and wanted in (None, "alpha"):
        return plot_fitted_alpha(dataset, ax=ax)
    names, sweeps = selection.observables(dataset), selection.swept(dataset)
    if wanted:
        film = ["positions"] if "positions" in dataset else []
        wanted = selection.offered("observable", wanted, names + profiles(dataset) + film)
    elif "density_profile" in profiles(dataset):
        are_few = {*sweeps} <= {"track", "model"} and dataset.sizes.get("track", 1) <= few_tracks
        wanted = "density_profile" if "time" in sweeps or are_few or not names else None
    if wanted in profiles(dataset):
        in_time = "time" in sweeps and "time" in dataset[wanted].dims
        draw = partial(draw_profile_in_time if in_time else draw_profile, profile=str(wanted))
        return panels.by_track(dataset, draw, ax) if owns_figure else draw(dataset, ax)
    if wanted == "positions" or ("positions" in dataset and "time" in sweeps and not wanted):
        return plot_kymograph(dataset, ax=ax)
    first = wanted or (names[0] if names else "current")
    least = min(dataset.sizes.get(name, 1) for name in ("alpha", "beta"))
    if least >= _LEAST_FOR_A_MAP and "time" not in sweeps:
        shown = wanted or ("density" if "density" in names else first)
        return plot_phase_diagram(dataset, shown, ax=ax)
    longest = max(sweeps[::-1], key=dataset.sizes.__getitem__, default=None)
    relation = longest == "particles" and "density" in names and first != "density"
    return plot_observable(dataset, first, x="density" if relation else None, ax=ax)


def write(
    dataset: xr.Dataset,
    path: str | os.PathLike[str],
    observable: str | None = None,
    by_name: bool = False,
) -> None:
    """Save the figure that fits a dataset. Tracks that were chosen `by_name` all get a panel."""
    figure, few_tracks = style.blank(), panels.MOST if by_name else _FEW_TRACKS
    _draw(selection.checked(dataset), figure.add_subplot(), observable, few_tracks, True)
    style.save(figure, path)
