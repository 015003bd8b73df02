"""What long runs cost in time and memory on the CPU: ``python benchmarks/long_runs.py [PART ...]``.

Needs Linux, two idle cores and the ``dask`` extra. Exits with status 1 if a target is missed.
"""

import os
import re
import signal
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

import epfb_gpu as epfb
from epfb_gpu.system import machine

# What was measured, its value, its unit, and the range that is aimed at.
Figure = tuple[str, float, str, float, float]

COMMAND = [sys.executable, "-m", "epfb_gpu", "run", "--backend", "cpu"]
POINT = {"k": 4, "v": 1, "length": 500, "burn_in": 0, "seed": 1, "backend": "cpu"}


def seconds(**given: Any) -> float:
    began = time.perf_counter()
    epfb.simulate(**POINT | given, progress=False)
    return time.perf_counter() - began


def events_for(duration: float, **given: Any) -> int:
    """The `events` that make a call last about so long."""
    seconds(events=1, **given)
    events = 10**4
    while (took := seconds(events=events, **given)) < duration / 10:
        events *= 4
    return int(events * duration / took)


def answer(number: int, flags: str) -> float:
    """Seconds from a signal until the process has ended."""
    words = [*COMMAND, *f"--k 4 --v 1 --events 1e12 --burn-in 0 --progress {flags}".split()]
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(words, stderr=subprocess.PIPE, text=True, cwd=folder) as process,
    ):
        assert process.stderr is not None
        seen = ""
        while not re.search(r"\d[kMG]/", seen) and process.poll() is None:
            seen += process.stderr.read(1)
        time.sleep(2)
        began = time.perf_counter()
        process.send_signal(number)
        seen += process.stderr.read()
        if process.wait() != 128 + number:
            raise RuntimeError(seen)
        return time.perf_counter() - began


def signals() -> Iterator[Figure]:
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    for flags in ("--length 500", "--length 1e6", "--length 1e6 --method bkl"):
        yield f"Ctrl-C, {flags}", answer(signal.SIGINT, flags), "s", 0, 1
        saving = answer(signal.SIGTERM, f"{flags} --checkpoint kept")
        yield f"SIGTERM with a checkpoint, {flags}", saving, "s", 0, 5
    saving = answer(signal.SIGINT, "--length 500 --checkpoint kept")
    yield "Ctrl-C with a checkpoint, --length 500", saving, "s", 0, 1


def cluster() -> Iterator[Figure]:
    from distributed import Client, LocalCluster

    sweep = {"alpha": np.linspace(0.1, 1, 20)}
    events, took = events_for(12, threads=1, **sweep), []
    for workers in (1, 2):
        with (
            LocalCluster(n_workers=workers, threads_per_worker=1, dashboard_address=None) as local,
            Client(local) as client,
        ):
            client.run(
                lambda: epfb.simulate(**POINT | {"burn_in": None}, events=1).sizes
            )  # warm up
            took.append(seconds(events=events, executor=client, **sweep))
    yield "speed of two Dask workers over one", took[0] / took[1], "times", 1.7, np.inf


def apart(arguments: str) -> tuple[float, float, float]:
    """Seconds, peak GB and the results' GB of a call in a process of its own."""
    script = f"""
import time, numpy as np, epfb_gpu as epfb
epfb.simulate(events=1, burn_in=0, backend="cpu")
rates, began = np.linspace(0.01, 1, 100), time.perf_counter()
found = epfb.simulate({arguments}, k=4, seed=1, backend="cpu")
took = time.perf_counter() - began
epfb.save(found, "run.nc")
print(took, found.nbytes, open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""
    with tempfile.TemporaryDirectory() as folder:
        printed = subprocess.check_output([sys.executable, "-Wignore", "-c", script], cwd=folder)
    took, results, peak = map(float, printed.split())
    return took, peak * 1024 / 1e9, results / 1e9


def memory() -> Iterator[Figure]:
    yield "memory of 100,000 replicas", apart("replicas=1e5, events=1e4, burn_in=0")[1], "GB", 0, 1
    diagram = "alpha=rates, beta=rates, events=4e3, burn_in=0"
    yield "memory of a 100 x 100 diagram, 64 replicas", apart(diagram)[1], "GB", 0, 2
    few, many = (apart(f"{diagram}, length=50, replicas={count}") for count in (64, 640))
    yield "time of 640 replicas over 64, at length 50", many[0] / few[0], "times", 0, 11
    growth = (many[1] - few[1]) / (many[2] - few[2])
    yield "their added memory over their added results", growth, "times", 0, 1.25


def start() -> Iterator[Figure]:
    took = []
    with tempfile.TemporaryDirectory() as folder:
        for number in range(4):  # the first may compile
            flags = f"--length 20 --events 1000 -o {number}.nc".split()
            began = time.perf_counter()
            subprocess.run([*COMMAND[:-2], *flags], cwd=folder, check=True, capture_output=True)
            took.append(time.perf_counter() - began)
    yield "a tiny `epfb run` that writes its file", float(np.median(took[1:])), "s", 0, 3


PARTS = {part.__name__: part for part in (start, signals, cluster, memory)}


def main(names: list[str]) -> int:
    if unknown := {*names} - {*PARTS}:
        raise SystemExit(f"the parts are {', '.join(PARTS)}; not {', '.join(unknown)}")
    warnings.simplefilter("ignore", epfb.StationarityWarning)
    print(f"{machine.processor()}, {machine.allowed_cores()} cores, load {os.getloadavg()[0]:.1f}")
    missed = False
    for name in names or PARTS:
        for what, value, unit, low, high in PARTS[name]():
            target = f"at least {low:g}" if high == np.inf else f"under {high:g}"
            miss = not low <= value <= high
            verdict = "  MISSED" if miss else ""
            print(f"{what:<56}{value:6.2f} {unit:<6}{target}{verdict}", flush=True)
            missed |= miss
    return int(missed)


if __name__ == "__main__":
    raise SystemExit(main(sys.argv[1:]))
