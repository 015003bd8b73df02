"""Which figure fits a dataset."""

import os
from collections.abc import Sequence
from functools import partial

import xarray as xr
from matplotlib.axes import Axes

from . import panels, selection, style
from .codons import draw_codon_rates
from .comparison import draw_comparison, lies_along_a_lattice
from .fit import draw_fitted_alpha, draw_fitted_rates
from .fluctuations import draw_autocorrelation, draw_histogram
from .kymograph import draw_kymograph, has_rods
from .look import Look, drawing
from .maps import draw_phase_diagram, draw_profile_in_time
from .observable import draw_observable
from .profile import draw_profile, profiles

_FEW_TRACKS = 4
_LEAST_FOR_A_MAP = 4  # values of each rate
_PREFERRED = "signal", "production"
_RODS = "positions", "configurations"


def plot(
    dataset: xr.Dataset,
    *,
    ax: Axes | None = None,
    width: float | None = None,
    title: str | None = None,
    legend: bool | Sequence[str] = True,
) -> Axes:
    """Draw the figure that fits a dataset.

    That is a heat map if it has a profile in time, a kymograph if it has the rods' positions, a
    phase diagram if α and β are both swept, the current (or a series in time) if anything else is,
    and otherwise the density profile. Fits and analyses have figures of their own.

    Parameters
    ----------
    dataset : xarray.Dataset
        From any function of this package, whole or cut with ``sel``.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure, on which a few tracks get a panel each.
    width : float, optional
        That of a new figure, in inches: 7.2 by default, and 3.4 for a journal's column. A plot with
        less than 4 inches gets smaller type, and its legend below it.
    title : str, optional
        In place of the one that lists the parameters. "" leaves it out.
    legend : bool or list of str
        False leaves it out. A list has a label for each of its entries.

    Returns
    -------
    matplotlib.axes.Axes
    """
    dataset = selection.checked(dataset)
    with drawing(ax, width, title, legend) as (ax, look):
        return _draw(dataset, ax, look, None, _FEW_TRACKS)


def _draw(dataset: xr.Dataset, ax: Axes, look: Look, wanted: str | None, few_tracks: int) -> Axes:
    if "at_limit" in dataset and wanted in (None, "rates"):  # which need their marks
        return draw_fitted_rates(dataset, ax, look, few_tracks)
    if "codon_rate" in dataset and wanted in (None, "codon_rate"):
        return draw_codon_rates(dataset, ax, look)
    if "ratio" in dataset and wanted is None and lies_along_a_lattice(dataset):
        return draw_comparison(dataset, ax, look)
    if "alpha_sem" in dataset and wanted in (None, "alpha"):
        return draw_fitted_alpha(dataset, ax, look)
    if "probability" in dataset and wanted in (None, "probability"):
        return draw_histogram(dataset, ax, look)
    if "autocorrelation" in dataset and wanted in (None, "autocorrelation"):
        return draw_autocorrelation(dataset, ax, look)
    names, sweeps = selection.observables(dataset), selection.swept(dataset)
    shows_rods = has_rods(dataset) and "time" in sweeps and not wanted
    if wanted:
        rods = [name for name in _RODS if name in dataset]
        wanted = selection.offered("observable", wanted, names + profiles(dataset) + rods)
    elif "density_profile" in profiles(dataset):
        are_few = {*sweeps} <= {"track", "model"} and dataset.sizes.get("track", 1) <= few_tracks
        wanted = "density_profile" if "time" in sweeps or are_few or not names else None
    if wanted in profiles(dataset):
        in_time = "time" in sweeps and "time" in dataset[wanted].dims
        draw = partial(draw_profile_in_time if in_time else draw_profile, profile=str(wanted))
        if shows_rods and "track" not in sweeps and ax.get_subplotspec():
            return panels.mean_and_one(dataset, draw, draw_kymograph, ax, look)
        return panels.by_track(dataset, draw, ax, look)
    if wanted in _RODS or shows_rods:
        return draw_kymograph(dataset, ax, look)
    first = wanted or next((n for n in (*_PREFERRED, *names) if n in names), "current")
    least = min(dataset.sizes.get(name, 1) for name in ("alpha", "beta"))
    if least >= _LEAST_FOR_A_MAP and "time" not in sweeps:
        shown = wanted or ("density" if "density" in names else first)
        return draw_phase_diagram(dataset, ax, look, shown)
    longest = max(sweeps[::-1], key=dataset.sizes.__getitem__, default=None)
    relation = longest == "particles" and "density" in names and first != "density"
    return draw_observable(dataset, ax, look, first, x="density" if relation else None)


def write(
    dataset: xr.Dataset,
    path: str | os.PathLike[str],
    observable: str | None = None,
    by_name: bool = False,
    width: float | None = None,
    title: str | None = None,
    legend: bool | Sequence[str] = True,
) -> None:
    """Save the figure that fits a dataset. Tracks that were chosen `by_name` all get a panel."""
    dataset, few_tracks = selection.checked(dataset), panels.MOST if by_name else _FEW_TRACKS
    with drawing(None, width, title, legend, for_a_file=True) as (ax, look):
        _draw(dataset, ax, look, observable, few_tracks)
    style.save(ax.figure.figure, path, dpi=300 if look.is_narrow else 150)
