"""Pictures in two dimensions: the phase diagram, the kymograph and a profile in time."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from ..results.datasets import has_extras, recognise
from ..theory import hard_rod_phase, triple_point
from . import selection, style
from .profile import own_sites, position_label

_MOST_COLUMNS = 700
_PHASES = {"LD": "low\ndensity", "HD": "high density", "MC": "maximal\ncurrent"}
_LATTICES = {
    "fixed": "Rods on the fixed lattice",
    "epfb": "Monomers on the lattice with fluctuating boundaries",
    "deep": "Monomers on the growing lattice",
}


def plot_phase_diagram(
    dataset: xr.Dataset, observable: str = "density", *, theory: bool = True, ax: Axes | None = None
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
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    names = selection.observables(dataset := selection.checked(dataset))
    observable = selection.offered("observable", observable, names)
    if not {"alpha", "beta"} <= {*selection.swept(dataset)}:
        raise ValueError("a phase diagram needs at least two values each of alpha and of beta")
    chosen = selection.select(dataset, observable, ["alpha", "beta"], 1)
    part = chosen.parts[0][1]
    mean = selection.estimate(part, observable)[0].sortby(["alpha", "beta"])

    ax = style.axes(ax)
    rates = mean.alpha.values, mean.beta.values
    scales = ["log" if style.logarithmic(each) else "linear" for each in rates]
    x, y = (
        np.exp(_edges(np.log(each))) if scale == "log" else _edges(each).clip(0)
        for each, scale in zip(rates, scales, strict=True)
    )
    mesh = ax.pcolormesh(x, y, mean.transpose("beta", "alpha"), cmap="viridis", rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label=style.label(mean))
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
        look: dict[str, Any] = {"ms": size, "mfc": "white", "mec": "black", "mew": size / 7}
        places = marked.alpha.values[across], marked.beta.values[up]
        ax.plot(*places, "o", **look, label=doubts, clip_on=False, zorder=4)
    style.legend(ax, below=True)
    ax.set(xscale=scales[0], yscale=scales[1], xlim=x[[0, -1]], ylim=y[[0, -1]])
    ax.set(xlabel=style.label(dataset.alpha), ylabel=style.label(dataset.beta))
    ax.set_title(chosen.title, fontsize="medium")
    return ax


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


def _edges(centres: np.ndarray) -> np.ndarray:
    """The borders of cells around increasing values."""
    if len(centres) == 1:
        return centres + np.array([-0.5, 0.5])
    padded = np.pad(centres.astype(float), 1, "reflect", reflect_type="odd")
    return (padded[1:] + padded[:-1]) / 2


def plot_kymograph(dataset: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Draw the occupied sites of replica 0 against time, with the ends of its lattice.

    Parameters
    ----------
    dataset : xarray.Dataset
        From `evolve` with ``positions=True``. Of any sweep the first value is shown.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    if "positions" not in selection.checked(dataset) or "time" not in dataset.dims:
        raise ValueError("a kymograph needs positions along time: use evolve with positions=True")
    # Selecting by "positions" would take an empty lattice for a point that did not finish.
    chosen = selection.select(dataset.assign(finished=True), "finished", ["time"], 1)
    part = chosen.parts[0][1].sortby("time")
    size = part.k.item() if part.model == "fixed" else 1  # the other models have monomers
    positions = part.positions.transpose("time", ...).values.reshape(part.sizes["time"], -1)
    ends = []
    if {"left_end", "right_end"} <= {*part} and 0 in part.get("replica", ()):
        first = part.sel(replica=0) if "replica" in part.dims else part
        ends = [first.left_end.values, first.right_end.values]
    reach = np.concatenate([[1], positions.ravel() + size - 1, *ends])
    low, high = 0.5, np.nanmax(reach) + 0.5
    step = np.ceil((high - low) / _MOST_COLUMNS)
    columns = np.arange(low, high + step, step)
    image = np.array([_covered(row, size, columns) for row in positions])

    ax = style.axes(ax)
    times = _edges(part.time.values).clip(0)
    picture = ax.pcolorfast(columns, times, image, cmap="Greys", vmin=0, vmax=1)
    if step > 1:
        ax.figure.colorbar(picture, ax=ax, label=f"occupied share of {step:.0f} sites")
    for number, end in enumerate(ends):
        name, dashes, outward = (("left end", "-", -0.5), ("right end", "--", 0.5))[number]
        ax.plot(end + outward, part.time, dashes, color=style.colour(number), label=name)
    style.legend(ax, below=True)
    margin = 0.01 * (high - low)
    ax.set(xlim=(low - margin, high + margin), ylim=times[[0, -1]])
    ax.set(xlabel="position on the substrate (sites)", ylabel="time")
    ax.set_title(f"{_LATTICES[part.model.item()]}, replica 0\n{chosen.title}", fontsize="medium")
    return ax


def _covered(positions: np.ndarray, size: int, edges: np.ndarray) -> np.ndarray:
    """The share of each interval between `edges` that rods cover."""
    starts = np.sort(positions[np.isfinite(positions)]) - 0.5
    corners = np.r_[0, np.add.outer(starts, [0, size]).ravel()]
    so_far = np.r_[0, np.add.outer(size * np.arange(len(starts)), [0, size]).ravel()]
    return np.diff(np.interp(edges, corners, so_far)) / np.diff(edges)


def draw_profile_in_time(dataset: xr.Dataset, ax: Axes, profile: str) -> Axes:
    """Draw a profile as a heat map. Of any sweep the first value is shown."""
    chosen = selection.select(dataset, profile, ["time"], 1)
    density = own_sites(chosen.parts[0][1], profile)[profile]
    density = density.sortby("time").transpose("time", "site").dropna("site", how="all")
    block = -(-density.sizes["site"] // _MOST_COLUMNS)
    means = density.coarsen(site=block, boundary="pad").mean()  # type: ignore[attr-defined]
    sites = np.r_[density.site.values[::block], density.site.values[-1] + 1] - 0.5

    times = density.time.values
    is_log = style.logarithmic(times)
    edges = np.exp(_edges(np.log(times))) if is_log else _edges(times).clip(0)
    # A few crowded sites, or the rods of a given start, must not leave all others in the dark.
    later = means.values[1:] if times[0] == 0 and means.values[1:].any() else means.values
    occupied = later[later > 0]
    top = np.quantile(occupied, 0.99) if occupied.size else 1
    mesh = ax.pcolormesh(sites, edges, means, cmap="viridis", vmin=0, vmax=top, rasterized=True)
    extend = "max" if top < means.max() else "neither"
    ax.figure.colorbar(mesh, ax=ax, label=style.label(dataset[profile]), extend=extend)
    ax.set(xlabel=position_label(block), ylabel="time", yscale="log" if is_log else "linear")
    ax.set_title(chosen.title, fontsize="medium")
    return ax
