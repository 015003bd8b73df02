"""The progress bar, and the messages that explain its pauses."""

import contextlib
import logging
import sys
from typing import Any

from .messages import DETAIL, log, open_bars
from .terminal import screen

# A preparation may end early, so a rate or a time to go would mislead.
_PREPARING = "{l_bar}{bar}| {n_fmt}/{total_fmt} at most [{elapsed}]"
_OVERALL = "{l_bar}{bar}| {unit} [{elapsed}<{remaining}]"

_runs: list["Progress"] = []


def compiling() -> None:
    """Explain the pause, once in a run."""
    for run in list(_runs):
        if not run.has_compiled:
            run.has_compiled = True
            run.mention("compiling kernels; this takes some seconds, and is cached for later runs")


def _in_notebook() -> bool:
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return hasattr(shell, "kernel")


class Progress:
    """A bar that counts events. `wanted` None means: in a terminal or a notebook."""

    def __init__(self, wanted: bool | None) -> None:
        on_screen = _in_notebook() or (sys.stderr is not None and sys.stderr.isatty())
        self._wanted = on_screen if wanted is None else wanted
        self._bar: Any = None
        self._title: str | None = None
        self._events = self._earlier = 0.0  # of the present work, and of the bar's earlier work
        self._main_events = 0.0
        self._overall: tuple[float, str] | None = None
        self.has_compiled = False

    def __enter__(self) -> "Progress":
        _runs.append(self)
        return self

    def __exit__(self, *error: object) -> None:
        _runs.remove(self)
        self._close()

    def _close(self) -> None:
        if self._bar is not None:
            open_bars[:] = [bar for bar in open_bars if bar is not self._bar]
            with contextlib.suppress(OSError):
                self._bar.close()
            self._bar = None

    def mention(self, message: str) -> None:
        """Log what is a mere detail unless there is a bar to watch."""
        log.log(logging.INFO if self._wanted else DETAIL, message)

    def begin(self, events: float, title: str | None = None) -> None:
        """Add work to the main bar, or start a passing bar for a preparation with a `title`."""
        if title or self._title:
            self._close()
        self._title, self._events, self._earlier = title, events, 0
        if not title:
            self._earlier, self._main_events = self._main_events, self._main_events + events

    def show(self, done: float) -> None:
        """Move the bar to so many events of the work that was begun last."""
        if self._wanted and sys.stderr is not None:
            with contextlib.suppress(OSError):
                if self._overall:
                    self._draw(self._overall[0], 1, self._overall[1], _OVERALL)
                else:
                    done, total = self._earlier + done, self._earlier + self._events
                    self._draw(done, total, " events", _PREPARING if self._title else None)

    def show_overall(self, fraction: float, remark: str) -> None:
        """From now on show this in place of events, whose total a fit cannot know."""
        self._overall = fraction, remark
        self.show(0)

    def _draw(self, done: float, total: float, unit: str, layout: str | None) -> None:
        if self._bar is None:
            # The text bar also serves notebooks, where the widget needs a package of its own.
            from tqdm import tqdm

            self._bar = tqdm(
                total=total,
                initial=done,
                unit=unit,
                unit_scale=True,
                smoothing=0,
                miniters=0,
                desc=self._title,
                leave=not self._title,
                bar_format=layout,
                ascii=not screen(sys.stderr).has_unicode,
            )
            open_bars.append(self._bar)
        self._bar.total, self._bar.unit = total, unit
        self._bar.update(min(done, total) - self._bar.n)
