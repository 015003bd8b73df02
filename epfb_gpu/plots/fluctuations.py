"""The results of `histogram` and of `autocorrelation`."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from . import selection, style
from .look import Look

_MOST_MARKERS = 60
_FADED, _LEAST_LAGS = 0.02, 10  # lags are shown twice as far as any curve is beyond the first


def draw_histogram(dataset: xr.Dataset, ax: Axes, look: Look) -> Axes:
    """A staircase for each point, with its errors."""
    if "value" not in dataset.coords:
        raise ValueError("the dataset has lost its coordinate value; select without drop=True")
    chosen = selection.select(dataset, "probability", [], selection.MOST_CURVES)
    for number, (name, part) in enumerate(chosen.parts):
        values, mean, error = (
            np.atleast_1d(part[each]) for each in ("value", "probability", "probability_sem")
        )
        marks, edges = style.marks(number), style.edges(values)
        if len(values) <= _MOST_MARKERS:
            ax.errorbar(values, np.where(mean > 0, mean, np.nan), error, **marks, label=name)
        else:
            band = {"fill": True, "alpha": 0.3, "color": marks["color"]}
            ax.stairs(mean + error, edges, baseline=(mean - error).clip(0), **band)
        label = name if len(values) > _MOST_MARKERS else None
        ax.stairs(mean, edges, color=marks["color"], lw=0.8, label=label)
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    ax.set(xlabel=style.label(dataset.value), ylabel="probability", ylim=(0, None))
    return look.finish(ax, chosen.title)


def draw_autocorrelation(dataset: xr.Dataset, ax: Axes, look: Look) -> Axes:
    """A curve for each point, up to the lags at which all have faded into their noise."""
    if dataset.sizes.get("lag", 1) < 2:
        raise ValueError("the dataset has a single lag; select several")
    chosen = selection.select(dataset, "autocorrelation", [], selection.MOST_CURVES)
    lags, count = dataset.lag.values, _LEAST_LAGS
    curves = [
        (part.autocorrelation.values, part.autocorrelation_sem.values) for _, part in chosen.parts
    ]
    for number, ((name, _), (mean, error)) in enumerate(zip(chosen.parts, curves, strict=True)):
        style.band(ax, lags, mean, error, number, name)
        standing_out = np.flatnonzero(np.abs(mean) > np.fmax(_FADED, 5 * error))
        count = max(count, 2 * int(standing_out.max(initial=0)))
    ax.axhline(0, color=style.GREY, lw=0.5, zorder=1)
    lowest = min(0, *((mean - np.nan_to_num(error))[:count].min() for mean, error in curves))
    ax.set(xlim=(lags[0], lags[:count][-1]), ylim=(lowest - 0.05, 1.05))
    ax.set(xlabel=style.label(dataset.lag), ylabel=style.label(dataset.autocorrelation))
    return look.finish(ax, chosen.title)
