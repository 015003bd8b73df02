"""Writing a file so that a crash leaves the old one or the new one, never a part."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path

PREFIX = ".epfb-writing-"
_ABANDONED_SECONDS = 600  # a file that is being written changes more often


def expanded(path: str | os.PathLike[str]) -> Path:
    """The path with ``~`` replaced. Unlike `Path.expanduser`, this lets ``~draft.nc`` be a name."""
    return Path(os.path.expanduser(path))


def _remove_abandoned(sibling: Path) -> None:
    """Delete what killed writers have left. A new file has the file system's own time."""
    with contextlib.suppress(OSError):
        now = sibling.stat().st_mtime
        for other in sibling.parent.glob(f"{PREFIX}*"):
            with contextlib.suppress(OSError):
                if now - other.stat().st_mtime > _ABANDONED_SECONDS:
                    other.unlink()


def discard(path: Path) -> None:
    """Delete a file, and free its space even if a library still has it open."""
    with contextlib.suppress(OSError):
        os.truncate(path, 0)
    with contextlib.suppress(OSError):
        path.unlink()


@contextlib.contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Give a sibling of `path` to write, and move it into place if the block succeeds.

    The system's errors in making, writing or moving the sibling are raised with the name of `path`.
    """
    target = Path(os.path.realpath(expanded(path)))
    if target.exists() and not target.is_file():
        raise OSError(f"cannot write {os.fspath(path)}: it exists and is not a regular file")
    # No pattern such as *.nc may match a part.
    sibling = target.with_name(f"{PREFIX}{secrets.token_hex(6)}{target.suffix[:16]}.part")
    try:
        sibling.touch(exist_ok=False)
        _remove_abandoned(sibling)
        yield sibling
        with sibling.open("r+b") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, sibling)
        os.replace(sibling, target)
    except OSError as error:
        if error.errno is None:
            raise
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        discard(sibling)
