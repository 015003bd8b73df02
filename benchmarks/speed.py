"""Time the CPU backend beside three C baselines: ``python benchmarks/speed.py [SECTION ...]``.

The sections are headline, cores, cases, tracks, error-bar, estimators, courses and moves. It needs
a C compiler and an idle machine. What is compared is timed in turns, and each figure is a median
over the rounds.
"""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from functools import partial
from statistics import median
from typing import Any

import answer_costs
import course_costs
import move_costs
import numba
import numpy as np
from yardstick import HEADLINE, baseline, events_per_second, speed, timed

import epfb_gpu as epfb
from epfb_gpu.kernels.cpu import intrinsics, logarithm, wave
from epfb_gpu.system import machine

# Events that keep each baseline busy for about a third of a second.
BASELINES = {
    0: {"scan": 1e6, "classes": 5e6, "random": 3e7},
    1: {"scan": 1e6, "classes": 5e6, "random": 1e7},
    5: {"scan": 1e6, "classes": 5e6, "random": 2e5},
}
CASES: dict[str, dict[str, Any]] = {
    "k = 1": {"k": 1},
    "k = 10": {"k": 10},
    "length 50": {"length": 50},
    "length 5,000": {"length": 5000},
    "length 50,000": {"length": 50_000},
    "length 1e6, 4 replicas": {"length": 1e6, "replicas": 4, "events": 2e8},
    "1 replica": {"replicas": 1, "events": 4e8},
    "8 replicas": {"replicas": 8, "events": 8e7},
    "50 replicas": {"replicas": 50},
    "1 replica, length 50": {"replicas": 1, "length": 50, "events": 1e8},
    "1,000 points of 1e5 events": {"alpha": np.linspace(0.001, 1, 1000), "events": 1e5},
    "1,000 points of 1e4 events": {"alpha": np.linspace(0.001, 1, 1000), "events": 1e4},
}

ERROR_BARS: dict[str, dict[str, Any]] = {
    "sparse, v = 0": {"alpha": 0.1, "beta": 0.9},
    "sparse, v = 1": {"alpha": 0.1, "beta": 0.9, "v": 1},
    "jammed, v = 0": {"alpha": 0.9, "beta": 0.1},
    **{f"maximal, v = {v}": {"v": v} for v in BASELINES},
}


def in_turns(timers: Mapping[str, Callable[[], float]], rounds: int) -> dict[str, float]:
    results = [{name: timer() for name, timer in timers.items()} for _ in range(rounds)]
    return {name: median(each[name] for each in results) for name in timers}


def compile_kernels() -> None:
    for options in {"replicas": 1}, {"replicas": 16}, {"method": "bkl"}:
        speed(v=[-1, 0, 1], events=1, **options)


@numba.njit
def _draw(quads: int, streams: Any, keys: Any, waits: Any) -> None:
    stream = (
        intrinsics.widen(intrinsics.load(streams, 0)),
        intrinsics.widen(intrinsics.load(streams, 1)),
    )
    source = wave.Source(
        (streams[0, 0], streams[0, 1]), keys, stream, cycle=0, span=1, first_place=0
    )
    for start in range(0, quads, 16):  # in two passes, as the kernel has them
        for quad in range(16):
            intrinsics.store_words(waits, quad, wave.draw_quad(source, 0, start + quad))
        for quad in range(16):
            drawn = intrinsics.quarters(logarithm.half_lives(intrinsics.load_words(waits, quad)))
            for cell in range(4):
                intrinsics.store(waits, 4 * quad + cell, drawn[cell])


def draws_per_second(quads: int = 10**7) -> float:
    """Exponential numbers alone, made as the kernel makes them."""
    streams, keys = np.arange(32, dtype=np.uint32).reshape(2, 16), np.arange(14, dtype=np.uint64)
    arrays = streams, keys, np.zeros((64, 16), np.float32)
    _draw(1, *arrays)
    start = time.perf_counter()
    _draw(quads, *arrays)
    return 64 * quads / (time.perf_counter() - start)


def headline() -> None:
    """Events per second at the headline point."""
    for v, sizes in BASELINES.items():
        timers = {name: partial(baseline, name, v, events) for name, events in sizes.items()}
        timers |= {"wavefront": partial(speed, v=v, events=2e7), "draws": draws_per_second}
        timers["bkl"] = partial(speed, v=v, method="bkl", events=2e5)
        rates = in_turns(timers, 5)
        print(f"v = {v}:", ", ".join(f"{name} {rate:.3g}" for name, rate in rates.items()))
        print(
            f"  wavefront / best baseline {rates['wavefront'] / max(map(rates.get, sizes)):.1f}, "
            f"wavefront / draws {rates['wavefront'] / rates['draws']:.2f}, "
            f"bkl / classes {rates['bkl'] / rates['classes']:.2f}"
        )


