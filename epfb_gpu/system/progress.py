"""The progress bar, and the messages that explain its pauses."""

import contextlib
import logging
import sys
from typing import Any

from .messages import DETAIL, log, open_bars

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
        self.has_compiled = False

    def __enter__(self) -> "Progress":
        _runs.append(self)
        return self

    def __exit__(self, *error: object) -> None:
        _runs.remove(self)
        if self._bar is not None:
            open_bars[:] = [bar for bar in open_bars if bar is not self._bar]
            with contextlib.suppress(OSError):
                self._bar.close()

    def mention(self, message: str) -> None:
        """Log what is a mere detail unless there is a bar to watch."""
        log.log(logging.INFO if self._wanted else DETAIL, message)

    def show(self, done: float, total: float) -> None:
        """Move the bar."""
        if self._wanted and sys.stderr is not None:
            with contextlib.suppress(OSError):
                self._draw(done, total)

    def _draw(self, done: float, total: float) -> None:
        if self._bar is None:
            # The text bar also serves notebooks, where the widget needs a package of its own.
            from tqdm import tqdm

            self._bar = tqdm(
                total=total, initial=done, unit=" events", unit_scale=True, smoothing=0
            )
            open_bars.append(self._bar)
        self._bar.total = total
        self._bar.update(min(done, total) - self._bar.n)
