"""Pictures in two dimensions: the phase diagram, and a profile in time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from ..results.datasets import has_extras, recognise
from ..theory import hard_rod_phase, triple_point
from . import selection, style
from .look import Look, drawing
from .profile import own_sites, position_label

_MOST_COLUMNS = 700
_PHASES = {"LD": "low\ndensity", "HD": "high density", "MC": "maximal\ncurrent"}


def plot_phase_diagram(
    dataset: xr.Dataset,
    observable: str = "density",
    *,
    theory: bool = True,
    ax: Axes | None = None,
    width: float | None = None,
    title: str | None = None,
    legend: bool | Sequence[str] = True,
) -> Axes:
    """Colour the plane of α and β by an observable's mean. White dots mark unsettled points.

    Parameters
    ----------
    dataset : xarray.Dataset
        With sweeps of ``alpha`` and ``beta``. Of any other sweep the first value is shown.
    observable : str
        Such as "density" or "current".
    theory : bool
        At v = 0, add the phases of hard rods and their boundaries.
    ax, width, title, legend
        As in `plot`.

    Returns
    -------
    matplotlib.axes.Axes
    """
    dataset = selection.checked(dataset)
    with drawing(ax, width, title, legend) as (ax, look):
        return draw_phase_diagram(dataset, ax, look, observable, theory)


def draw_phase_diagram(
    dataset: xr.Dataset, ax: Axes, look: Look, observable: str, theory: bool = True
) -> Axes:
    """See `plot_phase_diagram`."""
    observable = selection.offered("observable", observable, selection.observables(dataset))
    if not {"alpha", "beta"} <= {*selection.swept(dataset)}:
        raise ValueError("a phase diagram needs at least two values each of alpha and of beta")
    chosen = selection.select(dataset, observable, ["alpha", "beta"], 1)
    part = chosen.parts[0][1]
    mean = selection.estimate(part, observable)[0].sortby(["alpha", "beta"])

    rates = mean.alpha.values, mean.beta.values
    scales = ["log" if style.logarithmic(each) else "linear" for each in rates]
    x, y = (
        np.exp(style.edges(np.log(each))) if scale == "log" else style.edges(each).clip(0)
        for each, scale in zip(rates, scales, strict=True)
    )
    mesh = ax.pcolormesh(x, y, mean.transpose("beta", "alpha"), cmap="viridis", rasterized=True)
    look.add_colour_bar(ax, mesh, style.label(mean))
    geometry, in_time = recognise(part)
    if theory and part.v == 0 and not (geometry.has_tracks or in_time or has_extras(part)):
        meet, low, high = triple_point(part.k.item()), min(x[0], y[0]), max(x[-1], y[-1], 1)
        ax.plot(
            [min(low, meet), meet, high, np.nan, meet, meet],
            [min(low, meet), meet, meet, np.nan, meet, high],
            color="white",
            path_effects=[withStroke(linewidth=3, foreground="black")],
            label="phase boundaries of hard rods",
        )
        _name_phases(ax, part.k.item(), x, y, scales)
    marked, doubts = style.doubtful(part, mean)
    if doubts:
        across, up = np.nonzero(marked.transpose("alpha", "beta").values)
        size = np.clip(120 / max(mean.shape), 1.5, 5)
        dots: dict[str, Any] = {"ms": size, "mfc": "white", "mec": "black", "mew": size / 7}
        places = marked.alpha.values[across], marked.beta.values[up]
        ax.plot(*places, "o", **dots, label=doubts, clip_on=False, zorder=4)
    ax.set(xscale=scales[0], yscale=scales[1], xlim=x[[0, -1]], ylim=y[[0, -1]])
    ax.set(xlabel=style.label(dataset.alpha), ylabel=style.label(dataset.beta))
    return look.finish(ax, chosen.title, below=True)


def _name_phases(ax: Axes, k: int, x: np.ndarray, y: np.ndarray, scales: list[str]) -> None:
    """Write each name in the middle of what the axes show of its phase, if that has room for it."""
    shares = np.linspace(0.01, 0.99, 50)
    alpha, beta = (
        ends[0] * (ends[-1] / ends[0]) ** shares
        if scale == "log"
        else ends[0] + np.ptp(ends) * shares
        for ends, scale in zip((x, y), scales, strict=True)
    )
    phases = hard_rod_phase(alpha[:, np.newaxis], beta, k)
    for phase, name in _PHASES.items():
        across, up = np.nonzero(phases == phase)
        if len(across) > 0.03 * phases.size:
            place = float(shares[across].mean()), float(shares[up].mean())
            box = {"boxstyle": "round,pad=0.2", "fc": "white", "ec": "none", "alpha": 0.85}
            ax.text(*place, name, transform=ax.transAxes, ha="center", va="center", bbox=box)


def draw_profile_in_time(dataset: xr.Dataset, ax: Axes, look: Look, profile: str) -> Axes:
    """Draw a profile as a heat map. Of any sweep the first value is shown."""
    chosen = selection.select(dataset, profile, ["time"], 1)
    density = own_sites(chosen.parts[0][1], profile)[profile]
    density = density.sortby("time").transpose("time", "site").dropna("site", how="all")
    block = -(-density.sizes["site"] // _MOST_COLUMNS)
    means = density.coarsen(site=block, boundary="pad").mean()  # type: ignore[attr-defined]
    sites = np.r_[density.site.values[::block], density.site.values[-1] + 1] - 0.5

    times = density.time.values
    is_log = style.logarithmic(times)
    edges = np.exp(style.edges(np.log(times))) if is_log else style.edges(times).clip(0)
    # A few crowded sites, or the rods of a given start, must not leave all others in the dark.
    later = means.values[1:] if times[0] == 0 and means.values[1:].any() else means.values
    occupied = later[later > 0]
    top = np.quantile(occupied, 0.99) if occupied.size else 1
    mesh = ax.pcolormesh(sites, edges, means, cmap="viridis", vmin=0, vmax=top, rasterized=True)
    extend = "max" if top < means.max() else "neither"
    look.add_colour_bar(ax, mesh, style.label(dataset[profile]), extend=extend)
    ax.set(xlabel=position_label(block), ylabel="time", yscale="log" if is_log else "linear")
    return look.finish(ax, chosen.title, below=True)
