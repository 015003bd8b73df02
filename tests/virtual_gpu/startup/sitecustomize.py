"""Python runs this at start-up when this folder is on PYTHONPATH, so children inherit the GPU."""

import os
import traceback

try:
    from tests.virtual_gpu.install import install

    install()
except Exception:  # Python would print one line and carry on without a GPU.
    traceback.print_exc()
    os._exit(1)
