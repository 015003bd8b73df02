"""Random profiles in every layout, and random genes as GenBank and as NCBI's FASTA."""

import textwrap
import warnings
from collections import Counter

import numpy as np
import pytest
from Bio.Seq import Seq, reverse_complement

import epfb_gpu as epfb

from .support import SENSE, genbank

pytestmark = pytest.mark.filterwarnings("ignore:.*every third site")

# A part of each message that a table which is sound, but for its layout, may get.
CAUSES = "give lengths=", "sort the rows", "list every site", "is outside", "positions repeat"
CAUSES += ("the strand changes",)
HEADINGS = [
    None,
    *([gene, site, "count"] for gene in ("gene", "which") for site in ("position", "x")),
]


def profiles(random):
    """Each has enough sites with reads, and enough without, to show its layout."""
    genes = {}
    for number in range(random.integers(1, 5)):
        counts = random.poisson(3, random.integers(16, 40))
        counts[random.choice(np.arange(2, len(counts) - 2), 3, replace=False)] = 0
        counts[[1, -2]] += 1
        genes[f"Y{number}"] = counts
    next(iter(genes.values()))[0] += 1  # or nothing would show that positions count from 0
    return genes


def as_table(genes, random):
    """Its lines, the options to read them with, and whether they must be read."""
    is_sparse, has_lengths, is_shuffled, on_strands = random.random(4) < (0.5, 0.7, 0.3, 0.3)
    origin, step, rows = random.integers(2), random.choice([1, 3]), []
    for number, (name, counts) in enumerate(genes.items()):
        sites, strand = np.arange(len(counts)), "+-"[random.integers(2)]
        if on_strands:
            sites = 1000 * (number + 1) + step * (sites if strand == "+" else sites[::-1])
        own = [(name, site + origin, x, strand) for site, x in zip(sites, counts, strict=True)]
        own = sorted(own) if random.random() < 0.5 else own
        rows += [row for row in own if row[2] or not is_sparse]
    if is_shuffled:
        rows = [rows[n] for n in random.permutation(len(rows))]
        rows = sorted(rows, key=lambda row: row[0]) if random.random() < 0.5 else rows
    heading = HEADINGS[random.integers(len(HEADINGS))]
    rows = [row[: 3 + on_strands] for row in ([[*heading, "strand"]] if heading else []) + rows]
    options = {"column": 3}
    if has_lengths and not (on_strands and not is_sparse):
        options["lengths"] = {name: len(counts) for name, counts in genes.items()}
    is_plain = not is_shuffled and not (is_sparse and (on_strands or "lengths" not in options))
    # Along a chromosome positions need not start again, and only a heading then shows the names.
    return rows, options, is_plain and (not on_strands or "gene" in (heading or ()))


def as_lines(genes, random):
    kind = random.integers(5)
    lists = {
        name: [counts.tolist(), list(counts), counts][random.integers(3)]
        for name, counts in genes.items()
    }
    return [
        [(name, *counts) for name, counts in genes.items()],
        [row for name, counts in genes.items() for row in ([f">{name}"], counts)],
        [(name, f'"{each}"') for name, each in lists.items()],
        [("", "gene", "counts"), *((n, g, f'"{x}"') for n, (g, x) in enumerate(lists.items()))],
        [(name, 5000, 5000 + 3 * len(counts) - 1, *counts) for name, counts in genes.items()],
    ][kind], {}, True  # fmt: skip


@pytest.mark.parametrize("seed", range(4))
def test_profiles_are_read_back_or_refused_by_cause(write, seed):
    random, outcomes = np.random.default_rng(seed), Counter()
    for _ in range(250):
        genes = profiles(random)
        rows, options, is_plain = (as_table if random.random() < 0.8 else as_lines)(genes, random)
        separator = random.choice([*"\t,;"])
        text = "".join(separator.join(map(str, row)) + "\n" for row in rows)
        try:
            with warnings.catch_warnings(record=True, action="always") as caught:
                found = epfb.read_profiles(write(text), strict=True, **options)
        except ValueError as error:
            assert not is_plain and any(cause in str(error) for cause in CAUSES), (error, text)
            outcomes["refused"] += 1
            continue
        if [*found] == ["gene"]:  # nothing says that a column of one text names the track
            found = dict(zip(genes, found.values(), strict=False))
        assert found.keys() == genes.keys(), (text, options, caught)
        for name, counts in genes.items():
            assert found[name].tolist() == counts.tolist(), (text, options, caught)
        outcomes["read"] += 1
    assert outcomes["read"] > 100 and outcomes["refused"] > 30


