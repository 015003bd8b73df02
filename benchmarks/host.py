"""What the host costs where points are many and small: ``python benchmarks/host.py [PART ...]``.

    gpus      CPU seconds and bytes of the host alone, through both GPU backends,
              and the projected seconds of an A100, which are arithmetic and no measurement
    core      seconds and peak memory of whole calls on one core
    saving    how much longer those take with a checkpoint
    scaling   how much longer they take with ten times the points

With ``--against COMMIT`` the first two also time that commit, in turns. Every figure is the median
of three processes, each on one core. `idle_gpu` says how the launches are made to do nothing.
"""

import argparse
import json
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from statistics import median

from against_commit import HERE, Version, checked_out
from host_calls import ON_GPUS, ON_ONE_CORE

from epfb_gpu.system import machine

Figures = dict[str, float]
TURNS = 3
# For the projection: instructions of a thread in a wave at v = 0, an A100's instructions in a
# second, and bytes that are copied in a second.
_INSTRUCTIONS, _A100, _BUS = 125, 9.7e12, 1e10


def measured(version: Version, name: str, backend: str = "cpu", *more: object) -> Figures:
    launcher = [] if backend == "cpu" else ["-m", "tests.virtual_gpu"]
    output = version.run(*launcher, HERE / "host_calls.py", name, backend, *more)
    return json.loads(output.splitlines()[-1])


def in_turns(*timers: Callable[[], Figures], turns: int = TURNS) -> list[Figures]:
    rounds = [[each() for each in timers] for _ in range(turns)]
    return [
        {name: median(each[name] for each in own) for name in own[0]}
        for own in zip(*rounds, strict=True)
    ]


def gpus(versions: list[Version]) -> None:
    print("backend | call | host, s | kernels on one core, s | MB up | zeros | MB down | card, s")
    for backend in ("numba-cuda", "cupy"):
        for name in ON_GPUS:
            found = in_turns(*(lambda v=v, a=(name, backend): measured(v, *a) for v in versions))
            for label, x in zip((backend, "  the commit"), found, strict=False):
                card = x["waves"] * _INSTRUCTIONS / _A100 + (x["uploaded"] + x["downloaded"]) / _BUS
                down = f"{x['downloaded'] / 1e6:.0f} | {card:.2f}"
                up = f"{x['uploaded'] / 1e6:.0f} | {x['zeros'] / x['uploaded']:.0%}"
                times = f"{x['host']:.2f} | {x['kernels']:.1f}"
                print(f"{label} | {name} | {times} | {up} | {down}", flush=True)


def core(versions: list[Version]) -> None:
    for name in ON_ONE_CORE:
        found = in_turns(*(lambda v=v, name=name: measured(v, name) for v in versions))
        texts = [f"{each['seconds']:.2f} s and {each['peak'] / 1e6:.0f} MB" for each in found]
        texts += [f"{x['seconds'] / found[0]['seconds']:.2f} times as fast" for x in found[1:]]
        print(f"{name}: {'; '.join(texts)}", flush=True)


def saving(versions: list[Version]) -> None:
    """Two runs differ by more than that from noise alone, so the saves are timed themselves too."""
    for name in ON_ONE_CORE:

        def kept(name: str = name) -> Figures:
            with tempfile.TemporaryDirectory() as folder:
                return measured(versions[0], name, "cpu", 1, folder)

        without, saved = in_turns(lambda name=name: measured(versions[0], name), kept)
        longer, own = saved["seconds"] / without["seconds"] - 1, saved["saving"]
        share, peak = own / (saved["seconds"] - own), saved["peak"] / 1e6
        print(f"{name}: {longer:+.1%}; its own work is {share:.1%}; {peak:.0f} MB", flush=True)


def scaling(versions: list[Version]) -> None:
    for name, (_, size, _) in ON_ONE_CORE.items():
        scales = (0.1, 1) if "fit" in name else (1, 10 if size < 1000 else (221 / 70) ** 2)
        few, many = in_turns(
            *(lambda a=(name, "cpu", s): measured(versions[0], *a) for s in scales)
        )
        print(f"{name}: {many['seconds'] / few['seconds']:.1f} times as long", flush=True)


PARTS = {part.__name__: part for part in (gpus, core, saving, scaling)}


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--against")
    given = parser.parse_args()
    if not {*given.parts} <= {*PARTS}:
        parser.error("there is no such part")
    print(machine.processor())
    os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])
    with tempfile.TemporaryDirectory() as name:
        scratch, trees = Path(name), [HERE.parent]
        trees += [checked_out(given.against, scratch)] if given.against else []
        for part in given.parts or PARTS:
            PARTS[part]([Version(tree, scratch) for tree in trees])


if __name__ == "__main__":
    main()
