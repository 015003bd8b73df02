"""Keeping compiled kernels on disk: in ``NUMBA_CACHE_DIR``, or else in the user's cache folder.

Left to itself, Numba writes beside the source. pip would not remove those files with the package,
and the folder that they keep alive would hide the next installation.
"""

import contextlib
import functools
import hashlib
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import platformdirs

from ..system.messages import warn_once

_KERNELS = Path(__file__).parent
_redirecting = threading.Lock()


@functools.cache
def source_digest(without: str) -> str:
    """A hash of the kernels' Python files in every folder but `without`, the other target's.

    Numba names its cache files after a function, and watches only that function's own file. With
    this in the function's name, it notices edits to helpers too.
    """
    digest = hashlib.sha256()
    for source in sorted(_KERNELS.rglob("*.py")):
        if not source.is_relative_to(_KERNELS / without):
            digest.update(source.read_bytes())
    return digest.hexdigest()[:12]


def warn_uncached(folder: str, cause: object) -> None:
    """Say, once in a process, that compiled kernels cannot be kept."""
    cause = getattr(cause, "strerror", None) or cause
    warn_once(
        f"cannot keep compiled kernels in {folder} ({cause}), so each process compiles them again; "
        "make room there, or set NUMBA_CACHE_DIR and CUPY_CACHE_DIR to another folder",
        topic=__name__,
    )


def _forgive_faults(cache: Any, folder: str) -> None:
    """Make a dispatcher's cache miss, and not raise, where its files fail."""
    # `load_overload` also makes Numba's late imports, for whose failure no file is to blame.
    load, save = cache._load_overload, cache.save_overload

    def load_overload(*arguments: Any) -> Any:
        try:
            return load(*arguments)
        except OSError as error:
            warn_uncached(folder, error)
        except Exception:  # unpickling an empty or damaged file can raise anything
            warn_once(f"a compiled kernel in {folder} is damaged; compiling it again", __name__)
            with contextlib.suppress(OSError):
                cache.flush()
        return None

    def save_overload(*arguments: Any) -> None:
        try:
            save(*arguments)
        except Exception as error:  # it reads the index first
            warn_uncached(folder, error)

    cache._load_overload, cache.save_overload = load_overload, save_overload


def cached(new_dispatcher: Callable[[], Any], config: Any) -> Any:
    """A dispatcher that caches its code where it can, and warns where it cannot.

    `config` is the module of settings, Numba's or numba-cuda's. It is put back as it was, so that
    the user's own functions are cached where they were before.
    """
    dispatcher = new_dispatcher()
    with _redirecting:
        chosen = config.CACHE_DIR
        folder = chosen or platformdirs.user_cache_dir("epfb-gpu", appauthor=False)
        config.CACHE_DIR = folder
        try:
            with contextlib.suppress(RuntimeError):  # Numba found no folder at all
                dispatcher.enable_caching()
        finally:
            config.CACHE_DIR = chosen
    path = dispatcher.stats.cache_path
    if path and not Path(path).is_relative_to(_KERNELS):
        _forgive_faults(dispatcher._cache, folder)
        return dispatcher
    dispatcher = new_dispatcher()
    dispatcher._cache.save_overload = lambda *_: warn_uncached(folder, "it cannot be written")
    return dispatcher
