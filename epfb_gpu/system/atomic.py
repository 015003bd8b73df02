"""Writing a file so that a crash leaves the old one or the new one, never a part."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path

PREFIX = ".epfb-writing-"


def expanded(path: str | os.PathLike[str]) -> Path:
    """The path with ``~`` replaced. Unlike `Path.expanduser`, this lets ``~draft.nc`` be a name."""
    return Path(os.path.expanduser(path))


@contextlib.contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Give a sibling of `path` to write, and move it into place if the block succeeds."""
    target = Path(os.path.realpath(expanded(path)))
    if target.exists() and not target.is_file():
        raise OSError(f"cannot write {os.fspath(path)}: it exists and is not a regular file")
    sibling = target.with_name(f"{PREFIX}{secrets.token_hex(6)}{target.suffix[:16]}")
    try:
        sibling.touch(exist_ok=False)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    try:
        yield sibling
        with sibling.open("r+b") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, sibling)
        os.replace(sibling, target)
    finally:
        sibling.unlink(missing_ok=True)
