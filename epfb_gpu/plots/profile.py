"""Profiles along the lattice."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..measurements.catalog import PROFILES
from ..results.datasets import recognise
from . import panels, selection, style
from .look import Look, drawing

_MOST_SITES = 5000


def plot_profile(
    dataset: xr.Dataset,
    profile: str = "density_profile",
    *,
    ax: Axes | None = None,
    width: float | None = None,
    title: str | None = None,
    legend: bool | Sequence[str] = True,
) -> Axes:
    """Draw the profile of each point, within a band of its standard error.

    Parameters
    ----------
    dataset : xarray.Dataset
        With profiles, whole or cut with ``sel``. A time course gets a curve for each time.
    profile : str
        "density_profile", or another that the dataset has: "contact_profile", "drop_profile",
        "paused_profile", and of tracks "coverage_profile" and "rates".
    ax, width, title, legend
        As in `plot`. On a new figure, several tracks get a panel each.

    Returns
    -------
    matplotlib.axes.Axes
    """
    dataset = selection.checked(dataset)
    profile = selection.offered("profile", profile, profiles(dataset))
    with drawing(ax, width, title, legend) as (ax, look):
        return panels.by_track(dataset, partial(draw_profile, profile=profile), ax, look)


def profiles(dataset: xr.Dataset) -> list[str]:
    """The names of those that a dataset has."""
    known = [*(each.name for each in PROFILES), "rates"]
    return [name for name in known if name in dataset and "site" in dataset.dims]


def draw_profile(dataset: xr.Dataset, ax: Axes, look: Look, profile: str) -> Axes:
    """`plot_profile`, all on one axes."""
    same = [
        name for name in selection.swept(dataset) if name not in ("track", *dataset[profile].dims)
    ]
    chosen = selection.select(dataset, profile, same, selection.MOST_CURVES)
    parts = [(name, own_sites(part, profile)) for name, part in chosen.parts]
    block = -(-max(part.sizes["site"] for _, part in parts) // _MOST_SITES)

    for number, (name, part) in enumerate(parts):
        # The mean of a block's errors is an upper bound on the error of its mean.
        part = part.coarsen(site=block, boundary="pad").mean()  # type: ignore[attr-defined]
        error = part.get(f"{profile}_sem")
        errors = None if error is None else error.values
        style.band(ax, part.site.values, part[profile].values, errors, number, name)
    ax.set_xlabel(position_label(block))
    ax.xaxis.set_major_locator(
        MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True, min_n_ticks=1)
    )
    ax.set_ylabel(style.label(dataset[profile]))
    return look.finish(ax, chosen.title)


def position_label(block: int) -> str:
    """For an axis along which so many sites are averaged."""
    return f"position (sites), in means of {block}" if block > 1 else "position (sites)"


def own_sites(part: xr.Dataset, profile: str) -> xr.Dataset:
    """One point's profile and error, along its own positions."""
    own = part[[name for name in (profile, f"{profile}_sem") if name in part]]
    if recognise(part).geometry.has_tracks:
        if "track" in part.coords:
            own = own.isel(site=np.flatnonzero(part.site_track.values == part.track.item()))
        elif len(set(part.site_track.values)) != 1:
            raise ValueError("the dataset has lost its coordinate track; select without drop=True")
        own = own.assign_coords(site=own.position.values)
    if not own.sizes["site"]:
        raise ValueError(f"the dataset has no sites of track {part.track.item()!r}")
    return own.reset_coords(drop=True)
