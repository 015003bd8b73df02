"""An observable against a parameter, or against another observable."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from . import expected, selection, style
from .look import Look, drawing

_CROWD = 200  # points, beyond which they are drawn smaller
_MOST_MARKERS = 60  # of a time series, which beyond that is a line in a band


def plot_observable(
    dataset: xr.Dataset,
    observable: str = "current",
    *,
    x: str | None = None,
    theory: bool = True,
    ax: Axes | None = None,
    width: float | None = None,
    title: str | None = None,
    legend: bool | Sequence[str] = True,
) -> Axes:
    """Draw an observable with its standard errors, one curve for each value of the other sweeps.

    Parameters
    ----------
    dataset : xarray.Dataset
        From any function of this package, whole or cut with ``sel``.
    observable : str
        Such as "current", "density" or, for `evolve`, "particles".
    x : str, optional
        A dimension, or another observable. By default time, or else the longest sweep.
    theory : bool
        Add the theory curve where there is one.
    ax, width, title, legend
        As in `plot`.

    Returns
    -------
    matplotlib.axes.Axes
    """
    dataset = selection.checked(dataset)
    with drawing(ax, width, title, legend) as (ax, look):
        return draw_observable(dataset, ax, look, observable, x, theory)


def draw_observable(
    dataset: xr.Dataset, ax: Axes, look: Look, observable: str, x: str | None, theory: bool = True
) -> Axes:
    """See `plot_observable`."""
    names, theory = selection.observables(dataset), theory and "rates" not in dataset
    y = selection.offered("observable", observable, names)
    if not selection.estimate(dataset, y)[0].ndim:
        dataset = dataset.expand_dims("v")
    sweeps = [str(name) for name in selection.estimate(dataset, y)[0].dims]
    x = _longest(dataset, sweeps) if x is None else selection.offered("x", x, sweeps + names)
    along = x if x in sweeps else _longest(dataset, sweeps)
    named = dataset[along].dtype.kind not in "iuf"
    dataset = dataset.drop_dims(["site", "rod"], errors="ignore")
    chosen = selection.select(
        dataset if named else dataset.sortby(along), y, [along], selection.MOST_CURVES
    )

    misses, has_doubts = dict[str, float](), False  # by the name of the theory
    for number, (name, part) in enumerate(chosen.parts):
        has_doubts |= _measured(ax, part, y, x, number, name)
        if theory and (curve := expected.curve(part, y, x)):
            ax.plot(*curve[:2], _dashes(curve[2]), color=style.colour(number), lw=1, zorder=1)
            misses[curve[2]] = max(misses.get(curve[2], 0), expected.miss(curve, part, y, x))
    for name, miss in sorted(misses.items()):  # grey stands for the colours of several curves
        shade = style.GREY if len(chosen.parts) > 1 else style.colour(0)
        label = f"{name},\nup to {miss:.0%} off here" if miss else name
        ax.plot([], [], _dashes(name), color=shade, lw=1, label=label)
    if has_doubts:
        _, doubts = style.doubtful(dataset, selection.estimate(dataset, y)[0])
        ax.plot([], [], "o", color=style.GREY, mfc="white", ms=4, label=doubts)
    _abscissa(ax, look, dataset[x] if x == along else selection.estimate(dataset, x)[0])
    ax.set_ylabel(style.label(selection.estimate(dataset, y)[0]))
    return look.finish(ax, chosen.title)


def _longest(dataset: xr.Dataset, sweeps: list[str]) -> str:
    """Time, then numbers before a few names, then the longest. A tie goes to the later one."""

    def rank(name: str) -> tuple[bool, bool, int]:
        size = dataset.sizes[name]
        least = len(style.COLOURS) if name in ("track", "model") else 1
        return size > 1 and name == "time", size > least, size

    return max(sweeps[::-1], key=rank)


def _dashes(theory: str) -> str:
    return "--" if "MCAK" in theory else "-"


def _measured(ax: Axes, part: xr.Dataset, y: str, x: str, number: int, name: str) -> bool:
    """Draw one curve's points. True if some are `doubtful`: those are hollow."""
    mean, error = selection.estimate(part, y)
    place, place_error = selection.abscissae(part, x)
    places = place.values if place.dtype.kind in "iuf" else np.arange(1, place.size + 1)
    heights = mean.where(np.isfinite(mean)).values  # a jam's transit time is infinite
    if x == "time" and mean.size > _MOST_MARKERS:
        style.band(ax, places, heights, None if error is None else error.values, number, name)
        return False
    errors: dict[str, Any] = {"xerr": place_error, "yerr": error}
    errors = {key: each.fillna(0).values for key, each in errors.items() if each is not None}
    marks = style.marks(number)
    if mean.size > _CROWD:
        marks.update(ms=2, capsize=0, lw=0.5)
    ax.errorbar(places, heights, **errors, **marks, label=name)
    marked = style.doubtful(part, mean)[0].values
    if marked.any():
        hollow = {key: marks[key] for key in ("color", "marker", "ms", "ls")}
        ax.plot(places[marked], heights[marked], **hollow, mfc="white", zorder=3)
    return bool(marked.any())


def _abscissa(ax: Axes, look: Look, values: xr.DataArray) -> None:
    ax.set_xlabel(style.label(values))
    if values.dtype.kind in "iuf":
        if values.name in values.dims and style.logarithmic(values.values):
            ax.set_xscale("log")
        elif values.dtype.kind != "f":
            ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    else:
        look.name_places(ax, values.values, style.label(values))
