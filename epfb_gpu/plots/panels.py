"""Several panels in one figure: one for each track, or an ensemble above one of its replicas."""

from collections.abc import Callable
from dataclasses import replace

import xarray as xr
from matplotlib.axes import Axes

from ..results.tracks import with_tracks
from ..system.quoting import share
from . import selection, style
from .look import Look

MOST = 12
_HEIGHT, _MARGIN = 1.6, 1.2  # inches for each panel, and for the title and the axis

Draw = Callable[..., Axes]  # takes a dataset, its axes and a `Look`


def make_room(ax: Axes, rows: float) -> None:
    """Make a figure of our own high enough."""
    figure = ax.figure.figure
    figure.set_figheight(max(figure.get_figheight(), _MARGIN + _HEIGHT * rows))


def mean_and_one(dataset: xr.Dataset, mean: Draw, one: Draw, ax: Axes, look: Look) -> Axes:
    """Divide the room of `ax`. A mean smears out what moves at random, such as a wall."""
    room = ax.get_subplotspec()
    assert room
    if look.owns_figure:
        make_room(ax, 2 if look.is_narrow else 3)
    grid = room.subgridspec(2, 1, hspace=None if ax.figure.figure.get_layout_engine() else 0.7)
    ax.set_subplotspec(grid[0])
    below = one(dataset, ax.figure.add_subplot(grid[1]), replace(look, title=None), far=0)
    below.set_title(below.get_title().partition("\n")[0] * (look.title != ""), fontsize="medium")
    return mean(dataset, ax, look)


def by_track(dataset: xr.Dataset, draw: Draw, ax: Axes, look: Look) -> Axes:
    """Call `draw` for each track, if the figure is ours. `ax` becomes the first panel."""
    if dataset.sizes.get("track", 1) == 1 or not look.owns_figure:
        return draw(dataset, ax, look)
    names = dataset.track.values
    if "replicas" in dataset:
        others = [name for name in dataset.replicas.dims if name != "track"]
        names = names[(dataset.replicas > 0).any(others).values]
    if not len(names):
        raise ValueError(selection.UNFINISHED)
    shown, figure = selection.spread(names, MOST), ax.figure
    make_room(ax, len(shown))
    grid = figure.add_gridspec(len(shown))
    ax.set_subplotspec(grid[0])
    panels = [ax, *(figure.add_subplot(grid[row]) for row in range(1, len(shown)))]
    coordinates = dataset.coords
    own = [n for n in ("alpha", "beta") if n in coordinates and coordinates[n].dims == ("track",)]
    for name, panel in zip(shown, panels, strict=True):
        track = with_tracks(dataset, [name]).squeeze("track")
        # The panel's own title has these.
        draw(track.drop_vars([*own, "track"]), panel, replace(look, legend=False))
        title, labels = panel.get_title(), (panel.get_xlabel(), panel.get_ylabel())
        panel.set(title="", ylabel="", xlabel=labels[0] if panel is panels[-1] else "")
        settings = [style.literal(name), *(selection.setting(track, each) for each in own)]
        panel.set_title(", ".join(settings), loc="left", fontsize="medium")
    legends = []
    for panel in panels[::-1] if look.is_narrow else panels:  # where it is below, or beside
        if (entries := panel.get_legend_handles_labels()[1]) not in legends:
            legends.append(entries)
            look.set_legend(panel)
    if len(shown) < len(names) and look.title is None:
        title += f"\n{share(len(shown), len(names), 'track')} shown"
    figure.suptitle(title, fontsize="medium")
    figure.supylabel(labels[1].replace("\n", " "), fontsize="medium")
    return ax
