"""``epfb fit``, and the commands that take its file."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import epfb_gpu as epfb

from ..readers.support import PROFILES
from .support import QUICK, assert_refused

pytestmark = pytest.mark.filterwarnings("default")
FIT = "fit gene_a_line.txt --k 2 --counts --seed 1 --backend cpu -o fit.nc"
COUNTS = {"gA": [0, 7, 3, 12, 0], "gB": [2, 0, 5, 1]}


@pytest.fixture
def typed(typed):
    shutil.copytree(PROFILES, ".", dirs_exist_ok=True)
    Path("densities.csv").write_text("gene,length,density,other\ngB,4,0.05,0.1\ngA,5,0.1,NA\n")
    return typed


def test_it_is_fit_rates(typed):
    result = typed(f"{FIT} --density-table densities.csv --masked 1,0 --v 0.5 --alpha 2 --csv")
    call = {"k": 2, "counts": True, "masked": (1, 0), "v": 0.5, "alpha": 2, "backend": "cpu"}
    with pytest.warns(UserWarning):
        expected = epfb.fit_rates(COUNTS, density={"gA": 0.1, "gB": 0.05}, seed=1, **call)
    xr.testing.assert_equal(epfb.load("fit.nc"), expected)
    assert "density from column 3 ('density') of densities.csv" in result.err
    assert result.err.count("warning") == 1
    rows = result.rows()
    assert [float(row["misfit"]) for row in rows] == expected.misfit.values.tolist()
    assert [(row["sites_at_limit"], row["sites_unmeasured"]) for row in rows] == [("1", "1")] * 2


def test_nucleotides_and_a_gene_without_a_density(typed):
    line = FIT.replace("gene_a_line.txt", "nt_name_colon.profile --per-nucleotide")
    assert typed(f"{line} --density-table densities.csv --density-column other").status == 0
    found = epfb.load("fit.nc")
    assert json.loads(found.attrs["left_out"]) == ["gA"]
    np.testing.assert_allclose(found.observed, np.array(COUNTS["gB"]) * 0.05)


@pytest.mark.slow
def test_its_file_is_drawn_shown_and_run(typed):
    Path("gene_a_line.txt").write_text("gA 0 7 3 12 0\ngB 2 0 5 1\nnone 0 0 0\n")
    Path("alphas.csv").write_text("gene,alpha\ngA,2\ngB,3\nnone,1\n")
    assert typed(f"{FIT} --density 0.1 --v 1 --alpha-table alphas.csv").status == 0
    fit = epfb.load("fit.nc")
    assert typed("plot fit.nc").status == 0 and Path("fit.png").stat().st_size > 10_000
    rows = typed("show fit.nc --profiles --track gB --csv").rows()
    assert [row["at_limit"] for row in rows] == ["False", "True", "False", "False"]
    assert "YES" in typed("show fit.nc --profiles").out

    result = typed(f"tracks fit.nc {QUICK} --contacts -o run.nc")
    assert (
        "1 without rates ('none')" in result.err and "k 2, v 1, theta 0.5, alpha by" in result.err
    )
    run = epfb.load("run.nc")
    np.testing.assert_array_equal(run.rates, fit.rates[:9])
    assert (run.k.item(), run.v.item(), run.alpha.values.tolist()) == (2, 1, [2, 3])
    assert "contact_profile_sem" in typed("show run.nc --profiles --csv").out
    (row, _) = typed(f"tracks fit.nc {QUICK} --k 1 --alpha 0.5 --csv").rows()
    assert (row["k"], row["v"], row["alpha"]) == ("1", "1.0", "0.5")
    assert "100%" in typed(f"tracks --progress fit.nc {QUICK}").err
    # A run's file is no input: its k and alpha would be lost without a word.
    assert_refused(typed("tracks run.nc"), "not from epfb fit")
    with pytest.raises(TypeError, match="whole dataset; pass its variable rates"):
        epfb.simulate_tracks(epfb.select_track(fit, "gA"))


def test_fits_for_different_rods_are_not_run_together_unasked(typed):
    Path("more.txt").write_text("gC 3 4 5 6\n")
    typed(f"{FIT} --density 0.1")
    typed("fit more.txt --k 3 --density 0.1 --counts -o more.nc")
    assert "not all fitted for one k; give --k" in typed(f"tracks fit.nc more.nc {QUICK}").err
    assert len(typed(f"tracks fit.nc more.nc {QUICK} --k 2 --csv").rows()) == 3


def test_a_fit_that_did_not_converge_is_run_with_a_warning(typed):
    Path("full.txt").write_text("full 0 0 0 0 0 0 0 0 0 0 0 9 9 0\n")
    typed("fit full.txt --k 2 --density 0.1 --counts -o fit.nc")
    assert "whose fit did not converge ('full')" in typed(f"tracks fit.nc {QUICK}").err


def test_a_fit_to_few_reads_is_run_with_a_warning(typed):
    Path("thin.txt").write_text(f"thin {'1 0 2 1 ' * 4}\ndeep {'90 40 70 50 ' * 4}\n")
    said = typed("fit thin.txt --k 2 --density 0.02 --counts --seed 1 -o fit.nc").err
    assert "most rates are undetermined in 1 of 2 tracks ('thin')" in said
    assert "left most rates undetermined ('thin')" in typed(f"tracks fit.nc {QUICK}").err


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("fit gene_a_line.txt", "required: --k"),
        (
            f"{FIT} --density 0.1 --density-table densities.csv",
            "either --density or --density-table",
        ),
        (f"{FIT} --density-column 2", "--density-column goes with --density-table"),
        (f"{FIT} --density-table long_with_utrs.csv", "one column with --density-column"),
        ("fit transcripts_with_zeros.bedgraph --k 2", "bedGraph"),
        ("fit gene_a_line.txt --k 2 -o gene_a_line.txt --overwrite", "also an input"),
    ],
)
def test_mistakes(typed, line, cause):
    assert_refused(typed(line), cause)


def test_counts_need_a_density_and_a_table_of_other_numbers_is_none(typed):
    assert "counts of track 'gA' need density= (--density)" in typed(FIT).err
    Path("tpm.csv").write_text("gene,TPM\ngA,0.1\ngB,0.2\n")
    assert_refused(typed(f"{FIT} --density-table tpm.csv"), "does not seem to hold densities")
