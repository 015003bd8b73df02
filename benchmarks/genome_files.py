"""A made-up genome, with the lengths and the names of a real one."""

import itertools
from pathlib import Path

import numpy as np

CODONS = ["".join(each) for each in itertools.product("ACGT", repeat=3)]
SENSE = np.array([each for each in CODONS if each not in ("TAA", "TAG", "TGA")])
MEAN_CODONS = 500


def write_genome(folder: Path, genes: int) -> None:
    """Write ``genes.fasta``, ``codons.csv`` and ``alphas.tsv``."""
    random = np.random.default_rng(1)
    lengths = random.lognormal(0, 0.7, genes)
    lengths = np.maximum(np.rint(lengths * MEAN_CODONS / lengths.mean()), 20).astype(int)
    with (folder / "genes.fasta").open("w") as fasta, (folder / "alphas.tsv").open("w") as alphas:
        print("Gene\talpha", file=alphas)
        for number, length in enumerate(lengths):
            letters = "ATG" + "".join(random.choice(SENSE, length - 1).tolist()) + "TAA"
            name = f"lcl|XX_000001.1_cds_XP_{number:06}.1_{number + 1}"
            print(f">{name} [gene=g{number}] [locus_tag=x{number:05}] [gbkey=CDS]", file=fasta)
            print(
                *(letters[at : at + 70] for at in range(0, len(letters), 70)), sep="\n", file=fasta
            )
            print(f"g{number}\t{random.lognormal(np.log(0.1), 0.8):.4g}", file=alphas)
    times = random.lognormal(np.log(0.1), 0.6, len(SENSE))
    rows = (f"{codon},{time:.4g}\n" for codon, time in zip(SENSE, times, strict=True))
    (folder / "codons.csv").write_text("codon,time\n" + "".join(rows))
