"""Where results go: checked before a run, and kept somewhere if that place fails after it."""

import contextlib
import os
import re
import shlex
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from ..system import atomic, terminal
from ..system.messages import log, warn

if TYPE_CHECKING:
    import xarray as xr

_OF_TABLES = ".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xls", ".json", ".npy", ".npz"
_OF_PICTURES = ".png", ".pdf", ".svg", ".jpg", ".jpeg"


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
    """Print a line of results. In a terminal, a long one goes on below its last column."""
    screen, gaps = terminal.screen(sys.stdout), list(re.finditer(r"(?<=\S)  +", line))
    indent = min(gaps[-1].end(), screen.width // 3) if gaps else 4
    with printing():
        print(screen.fitted(line, " " * indent))


def explain_ending(name: str) -> None:
    """A dataset is netCDF, whatever its name seems to ask for."""
    ending = os.path.splitext(name)[1].lower()
    if ending in _OF_TABLES or ending in _OF_PICTURES:
        # Other names than the dataset's, which a shell would empty before the command starts.
        stem = name[: -len(ending)]
        table, figure = shlex.quote(f"{stem}-table.csv"), shlex.quote(f"{stem}-figure{ending}")
        wanted, how = "CSV", f"epfb show {shlex.quote(name)} --csv > {table}"
        if ending in _OF_PICTURES:
            wanted, how = "a picture", f"epfb plot {shlex.quote(name)} -o {figure}"
        warn(f"{name} will be a netCDF dataset, whatever its name. For {wanted}: {how}")


def writable(name: str | Path, overwrite: bool, inputs: tuple[str | None, ...] = ()) -> Path:
    """Refuse a path that cannot be written, or that exists and may not be replaced."""
    path = atomic.expanded(name)
    if os.fspath(name).endswith(os.sep) or (path.exists() and not path.is_file()):
        raise ValueError(f"the output must be a regular file, and {name} is not one")
    if path.exists():
        sources = [atomic.expanded(each) for each in inputs if each]
        if any(each.exists() and path.samefile(each) for each in sources):
            raise ValueError(f"{name} is also an input; give the output another name")
        if not overwrite:
            raise ValueError(f"{name} exists; add --overwrite to replace it")
    try:
        tempfile.TemporaryFile(dir=path.resolve().parent).close()
    except OSError as error:
        raise ValueError(f"cannot write in the folder of {name}: {error.strerror}") from None
    return path.absolute()


def keep(dataset: "xr.Dataset", path: Path, overwrite: bool) -> Path | None:
    """Save at `path`, or else at the first other place that works. Gives the place, if any."""
    from ..results.files import rescue, write

    try:
        if path.exists() and not overwrite:
            raise FileExistsError("another program made it during the run")
        write(dataset, path)
    except Exception as error:  # whatever it is, the results are worth another try
        problem = f"error: could not write {path} ({getattr(error, 'strerror', None) or error})"
    else:
        log.info(f"wrote {path}" + ("" if path.suffix == ".nc" else " as netCDF"))
        return path
    if spare := rescue(dataset, path):
        log.error(f"{problem}; the results are in {spare}")
    else:
        log.error(f"{problem}, nor anywhere else; the means and errors are on standard output")
    return spare
