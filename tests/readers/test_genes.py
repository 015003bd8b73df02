"""Coding sequences by themselves, and those in files of profiles."""

from pathlib import Path

import numpy as np
import pytest

import epfb_gpu as epfb

from ..cells.genomes import SENSE

HERE = Path(__file__).parent
NUMBERS = {codon: 1.0 + n for n, codon in enumerate([*SENSE.tolist(), "TAA", "TAG", "TGA"])}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("file", "given"),
    [
        ("gene.fasta", {}),
        ("named.fasta", {"name_from": "gene"}),
        ("one_bad_record.fasta", {}),
        ("transcripts.fasta", {}),
        ("two_cds.gb", {}),
    ],
)
def test_they_follow_the_rules_of_rates(file, given):
    found = epfb.read_sequences(HERE / "cases" / file, **given)
    rates = epfb.read_rates(HERE / "cases" / file, codon_table=NUMBERS, times=False, **given)
    spelt = {name: "".join([*NUMBERS][int(x) - 1] for x in each) for name, each in rates.items()}
    whole = {
        n: x
        for n, x in spelt.items()
        if all(NUMBERS[x[a : a + 3]] < 62 for a in range(0, len(x) - 3, 3))
    }
    assert found == whole and found


def test_an_inner_stop_codon_leaves_a_record_out(write):
    path = write(">a\naugaaa\nUAA\n>b\nATGTAAAAATAA\n")
    with pytest.warns(UserWarning, match=r"1 with a stop codon before the end \('b'\)"):
        assert epfb.read_sequences(path) == {"a": "ATGAAATAA"}
    with pytest.raises(ValueError, match="line 5: in 'b', codon 2, 'TAA', is a stop codon"):
        epfb.read_sequences(path, strict=True)


def _table(genes, counts, rows):
    lines = ["gene\tposition\tcodon\treads"]
    for name, codons in genes.items():
        for site, codon in enumerate(np.repeat(codons, rows)):
            lines.append(f"{name}\t{site + 1}\t{codon}\t{counts[name][site // rows]}")
    return lines


LAYOUTS = {
    "records": lambda genes, counts: [
        line for n, x in genes.items() for line in (f">{n}, x", "".join(x), " ".join(counts[n]))
    ],
    "spaced": lambda genes, counts: [
        line for n, x in genes.items() for line in (f">{n}", "\t".join(x), "\t".join(counts[n]))
    ],
    "lines": lambda genes, counts: [
        ",".join([n, "".join(x), *counts[n]]) for n, x in genes.items()
    ],
    "table": lambda genes, counts: _table(genes, counts, 1),
    "nucleotides": lambda genes, counts: _table(genes, counts, 3),
}


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_file_of_profiles_gives_the_sequence_of_each(write, layout, seed):
    random = np.random.default_rng(seed)
    genes = {
        f"gene{n}": ["ATG", *random.choice(SENSE, random.integers(4, 40)), "TGA"]
        for n in range(1 + seed % 3)
    }
    counts = {name: random.poisson(9, len(each)).astype(str) for name, each in genes.items()}
    path = write("\n".join(LAYOUTS[layout](genes, counts)) + "\n")
    assert epfb.read_sequences(path) == {name: "".join(each) for name, each in genes.items()}
    assert [*epfb.read_profiles(path, per_nucleotide=layout == "nucleotides")] == [*genes]


@pytest.mark.parametrize(
    ("file", "column"), [("long_codons.tsv", 5), ("three_lines_codons.txt", None)]
)
def test_samples_of_profiles(file, column):
    profiles = epfb.read_profiles(path := HERE / "profiles" / file, column=column)
    found = epfb.read_sequences(path)
    assert {n: len(x) // 3 for n, x in found.items()} == {n: len(x) for n, x in profiles.items()}


@pytest.mark.parametrize(
    "text", [">a\n1 2 3\n", "a\t1\t2\t3\t4\nb\t1\t2\t3\t4\t5\n", "position,reads\n1,4\n2,7\n"]
)
def test_numbers_alone_are_refused(write, text):
    with pytest.raises(ValueError, match="give the coding sequences as FASTA or GenBank"):
        epfb.read_sequences(write(text))
