"""Time ``epfb paper`` on the CPU against the `scan` baseline: ``python benchmarks/paper.py``.

The baseline is timed for a short run at each steady-state point, and scaled up to that point's
events. Everything left out favours it: it gets perfect use of all cores, draws no figures, is
spared the runs of `evolve`, and its short runs see lattices that are not yet full.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from yardstick import baseline

import epfb_gpu as epfb
from epfb_gpu.system import machine

SAMPLE = 300_000  # events


def scan_times(folder: Path) -> list[tuple[float, float]]:
    """Events and the baseline's CPU seconds: those measured, and those with the burn-in."""
    rows = []
    for dataset in map(epfb.load, sorted(folder.glob("*.nc"))):
        if dataset.attrs["function"] == "simulate":
            work = dataset.events.sum("replica").to_dataset(name="measured")
            work["whole"] = work.measured + dataset.burn_in * dataset.replicas
            for row in work.to_dataframe().reset_index().query("measured > 0").itertuples():
                point = {name: getattr(row, name) for name in ("length", "k", "alpha", "beta")}
                speed = baseline("scan", row.v, SAMPLE, **point)
                rows.append((row.measured, row.whole, speed))
    return [
        (sum(row[which] for row in rows), sum(row[which] / row[2] for row in rows))
        for which in (0, 1)
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--threads", type=int, default=machine.allowed_cores())
    parser.add_argument("--quick", action="store_true", help="only to try this script")
    parser.add_argument("-o", "--output", type=Path, help="keep the paper's files in this folder")
    flags = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = flags.output or Path(scratch, "figures")
        paper = [sys.executable, "-m", "epfb_gpu", "paper", "--backend", "cpu"]
        paper += ["--threads", str(flags.threads), "-o"]
        # The first run leaves the compiled kernels in the cache.
        subprocess.check_output([*paper, Path(scratch, "first"), "--quick"])
        start = time.perf_counter()
        subprocess.check_output([*paper, folder, "--quick"] if flags.quick else [*paper, folder])
        seconds = time.perf_counter() - start
        needed = scan_times(folder)

    print(f"{machine.processor()}, {flags.threads} thread(s)")
    print(f"epfb paper: {seconds:.0f} s")
    for name, (events, scan) in zip(("measured events", "with burn-in"), needed, strict=True):
        scan /= flags.threads
        print(f"scan, {name} ({events:.3g}): {scan:,.0f} s, {scan / seconds:.0f} times as long")


if __name__ == "__main__":
    main()
