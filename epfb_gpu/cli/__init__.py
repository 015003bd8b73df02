"""The ``epfb`` command: results on standard output, everything else on standard error."""

import contextlib
import gc
import io
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor

from ..backends.errors import BackendUnavailable
from ..running import signals
from ..system.messages import DETAIL, log
from .parser import parse

MISTAKE, FAILURE = 2, 1


@contextlib.contextmanager
def _as_a_command() -> Iterator[None]:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    level = log.level
    log.setLevel(DETAIL)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: log.warning(f"warning: {message}")
            yield
    finally:
        log.setLevel(level)


def program() -> int:
    """`main`, in a process that does nothing else.

    The libraries' imports make half a million objects and hardly any garbage. Searching them for
    it, and freeing them one by one at the exit, would make a short command 40% longer.
    """
    gc.set_threshold(500_000)
    status = main()
    gc.freeze()
    return status


def main(words: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status. By default `words` are the process's own."""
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
            log.warning("interrupted")
            with contextlib.suppress(OSError):
                sys.stdout.flush()
            # A normal exit would wait for a worker that is in the middle of compiling.
            os._exit(128 + caught[0])
        return status


def _run(words: Sequence[str] | None) -> int:
    try:
        name, given = parse(sys.argv[1:] if words is None else words)
        from . import commands

        return getattr(commands, name)(**given) or 0
    except OSError as error:
        known = error.filename is not None and error.strerror
        return _complain(f"{error.filename}: {error.strerror}" if known else error, MISTAKE)
    except (ValueError, TypeError) as error:
        return _complain(error, MISTAKE)
    except MemoryError as error:
        return _complain(f"out of memory: {error}", FAILURE)
    except BackendUnavailable as error:
        return _complain(error, MISTAKE)
    except BrokenExecutor as error:
        return _complain(error, FAILURE)


def _complain(problem: object, status: int) -> int:
    log.error(f"error: {' '.join(str(problem).splitlines())}")
    return status