def annotated(random, number, at):
    """A gene's letters on a chromosome, its feature, NCBI's record of it, and its protein."""
    codons = ["ATG", *random.choice(SENSE, random.integers(6, 30)), random.choice(["TAA", "TAG"])]
    open_start, is_reversed, is_pseudo = random.random(3) < (0.4, 0.5, 0.15)
    end, letters, frame, tags = random.choice(["whole", "open", "tail"]), "".join(codons), 1, {}
    if open_start:
        lost = random.integers(1, 7)
        letters, frame, codons = letters[lost:], 1 + -lost % 3, codons[-(-lost // 3) :]
    if end != "whole":
        lost = random.integers(1, 3) + 3 * (end == "open")
        letters, codons = letters[:-lost], codons[: -1 - (end == "open")]
    protein = str(Seq("".join(codons)).translate()).rstrip("*")

    own = reverse_complement(letters) if is_reversed else letters
    cut, marks = (
        random.integers(1, len(own) - 1),
        [open_start, end == "open"][:: 1 - 2 * is_reversed],
    )
    low, high = "<" * int(marks[0]), ">" * int(marks[1])
    parts = f"{low}{at + 1}..{at + cut}", f"{at + cut + 5}..{high}{at + len(own) + 4}"
    location = f"join({parts[0]},{parts[1]})"
    if is_reversed:
        forms = f"complement({location})", f"join(complement({parts[1]}),complement({parts[0]}))"
        location = forms[random.integers(2)]
    tags |= {"gene": f"g{number // 2}", "locus_tag": f"x{number}"}  # two have one name
    tags |= {"transl_except": "(pos:1,aa:TERM)"} if end == "tail" else {}
    qualifiers = [f'{key}="{value}"' for key, value in tags.items()] + ["pseudo"] * int(is_pseudo)
    feature = location, *qualifiers, f"codon_start={frame}", f'translation="{protein}"'
    tags |= {"pseudo": "true"} if is_pseudo else {}
    tags |= {"frame": frame} if frame > 1 else {}
    if random.random() < 0.5 and (ends := ["5'"] * int(open_start) + ["3'"] * int(end == "open")):
        tags["partial"] = ",".join(ends)
    header = " ".join(f"[{key}={value}]" for key, value in (tags | {"location": location}).items())
    record = (
        f">lcl|X.1_cds_{number} {header} [gbkey=CDS]\n{textwrap.fill(letters[frame - 1 :], 70)}\n"
    )
    return f"{own[:cut]}GTAG{own[cut:]}C", feature, record, None if is_pseudo else protein


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", range(4))
def test_genbank_and_fasta_give_the_same_codons_and_the_protein(write, seed):
    random = np.random.default_rng(seed)
    for _ in range(15):
        chromosome, features, fasta, proteins = "C", [], "", {}
        for number in range(8):
            letters, feature, record, proteins[f"x{number}"] = annotated(
                random, number, len(chromosome)
            )
            chromosome, features, fasta = chromosome + letters, [*features, feature], fasta + record
        paths = write(genbank(chromosome, *features), "a.gb"), write(fasta, "a.fasta")
        for name_from in "gene", "locus_tag":
            first, second = (epfb.read_sequences(path, name_from=name_from) for path in paths)
            assert [*first.items()] == [*second.items()]
        found = {name: str(Seq(each).translate()).rstrip("*") for name, each in first.items()}
        assert found == {name: each for name, each in proteins.items() if each is not None}
