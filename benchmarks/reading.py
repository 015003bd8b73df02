"""Time and memory of reading long tables of counts: ``python benchmarks/reading.py [CHECKOUT]``.

With the folder of another checkout, that one reads the dense table too, in turns with this one.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

import numpy as np

from epfb_gpu.system import machine

ROOT, SITES = Path(__file__).parents[1], 500
READ = """
import resource, sys, time
from epfb_gpu import read_profiles
path, genes = sys.argv[1], int(sys.argv[2])
lengths = {"lengths": {f"YAL{n:05}C": 1000 for n in range(genes)}} if genes else {}
began = time.perf_counter()
try:
    read_profiles(path, **lengths)
except ValueError as error:
    print(error, file=sys.stderr)
print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6)
"""


def write(path: Path, rows: int, is_sparse: bool) -> None:
    """A sparse table lists half of each gene's sites, under a heading that says nothing."""
    random = np.random.default_rng(1)
    with path.open("w") as file:
        file.write(f"gene\t{'cod_idx' if is_sparse else 'position'}\tcount\n")
        for gene in range(rows // SITES):
            sites = np.sort(random.permutation(SITES * (1 + is_sparse))[:SITES]) + 1
            pairs = zip(
                sites.tolist(), (random.poisson(5, SITES) + is_sparse).tolist(), strict=True
            )
            file.writelines(f"YAL{gene:05}C\t{site}\t{count}\n" for site, count in pairs)


def read(checkout: Path, path: Path, genes: int = 0) -> tuple[float, float]:
    """Seconds, and gigabytes at the peak."""
    command = [sys.executable, "-c", READ, str(path), str(genes)]
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    seconds, size = subprocess.check_output(command, cwd=checkout, env=environment).split()
    return float(seconds), float(size)


def main(*others: str) -> None:
    print(machine.processor())
    with tempfile.TemporaryDirectory() as folder:
        write(path := Path(folder, "counts.tsv"), 3_000_000, is_sparse=False)
        checkouts = [ROOT, *map(Path, others)]
        turns = [[read(each, path)[0] for each in checkouts] for _ in range(3)]
        for checkout, own in zip(checkouts, zip(*turns, strict=True), strict=True):
            print(f"3,000,000 rows of every site: {median(own):.1f} s in {checkout}")
        for rows in 500_000, 1_500_000, 5_000_000:
            write(path, rows, is_sparse=True)
            seconds, size = read(ROOT, path, rows // SITES)
            print(f"{rows:,} sparse rows: {seconds:.1f} s, {size:.2f} GB")
        with path.open("a") as file:
            file.write(f"YAL{rows // SITES - 1:05}C\t{10**12}\t1\n")
        print(f"refusing its last row: {read(ROOT, path, rows // SITES)[0]:.1f} s")


if __name__ == "__main__":
    main(*sys.argv[1:])
