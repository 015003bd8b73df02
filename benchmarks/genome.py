"""Time a genome and the refusals of oversized input: ``python benchmarks/genome.py [PART ...]``.

    read      `read_rates` on 6,000 genes, and on ten times as many
    run       the whole command for 6,000 genes, up to its saved file
    refuse    commands and calls that are past a limit

Each of the last two runs in a process whose address space is capped at 2 GB.
"""

import gzip
import os
import resource
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable
from pathlib import Path
from statistics import median

from genome_files import write_genome

import epfb_gpu as epfb
from epfb_gpu.system import machine

GENES, TOO_MANY, CAP = 6000, 10**7 + 1, 2 * 10**9


def capped(folder: Path, *words: str) -> str:
    """Run Python, and say how that went."""
    began = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, *words],
        cwd=folder,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP)),
    )
    last = process.stderr.read().strip().rpartition("\n")[2]
    usage = os.wait4(process.pid, 0)[2]
    return f"{time.perf_counter() - began:.1f} s, {usage.ru_maxrss / 1e6:.2f} GB; {last[:110]}"


def read(folder: Path) -> None:
    def seconds(place: Path) -> float:
        began = time.perf_counter()
        epfb.read_rates(place / "genes.fasta", codon_table=place / "codons.csv", name_from="gene")
        return time.perf_counter() - began

    (larger := folder / "larger").mkdir()
    write_genome(folder, GENES)
    write_genome(larger, 10 * GENES)
    pairs = [(seconds(folder), seconds(larger)) for _ in range(5)]
    ratio = median(many / few for few, many in pairs)
    print(
        f"read in {median(few for few, _ in pairs):.2f} s; ten times the genes: {ratio:.1f} times"
    )


def run(folder: Path) -> None:
    write_genome(folder, GENES)
    command = "-m epfb_gpu tracks genes.fasta --codon-table codons.csv --name-from gene --k 10"
    command += " --alpha-table alphas.tsv --precision 0.01 --seed 1 -o genes.nc --overwrite"
    for more in ("", " --replicas 16"):
        print(f"run{more}: {capped(folder, *(command + more).split())}", flush=True)


def _workbook(path: Path) -> None:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", "")
        archive.writestr("xl/worksheets/sheet1.xml", b"<row/>" * 50_000_000)


def _table(row: str) -> bytes:
    """As Excel would save it."""
    return "".join(["Données\r\nsite;rate\r\n", *map(row.format, range(TOO_MANY))]).encode("cp1252")


OVERSIZED: dict[str, Callable[[], bytes]] = {
    "row.csv": lambda: b"2.5," * TOO_MANY,
    "row.txt": lambda: b"2.5 " * TOO_MANY,
    "column.txt": lambda: b"2.5\n" * TOO_MANY,
    "table.csv": lambda: _table("{};2,5\r\n"),
    "lines.txt": lambda: b"2\n\n\n\n" * (TOO_MANY - 2),
    "gene.fasta": lambda: b">a\nATG\n>b\n" + b"GCT\n" * TOO_MANY,
    "packed.gz": lambda: gzip.compress(b"2.5\n" * 10**6) * 1000,
}
CALLS = (
    "simulate(alpha=np.linspace(0, 1, 10**7))",
    "simulate(alpha=np.linspace(0, 1, 10**7), beta='1-alpha', replicas=1, length=1)",
    "simulate(alpha=range(10**8))",
    "simulate(v=np.linspace(0, 31, 10**6), replicas=1, length=1)",
    "simulate(replicas=1e9)",
    "simulate(alpha=np.linspace(0, 1, 10**5), events=1e18, length=10)",
    "simulate_tracks([2.5] * (10**7 + 1))",
    "evolve(times=np.arange(10**7))",
    "exact(length=100, alpha=np.linspace(0, 1, 10**5))",
)


def refuse(folder: Path) -> None:
    (folder / "codons.csv").write_text("codon,rate\nATG,5\nGCT,8\n")
    _workbook(folder / "book.xlsx")
    for name in ("book.xlsx", *OVERSIZED):
        if name in OVERSIZED:
            (folder / name).write_bytes(OVERSIZED[name]())
        table = ["--codon-table", "codons.csv"] if name.endswith(".fasta") else []
        print(f"{name}: {capped(folder, '-m', 'epfb_gpu', 'tracks', name, *table)}", flush=True)
    for call in CALLS:
        code = f"import numpy as np, epfb_gpu as epfb; epfb.{call}"
        print(f"{call}: {capped(folder, '-c', code)}", flush=True)


PARTS = {part.__name__: part for part in (read, run, refuse)}


def main(*names: str) -> None:
    if not {*names} <= {*PARTS}:
        sys.exit(__doc__)
    print(machine.processor())
    for name in names or PARTS:
        with tempfile.TemporaryDirectory() as folder:
            PARTS[name](Path(folder))


if __name__ == "__main__":
    main(*sys.argv[1:])
