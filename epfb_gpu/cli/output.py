"""Where results go: checked before a run, and kept somewhere if that place fails after it."""

import contextlib
import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from ..system import atomic
from ..system.messages import log

if TYPE_CHECKING:
    import xarray as xr


@contextlib.contextmanager
def printing() -> Iterator[None]:
    """Flush standard output. If its reader has left, as ``head`` does, carry on without it."""
    try:
        yield
        sys.stdout.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            raise OSError(error.errno, error.strerror, "standard output") from None


def write_line(line: str) -> None:
    """Print a line of results."""
    with printing():
        print(line)


def writable(name: str | Path, overwrite: bool, inputs: tuple[str | None, ...] = ()) -> Path:
    """Refuse a path that cannot be written, or that exists and may not be replaced."""
    path = atomic.expanded(name)
    if os.fspath(name).endswith(os.sep) or (path.exists() and not path.is_file()):
        raise ValueError(f"the output must be a regular file, and {name} is not one")
    if path.exists():
        if any(each and Path(each).exists() and path.samefile(each) for each in inputs):
            raise ValueError(f"{name} is also an input; give the output another name")
        if not overwrite:
            raise ValueError(f"{name} exists; add --overwrite to replace it")
    try:
        tempfile.TemporaryFile(dir=path.resolve().parent).close()
    except OSError as error:
        raise ValueError(f"cannot write in the folder of {name}: {error.strerror}") from None
    return path.absolute()


def keep(dataset: "xr.Dataset", path: Path, overwrite: bool) -> bool:
    """Save at `path`, or else at the first other place that works. True if at `path`."""
    from ..results.files import rescue, write

    try:
        if path.exists() and not overwrite:
            raise FileExistsError("another program made it during the run")
        write(dataset, path)
    except Exception as error:  # whatever it is, the results are worth another try
        problem = f"error: could not write {path} ({getattr(error, 'strerror', None) or error})"
    else:
        log.info(f"wrote {path}")
        return True
    if spare := rescue(dataset, path):
        log.error(f"{problem}; the results are in {spare}")
    else:
        log.error(f"{problem}, nor anywhere else; the means and errors are on standard output")
    return False
