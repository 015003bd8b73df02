"""What a command makes of published layouts, and what it says of them."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import epfb_gpu as epfb

from ..readers.support import CASES, workbook
from .support import assert_refused

pytestmark = pytest.mark.filterwarnings("default")
FIT = "--k 1 --counts --seed 1 --backend cpu --precision 0.05 -o fit.nc"
SPARSE = f"fit sparse_positions.tsv --density 0.1 {FIT}"
FILLED = {"gA": [0, 7, 3, 0, 0, 12, 0, 0, 0, 1], "gB": [2, 0, 5, 1, 0]}
GENES = f">gA\nATG{'GCTAAA' * 4}TAA\n>gB\nATGGCTAAAGCTTAA\n"


@pytest.fixture
def typed(typed):
    shutil.copytree(CASES.with_name("published"), ".", dirs_exist_ok=True)
    Path("genes.fasta").write_text(GENES)
    Path("lengths.csv").write_text("gene,length,nucleotides\ngB,5,15\ngA,10,30\n")
    return typed


def understood(result):
    assert result.status == 0, result.err
    (line,) = [line for line in result.err.splitlines() if line.startswith("epfb: read")]
    return line


def assert_observed(expected):
    """The file has each track's numbers as shares of its density, which is 0.1."""
    fit = epfb.load("fit.nc")
    assert fit.track.values.tolist() == list(expected)
    scaled = [0.1 * np.array(each) / np.mean(each) for each in expected.values()]
    np.testing.assert_allclose(fit.observed, np.concatenate(scaled))


@pytest.mark.parametrize(
    "lengths", ["lengths.csv", "lengths.csv --lengths-column 2", "genes.fasta"]
)
def test_lengths_come_from_a_table_or_from_sequences(typed, lengths):
    assert_refused(typed(SPARSE), "--lengths")
    assert understood(typed(f"{SPARSE} --lengths {lengths}")) == (
        "epfb: read 2 tracks, 15 sites from sparse_positions.tsv: numbers from column 3 ('count'), "
        "names from 1 ('gene'), positions from 2 ('cod_idx') counted from 0, "
        f"lengths from {lengths.split()[0]}"
    )
    assert_observed(FILLED)


def test_lengths_are_checked(typed):
    assert_refused(typed(f"{SPARSE} --lengths-column 2"), "goes with --lengths")
    assert_refused(typed(f"{SPARSE} --lengths lengths.csv -o lengths.csv --overwrite"), "an input")
    Path("short.csv").write_text("gA,9\ngB,5\n")
    result = typed(f"{SPARSE} --lengths short.csv")
    assert result.status == 2
    assert "sparse_positions.tsv, line 5: position 9" in result.err


def test_the_column_of_positions_can_be_chosen(typed):
    Path("two.csv").write_text("gene,genomic,along,count\ngB,901,1,2\ngB,907,3,5\ngB,910,4,1\n")
    call = f"fit two.csv --density 0.1 {FIT} --lengths lengths.csv --position-column along"
    line = understood(typed(f"{call} --column count"))
    assert "positions from 3 ('along') counted from 1" in line
    assert "ignoring column 2 ('genomic')" in line
    assert_observed({"gB": FILLED["gB"]})


def test_a_fit_by_codon_takes_the_lengths_from_its_sequences(typed):
    call = f"--by-codon --sequences genes.fasta --density 0.1 {FIT} --overwrite"
    assert "lengths from genes.fasta" in understood(typed(f"fit sparse_positions.tsv {call}"))
    sparse = epfb.load("fit.nc")
    Path("all.txt").write_text("".join(f"{name} {each}\n" for name, each in FILLED.items()))
    assert "lengths" not in understood(typed(f"fit all.txt {call}"))
    assert epfb.load("fit.nc").equals(sparse)


def test_strands_and_sheets_are_named(typed):
    line = understood(typed(f"fit minus_strand.tsv --density 0.1 {FIT}"))
    assert "strands from" in line
    assert_observed({"gA": [0, 7, 3], "gB": [2, 5, 1]})
    rows = [["site", "count", "note"], [1, 4, "x"], [2, 6, "x"], [3, 5, "x"]]
    Path("book.xlsx").write_bytes(workbook(Notes=[["see next"]], Reads=rows))
    line = understood(typed(f"fit book.xlsx --density 0.1 {FIT} --overwrite"))
    assert "sheet 'Reads'" in line
    assert "ignoring column 3 ('note')" in line


def test_files_named_after_their_genes_meet_their_densities(typed):
    Path("A-site_YAL001C.dat").write_text("4\n6\n5\n")
    Path("A-site_YAL002W.dat").write_text("3\n7\n")
    Path("densities.csv").write_text("gene,density\nYAL002W,0.2\nYAL001C,0.1\n")
    call = f"fit A-site_YAL001C.dat A-site_YAL002W.dat --density-table densities.csv {FIT}"
    assert "names matched" in understood(typed(call))
    means = epfb.load("fit.nc").observed.groupby("site_track").mean()
    np.testing.assert_allclose(means, [0.1, 0.2])


def test_a_table_of_reads_as_densities_gets_a_warning(typed):
    Path("reads.txt").write_text("gA 4 6 5\ngB 3 7\n")
    result = typed(f"fit reads.txt --density-table read_density.csv {FIT}")
    assert any("warning" in line and "read_density.csv" in line for line in result.err.splitlines())
