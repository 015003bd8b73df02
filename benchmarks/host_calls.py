"""Calls of many small points: ``python host_calls.py NAME BACKEND [SCALE [FOLDER]]`` times one.

It prints its figures as JSON. `host` runs this under two versions of the package.
"""

import contextlib
import gc
import io
import json
import math
import resource
import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import epfb_gpu as epfb
from epfb_gpu.cli import main as command
from epfb_gpu.running.checkpoint import Checkpoint


def plane(points: float, **given: Any) -> None:
    rates = np.linspace(0.02, 1, round(math.sqrt(points)))
    epfb.simulate(k=4, alpha=rates, beta=rates, **given)


def genes(count: float, **given: Any) -> None:
    """Of about 480 codons."""
    random = np.random.default_rng(1)
    lengths = random.lognormal(6, 0.6, round(count)).astype(int)
    rates = {f"gene{n}": random.lognormal(2, 0.5, length) for n, length in enumerate(lengths)}
    alphas = dict(zip(rates, random.uniform(0.03, 0.25, len(rates)), strict=True))
    epfb.simulate_tracks(rates, k=10, alpha=alphas, **given)


def one_point(replicas: float, **given: Any) -> None:
    epfb.simulate(k=4, length=100, replicas=round(replicas), events=5000, burn_in=5000, **given)


def write_counts(path: Path, count: int) -> None:
    """Lengths like those of yeast, and counts with zeros and pauses like those of real data."""
    random = np.random.default_rng(1)
    with path.open("w") as file:
        for number, codons in enumerate(random.lognormal(5.9, 0.65, count).astype(int) + 30):
            counts = random.poisson(random.lognormal(2, 1) * random.gamma(1, size=codons))
            print(f"gene{number}", *counts, sep="\t", file=file)


def fit(count: float, progress: bool, **given: Any) -> None:
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        write_counts(counts := Path(folder, "counts.tsv"), round(count))
        words = f"fit {counts} --k 10 --counts --density 0.02 --masked 1,4 -o {folder}/fit.nc"
        flags = [f"--{name}={value}" for name, value in given.items() if value]
        assert not command([*words.split(), *flags])


# The function, its size, and its other arguments.
ON_GPUS: dict[str, Any] = {
    "100 x 100 points of length 100": (plane, 100**2, {"length": 100, "events": 5000}),
    "1,000 genes": (genes, 1000, {"events": 5e4}),
    "a fit of 100 genes": (fit, 100, {}),
    "one point, 10^6 replicas": (one_point, 10**6, {}),
}
ON_ONE_CORE: dict[str, Any] = {
    "70 x 70 points of length 12": (plane, 70**2, {"length": 12, "events": 400, "burn_in": 400}),
    "70 x 70 points of length 100 to 1%": (plane, 70**2, {"length": 100, "precision": 0.01}),
    "600 genes to 1%": (genes, 600, {"precision": 0.01}),
    "a fit of 1,000 genes": (fit, 1000, {}),
}


def time_the_checkpoint(counts: dict[str, float]) -> None:
    """Its methods do not call each other. Waiting for the disk counts, unless the core has work."""

    def timed(method: Any) -> Any:
        def call(*arguments: Any) -> Any:
            began, own, others = time.perf_counter(), time.thread_time(), time.process_time()
            result = method(*arguments)
            others = time.process_time() - others - (time.thread_time() - own)
            counts["saving"] += time.perf_counter() - began - others
            return result

        return call

    counts["saving"] = 0
    for name in "__init__", "add", "note_running", "save", "keep_digests", "keep_findings":
        if hasattr(Checkpoint, name):
            setattr(Checkpoint, name, timed(getattr(Checkpoint, name)))


def main(name: str, backend: str, scale: str = "1", checkpoint: str | None = None) -> None:
    function, size, arguments = (ON_GPUS | ON_ONE_CORE)[name]
    arguments |= {"backend": backend, "seed": 1, "progress": False}
    counts: dict[str, float] = {}
    if backend == "cpu":
        arguments["threads"] = 1
        time_the_checkpoint(counts)
    else:
        import idle_gpu

        idle_gpu.install(backend)
        counts = idle_gpu.counts
    function(
        size / 10 if size < 2000 and name in ON_GPUS else size / 50, **arguments
    )  # loads the kernels
    gc.collect()  # what the imports have left
    counts |= dict.fromkeys(counts, 0)
    began, computing = time.perf_counter(), time.process_time()
    function(size * float(scale), **arguments, checkpoint=checkpoint)
    host = time.process_time() - computing - counts.get("kernels", 0) - counts.get("virtual", 0)
    peak = 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(json.dumps({"seconds": time.perf_counter() - began, "host": host, "peak": peak} | counts))


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    main(*sys.argv[1:])
