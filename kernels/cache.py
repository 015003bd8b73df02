"""Keeping compiled kernels on disk: in ``NUMBA_CACHE_DIR``, or else in the user's cache folder.

Left to itself, Numba writes beside the source. pip would not remove those files with the package,
and the folder that they keep alive would hide the next installation.
"""

import functools
import hashlib
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import platformdirs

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


def cached(new_dispatcher: Callable[[], Any], config: Any) -> Any:
    """A dispatcher that caches its code, or one that does not if the folder cannot be written.

    `config` is the module of settings, Numba's or numba-cuda's. It is put back as it was, so that
    the user's own functions are cached where they were before.
    """
    dispatcher = new_dispatcher()
    with _redirecting:
        chosen = config.CACHE_DIR
        config.CACHE_DIR = chosen or platformdirs.user_cache_dir("epfb-gpu", appauthor=False)
        try:
            dispatcher.enable_caching()
        except RuntimeError:  # Numba found no folder at all
            return dispatcher
        finally:
            config.CACHE_DIR = chosen
    beside_the_source = Path(dispatcher.stats.cache_path).is_relative_to(_KERNELS)
    return new_dispatcher() if beside_the_source else dispatcher
