"""``epfb tracks`` on files as they are published, and ``epfb show`` on its profiles."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import epfb_gpu as epfb
from epfb_gpu.cli.tables import sites

from ..readers.support import CASES, A, B, workbook
from .support import QUICK, SAME, assert_refused

NAMED = f"tracks named.fasta --codon-table codons.csv {QUICK} -o a.nc"
JOINED = f"{NAMED} --alpha-table initiation.tsv --alpha-column StartProb --name-from gene"
TRANSCRIPTS = f"tracks transcripts.fasta --codon-table codons.csv {QUICK} -o a.nc --alpha-table"


@pytest.fixture
def typed(typed):
    shutil.copytree(CASES, ".", dirs_exist_ok=True)
    return typed


def said(result, word):
    assert result.status == 0, result.err
    return [line for line in result.err.splitlines() if word in line]


def test_a_published_table_is_joined_to_its_genes(typed):
    result = typed(JOINED)
    (warning,), (summary,) = said(result, "left out, "), said(result, "epfb: read")
    assert "'XA003C'" in warning and "XB900W" not in result.err
    assert summary == (
        "epfb: read 2 tracks, 5 sites from named.fasta: rates from column 2 ('rate') of "
        "codons.csv; alpha from column 2 ('StartProb') of initiation.tsv (ignored column 3 "
        "('mRNA')); left out 1 ('XA003C')"
    )
    alpha = {"XA001W": 0.002, "abcD": 0.011}
    found = epfb.load("a.nc")
    xr.testing.assert_equal(
        found, epfb.simulate_tracks({"XA001W": A, "abcD": B}, alpha=alpha, **SAME)
    )
    assert json.loads(found.left_out) == ["XA003C"]
    assert_refused(typed(f"{JOINED} --overwrite --strict"), "no value for 1 track of named.fasta")


def test_names_of_both_files_are_shown_if_none_matches(typed):
    result = typed(f"{NAMED} --alpha-table alpha_by_transcript.csv")
    assert_refused(result, "alpha_by_transcript.csv: no name is that of a track: it has 'TX0001'")
    assert "named.fasta has 'XA001W_mRNA', 'lcl|XX_000001.1_cds_XP_01.1_2'" in result.err


@pytest.mark.parametrize(
    ("names", "how"),
    [
        (None, "first field without its version"),
        (("TX0001.2", "TX0002.1"), "first field"),
        (("TX0001.7", "TX0002.7"), "first field without its version"),
    ],
)
def test_shorter_names_match(typed, names, how):
    if names:
        Path("alpha_by_transcript.csv").write_text("{},0.1\n{},0.2\n".format(*names))
    result = typed(f"{TRANSCRIPTS} alpha_by_transcript.csv")
    assert bool(said(result, "versions differ")) == (names == ("TX0001.7", "TX0002.7"))
    (summary,) = said(result, "epfb: read")
    assert summary.endswith(f"names matched by their {how}")
    found = epfb.load("a.nc")
    assert found.alpha.values.tolist() == [0.1, 0.2] and "left_out" not in found.attrs
    assert found.track.values[0].endswith("|CDS:7-18|")


def test_another_column_of_names_is_tried(typed):
    Path("ids.csv").write_text("gene_id,transcript_id,alpha\nG2,TX0002,0.2\nG1,TX0001,0.1\n")
    assert said(typed(f"{TRANSCRIPTS} ids.csv"), "names matched in column 2 ('transcript_id') by")
    assert epfb.load("a.nc").alpha.values.tolist() == [0.1, 0.2]


def test_shorter_names_must_match_one_to_one(typed):
    Path("twice.csv").write_text("TX0001.7,0.1\nTX0001.8,0.2\n")
    assert_refused(typed(f"{TRANSCRIPTS} twice.csv"), "'TX0001' would stand for several")


def test_it_says_what_it_read(typed):
    plain = typed(f"tracks unlabelled.csv {QUICK}")
    assert said(plain, "read") == [
        "epfb: read 1 track, 3 sites from unlabelled.csv: rates from column 1"
    ]
    assert not said(plain, "ribosome")
    assert said(typed(f"tracks seconds_per_codon.csv {QUICK}"), "dwell times from column 2")
    genes = f"tracks two_cds.gb --codon-table codons.csv {QUICK}"
    assert said(typed(genes), "rods cover one codon; a ribosome covers about ten")
    assert not said(typed(f"{genes} --k 1"), "ribosome")


@pytest.mark.parametrize(("column", "rates"), [("0", A), ("-1", [2, 2.5, 4]), ("2", [2, 2.5, 4])])
def test_headings_that_are_numbers(typed, column, rates):
    flags = f"--codon-table numbered_headings.csv --times --column {column} {QUICK} -o a.nc"
    assert bool(said(typed(f"tracks gene.fasta {flags}"), "another is headed 2")) == (column == "2")
    assert epfb.load("a.nc").rates.values.tolist() == rates


def test_what_is_left_out_is_recorded_and_pooled(typed):
    flags = "one_bad_record.fasta --codon-table codons.csv --backend cpu"
    assert typed(f"evolve {flags} --times 0,1 -o time.nc").status == 0
    Path("only.csv").write_text("a,0.5\n")
    for seed, more in enumerate(["--alpha-table only.csv", "--alpha-table both.csv"]):
        Path("both.csv").write_text("a,0.5\nb,0.5\n")
        assert typed(f"tracks {flags} --events 500 --seed {seed} {more} -o {seed}.nc").status == 0
    assert typed("combine 0.nc 1.nc -o all.nc").status == 0
    lost = {name: json.loads(epfb.load(f"{name}.nc").left_out) for name in ("time", "0", "all")}
    odd = ["frameshifted", "unsure"]
    assert lost == {"time": odd, "0": [*odd, "b"], "all": odd}
    assert_refused(typed(f"tracks {flags} --strict"), "line 3: in 'frameshifted'")


def test_the_sheet_is_that_of_the_workbook(typed):
    sheets = {"one": [("gene", "alpha"), ("a", 0.1)], "two": [("gene", "alpha"), ("a", 0.2)]}
    Path("book.xlsx").write_bytes(workbook(**sheets))
    gene = f"tracks gene.fasta --codon-table codons.csv {QUICK} --csv"
    assert typed(f"{gene} --alpha-table book.xlsx --sheet two").rows()[0]["alpha"] == "0.2"
    assert_refused(typed(f"{gene} --alpha-table book.xlsx"), "2 ('two')")
    assert_refused(typed(f"{gene} --sheet 1"), "--sheet goes with a workbook")
    assert_refused(typed(f"{gene} --alpha-column 2"), "goes with --alpha-table")


def test_the_table_has_each_tracks_length_and_rods(typed):
    rows = typed(f"tracks two_genes.csv {QUICK} --csv -o a.nc").rows()
    assert list(rows[0])[-10:-6] == ["stationary", "track_length", "rods_mean", "rods_sem"]
    for row, length in zip(rows, "32", strict=True):
        profile = epfb.select_track(epfb.load("a.nc"), row["track"]).density_profile
        assert row["track_length"] == length
        assert float(row["rods_mean"]) == pytest.approx(profile.sum().item(), rel=1e-6)
    assert {"track_length", "rods"} <= {*typed("show a.nc --columns all").table()[0]}


def test_profiles_of_tracks(typed, monkeypatch):
    monkeypatch.setattr(sites, "_ROWS", 2)
    run = epfb.simulate_tracks({"=a": A, "b, c": B}, alpha={"=a": 0.5, "b, c": 2}, v=[0, 1], **SAME)
    epfb.save(run, "a.nc")
    rows = typed("show a.nc --profiles --csv").rows()
    assert len(rows) == 10
    for row in rows:
        one = epfb.select_track(run, row["track"].lstrip("'"))
        site = one.sel(v=float(row["v"]), position=int(row["position"]))
        for name in (
            "alpha",
            "rates",
            "density_profile",
            "density_profile_sem",
            "coverage_profile",
        ):
            assert float(row[name]) == site[name].item()
    assert rows[0]["track"] == "'=a"
    own = [row for row in rows if row["track"] == "b, c"]
    assert typed("show a.nc --profiles --csv --track 'b, c'").rows() == own
    assert len(typed("show a.nc --profiles --track =a").table()) == 1 + 6
    assert [row["track"] for row in typed("show a.nc --csv --track =a").rows()] == ["'=a"] * 2
    assert_refused(typed("show a.nc --track =a,x"), "there is no track 'x'")
    for part in (run.sel(track="b, c"), epfb.select_track(run, "b, c")):
        epfb.save(part, "part.nc")
        assert typed("show part.nc --profiles --csv").rows() == own


def test_profiles_of_lattices_and_in_time(typed):
    assert (
        typed("evolve --times 0,2 --length 4 --k 1,2 --start jammed --profile -o a.nc").status == 0
    )
    rows = typed("show a.nc --profiles --csv").rows()
    first = [(r["k"], r["position"], r["density_profile"]) for r in rows if r["time"] == "0.0"]
    assert len(rows) == 14 and first[4:] == [
        ("2", "1", "1.0"),
        ("2", "2", "0.0"),
        ("2", "3", "1.0"),
    ]
    epfb.save(exact := epfb.exact(length=3, alpha=0.3), "exact.nc")
    found = [
        float(row["density_profile"]) for row in typed("show exact.nc --profiles --csv").rows()
    ]
    np.testing.assert_array_equal(found, exact.density_profile.squeeze())
    assert typed(f"ring --particles 2 --length 6 {QUICK} -o ring.nc").status == 0
    assert_refused(typed("show ring.nc --profiles"), "has no profiles")
    assert_refused(typed("show ring.nc --track a"), "has no tracks")
