"""A folder for CuPy's compiled kernels, without which CuPy cannot be imported.

xarray and Dask import CuPy wherever it is installed, so this matters on the CPU too.
"""

import atexit
import contextlib
import importlib.util
import os
import sys

FOLDER = os.environ.get("CUPY_CACHE_DIR", os.path.expanduser("~/.cupy/kernel_cache"))
faults: list[OSError] = []  # why it could not be made


def provide() -> None:
    """Make the folder, or else give CuPy a temporary one."""
    if "cupy" in sys.modules or not importlib.util.find_spec("cupy"):
        return
    try:
        os.makedirs(FOLDER, exist_ok=True)
    except OSError as error:
        import tempfile

        faults.append(error)
        with contextlib.suppress(OSError):
            temporary = tempfile.TemporaryDirectory(prefix="epfb-", ignore_cleanup_errors=True)
            atexit.register(temporary.cleanup)
            os.environ["CUPY_CACHE_DIR"] = temporary.name
