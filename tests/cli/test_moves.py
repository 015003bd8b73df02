"""Drop-off and the other moves on the command line: as values, by gene and by site."""

from pathlib import Path

import pytest
import xarray as xr

import epfb_gpu as epfb
from epfb_gpu.model.parameters import BY_SITE

from .support import QUICK, SAME, assert_refused

pytestmark = pytest.mark.filterwarnings("ignore::epfb_gpu.StationarityWarning")

GENES = {"a": [1, 2, 3], "b": [2, 1, 1, 4]}
TRACKS = f"tracks genes.csv {QUICK} -o a.nc"
BY_SITES = {"a": [0, 0.5, 0], "b": [0.1, 0, 0, 0.2]}


def long_table(tracks, heading):
    rows = (f"{name},{rate}\n" for name, rates in tracks.items() for rate in rates)
    return f"gene,{heading}\n" + "".join(rows)


@pytest.fixture
def typed(typed):
    Path("genes.csv").write_text(long_table(GENES, "rate"))
    return typed


def assert_saved(result, tracks=GENES, **given):
    assert result.status == 0, result.err
    xr.testing.assert_equal(epfb.load("a.nc"), epfb.simulate_tracks(tracks, **given, **SAME))


def test_values_and_sweeps(typed):
    flags = "--length 9 --drop-off 0,0.1 --pause 0.2 --v 0.3 --theta -1 --slide 2"
    rows = typed(f"run {flags} {QUICK} --csv -o a.nc").rows()
    given = {"drop_off": [0, 0.1], "pause": 0.2, "v": 0.3, "theta": -1, "slide": 2}
    expected = epfb.simulate(length=9, **given, **SAME)
    xr.testing.assert_equal(epfb.load("a.nc"), expected)
    for name in "drop_current_mean", "entry_current_sem":
        assert [float(row[name]) for row in rows] == expected[name].values.ravel().tolist()
    last = typed("show a.nc --profiles --csv").rows()[-1]
    for name in "drop_profile", "paused_profile_sem":
        assert float(last[name]) == expected[name].values.ravel()[-1] > 0
    assert typed("plot a.nc --observable drop_profile").status == 0


def test_a_time_course_shows_its_drops(typed):
    heading, *_ = typed("evolve --times 5 --length 9 --drop-off 0.2 --backend cpu").table()
    assert heading[-4:] == ["particles", "entries", "exits", "drops"]


@pytest.mark.parametrize("name", BY_SITE)
def test_a_table_by_gene(typed, name):
    Path("t.csv").write_text(f"gene,other,{name}\nb,7,0\nc,7,1\na,7,0.25\n")
    result = typed(f"{TRACKS} --{name.replace('_', '-')}-table t.csv")
    assert_saved(result, **{name: {"a": 0.25, "b": 0}})
    assert f"{name} from column 3 ('{name}') of t.csv" in result.err


@pytest.mark.parametrize("heading", ["rate", "drop_off", "Drop-off rate"])
def test_a_file_by_site(typed, heading):
    Path("s.csv").write_text(long_table(dict(reversed(BY_SITES.items())), heading))
    result = typed(f"{TRACKS} --drop-off-file s.csv")
    assert_saved(result, drop_off=BY_SITES)
    assert "warning" not in result.err
    rows = typed("show a.nc --profiles --track b --csv").rows()
    assert [float(row["drop_off"]) for row in rows] == BY_SITES["b"]


@pytest.mark.parametrize(
    "text", ["0\n0.5\n0\n", "0, 0.5, 0\n", "position;pause\n1;0\n2;0,5\n3;0\n"]
)
def test_one_track_needs_no_name(typed, text):
    Path("a.txt").write_text("1\n2\n3\n")
    Path("s.txt").write_text(text)
    result = typed(f"tracks a.txt {QUICK} -o a.nc --pause-file s.txt")
    assert_saved(result, {"a": GENES["a"]}, pause={"a": BY_SITES["a"]})


def test_one_file_for_two_rates(typed):
    Path("a.txt").write_text("1\n2\n3\n")
    Path("s.csv").write_text("pause,unpause\n0,1\n0.5,2\n0,3\n")
    files = "--pause-file s.csv --pause-column pause --unpause-file s.csv --unpause-column 2"
    result = typed(f"tracks a.txt {QUICK} -o a.nc {files}")
    assert_saved(result, {"a": GENES["a"]}, pause={"a": BY_SITES["a"]}, unpause={"a": [1, 2, 3]})


@pytest.mark.parametrize("kind", ["table", "file"])
def test_a_gene_that_the_file_lacks_is_left_out(typed, kind):
    Path("t.csv").write_text(
        long_table(dict.fromkeys("bc", [0.1] * (4 if kind == "file" else 1)), "rate")
    )
    result = typed(f"{TRACKS} --attach-{kind} t.csv")
    assert_saved(result, {"b": GENES["b"]}, attach={"b": 0.1})
    assert "left out 1 ('a')" in result.err
    assert_refused(typed(f"{TRACKS} --attach-{kind} t.csv --overwrite --strict"), "'a'")


@pytest.mark.parametrize(
    ("flags", "text", "cause"),
    [
        ("--pause 1 --pause-file t.csv", "", "give either --pause or --pause-file, not both"),
        ("--pause-column 2", "", "--pause-column goes with --pause-table"),
        ("--pause-table t.csv", "gene,pause\na,1\nb,-1\n", "line 3"),
        ("--pause-table t.csv", "gene,alpha\na,1\nb,1\n", "does not seem to hold the rate pause"),
        ("--pause-table t.csv", "gene,x,y\na,1,2\nb,1,2\n", "--pause-column"),
        ("--pause-file t.csv", long_table({"a": [1] * 3, "b": [1] * 5}, "rate"), "'b' has 5 sites"),
        ("--pause-file t.csv", long_table(GENES, "dwell time"), "speaks of times"),
        ("--pause-file t.csv --strict", long_table(GENES | {"a": [1, -1, 1]}, "rate"), "line 3"),
        ("--pause-file t.csv", ">a\nATGAAATAA\n", "t.csv"),
        ("--pause-file t.csv -o t.csv --overwrite", "1\n", "input"),
    ],
    ids=str,
)
def test_mistakes(typed, flags, text, cause):
    Path("t.csv").write_text(text)
    assert_refused(typed(f"tracks genes.csv {QUICK} {flags}"), cause)


def test_wrong_values(typed):
    assert_refused(typed("run --pause -1"), "pause must be")
    assert_refused(typed("run --backward 1 --method wavefront"), "no rule for backward")
