"""A short command spends its time on imports, and some of them serve nothing here."""

import atexit
import contextlib
import gc
import importlib
import sys
from collections.abc import Iterator

_SIMULATING = "run", "tracks", "ring", "evolve"


@contextlib.contextmanager
def _hidden(name: str) -> Iterator[None]:
    """Make imports of a module fail for a moment, unless it is loaded.

    The placeholder must not stay: libraries take any entry of ``sys.modules`` as an import.
    """
    absent = name not in sys.modules
    if absent:
        sys.modules[name] = None  # type: ignore[assignment]
    try:
        with contextlib.suppress(ImportError):  # a library that is laid out anew is only slower
            yield
    finally:
        if absent:
            del sys.modules[name]


def hasten(command: str) -> None:
    """Prepare a process that runs this one command and nothing else."""
    gc.set_threshold(100_000)  # importing makes many objects and hardly any garbage
    atexit.register(gc.freeze)
    if command in _SIMULATING:
        with _hidden("cupy"):  # xarray would import it, once, only to rule out its arrays
            importlib.import_module("xarray").Dataset(coords={"k": [1]}).k.to_numpy()
        with _hidden("scipy.linalg.cython_blas"):  # Numba wants it for np.dot; no kernel has one
            importlib.import_module("numba.np.arraymath")
