"""A panel for each of several tracks."""

from collections.abc import Callable

import xarray as xr
from matplotlib.axes import Axes

from ..results.tracks import with_tracks
from ..system.quoting import share
from . import selection, style

MOST = 12
_HEIGHT, _MARGIN = 1.6, 1.2  # inches for each panel, and for the title and the axis


def make_room(ax: Axes, rows: int) -> None:
    """Make a figure of our own high enough."""
    figure = ax.figure.figure
    figure.set_figheight(max(figure.get_figheight(), _MARGIN + _HEIGHT * rows))


def by_track(dataset: xr.Dataset, draw: Callable[[xr.Dataset, Axes], object], ax: Axes) -> Axes:
    """Call `draw` for each track. `ax` is all that its figure has, and becomes the first panel."""
    if dataset.sizes.get("track", 1) == 1:
        draw(dataset, ax)
        return ax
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
    legends = []
    for name, panel in zip(shown, panels, strict=True):
        track = with_tracks(dataset, [name]).squeeze("track")
        draw(track.drop_vars([*own, "track"]), panel)  # the panel's own title has these
        title, labels = panel.get_title(), (panel.get_xlabel(), panel.get_ylabel())
        panel.set(title="", ylabel="", xlabel=labels[0] if panel is panels[-1] else "")
        settings = [style.literal(name), *(selection.setting(track, each) for each in own)]
        panel.set_title(", ".join(settings), loc="left", fontsize="medium")
        legends.append(panel.get_legend_handles_labels()[1])
        if (legend := panel.get_legend()) and panel is not ax and legends[-1] == legends[0]:
            legend.remove()
    if len(shown) < len(names):
        title += f"\n{share(len(shown), len(names), 'track')} shown"
    figure.suptitle(title, fontsize="medium")
    figure.supylabel(labels[1], fontsize="medium")
    return ax
