"""The ``epfb`` command: results on standard output, everything else on standard error."""

import contextlib
import io
import os
import signal
import sys
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

from .. import notices
from .parser import parse

MISTAKE, FAILURE = 2, 1


class _Terminated(KeyboardInterrupt):
    """SIGTERM, which is answered as Ctrl-C is."""


def _terminate(*_: Any) -> None:
    raise _Terminated


@contextlib.contextmanager
def _as_a_command() -> Iterator[None]:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    previous, notices.talkative = signal.signal(signal.SIGTERM, _terminate), True
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: notices.say(f"warning: {message}")
            yield
    finally:
        notices.talkative = False
        signal.signal(signal.SIGTERM, previous)


def main(words: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    with _as_a_command():
        try:
            return _run(sys.argv[1:] if words is None else words)
        except KeyboardInterrupt as interrupt:
            notices.say("interrupted")
            with contextlib.suppress(OSError):
                sys.stdout.flush()
            # A normal exit would wait for a worker that is in the middle of compiling.
            os._exit(
                128 + (signal.SIGTERM if isinstance(interrupt, _Terminated) else signal.SIGINT)
            )


def _run(words: Sequence[str]) -> int:
    try:
        name, given = parse(words)
        from . import commands

        status = getattr(commands, name)(**given) or 0
        sys.stdout.flush()
        return status
    except BrokenPipeError:  # as in `epfb show run.nc | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        known = error.filename is not None and error.strerror
        return _complain(f"{error.filename}: {error.strerror}" if known else error, MISTAKE)
    except (ValueError, TypeError) as error:
        return _complain(error, MISTAKE)
    except MemoryError as error:
        return _complain(f"out of memory: {error}", FAILURE)
    except RuntimeError as error:
        from ..backends.base import BackendUnavailable

        if not isinstance(error, BackendUnavailable):
            raise
        return _complain(error, MISTAKE)


def _complain(problem: object, status: int) -> int:
    notices.say(f"error: {' '.join(str(problem).splitlines())}")
    return status
