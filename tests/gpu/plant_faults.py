"""Plant each fault of `faults` in a copy of the checkout, and report those that no GPU test fails.

    python -m tests.gpu.plant_faults [TEXT ...]

With TEXT, only the faults that have it in their name or file. The exit status is 1 unless every
fault is caught, by a test that passes without it.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from .faults import FAULTS
from .faults_in_time import IN_TIME
from .faults_of_contacts import OF_CONTACTS

ROOT = Path(__file__).parents[2]
# These come first, since they catch the most. The tests of the list itself would catch anything.
FIRST = ["test_corners.py", "test_scouts.py", "test_random_twins.py", "test_twins.py"]
NEVER = ["test_planted_faults.py"]
# Failures that show a typing error in the fault, and nothing about the tests.
NOT_COMPILED = "BackendUnavailable|SyntaxError|NameError|TypingError|error during collection"


def pytest(copy, *arguments):
    """Run until the first failure. Gives the exit status and the report."""
    command = [sys.executable, "-B", "-m", "pytest", "-xq", "--tb=line", "-rfE", *arguments]
    caches = {"NUMBA_CACHE_DIR": str(copy / "numba"), "VIRTUAL_GPU_CACHE": str(copy / "gpu")}
    environment = os.environ | caches | {"PYTHONPATH": str(copy)}
    done = subprocess.run(command, cwd=copy, env=environment, capture_output=True, text=True)
    return done.returncode, done.stdout


def catcher(copy, fault):
    """The first test that fails with the fault in place, or None."""
    rest = sorted(path.name for path in copy.glob("tests/gpu/test_*.py"))
    first = ["test_time_courses.py", *FIRST] if fault in IN_TIME else FIRST
    first = ["test_contacts.py"] if fault in OF_CONTACTS else first
    files = [f"tests/gpu/{name}" for name in dict.fromkeys(first + rest) if name not in NEVER]
    choice = ["-k", f"not {fault.spared_backend}"] if fault.spared_backend else []
    path = copy / fault.file
    sound = path.read_text("utf-8")
    if sound.count(fault.sound) != 1:
        sys.exit(f"cannot plant {fault}: its text must occur exactly once")
    path.write_text(sound.replace(fault.sound, fault.faulty), "utf-8")
    try:
        status, report = pytest(copy, *files, *choice)
    finally:
        path.write_text(sound, "utf-8")
    failed = re.search(r"^FAILED (.*?)(?: - .*)?$", report, re.MULTILINE)
    if status and (not failed or re.search(NOT_COMPILED, report)):
        sys.exit(f"the tests do not run with {fault}:\n{report}")
    return failed and failed[1]


def main(texts):
    chosen = [each for each in FAULTS if not texts or any(text in str(each) for text in texts)]
    if not chosen:
        sys.exit(f"no fault has any of {texts} in its name or file")
    with tempfile.TemporaryDirectory() as scratch:
        copy, ignore = Path(scratch), shutil.ignore_patterns("__pycache__")
        for name in ("epfb_gpu", "kernels", "tests", "benchmarks"):
            shutil.copytree(ROOT / name, copy / name, symlinks=True, ignore=ignore)
        shutil.copy(ROOT / "pyproject.toml", copy)
        catchers = {}
        for fault in chosen:
            catchers[fault] = test = catcher(copy, fault)
            print(f"{fault}\n    {f'caught by {test}' if test else 'SURVIVED'}", flush=True)
        if tests := sorted(set(filter(None, catchers.values()))):
            status, report = pytest(copy, *tests)
            if status:
                sys.exit(f"a test fails without any fault:\n{report}")
    survivors = [fault for fault, test in catchers.items() if not test]
    print(f"{len(survivors)} of {len(chosen)} faults survived", *survivors, sep="\n  ")
    return 1 if survivors else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
