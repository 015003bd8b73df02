"""The result of a fit."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import XAxis, YAxis
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from ..results.tracks import select_track
from ..system.quoting import share
from . import style
from .look import Look
from .panels import make_room
from .selection import spread

_RATE: dict[str, Any] = {"color": style.colour(0), "fmt": ".", "ms": 3, "elinewidth": 0.6}
_MARK: dict[str, Any] = {"ms": 4, "ls": "", "clip_on": False}
AT_LIMIT: dict[str, Any] = _MARK | {"color": style.colour(1), "marker": "^"}
_UNMEASURED: dict[str, Any] = _MARK | {"color": style.GREY, "marker": "x"}


def draw_fitted_rates(dataset: xr.Dataset, ax: Axes, look: Look, most: int) -> Axes:
    """Draw a track's observed and fitted profile above its rates, or a row each for a few tracks.

    The room of `ax` is divided among the panels, and it becomes the first one.
    """
    names = dataset.track.values.ravel()
    if (room := ax.get_subplotspec()) is None:
        raise ValueError("a fit has several panels, so ax must be a subplot")
    fitted = names[np.ravel(dataset.current.notnull())]
    if not len(fitted):
        raise ValueError("the dataset has no fitted track to plot")
    shown = spread(fitted, most)
    columns = 1 if len(shown) == 1 or look.is_narrow else 2
    if look.owns_figure:
        make_room(ax, 1.5 * len(shown) if look.is_narrow else len(shown))
    grid = room.subgridspec(2 * len(shown) // columns, columns)
    ax.set_subplotspec(grid[0])
    panels = [ax, *(ax.figure.add_subplot(grid[n]) for n in range(1, 2 * len(shown)))]
    for name, profile, rates in zip(shown, panels[::2], panels[1::2], strict=True):
        track = select_track(dataset, name)
        _draw_profile(profile, track)
        _draw_rates(rates, track)
        rates.sharex(profile)
        profile.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
        verdict = "" if track.converged else ", NOT CONVERGED"
        title = f"{style.literal(name)}: misfit {track.misfit.item():.2%}{verdict}"
        own = look if profile is ax or look.title == "" else replace(look, title=None)
        own.set_title(profile, title, loc="left")
    if len(shown) < len(names) and look.title is None:
        panels[1].set_title(share(len(shown), len(names), "track"), fontsize="medium", loc="right")
    for panel in panels[-columns:]:
        panel.set_xlabel("position (sites)")
    for panel in panels:
        look.set_type(panel)
    entries = {
        label: handle
        for panel in panels
        for handle, label in zip(*panel.get_legend_handles_labels(), strict=True)
    }
    look.set_legend(panels[-1 if look.is_narrow else columns - 1], list(entries.values()))
    return ax


def _draw_profile(ax: Axes, track: xr.Dataset) -> None:
    ax.plot(
        track.position, track.observed, "o", ms=3, mfc="none", color=style.GREY, label="observed"
    )
    ax.plot(track.position, track.density_profile, lw=0.8, color=style.colour(2), label="fitted")
    ax.set_ylabel("probability")


def _draw_rates(ax: Axes, track: xr.Dataset) -> None:
    """The limit is no result, so its marks stand at the top edge, whatever the scale."""
    x, rates, errors = (track[name].values for name in ("position", "rates", "rates_sem"))
    at_limit, measured = track.at_limit.values, track.measured.values
    free = measured & ~at_limit
    ax.set_yscale("log")
    ax.errorbar(x[free], rates[free], errors[free], label="rate", **_RATE)
    if not measured.all():
        ax.plot(x[~measured], rates[~measured], label="not measured", **_UNMEASURED)
    if at_limit.any():
        top = ax.get_xaxis_transform()
        ax.plot(
            x[at_limit], np.ones(at_limit.sum()), transform=top, label="at the limit", **AT_LIMIT
        )
    rates_axis(ax.yaxis, rates[~at_limit] if not at_limit.all() else rates, margin=2)


def rates_axis(axis: XAxis | YAxis, rates: np.ndarray, margin: float) -> None:
    """A logarithmic one, which reaches beyond the rates by this factor."""
    name, low, high = axis.axis_name, rates.min(), rates.max()
    axis.axes.set(**{f"{name}scale": "log", f"{name}lim": (low / margin, high * margin)})
    if high < 100 * low:  # Matplotlib would crowd so few decades with labels
        steps = (1, 3) if high * margin**2 > 20 * low else (1, 2, 5)
        axis.set_major_locator(LogLocator(subs=steps, numticks=10))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())
    axis.set_label_text("rate (1/time)")


def draw_fitted_alpha(dataset: xr.Dataset, ax: Axes, look: Look) -> Axes:
    """Draw each track's alpha with its error."""
    names, title = dataset.track.values.ravel(), ""
    alpha, errors = np.ravel(dataset.alpha), np.ravel(dataset.alpha_sem)
    converged = np.ravel(dataset.converged) & np.isfinite(errors)
    places = np.arange(1, len(names) + 1)
    ax.errorbar(places[converged], alpha[converged], errors[converged], **style.marks(0))
    if not converged.all():
        top, count = ax.get_xaxis_transform(), (~converged).sum()
        ax.plot(places[~converged], np.ones(count), transform=top, **AT_LIMIT)
        title = f"▲ not converged: {count:,} of {len(names):,}"
    look.name_places(ax, names, "track")
    ax.set_ylabel(style.label(dataset.alpha))
    return look.finish(ax, title)
