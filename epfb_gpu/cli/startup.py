"""A short command spends its time on imports, and about half of them serve nothing here."""

import atexit
import contextlib
import gc
import importlib
import sys
from collections.abc import Iterator

_SIMULATING = "run", "tracks", "ring", "evolve"


def _hide(*names: str) -> list[str]:
    """Make imports of these modules fail, unless they are loaded. Gives those that were not."""
    absent = [name for name in names if name not in sys.modules]
    sys.modules.update(dict.fromkeys(absent))  # type: ignore[arg-type]
    return absent


@contextlib.contextmanager
def _hidden(*names: str) -> Iterator[None]:
    absent = _hide(*names)
    try:
        with contextlib.suppress(ImportError):  # a library that is laid out anew is only slower
            yield
    finally:
        for name in absent:
            del sys.modules[name]


def hasten(command: str, needs_dask: bool) -> None:
    """Prepare a process that runs this one command and nothing else."""
    gc.set_threshold(100_000)  # importing makes many objects and hardly any garbage
    atexit.register(gc.freeze)
    if not needs_dask:  # xarray imports both if it finds them, only to rule out their arrays
        _hide("dask", "distributed")
    if command in _SIMULATING:
        with _hidden("cupy"):  # likewise, but it looks only once, and a backend may want it later
            importlib.import_module("xarray").Dataset(coords={"k": [1]}).k.to_numpy()
        with _hidden("scipy.linalg.cython_blas"):  # Numba wants it for np.dot; no kernel has one
            importlib.import_module("numba.np.arraymath")
