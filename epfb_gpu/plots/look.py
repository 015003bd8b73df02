"""Titles, legends and type, fitted to the room that a plot has."""

import contextlib
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import rc_context, rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.transforms import ScaledTranslation

from ..model import arguments
from ..system.quoting import counted, shown
from . import style

_NARROW, _SMALL_TYPE = 4, 8  # inches below which a plot gets type of so many points
_LONGEST_TITLE = 64  # characters in a line
_MOST_NAMES = 30  # on an axis of the usual width


@dataclass(frozen=True)
class Look:
    """What the caller of a plot has asked for; see `plot`.

    Attributes
    ----------
    room
        The inches across that the plot has, with its labels.
    owns_figure
        Whether the figure is ours, so that it may get panels and grow.
    """

    room: float
    owns_figure: bool
    title: str | None
    legend: bool | Sequence[str]

    @property
    def is_narrow(self) -> bool:
        return self.room < _NARROW

    def finish(self, ax: Axes, title: str, below: bool = False) -> Axes:
        """Give a plot its title and its legend, once it has all else."""
        self.set_title(ax, title)
        self.set_type(ax)
        self.set_legend(ax, below=below)
        return ax

    def set_title(self, ax: Axes, title: str, **place: Any) -> None:
        """The caller's, if there is one. Lines break at spaces, but not at no-break spaces."""
        title = title if self.title is None else self.title.replace("$", r"\$")
        width = int(min(_LONGEST_TITLE, self.room * (12 if self.is_narrow else 10.5)))
        lines = (textwrap.fill(line, width, break_long_words=False) for line in title.split("\n"))
        ax.set_title("\n".join(lines).replace("\xa0", " "), fontsize="medium", **place)

    def set_type(self, ax: Axes) -> None:
        """Axes that were made before the plot began have the usual type."""
        if self.is_narrow:
            ax.tick_params(which="both", labelsize=rcParams["font.size"])
            for axis, width in (ax.xaxis, 44), (ax.yaxis, 24):
                axis.label.set(text=textwrap.fill(axis.get_label_text(), width), size="medium")
                axis.get_offset_text().set_fontsize("medium")

    def set_legend(
        self, ax: Axes, handles: Sequence[Artist] | None = None, below: bool = False
    ) -> None:
        """Outside the axes, where it covers nothing. By default of all that has a label."""
        handles = ax.get_legend_handles_labels()[0] if handles is None else handles
        labels = self._labels([str(each.get_label()) for each in handles])
        if self.legend is False or not handles:
            return
        entries: dict[str, Any] = {"handles": handles, "labels": labels}
        entries |= {"fontsize": "small", "frameon": False}
        figure, below = ax.figure.figure, below or self.is_narrow
        if below:
            depth = (ax.bbox.y0 - (ax.xaxis.get_tightbbox() or ax.bbox).y0) / figure.dpi
            past_the_label = ax.transAxes + ScaledTranslation(0, -depth, figure.dpi_scale_trans)
            entries |= {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "columnspacing": 1}
            for columns in range(len(handles), 0, -1):
                box = ax.legend(**entries, ncols=columns, bbox_transform=past_the_label)
                if box.get_window_extent().width < (self.room - 0.7) * figure.dpi:
                    break
        else:
            box = ax.legend(**entries, loc="upper left", bbox_to_anchor=(1, 1))
        taken = box.get_window_extent()
        if self.owns_figure and self.is_narrow:
            figure.set_figheight(figure.get_figheight() + taken.height / figure.dpi)
        if not figure.get_layout_engine():  # which would make room
            own, taken = ax.get_position(), taken.transformed(ax.figure.transSubfigure.inverted())
            if below:
                lost = min(taken.height - min(taken.y0, 0), own.height / 2)
                ax.set_position((own.x0, own.y0 + lost, own.width, own.height - lost))
            else:
                lost = min(taken.width, own.width / 2)
                ax.set_position((own.x0, own.y0, own.width - lost, own.height))

    def _labels(self, usual: list[str]) -> list[str]:
        if isinstance(self.legend, bool):
            return [textwrap.fill(each, 36) if self.is_narrow else each for each in usual]
        if len(self.legend) != len(usual):
            raise ValueError(
                f"legend has {counted(len(self.legend), 'label')}; give one for each of the "
                f"figure's entries, which are: {'; '.join(usual) or 'none'}"
            )
        return [each.replace("$", r"\$") for each in self.legend]

    def add_colour_bar(self, ax: Axes, picture: Any, label: str, **options: Any) -> None:
        """Beside the axes."""
        self.set_type(ax.figure.colorbar(picture, ax=ax, label=label, **options).ax)

    def name_places(self, ax: Axes, names: np.ndarray, what: str) -> None:
        """Label the places 1, 2 and so on along the x axis, so that they look like no scale."""
        most = int(min(_MOST_NAMES, 5 * self.room))
        places = np.arange(1, len(names) + 1, -(-len(names) // most))
        labels = [style.literal(names[place - 1], 14 if self.is_narrow else 32) for place in places]
        is_crowded = len(labels) * (max(map(len, labels)) + 1) > 8 * self.room
        ax.set_xticks(places, labels, rotation=90 * is_crowded)
        ax.set_xlim(0.5, len(names) + 0.5)
        notes = [f"{len(places)} of {len(names):,} named"] if len(places) < len(names) else []
        if not notes:  # a stripe for each, in place of a tick
            ax.tick_params(axis="x", length=0)
            for place in places[1::2]:
                ax.axvspan(place - 0.5, place + 0.5, color="0.94", lw=0, zorder=0)
        if not any(each.isalpha() for label in labels for each in label):
            notes.insert(0, "names, not a scale")
        ax.set_xlabel(f"{what} ({'; '.join(notes)})" if notes else what)


def look_of(ax: Axes, owns_figure: bool = False, title: Any = None, legend: Any = True) -> Look:
    """Check what a caller has asked for, and measure the room of some axes."""
    if not isinstance(title, str | None):
        raise TypeError(f"title must be text, '' for none, or None, not {shown(title)}")
    is_list = isinstance(legend, list | tuple) and all(isinstance(each, str) for each in legend)
    if not (is_list or isinstance(legend, bool)):
        raise TypeError(f"legend must be True, False or a list of labels, not {shown(legend)}")
    place, sides = ax.get_subplotspec(), ax.figure.figure.subplotpars
    share = place.get_position(ax.figure.figure).width if place else ax.get_position().width
    room = share / (sides.right - sides.left) * ax.figure.bbox.width / ax.figure.dpi
    return Look(room, owns_figure, title, legend)


@contextlib.contextmanager
def drawing(
    ax: Axes | None, width: Any, title: Any, legend: Any, for_a_file: bool = False
) -> Iterator[tuple[Axes, Look]]:
    """The caller's axes or those of a new figure, while Matplotlib has the type that fits them."""
    if not isinstance(ax, Axes | None):
        raise TypeError(f"ax must be one matplotlib Axes or None, not {shown(ax)}")
    if ax and width is not None:
        raise ValueError("width is that of a new figure; with ax, size your own figure instead")
    size = style.size_at(None if width is None else arguments.real("width", width, 2.5, 100))
    if ax:
        own = ax
    elif for_a_file:
        own = style.blank(size).add_subplot()
    else:
        from matplotlib import pyplot

        own = pyplot.figure(figsize=size, layout="constrained").add_subplot()
    look = look_of(own, ax is None, title, legend)
    small: Any = {"font.size": min(_SMALL_TYPE, rcParams["font.size"])}
    with rc_context(small) if look.is_narrow else contextlib.nullcontext():
        yield own, look
