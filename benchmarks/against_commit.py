"""Compare this checkout with a commit: ``python benchmarks/against_commit.py COMMIT [PART ...]``.

    numbers   whether `seeded_calls` gives the same bits on the CPU
    gpus      the same for both GPU backends, on the virtual GPU
    speed     events per second at the headline point, timed in turns
    answers   the time to an error bar, timed in turns
    courses   seconds of `evolve`, and what its profile costs, timed in turns
    start     seconds of a tiny ``epfb run``, timed in turns
    paper     seconds of the full ``epfb paper``, timed in turns: a quarter of an hour

Both versions run with this interpreter and its libraries. The exit status is 1 if results differ.
"""

import itertools
import json
import os
import pickle
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import answer_costs
import course_costs

from epfb_gpu.system import machine

HERE = Path(__file__).resolve().parent
# With a burn-in that fills the lattice, so that the controlled estimator's sums are all made.
TIMED = {
    "wavefront": {"burn_in": 1e5, "events": 4e6},
    "bkl": {"method": "bkl", "replicas": 2, "events": 1e6},
}
_SERVER = """
import json, sys
from answer_costs import costs
from course_costs import seconds_of
from yardstick import speed
for line in sys.stdin:
    print(json.dumps(eval(line)), flush=True)
"""


class Version:
    """Python with the package of one tree."""

    def __init__(self, tree: Path, scratch: Path) -> None:
        variables = {"PYTHONPATH": f"{tree}{os.pathsep}{HERE}", "NUMBA_CACHE_DIR": f"{scratch}/jit"}
        variables["PYTHONDONTWRITEBYTECODE"] = ""  # an installation has its bytecode
        self._where: dict[str, Any] = {"cwd": scratch, "env": os.environ | variables, "text": True}
        self._server: Any = None

    def run(self, *words: object) -> str:
        """Run a process to its end, and give its output."""
        command = [sys.executable, *map(str, words)]
        done = subprocess.run(command, capture_output=True, **self._where)
        if done.returncode:
            sys.exit(f"{' '.join(command)} failed:\n{done.stderr}")
        return done.stdout

    def call(self, function: str, *arguments: object, **keywords: object) -> Any:
        """Ask a process that stays, so that turns follow each other within a second."""
        if self._server is None:
            pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
            self._server = subprocess.Popen([sys.executable, "-c", _SERVER], **pipes, **self._where)
        print(f"{function}(*{arguments}, **{keywords})", file=self._server.stdin, flush=True)
        return json.loads(self._server.stdout.readline())


def checked_out(commit: str, scratch: Path) -> Path:
    (tree := scratch / "other").mkdir()
    files = subprocess.check_output(["git", "archive", commit], cwd=HERE.parent)
    subprocess.run(["tar", "-x"], input=files, cwd=tree, check=True)
    return tree


def same_results(ours: Version, theirs: Version, scratch: Path, backend: str) -> bool:
    launcher = [] if backend == "cpu" else ["-m", "tests.virtual_gpu"]
    found = []
    for version in (ours, theirs):
        version.run(*launcher, HERE / "seeded_calls.py", backend, scratch / "results")
        found.append(pickle.loads((scratch / "results").read_bytes()))
    here, there = found  # what is only here is new
    differing = [name for name in there if here.get(name) != there[name]]
    print(f"{backend}: {len(differing)} of {len(there)} results differ", *differing, sep="\n  ")
    return not differing


def numbers(ours: Version, theirs: Version, scratch: Path) -> bool:
    return same_results(ours, theirs, scratch, "cpu")


def gpus(ours: Version, theirs: Version, scratch: Path) -> bool:
    verdicts = [same_results(ours, theirs, scratch, name) for name in ("numba-cuda", "cupy")]
    return all(verdicts)


def in_turns(timer: Callable[[Version], float], ours: Version, theirs: Version, rounds: int) -> str:
    """The medians of both, and of their ratio. A first round, which compiles, is left out."""
    pairs = [(timer(ours), timer(theirs)) for _ in range(rounds + 1)][1:]
    here, there = (median(each) for each in zip(*pairs, strict=True))
    return f"{here:.3g} here, {there:.3g} there, ratio {median(a / b for a, b in pairs):.3f}"


def speed(ours: Version, theirs: Version, scratch: Path) -> bool:
    for (name, arguments), v in itertools.product(TIMED.items(), (0, 1, 5)):
        timer = partial(Version.call, function="speed", v=v, **arguments)
        print(
            f"{name}, v = {v}, events per second: {in_turns(timer, ours, theirs, 25)}", flush=True
        )
    return True


def answers(ours: Version, theirs: Version, scratch: Path) -> bool:
    answer_costs.compare(*(partial(each.call, "costs") for each in (ours, theirs)))
    return True


def courses(ours: Version, theirs: Version, scratch: Path) -> bool:
    course_costs.compare(*(partial(each.call, "seconds_of") for each in (ours, theirs)))
    return True


def _seconds_of_a_tiny_run(version: Version) -> float:
    began = time.perf_counter()
    version.run(
        "-m", "epfb_gpu", "run", "--length", 20, "--events", 1000, "-o", "a.nc", "--overwrite"
    )
    return time.perf_counter() - began


def start(ours: Version, theirs: Version, scratch: Path) -> bool:
    print(f"seconds of a tiny run: {in_turns(_seconds_of_a_tiny_run, ours, theirs, 15)}")
    return True


def paper(ours: Version, theirs: Version, scratch: Path) -> bool:
    sizes = iter([["--quick"]] * 2)  # for the round that compiles

    def seconds(version: Version) -> float:
        began, folder = time.perf_counter(), tempfile.mkdtemp(dir=scratch)
        version.run("-m", "epfb_gpu", "paper", "--backend", "cpu", "-o", folder, *next(sizes, []))
        return time.perf_counter() - began

    print(f"seconds of the paper: {in_turns(seconds, ours, theirs, 3)}")
    return True


PARTS = {part.__name__: part for part in (numbers, gpus, speed, answers, courses, start, paper)}


def main(commit: str = "", *names: str) -> int:
    if not commit or not {*names} <= {*PARTS}:
        sys.exit(__doc__)
    print(machine.processor())
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        other = checked_out(commit, scratch)
        ours, theirs = (Version(tree, scratch) for tree in (HERE.parent, other))
        verdicts = [PARTS[name](ours, theirs, scratch) for name in names or PARTS]
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
