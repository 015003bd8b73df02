"""Compare this checkout with a commit: ``python benchmarks/against_commit.py COMMIT [PART ...]``.

    numbers   whether `seeded_calls` gives the same bits on the CPU
    gpus      the same for both GPU backends, on the virtual GPU
    speed     events per second at the headline point, timed in turns
    answers   the time to an error bar, timed in turns
    start     seconds of a tiny ``epfb run``, timed in turns

Both versions run with this interpreter and its libraries. The exit status is 1 if results differ.
"""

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
from statistics import mean, median

import answer_costs

from epfb_gpu.system import machine

HERE = Path(__file__).resolve().parent
TIMED = {
    "wavefront, v = 0": "v=0, events=2e7",
    "wavefront, v = 1": "v=1, events=1e7",
    "wavefront, v = 5": "v=5, events=1e7",
    "bkl, v = 0": "v=0, method='bkl', replicas=4, events=4e6",
    "bkl, v = 1": "v=1, method='bkl', replicas=4, events=4e6",
    "bkl, v = 5": "v=5, method='bkl', replicas=4, events=4e6",
}


def python(tree: Path, scratch: Path, *words: object) -> str:
    """Run Python with the package of `tree`."""
    variables = {"PYTHONPATH": f"{tree}{os.pathsep}{HERE}", "NUMBA_CACHE_DIR": str(scratch / "jit")}
    variables["PYTHONDONTWRITEBYTECODE"] = ""  # an installation has its bytecode
    command = [sys.executable, *map(str, words)]
    done = subprocess.run(
        command, cwd=scratch, env=os.environ | variables, capture_output=True, text=True
    )
    if done.returncode:
        sys.exit(f"{' '.join(command)} failed in {tree}:\n{done.stderr}")
    return done.stdout


Python = Callable[..., str]


def same_results(ours: Python, theirs: Python, scratch: Path, backend: str) -> bool:
    launcher = [] if backend == "cpu" else ["-m", "tests.virtual_gpu"]
    found = []
    for run in (ours, theirs):
        run(*launcher, HERE / "seeded_calls.py", backend, scratch / "results")
        found.append(pickle.loads((scratch / "results").read_bytes()))
    here, there = found  # what is only here is new
    differing = [name for name in there if here.get(name) != there[name]]
    print(f"{backend}: {len(differing)} of {len(there)} results differ", *differing, sep="\n  ")
    return not differing


def numbers(ours: Python, theirs: Python, scratch: Path) -> bool:
    return same_results(ours, theirs, scratch, "cpu")


def gpus(ours: Python, theirs: Python, scratch: Path) -> bool:
    verdicts = [same_results(ours, theirs, scratch, name) for name in ("numba-cuda", "cupy")]
    return all(verdicts)


def in_turns(timer: Callable[[Python], float], ours: Python, theirs: Python, rounds: int) -> str:
    """The medians of both, and of their ratio. A first round, which compiles, is left out."""
    pairs = [(timer(ours), timer(theirs)) for _ in range(rounds + 1)][1:]
    here, there = (median(each) for each in zip(*pairs, strict=True))
    return f"{here:.3g} here, {there:.3g} there, ratio {median(a / b for a, b in pairs):.3f}"


def _events_per_second(arguments: str, run: Python) -> float:
    warm_up = f"speed(**dict({arguments}) | dict(events=1))"
    return float(run("-c", f"from yardstick import speed; {warm_up}; print(speed({arguments}))"))


def speed(ours: Python, theirs: Python, scratch: Path) -> bool:
    for name, arguments in TIMED.items():
        rates = in_turns(partial(_events_per_second, arguments), ours, theirs, 11)
        print(f"{name}, events per second: {rates}", flush=True)
    return True


def answers(ours: Python, theirs: Python, scratch: Path) -> bool:
    """The other commit's cost over ours. Each seed is one turn, and variances are pooled."""
    for name in answer_costs.CASES:
        turns = [
            [json.loads(run(HERE / "answer_costs.py", name, seed)) for run in (ours, theirs)]
            for seed in range(1, 9)
        ]
        here, there = (
            {key: mean(turn[side][key] for turn in turns) for key in turns[0][0]} for side in (0, 1)
        )
        faster = there.pop("seconds") / here["seconds"]
        gains = [f"{key} {faster * variance / here[key]:.3g}" for key, variance in there.items()]
        print(f"{name}: {here['seconds']:.3g} s, {faster:.3g} times as fast", *gains, sep="; ")
    return True


def _seconds_of_a_tiny_run(run: Python) -> float:
    began = time.perf_counter()
    run("-m", "epfb_gpu", "run", "--length", 20, "--events", 1000, "-o", "a.nc", "--overwrite")
    return time.perf_counter() - began


def start(ours: Python, theirs: Python, scratch: Path) -> bool:
    print(f"seconds of a tiny run: {in_turns(_seconds_of_a_tiny_run, ours, theirs, 15)}")
    return True


PARTS = {part.__name__: part for part in (numbers, gpus, speed, answers, start)}


def main(commit: str = "", *names: str) -> int:
    if not commit or not {*names} <= {*PARTS}:
        sys.exit(__doc__)
    print(machine.processor())
    with tempfile.TemporaryDirectory() as folder:
        scratch, other = Path(folder), Path(folder, "other")
        other.mkdir()
        files = subprocess.check_output(["git", "archive", commit], cwd=HERE.parent)
        subprocess.run(["tar", "-x"], input=files, cwd=other, check=True)
        ours, theirs = (partial(python, tree, scratch) for tree in (HERE.parent, other))
        verdicts = [PARTS[name](ours, theirs, scratch) for name in names or PARTS]
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
