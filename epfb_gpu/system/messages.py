"""What a run tells its user on the way: warnings, and messages through the logger ``epfb_gpu``.

Messages go to standard error whatever the program has done with the root logger, and only once. The
level is `logging.INFO` unless it has been set, and `DETAIL` on the command line.
"""

import contextlib
import logging
import os
import sys
import warnings
from pathlib import Path
from typing import Any

from .terminal import screen

DETAIL = logging.INFO - 5  # of use only to someone who is watching

_PACKAGE = f"{Path(__file__).parents[1]}{os.sep}"

log = logging.getLogger("epfb_gpu")
open_bars: list[Any] = []
_warned: set[str] = set()


class StationarityWarning(UserWarning):
    """A run was too short to show the steady state: it still drifted, or missed rare states."""


class _StandardError(logging.Handler):
    """Prints a line on the present standard error, above the progress bar if there is one."""

    def emit(self, record: logging.LogRecord) -> None:
        if sys.stderr is None:
            return
        line = screen(sys.stderr).fitted(f"epfb: {record.getMessage()}")
        with contextlib.suppress(OSError):  # a run must not be lost because nobody is listening
            if bars := open_bars[:]:
                bars[0].write(line, file=sys.stderr)
            else:
                print(line, file=sys.stderr, flush=True)


log.addHandler(_StandardError())
log.propagate = False
log.setLevel(log.level or logging.INFO)


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn from the first line outside this package."""
    frame, level = sys._getframe(), 1
    inside = _PACKAGE, contextlib.__file__  # whose decorators stand between our own frames
    while frame.f_back and frame.f_code.co_filename.startswith(inside):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def warn_once(message: str, topic: str | None = None) -> None:
    """Warn, unless this process has already been told the same, or anything on the `topic`."""
    if (topic or message) not in _warned:
        _warned.add(topic or message)
        warn(message)
