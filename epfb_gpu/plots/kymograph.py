"""The rods of one replica, against time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ..model import arguments
from ..results.datasets import recognise
from ..results.series import on_fixed_lattice
from . import selection, style
from .look import Look, drawing

_COLUMNS, _ROWS = 100, 55  # to an inch of the plot's room; more are averaged
_FAR = 2  # times its own length; a lattice that crawls further is a thin band on the substrate
_LATTICES = {
    "fixed": "Rods on the fixed lattice",
    "epfb": "Monomers on the lattice with fluctuating boundaries",
    "deep": "Monomers on the growing lattice",
}


class Film(NamedTuple):
    """The `positions` ``[time, rod]`` of things of one `size`, and the lattice's `ends`."""

    what: str
    axis: str
    positions: np.ndarray
    size: int
    ends: Sequence[np.ndarray] = ()
    sites: int = 0  # of the picture, unless it goes as far as the rods and the ends


def plot_kymograph(
    dataset: xr.Dataset,
    *,
    frame: str | None = None,
    ax: Axes | None = None,
    width: float | None = None,
    title: str | None = None,
    legend: bool | Sequence[str] = True,
) -> Axes:
    """Draw the sites that one replica's rods cover, against time.

    Parameters
    ----------
    dataset : xarray.Dataset
        A time course with ``positions`` or ``configurations``. The first replica is shown, and the
        first value of any sweep.
    frame : {"lattice", "substrate"}, optional
        Rods on the fixed lattice, or the model's own picture, with its moving ends. That needs
        ``positions``, and is the default for those of a uniform, open lattice.
    ax, width, title, legend
        As in `plot`.

    Returns
    -------
    matplotlib.axes.Axes
    """
    dataset = selection.checked(dataset)
    frame = frame if frame is None else arguments.choice("frame", frame, ("lattice", "substrate"))
    with drawing(ax, width, title, legend) as (ax, look):
        return draw_kymograph(dataset, ax, look, frame, far=np.inf)


def has_rods(dataset: xr.Dataset) -> bool:
    """Whether it has what a kymograph needs."""
    return "time" in dataset.dims and ("positions" in dataset or "configurations" in dataset)


def draw_kymograph(
    dataset: xr.Dataset, ax: Axes, look: Look, frame: str | None = None, far: float = _FAR
) -> Axes:
    """`plot_kymograph`. By default, a lattice that reaches `far` times its length is held still."""
    if not has_rods(dataset):
        raise ValueError(
            "a kymograph needs the rods along time: use evolve with positions=True, or with "
            "configurations=True"
        )
    # Selecting by "positions" would take an empty lattice for a point that did not finish.
    chosen = selection.select(dataset.assign(finished=True), "finished", ["time"], 1)
    part = chosen.parts[0][1].sortby("time")
    replica = part.replica.values.ravel()[0] if "configurations" in part else 0
    film = _film(part, replica, frame, far)

    reach = np.concatenate([[1], film.positions.ravel() + film.size - 1, *film.ends])
    low, high = 0.5, (film.sites or np.nanmax(reach)) + 0.5
    step = np.ceil((high - low) / (_COLUMNS * min(look.room, 7)))
    columns, positions = np.arange(low, high + step, step), film.positions
    if recognise(part).geometry.periodic:  # a rod may reach past the last site
        positions = np.hstack([positions, positions - film.sites])
    image = np.array([_covered(row, film.size, columns) for row in positions])
    block = int(np.ceil(len(image) / (_ROWS * look.room)))
    firsts = np.r_[: len(image) : block, len(image)]
    image = np.add.reduceat(image, firsts[:-1]) / np.diff(firsts)[:, np.newaxis]

    times = style.edges(part.time.values).clip(0)[firsts]
    picture = ax.pcolorfast(columns, times, image, cmap="Greys", vmin=0, vmax=image.max() or 1)
    spans = [f"{step:.0f}\xa0sites"] * int(step > 1) + [f"{block}\xa0times"] * (block > 1)
    if spans:
        look.add_colour_bar(ax, picture, f"occupied share of {' and '.join(spans)}")
    for number, end in enumerate(film.ends):
        name, dashes, outward = (("left end", "-", -0.5), ("right end", "--", 0.5))[number]
        ax.plot(end + outward, part.time, dashes, color=style.colour(number), label=name)
    margin = 0.01 * (high - low) * bool(film.ends)
    ax.set(xlim=(low - margin, high + margin), ylim=times[[0, -1]], xlabel=film.axis, ylabel="time")
    return look.finish(ax, f"{film.what}, replica\xa0{replica}\n{chosen.title}", below=True)


def _film(part: xr.Dataset, replica: int, frame: str | None, far: float) -> Film:
    """The rods of one point's replica, in the frame that was asked for or that suits them."""
    geometry, _ = recognise(part)
    is_there = replica in part.get("replica", ())
    own = part.sel(replica=replica) if is_there and "replica" in part.dims else part
    k, model = part.k.item(), part.model.item()
    sites = 0 if geometry.grows else int(part.get(geometry.sites_coordinate, 0))
    what = "Rods" if geometry.has_tracks or geometry.periodic else _LATTICES["fixed"]
    what = _LATTICES["deep"] if geometry.grows else what

    def rods(name: str) -> np.ndarray:
        return own[name].transpose("time", ...).values.reshape(own.sizes["time"], -1)

    def fixed(positions: np.ndarray) -> Film:
        return Film(what, "position (sites)", positions, geometry.rod_size(k), sites=sites)

    if frame == "substrate" and (geometry.periodic or replica or "positions" not in own):
        raise ValueError("only the positions of an open lattice's replica 0 lie on a substrate")
    if geometry.periodic or (frame != "substrate" and "configurations" in own):
        return fixed(rods("configurations" if "configurations" in own else "positions"))
    names = ["left_end", "right_end"] if is_there and {"left_end", "right_end"} <= {*own} else []
    ends = [own[name].values for name in names]
    is_far = bool(ends and sites) and ends[1].max() > far * sites
    if frame == "lattice" or (frame is None and ends and (geometry.has_tracks or is_far)):
        if not ends:
            raise ValueError("frame='lattice' needs the ends of replica 0; select no other replica")
        removed = (k - 1) * (model == "epfb")
        entries = (ends[0] - 1) // max(removed, 1)
        positions = on_fixed_lattice(np.nan_to_num(rods("positions")), entries, removed)
        return fixed(np.where(positions, positions, np.nan))
    size = k if model == "fixed" else 1  # the other models have monomers
    return Film(
        _LATTICES[model], "position on the substrate (sites)", rods("positions"), size, ends
    )


def _covered(positions: np.ndarray, size: int, edges: np.ndarray) -> np.ndarray:
    """The share of each interval between `edges` that rods cover."""
    starts = np.sort(positions[np.isfinite(positions)]) - 0.5
    if not len(starts):
        return np.zeros(len(edges) - 1)
    corners = np.add.outer(starts, [0, size]).ravel()
    so_far = np.add.outer(size * np.arange(len(starts)), [0, size]).ravel()
    return np.diff(np.interp(edges, corners, so_far)) / np.diff(edges)
