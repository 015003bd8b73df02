"""The result of a fit."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from ..results.tracks import select_track
from ..system.quoting import share
from . import style
from .panels import make_room
from .selection import spread

_MOST_NAMES = 30
_RATE: dict[str, Any] = {"color": style.colour(0), "fmt": ".", "ms": 3, "elinewidth": 0.6}
_MARK: dict[str, Any] = {"ms": 4, "ls": "", "clip_on": False}
_AT_LIMIT: dict[str, Any] = _MARK | {"color": style.colour(1), "marker": "^"}
_UNMEASURED: dict[str, Any] = _MARK | {"color": style.GREY, "marker": "x"}


def plot_fitted_rates(dataset: xr.Dataset, ax: Axes, most: int, owns_figure: bool) -> Axes:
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
    if owns_figure:
        make_room(ax, len(shown))
    grid = room.subgridspec(2, 1) if len(shown) == 1 else room.subgridspec(len(shown), 2)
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
        profile.set_title(title, fontsize="medium", loc="left")
    if len(shown) < len(names):
        panels[1].set_title(share(len(shown), len(names), "track"), fontsize="medium", loc="right")
    for panel in panels[-1:] if len(shown) == 1 else panels[-2:]:
        panel.set_xlabel("position (sites)")
    entries = {
        label: handle
        for panel in panels
        for handle, label in zip(*panel.get_legend_handles_labels(), strict=True)
    }
    style.legend(ax if len(shown) == 1 else panels[1], list(entries.values()))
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
            x[at_limit], np.ones(at_limit.sum()), transform=top, label="at the limit", **_AT_LIMIT
        )
    drawn = rates[~at_limit] if not at_limit.all() else rates
    ax.set_ylim(drawn.min() / 2, drawn.max() * 2)
    if drawn.max() < 100 * drawn.min():  # Matplotlib would crowd so few decades with labels
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 3), numticks=10))
        ax.yaxis.set_major_formatter("{x:g}")
        ax.yaxis.set_minor_formatter(NullFormatter())
    ax.set_ylabel("rate (1/time)")


def plot_fitted_alpha(dataset: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Draw each track's alpha with its error."""
    ax, names = style.axes(ax), dataset.track.values.ravel()
    alpha, errors, converged = (np.ravel(dataset[n]) for n in ("alpha", "alpha_sem", "converged"))
    places = np.arange(1, len(names) + 1)
    ax.errorbar(places[converged], alpha[converged], errors[converged], **style.marks(0))
    if not converged.all():
        top, count = ax.get_xaxis_transform(), (~converged).sum()
        ax.plot(places[~converged], np.ones(count), transform=top, **_AT_LIMIT)
        ax.set_title(f"▲ not converged: {count:,} of {len(names):,}", fontsize="medium")
    if len(names) <= _MOST_NAMES:
        ax.set_xticks(places, map(style.literal, names), rotation=90)
    ax.set_xlabel("track")
    ax.set_ylabel(style.label(dataset.alpha))
    return ax
