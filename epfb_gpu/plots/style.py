"""The look that all figures share, and writing them to files."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font

from ..system.atomic import replacing

# Okabe and Ito's colours, which colour-blind readers can tell apart, without the pale yellow.
COLOURS = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"
_MORE_COLOURS = "#882255", "#999933", "#332288", "#8C510A", "#999999"
GREY = "#555555"
_DOUBTS = {"stationary": "not stationary", "well_sampled": "not well sampled"}
_MARKERS = "os^Dv"
_SIZE = 7.2, 4.5
_FORMATS = "png", "pdf", "svg", "jpg", "jpeg"


def blank(size: tuple[float, float] = _SIZE) -> Figure:
    """A figure that needs no display, and that pyplot does not keep alive."""
    return Figure(size, layout="constrained")


def size_at(width: float | None) -> tuple[float, float]:
    """Inches. A narrow figure is higher for its width, since its title has more lines."""
    return _SIZE if width is None else (width, max(width * _SIZE[1] / _SIZE[0], 2.7))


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


def marks(number: int, small: bool = False) -> dict[str, Any]:
    """Keywords for `errorbar`. The shape repeats what the colour says."""
    marker, size = _MARKERS[number % len(_MARKERS)], {"ms": 4 - small, "capsize": 2 * (not small)}
    return {"color": colour(number), "marker": marker, "lw": 1, "ls": "", **size}


def literal(name: object, longest: int = 32) -> str:
    """A user's name for something, as one short line that Matplotlib will not read as a formula."""
    families = rcParams["font.family"]
    fonts = [get_font(findfont(FontProperties(family=[each]))) for each in families]

    def drawable(character: str) -> bool:
        return character.isprintable() and any(f.get_char_index(ord(character)) for f in fonts)

    # An escape tells two names apart where the font's empty boxes would not.
    text = "".join(each if drawable(each) else ascii(each)[1:-1] for each in str(name))
    if len(text) > longest:
        text = f"{text[: longest - longest // 3 - 1]}…{text[-(longest // 3) :]}"
    return text.replace("$", r"\$")


def label(array: xr.DataArray) -> str:
    """An axis label with its units."""
    name, units = str(array.attrs.get("long_name", array.name)), array.attrs.get("units", "1")
    return (name if units in ("1", name) else f"{name} ({units})").replace("$", r"\$")


def logarithmic(values: np.ndarray) -> bool:
    """Whether a sweep spans decades, and a linear axis would squeeze half of it into a corner."""
    low, high = np.min(values), np.max(values)
    return bool(low > 0 and high >= 100 * low and np.median(values) < 0.2 * high)


def edges(centres: np.ndarray) -> np.ndarray:
    """The borders of cells around increasing values."""
    if len(centres) == 1:
        return centres + np.array([-0.5, 0.5])
    padded = np.pad(centres.astype(float), 1, "reflect", reflect_type="odd")
    return (padded[1:] + padded[:-1]) / 2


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
