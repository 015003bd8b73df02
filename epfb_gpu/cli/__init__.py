"""The ``epfb`` command: results on standard output, everything else on standard error."""

import contextlib
import io
import os
import sys
import warnings
from collections.abc import Iterator, Sequence

from .. import notices
from ..running import signals
from . import startup
from .parser import parse

MISTAKE, FAILURE = 2, 1


@contextlib.contextmanager
def _as_a_command() -> Iterator[None]:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    notices.talkative = True
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: notices.say(f"warning: {message}")
            yield
    finally:
        notices.talkative = False


def main(words: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status. Without `words`, the process is the command."""
    caught: list[int] = []

    def interrupt(number: int) -> None:
        caught.append(number)
        raise KeyboardInterrupt

    with _as_a_command(), signals.handled(interrupt):
        try:
            status = _run(words)
        except BaseException:  # a library that is interrupted may raise something else
            if not caught:
                raise
        if caught:
            notices.say("interrupted")
            with contextlib.suppress(OSError):
                sys.stdout.flush()
            # A normal exit would wait for a worker that is in the middle of compiling.
            os._exit(128 + caught[0])
        return status


def _run(words: Sequence[str] | None) -> int:
    try:
        name, given = parse(sys.argv[1:] if words is None else words)
        if words is None:
            startup.hasten(name, "scheduler" in given)
        from . import commands

        return getattr(commands, name)(**given) or 0
    except OSError as error:
        known = error.filename is not None and error.strerror
        return _complain(f"{error.filename}: {error.strerror}" if known else error, MISTAKE)
    except (ValueError, TypeError) as error:
        return _complain(error, MISTAKE)
    except MemoryError as error:
        return _complain(f"out of memory: {error}", FAILURE)
    except RuntimeError as error:
        from concurrent.futures import BrokenExecutor

        from ..backends.base import BackendUnavailable

        if not isinstance(error, BackendUnavailable | BrokenExecutor):
            raise
        return _complain(error, FAILURE if isinstance(error, BrokenExecutor) else MISTAKE)


def _complain(problem: object, status: int) -> int:
    notices.say(f"error: {' '.join(str(problem).splitlines())}")
    return status
