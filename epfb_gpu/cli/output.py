"""Where results go: checked before a run, and kept somewhere if that place fails after it."""

import contextlib
import os
import secrets
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

from .. import notices

if TYPE_CHECKING:
    import xarray as xr


def writable(name: str | Path, overwrite: bool, inputs: tuple[str | None, ...] = ()) -> Path:
    """Refuse a path that cannot be written, or that exists and may not be replaced."""
    path = Path(name).expanduser()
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


def beside(path: Path, mark: str) -> Path:
    """A new name next to `path`."""
    return path.with_name(f"{path.stem[:100]}-{mark}-{secrets.token_hex(3)}.nc")


def keep(dataset: "xr.Dataset", path: Path, overwrite: bool) -> bool:
    """Save at `path`, or else at the first other place that works. True if at `path`."""
    from ..files import save

    try:
        if path.exists() and not overwrite:
            raise FileExistsError("another program made it during the run")
        save(dataset, path)
    except OSError as error:
        problem = f"error: could not write {path} ({error.strerror or error})"
    else:
        notices.say(f"wrote {path}")
        return True
    for folder in (lambda: path.parent, Path.cwd, Path.home, tempfile.gettempdir):
        with contextlib.suppress(OSError, RuntimeError):
            spare = beside(Path(folder()) / path.name, "rescued")
            save(dataset, spare)
            notices.say(f"{problem}; the results are in {spare}")
            return False
    notices.say(f"{problem}, nor anywhere else; the means and errors are on standard output")
    return False