def cores() -> None:
    """Speed of all cores over that of one."""
    for v in 0, 1:
        run = partial(speed, v=v, events=2e7)
        ratios = (run(threads=machine.allowed_cores()) / run() for _ in range(7))
        print(f"v = {v}: {median(ratios):.2f} with {machine.allowed_cores()} cores")


def _avx2(v: float) -> float:
    code = f"from yardstick import speed; speed(v={v}, events=1); print(speed(v={v}))"
    target = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""}
    command, folder = [sys.executable, "-c", code], os.path.dirname(os.path.abspath(__file__))
    return float(subprocess.check_output(command, cwd=folder, env=os.environ | target))


def cases() -> None:
    """Speed relative to the headline point with the same v, at v = 0 and v = 1."""
    timers = {name: partial(speed, **changes) for name, changes in CASES.items()}
    timers["v = -1 and -5"] = lambda v: speed(v=-1 - 4 * v)
    if "+avx512f" in numba.core.codegen.get_host_cpu_features():
        timers["AVX2 code"] = _avx2
    for name, timer in timers.items():
        ratios = (median(timer(v=v) / speed(v=v) for _ in range(3)) for v in (0, 1))
        print(f"{name:28}", *(f"{ratio:5.2f}" for ratio in ratios))


def tracks() -> None:
    """5,000 genes of 100 to 3,000 codons, with k = 10, 8 replicas and 1e6 events."""
    import resource

    random = np.random.default_rng(1)
    lengths = random.integers(100, 3001, 5000)
    for decades in 1, 4:
        genes = {f"g{i}": 10 ** random.uniform(0, decades, n) for i, n in enumerate(lengths)}
        before = speed()
        options = {"k": 10, "alpha": 0.1, "replicas": 8, "events": 1e6, "burn_in": 1e6}
        rate = events_per_second(partial(epfb.simulate_tracks, genes), **options)
        print(
            f"rates over {decades} decade(s): {2 * rate / (before + speed()):.2f} of the headline"
        )
    unit = 1 if sys.platform == "darwin" else 1024
    print(f"peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9:.2f} GB")


def error_bar() -> None:
    """Seconds until the current's relative error is 1e-4, scouts and burn-in included.

    A baseline samples the same process, so it needs the events of our plain estimator, whose
    variance we know from the same replicas. It is not charged for a burn-in.
    """
    for name, changes in ERROR_BARS.items():
        runs = [
            timed(epfb.simulate, **HEADLINE | changes, precision=1e-4, seed=n) for n in range(5)
        ]
        seconds = median(seconds for _, seconds in runs)
        plain, _ = timed(epfb.simulate, **HEADLINE | changes | {"replicas": 512, "events": 3e6},
                         estimator="plain")  # fmt: skip
        events = float(
            plain.events.sum() * (plain.current_sem / plain.current_mean).item() ** 2 / 1e-8
        )
        point = {"v": 0} | changes
        timers = {
            each: partial(baseline, each, events=n, **point)
            for each, n in BASELINES[point["v"]].items()
        }
        rates = in_turns(timers, 3)
        others = (f"{each} {events / rate:.3g} s" for each, rate in rates.items())
        print(f"{name}: ours {seconds:.2g} s,", ", ".join(others), flush=True)


def estimators() -> None:
    """The gain of the controlled estimator over the plain one, in variance times CPU time."""
    answer_costs.compare(answer_costs.costs, partial(answer_costs.costs, estimator="plain"))


def courses() -> None:
    """Seconds of a time course on the wavefront, against those on our BKL."""
    course_costs.compare(course_costs.seconds_of, partial(course_costs.seconds_of, method="bkl"))


def moves() -> None:
    """The cost of drop-off, pauses and the other moves, and its ratio to that of a plain call."""
    for title, timers in move_costs.timers().items():
        in_turns(timers, 1)  # which compiles
        found = in_turns(timers, 5)
        figures = (f"{name} {x:.3g} ({x / found['plain']:.2f})" for name, x in found.items())
        print(f"{title}:", ", ".join(figures), flush=True)


if __name__ == "__main__":
    sections = {
        each.__name__.replace("_", "-"): each
        for each in (headline, cores, cases, tracks, error_bar, estimators, courses, moves)
    }
    if unknown := set(sys.argv[1:]) - set(sections):
        sys.exit(f"no section {unknown.pop()!r}; there are {', '.join(sections)}")
    print(machine.processor(), "with Numba", numba.__version__)
    compile_kernels()
    for chosen in sys.argv[1:] or sections:
        print(f"\n{(sections[chosen].__doc__ or '').splitlines()[0]}")
        sections[chosen]()
