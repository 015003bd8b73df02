"""A short command spends its time on imports, and some of them serve nothing here."""

import atexit
import contextlib
import gc
import importlib
import sys
from collections.abc import Iterator
from importlib.machinery import ModuleSpec, PathFinder
from typing import Any

_SIMULATING = "run", "tracks", "ring", "evolve"


class _WithoutDask(PathFinder):
    """As if Dask were not installed: xarray imports it if it can, only to rule out its arrays."""

    @classmethod
    def find_spec(cls, fullname: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if fullname in ("dask", "distributed"):
            return None
        return super().find_spec(fullname, path, target)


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


def hasten(command: str, needs_dask: bool) -> None:
    """Prepare a process that runs this one command and nothing else."""
    gc.set_threshold(100_000)  # importing makes many objects and hardly any garbage
    atexit.register(gc.freeze)
    if not needs_dask:
        sys.meta_path[:] = [_WithoutDask if each is PathFinder else each for each in sys.meta_path]
    if command in _SIMULATING:
        with _hidden("cupy"):  # likewise, but xarray looks only once, and a backend may want it
            importlib.import_module("xarray").Dataset(coords={"k": [1]}).k.to_numpy()
        with _hidden("scipy.linalg.cython_blas"):  # Numba wants it for np.dot; no kernel has one
            importlib.import_module("numba.np.arraymath")
