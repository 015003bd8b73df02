"""From counts to a codon table, a cell and a comparison."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import epfb_gpu as epfb

from ..cells.test_codons import SEQUENCES, SMALL
from .support import QUICK, SAME, assert_refused

pytestmark = pytest.mark.filterwarnings("always::UserWarning")

FIT = "--by-codon --k 2 --density 0.05 --seed 1 --backend cpu"
CELL = "cell genes.fa --codon-table fit.nc --ribosomes 5000"


@pytest.fixture
def files(typed):
    rows = {name: " ".join(f"{x:g}" for x in each) for name, each in SMALL["observed"].items()}
    Path("counts.txt").write_text("".join(f"{name} {row}\n" for name, row in rows.items()))
    Path("both.txt").write_text(
        "".join(f">{n}\n{SEQUENCES[n]}\n{row}\n" for n, row in rows.items())
    )
    Path("genes.fa").write_text("".join(f">{n}\n{x}\n" for n, x in SEQUENCES.items()))
    Path("cell.csv").write_text("gene,length,mRNA copies,affinity\na,8,300,2e-5\nb,10,700,1e-5\n")
    with pytest.warns(UserWarning, match="at no measured site"):
        epfb.save(fit := epfb.fit_codons(**SMALL), "fit.nc")
    return fit


def test_a_fit_by_codon(typed, files):
    result = typed(f"fit counts.txt --sequences genes.fa --counts {FIT} -o again.nc")
    xr.testing.assert_equal(epfb.load("again.nc"), files)
    assert result.table()[0] == ["codon", "amino_acid", "codon_rate"] and len(result.table()) == 65
    assert "By track with --columns alpha,misfit" in result.out and "59 codons at no" in result.err
    rows = typed(f"fit both.txt {FIT} --mean-rate 10 --csv").rows()
    np.testing.assert_allclose([float(row["codon_rate"]) for row in rows], 10 * files.codon_rate)
    assert [row[0] for row in typed("show fit.nc --columns alpha,misfit").table()] == [
        "track",
        *"ab",
    ]
    rows = typed("show fit.nc --columns alpha --csv").rows()
    assert [float(row["alpha_sem"]) for row in rows] == files.alpha_sem.values.tolist()


def test_names_are_matched_and_all_that_is_left_out_is_recorded(typed, files):
    with open("counts.txt", "a") as counts:
        counts.write("c 1 2 3 4\nd 5 6 7 8 9\n")
    Path("more.fa").write_text(
        "".join(f">{n}.1\n{x}\n" for n, x in (SEQUENCES | {"c": "ATG"}).items())
    )
    result = typed(f"fit counts.txt --sequences more.fa {FIT} -o again.nc")
    assert "left out, for want of a value, 1 track" in result.err and "fewer numbers" in result.err
    assert json.loads(epfb.load("again.nc").attrs["left_out"]) == ["d", "c"]


def test_a_fit_is_a_codon_table_and_brings_its_parameters(typed, files):
    result = typed(f"tracks genes.fa --codon-table fit.nc {QUICK} -o genes.nc")
    assert "as in the fit: k 2, v 0, theta 0.5, alpha by track" in result.err
    assert "without --k" not in result.err
    rates = epfb.read_rates("genes.fa", codon_table=files)
    expected = epfb.simulate_tracks(rates, k=2, alpha=files.alpha, **SAME)
    xr.testing.assert_equal(epfb.load("genes.nc"), expected)

    with open("genes.fa", "a") as genes:
        genes.write(">new\nATGAAATAA\n")
    assert_refused_last(
        typed("tracks genes.fa --codon-table fit.nc"), "no alpha for 1 track ('new')"
    )
    typed(f"tracks genes.fa --codon-table fit.nc --alpha-table fit.nc {QUICK} -o some.nc")
    xr.testing.assert_equal(epfb.load("some.nc"), expected)


def test_the_csv_of_a_fit_is_a_codon_table(typed, files):
    rows = typed("show fit.nc --csv").out.splitlines(True)
    Path("fit.csv").write_text("".join(row for row in rows if "nan" not in row))
    found, expected = (epfb.read_rates("genes.fa", codon_table=x) for x in ("fit.csv", files))
    np.testing.assert_equal(found, expected)


def assert_refused_last(result, cause):
    assert_refused(result._replace(err=result.err.splitlines(True)[-1]), cause)


def test_a_cell_from_tables(typed, files):
    Path("drops.csv").write_text("gene,drop_off\na,0.01\nb,0.02\n")
    tables = "--copies-table cell.csv --affinity-table cell.csv --drop-off-table drops.csv"
    result = typed(f"{CELL} {tables} --pause 0.1 {QUICK} -o cell.nc")
    given = {"copies": {"a": 300, "b": 700}, "affinity": {"a": 2e-5, "b": 1e-5}, "pause": 0.1}
    rates, given["drop_off"] = (
        epfb.read_rates("genes.fa", codon_table=files),
        {"a": 0.01, "b": 0.02},
    )
    expected = epfb.simulate_cell(rates, k=2, ribosomes=5000, **given, **SAME)
    xr.testing.assert_equal(epfb.load("cell.nc"), expected)
    assert {"copies", "production"} <= {*result.table()[0]} and " free ribosomes" in result.out
    row = typed("show cell.nc --csv").rows()[1]
    assert float(row["production_sem"]) == expected.production_sem[1]
    assert float(row["free_ribosomes"]) == expected.free_ribosomes
    assert typed("plot cell.nc --observable production").status == typed("plot fit.nc").status == 0


def test_a_comparison(typed):
    Path("rates.csv").write_text(
        "gene,rate\n" + "".join(f'"x,v=1",{x}\n' for x in (1, 2, 1)) + "y,1\ny,3\ny,1\n"
    )
    typed(f"tracks rates.csv --v 0,0.5 --paired {QUICK} -o run.nc")
    run = epfb.load("run.nc")
    rows = typed("show run.nc --compare v=0.5,track=y --observable density --csv").rows()
    expected = epfb.compare(run, "density", v=0.5, track="y")
    assert [float(row["ratio_sem"]) for row in rows] == expected.ratio_sem.values.ravel().tolist()
    assert typed("show run.nc --compare track=x,v=1").table()[0] == [
        "track",
        "v",
        "ratio",
        "difference",
    ]
    assert typed("plot run.nc --compare v=0").status == 0 and Path("run-compare.png").exists()
    assert typed("plot run.nc --compare track=y --observable density_profile -o p.png").status == 0
    rows = typed("show run.nc --compare track=y --observable density_profile --csv").rows()
    expected = epfb.compare(run, "density_profile", track="y").difference.values.ravel()
    assert [float(row["difference"]) for row in rows] == expected.tolist()
    table = typed(
        "show run.nc --compare track=y --observable density_profile --track x,v=1"
    ).table()
    assert table[0][-3:] == ["position", "ratio", "difference"] and len(table) == 7
    assert_refused(typed("show run.nc --compare y"), "such as track=wild or v=0")
    assert_refused(typed("show run.nc --observable density"), "goes with --compare")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (f"fit counts.txt {FIT}", "there are numbers but no sequences"),
        (f"fit both.txt {FIT} --alpha 1", "--alpha goes without --by-codon"),
        ("fit both.txt --k 2 --by-codon", "required: --density or --density-table"),
        ("fit both.txt --k 2 --mean-rate 3", "--mean-rate goes with --by-codon"),
        (f"fit counts.txt --sequences genes.fa {FIT} -o genes.fa --overwrite", "is also an input"),
        (f"{CELL} --copies 1", "required: --affinity or --affinity-table"),
        (f"{CELL} --copies 1 --copies-table cell.csv --affinity 1", "not both"),
        (f"{CELL} --copies-table tpm.csv --affinity 1", "'tpm' does not seem to hold copy numbers"),
        (f"{CELL} --copies-table other.csv --affinity 1", "no name is that of a track: it has 'x'"),
        ("cell rates.txt --copies 1 --affinity 1 --ribosomes 9", "--k is required"),
    ],
)
def test_refusals(typed, files, line, cause):
    Path("tpm.csv").write_text("gene,tpm\na,3\nb,4\n")
    Path("other.csv").write_text("gene,copies\nx,3\n")
    Path("rates.txt").write_text("1\n2\n")
    assert_refused_last(typed(line), cause)
