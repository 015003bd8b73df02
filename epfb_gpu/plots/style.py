"""The look that all figures share, and writing them to files."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.transforms import ScaledTranslation

from ..system.atomic import replacing
from ..system.quoting import shown

# Okabe and Ito's colours, which colour-blind readers can tell apart, without the pale yellow.
COLOURS = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"
_MORE_COLOURS = "#882255", "#999933", "#332288", "#8C510A", "#999999"
GREY = "#555555"
_DOUBTS = {"stationary": "not stationary", "well_sampled": "not well sampled"}
_MARKERS = "os^Dv"
_SIZE = 7.2, 4.5
_FORMATS = "png", "pdf", "svg", "jpg", "jpeg"
_LONGEST_NAME = 32


def blank(size: tuple[float, float] = _SIZE) -> Figure:
    """A figure that needs no display, and that pyplot does not keep alive."""
    return Figure(size, layout="constrained")


def axes(ax: Axes | None) -> Axes:
    """The caller's axes, or those of a new pyplot figure."""
    if ax is None:
        from matplotlib import pyplot

        return pyplot.figure(figsize=_SIZE, layout="constrained").add_subplot()
    if not isinstance(ax, Axes):
        raise TypeError(f"ax must be one matplotlib Axes or None, not {shown(ax)}")
    return ax


def save(figure: Figure, path: str | os.PathLike[str], dpi: int = 150) -> None:
    """Write a figure atomically, in the format that the name ends in."""
    kind = Path(path).suffix[1:].lower()
    if kind not in _FORMATS:
        raise ValueError(f"a figure's name must end in .{', .'.join(_FORMATS)}, not {path}")
    with replacing(path) as sibling:
        figure.savefig(sibling, format=kind, dpi=dpi)


def colour(number: int) -> str:
    """The colour of a figure's curve with this number."""
    colours = COLOURS + _MORE_COLOURS
    return colours[number % len(colours)]


def marks(number: int) -> dict[str, Any]:
    """Keywords for `errorbar`. The shape repeats what the colour says."""
    marker = _MARKERS[number % len(_MARKERS)]
    return {"color": colour(number), "marker": marker, "ms": 4, "lw": 1, "ls": "", "capsize": 2}


def literal(name: object) -> str:
    """A user's name for something, as one short line that Matplotlib will not read as a formula."""
    families = rcParams["font.family"]
    fonts = [get_font(findfont(FontProperties(family=[each]))) for each in families]

    def drawable(character: str) -> bool:
        return character.isprintable() and any(f.get_char_index(ord(character)) for f in fonts)

    # An escape tells two names apart where the font's empty boxes would not.
    text = "".join(each if drawable(each) else ascii(each)[1:-1] for each in str(name))
    if len(text) > _LONGEST_NAME:
        text = f"{text[: _LONGEST_NAME - 11]}…{text[-10:]}"
    return text.replace("$", r"\$")


def label(array: xr.DataArray) -> str:
    """An axis label with its units."""
    name, units = str(array.attrs.get("long_name", array.name)), array.attrs.get("units", "1")
    return (name if units in ("1", name) else f"{name} ({units})").replace("$", r"\$")


def logarithmic(values: np.ndarray) -> bool:
    """Whether a sweep spans decades, and a linear axis would squeeze half of it into a corner."""
    low, high = np.min(values), np.max(values)
    return bool(low > 0 and high >= 100 * low and np.median(values) < 0.2 * high)


def legend(ax: Axes, handles: Sequence[Artist] | None = None, below: bool = False) -> None:
    """A legend outside the axes, where it covers nothing. By default of all that has a label."""
    handles = ax.get_legend_handles_labels()[0] if handles is None else handles
    if not handles:
        return
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
    if below:
        past_the_label = ScaledTranslation(0, -0.5, ax.figure.dpi_scale_trans)
        place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "ncols": len(handles)}
        place["bbox_transform"] = ax.transAxes + past_the_label
    box = ax.legend(handles=handles, fontsize="small", frameon=False, **place)
    if not ax.figure.figure.get_layout_engine():  # which would make room
        own, taken = ax.get_position(), box.get_window_extent()
        taken = taken.transformed(ax.figure.transSubfigure.inverted())
        if below:
            lost = min(taken.height - min(taken.y0, 0), own.height / 2)
            ax.set_position((own.x0, own.y0 + lost, own.width, own.height - lost))
        else:
            lost = min(taken.width, own.width / 2)
            ax.set_position((own.x0, own.y0, own.width - lost, own.height))


def band(
    ax: Axes, x: np.ndarray, mean: np.ndarray, error: np.ndarray | None, number: int, name: str
) -> None:
    """A line within its standard error. Dashes help to tell many curves apart."""
    dashes, marker = "-" if number < len(COLOURS) else "--", "." if len(x) <= 40 else ""
    ax.plot(x, mean, ls=dashes, marker=marker, color=colour(number), lw=1, label=name)
    if error is not None:
        ax.fill_between(x, mean - error, mean + error, color=colour(number), alpha=0.3, lw=0)


def doubtful(dataset: xr.Dataset, mean: xr.DataArray) -> tuple[xr.DataArray, str]:
    """The means that a flag casts doubt on, which get hollow markers, and their legend."""
    marked, names = xr.zeros_like(mean, bool), list[str]()
    for flag, name in _DOUBTS.items():
        if flag in dataset and (own := (dataset[flag] == 0) & np.isfinite(mean)).any():
            marked, names = marked | own, [*names, name]
    return marked, " or ".join(names)
