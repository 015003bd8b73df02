"""``python -m tests.virtual_gpu (SCRIPT.py | -m MODULE) [ARGUMENTS]``"""

import os
import sys

from .install import environment

if len(sys.argv) < 2:
    sys.exit(f"usage: {__doc__.strip('`')}")
os.execve(sys.executable, [sys.executable, *sys.argv[1:]], os.environ | environment())
