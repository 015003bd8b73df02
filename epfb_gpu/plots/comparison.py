"""The results of `compare` that lie along a lattice. Others are drawn as any observable is."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from . import selection, style
from .look import Look


def lies_along_a_lattice(dataset: xr.Dataset) -> bool:
    """Whether it is of profiles, or of several tracks that each have one rate changed."""
    has_changes = "changed_position" in dataset.coords and dataset.changed_position.count() > 1
    return bool(has_changes) or "site" in dataset.dims


def draw_comparison(dataset: xr.Dataset, ax: Axes, look: Look) -> Axes:
    """The change in percent, against the position in a profile or that of the changed rate."""
    what = dataset.difference.attrs.get("long_name", "change").replace("$", r"\$")
    dataset = dataset.assign(change=100 * (dataset.ratio - 1), change_sem=100 * dataset.ratio_sem)
    title = (_profiles if "site" in dataset.dims else _changes)(dataset, ax)
    ax.axhline(0, color=style.GREY, lw=0.5, zorder=1)
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    ax.set_ylabel(f"{what} (%)")
    return look.finish(ax, title)


def _changes(dataset: xr.Dataset, ax: Axes) -> str:
    chosen = selection.select(dataset, "change", ["track"], selection.MOST_CURVES)
    for number, (name, part) in enumerate(chosen.parts):
        marks = style.marks(number, small=True)
        ax.errorbar(part.changed_position, part.change, part.change_sem, **marks, label=name)
    ax.set_xlabel(style.label(dataset.changed_position))
    return chosen.title


def _profiles(dataset: xr.Dataset, ax: Axes) -> str:
    """The reference itself has no curve."""
    chosen = selection.select(dataset, "change", ["track"], selection.MOST_CURVES)
    parts = chosen.parts
    if "site_track" in dataset.coords:
        names = np.array([*dict.fromkeys(dataset.site_track.values)], object)
        parts = [
            (", ".join(filter(None, [style.literal(track), name])), _of_track(part, track))
            for track in selection.spread(names, selection.MOST_CURVES // len(parts))
            for name, part in parts
        ]
    for number, (name, part) in enumerate(each for each in parts if each[1].change_sem.any()):
        places = part.get("position", part.site).values
        style.band(ax, places, part.change.values, part.change_sem.values, number, name)
    ax.set_xlabel("position (sites)")
    return chosen.title


def _of_track(part: xr.Dataset, track: str) -> xr.Dataset:
    return part.isel(site=part.site_track.values == track)
