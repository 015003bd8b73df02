"""One run at a time in a checkpoint's folder, on any file system.

The system's ``flock`` is missing on some cluster file systems, and on others holds within one
machine only. So the owner also keeps a *sign*: an empty file, which needs no room on a full disk,
and which it touches every second. A newcomer deletes a sign that has stood still, and an owner that
finds its sign gone writes no more.
"""

import contextlib
import errno
import hashlib
import os
import platform
import secrets
import sys
import threading
import time
from pathlib import Path

from ..system.messages import log
from .checkpoint_format import LOCK_FILE, SIGN_PREFIX

if sys.platform != "win32":
    import fcntl

BEAT_SECONDS, PATIENCE_SECONDS = 1.0, 10.0
_LOCKED = errno.EWOULDBLOCK, errno.EACCES


class TakenOver(OSError):
    """Another run owns the folder now."""


def _machine() -> str:
    """A name for the running kernel, which is what keeps a lock that is not shared."""
    try:
        name = Path("/proc/sys/kernel/random/boot_id").read_text()
    except OSError:
        name = platform.node()
    return hashlib.sha256(name.encode(errors="replace")).hexdigest()[:12]


def _last_touched(signs: list[Path]) -> dict[Path, int]:
    times = {}
    for sign in signs:
        with contextlib.suppress(FileNotFoundError):
            try:
                with sign.open("rb") as file:  # opening makes NFS ask its server
                    times[sign] = os.fstat(file.fileno()).st_mtime_ns
            except PermissionError:
                times[sign] = sign.stat().st_mtime_ns
    return times


class FolderLock:
    """Taken when it is made. Raises `ValueError` if a live run has the folder."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._descriptor = folder, -1
        self._has_sign, self._released = False, threading.Event()
        try:
            self._kind = SIGN_PREFIX + (_machine() if self._flock() else "unlocked")
            self._sign = folder / f"{self._kind}-{secrets.token_hex(6)}"
            with contextlib.suppress(OSError):  # a folder that cannot be written can still be read
                self._put_up_sign()
            self._outlast_others()
        except BaseException:
            self.release()
            raise

    def _in_use(self) -> ValueError:
        return ValueError(
            f"another process is using the checkpoint {self._folder}; "
            "wait for it to end, or use another folder"
        )

    def _flock(self) -> bool:
        """Whether the system has locked the folder for us."""
        if sys.platform == "win32":
            return False
        try:
            self._descriptor = os.open(self._folder / LOCK_FILE, os.O_RDWR | os.O_CREAT, 0o666)
            fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if self._descriptor >= 0 and error.errno in _LOCKED:
                raise self._in_use() from None
            return False
        return True

    def _put_up_sign(self) -> None:
        self._sign.touch(exist_ok=False)
        self._has_sign = True
        threading.Thread(target=self._beat, name="epfb-lock", daemon=True).start()

    def _beat(self) -> None:
        while not self._released.wait(BEAT_SECONDS):
            with contextlib.suppress(OSError):  # `confirm` reports it
                os.utime(self._sign)

    def _others(self) -> list[Path]:
        return [each for each in self._folder.glob(f"{SIGN_PREFIX}*") if each != self._sign]

    def _outlast_others(self) -> None:
        """Our own sign is up by now, so of two runs that start together, one at least gives way."""
        others = self._others()
        # An owner that had the same machine's flock has ended, or we would not have got it.
        is_locked = not self._kind.endswith("unlocked")
        unknown = [each for each in others if not (is_locked and each.name.startswith(self._kind))]
        if first := _last_touched(unknown):
            log.info(f"watching {self._folder} for {PATIENCE_SECONDS:g} s: a run may still use it")
        deadline = time.monotonic() + PATIENCE_SECONDS
        while (now := _last_touched(unknown)) and time.monotonic() < deadline:
            if any(first.get(sign) != touched for sign, touched in now.items()):
                raise self._in_use()
            time.sleep(BEAT_SECONDS / 4)
        for sign in others:
            with contextlib.suppress(OSError):
                sign.unlink()

    def confirm(self) -> None:
        """Raise an `OSError` unless this run may write to the folder."""
        if not self._has_sign:
            self._put_up_sign()
            if self._others():  # they came while we had no sign
                self._sign.unlink()
        try:
            os.utime(self._sign)
        except OSError as error:
            if error.errno in (errno.ENOENT, errno.ESTALE) and self._folder.is_dir():
                raise TakenOver(
                    f"another run has taken over {self._folder}, or files there were deleted"
                ) from None
            raise

    def release(self) -> None:
        self._released.set()
        if self._has_sign:
            with contextlib.suppress(OSError):
                self._sign.unlink()
        if self._descriptor >= 0 and sys.platform != "win32":
            with contextlib.suppress(OSError):  # closing is not enough if a fork shares the lock
                fcntl.flock(self._descriptor, fcntl.LOCK_UN)
            os.close(self._descriptor)
            self._descriptor = -1
