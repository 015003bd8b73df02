"""Mistakes that the GPU tests must catch, and how to plant one in a copy of the checkout.

The ``.toml`` files here list them. In a fault's ``file``, the one occurrence of the text ``sound``
becomes ``faulty``. Spaces, line breaks and commas before a closing bracket do not count, so a fault
survives the reformatting of its line. ``test`` is the test in ``tests/gpu`` that then fails. Leave
it out of a new fault, and `test_faults` searches for one and names it.
"""

import contextlib
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
# Failures that show a typing error in the fault, and nothing about the tests.
_NOT_COMPILED = "BackendUnavailable|SyntaxError|NameError|TypingError|error during collection"


def _pattern(code):
    tokens = re.findall(r"\w+|\S", code)
    parts = [r",?\s*" * (each in ")]") + re.escape(each) for each in tokens]
    first, last = (r"\b" if re.match(r"\w", each) else "" for each in (code[0], code[-1]))
    return re.compile(first + r"\s*".join(parts) + last)


def planted(text, sound, faulty):
    """The text of a file, with the fault in it."""
    changed, count = _pattern(sound).subn(lambda _: faulty, text)
    assert count == 1, f"{sound!r} occurs {count} times"
    return changed


class Fault(NamedTuple):
    name: str
    file: str
    sound: str
    faulty: str
    test: str = ""

    def __str__(self):
        return f"{self.name} ({self.file})"


FAULTS = [
    Fault(**each)
    for path in sorted(Path(__file__).parent.glob("*.toml"))
    for each in tomllib.loads(path.read_text("utf-8"))["fault"]
]


class Checkout:
    """A copy of the source and the tests in `folder`, with caches of its own."""

    def __init__(self, folder):
        self._folder, ignore = folder, shutil.ignore_patterns("__pycache__")
        for name in ("epfb_gpu", "kernels", "tests", "benchmarks"):
            shutil.copytree(ROOT / name, folder / name, symlinks=True, ignore=ignore)
        shutil.copy(ROOT / "pyproject.toml", folder)

    @contextlib.contextmanager
    def spoiled(self, fault):
        path = self._folder / fault.file
        sound = path.read_text("utf-8")
        path.write_text(planted(sound, fault.sound, fault.faulty), "utf-8")
        try:
            yield
        finally:
            path.write_text(sound, "utf-8")

    def first_failure(self, *tests, where=""):
        """Of these tests in ``tests/gpu``, perhaps narrowed by a ``-k``. None if all pass."""
        folder = self._folder
        options = ["-xq", "--tb=line", "-rfE", "--tier=all", "-k", where]
        command = [sys.executable, "-B", "-m", "pytest", *options]
        caches = {"NUMBA_CACHE_DIR": f"{folder}/numba", "VIRTUAL_GPU_CACHE": f"{folder}/gpu"}
        done = subprocess.run(
            [*command, *(f"tests/gpu/{each}" for each in tests)],
            cwd=folder,
            env=os.environ | caches | {"PYTHONPATH": str(folder)},
            capture_output=True,
            text=True,
        )
        if not done.returncode:
            return None
        failed = re.search(r"^FAILED tests/gpu/(.*?)(?: - .*)?$", done.stdout, re.MULTILINE)
        assert failed and not re.search(_NOT_COMPILED, done.stdout), done.stdout + done.stderr
        return failed[1]
