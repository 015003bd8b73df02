"""What a run tells its user on the way: warnings, messages and the progress bar."""

import contextlib
import os
import sys
import warnings
from pathlib import Path
from typing import Any

_PACKAGE = f"{Path(__file__).parent}{os.sep}"

# The command line sets this: it mentions compiling even when there is no bar.
talkative = False
_watchers: list["Progress"] = []


class StationarityWarning(UserWarning):
    """An ensemble was still drifting while it was measured."""


def say(message: str) -> None:
    """Print a line on standard error, above the bar if there is one."""
    if sys.stderr is None:
        return
    with contextlib.suppress(OSError):  # a run must not be lost because nobody is listening
        if any(each.bar is not None for each in _watchers):
            from tqdm import tqdm

            tqdm.write(f"epfb: {message}", file=sys.stderr)
        else:
            print(f"epfb: {message}", file=sys.stderr, flush=True)


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn from the first line outside this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def compiling() -> None:
    """Explain the pause, once in a run."""
    for watcher in list(_watchers):
        if (talkative or watcher.wanted) and not watcher.told:
            watcher.told = True
            say("compiling kernels; this takes some seconds, and is cached for later runs")


def duration(seconds: float) -> str:
    """A rough time in words."""
    for unit, size in (("years", 31_557_600), ("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{seconds:.0f} seconds"


def _in_notebook() -> bool:
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return hasattr(shell, "kernel")


class Progress:
    """A bar that counts events. `wanted` None means: in a terminal or a notebook."""

    def __init__(self, wanted: bool | None) -> None:
        on_screen = _in_notebook() or (sys.stderr is not None and sys.stderr.isatty())
        self.wanted = on_screen if wanted is None else wanted
        self.told = False
        self.bar: Any = None

    def __enter__(self) -> "Progress":
        _watchers.append(self)
        return self

    def __exit__(self, *error: object) -> None:
        _watchers.remove(self)
        if self.bar is not None:
            with contextlib.suppress(OSError):
                self.bar.close()

    def show(self, done: float, total: float) -> None:
        """Move the bar."""
        if self.wanted and sys.stderr is not None:
            with contextlib.suppress(OSError):
                self._draw(done, total)

    def _draw(self, done: float, total: float) -> None:
        if self.bar is None:
            # The text bar also serves notebooks, where the widget needs a package of its own.
            from tqdm import tqdm

            self.bar = tqdm(total=total, initial=done, unit=" events", unit_scale=True, smoothing=0)
        self.bar.total = total
        self.bar.update(min(done, total) - self.bar.n)
