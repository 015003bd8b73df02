"""Signals, analyses and rings from the command line."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from PIL import Image

import epfb_gpu as epfb

from .support import QUICK, SAME, assert_refused

RUN = "--seed 1 --backend cpu"
COURSE = f"evolve --length 4 --alpha 0.5,1 --times 0:400:10 --start steady --configurations {RUN}"


@pytest.mark.parametrize(
    ("analysis", "name", "heading"),
    [
        ("histogram", "gaps", ["alpha", "value", "probability"]),
        ("autocorrelation", "signal", ["alpha", "lag", "autocorrelation"]),
        ("diffusion", "exits", ["alpha", "diffusion"]),
    ],
)
def test_show_and_plot_reach_the_analyses(typed, analysis, name, heading):
    assert typed(f"{COURSE} --weights 0,0,1,-2.5 -o run.nc").table()[0][:3] == [
        "alpha",
        "time",
        "signal",
    ]
    expected = getattr(epfb, analysis)(epfb.load("run.nc"), name)
    shown = typed(f"show run.nc --{analysis} {name}")
    assert shown.table()[0] == heading and "±" in shown.out
    rows = typed(f"show run.nc --{analysis} {name} --csv").rows()
    for column in expected:
        assert [float(row[column]) for row in rows] == expected[column].values.ravel().tolist()
    epfb.save(expected, "found.nc")
    assert typed("show found.nc").out == shown.out
    assert typed(f"plot run.nc --{analysis} {name}").status == typed("plot found.nc").status == 0
    assert Path(f"run-{analysis}.png").read_bytes() == Path("found.png").read_bytes()


def test_a_figure_for_a_column(typed):
    epfb.save(epfb.exact(k=[1, 2], alpha=[0.2, 0.5, 1], length=5), "a.nc")
    assert typed("plot a.nc --width 3.4 --title '' --no-legend").status == 0
    with Image.open("a.png") as picture:
        assert picture.width == 3.4 * 300
    assert_refused(typed("plot a.nc --legend 'a; b' -o b.png"), "k = 1; k = 2")
    assert typed("plot a.nc --legend 'theory; a, b; c' -o b.png").status == 0


def test_weights_from_a_file(typed):
    Path("rates.csv").write_text("gene,rate\na,1\na,2\nb,1\nb,1\nb,3\n")
    Path("weights.csv").write_text("gene,weight\nb,0\nb,0.5\nb,2\na,0\na,1\n")
    result = typed(f"evolve rates.csv --weights weights.csv --times 0,3 {RUN} -o a.nc")
    assert result.status == 0 and "warning" not in result.err
    call = {"weights": {"a": [0, 1], "b": [0, 0.5, 2]}, "times": [0, 3], "seed": 1}
    expected = epfb.evolve_tracks({"a": [1, 2], "b": [1, 1, 3]}, **call, backend="cpu")
    xr.testing.assert_equal(epfb.load("a.nc"), expected)
    assert_refused(typed("evolve --length 3 --times 1 --weights weights.csv"), "has 2 tracks")
    Path("one.csv").write_text("gene,weight\na,0\na,1\n")
    assert typed("evolve rates.csv --times 1 --weights one.csv").status == 2
    overwriting = "evolve --length 3 --times 1 --weights weights.csv -o weights.csv --overwrite"
    assert_refused(typed(overwriting), "is also an input")


@pytest.mark.parametrize("rates", ["1,0.2,1,1,2", "rates.txt"])
def test_a_ring_with_rates(typed, rates):
    Path("rates.txt").write_text("1\n0.2\n1\n1\n2\n")
    table = typed(f"ring --rates {rates} --density 0.25,0.6 --contacts {QUICK} -o a.nc").table()
    assert table[0] == ["density", "particles", "current"] and table[1][:2] == ["0.25", "1"]
    ring = {"rates": [1, 0.2, 1, 1, 2], "density": [0.25, 0.6], "contacts": True}
    xr.testing.assert_equal(epfb.load("a.nc"), expected := epfb.simulate_ring(**ring, **SAME))
    assert typed("show a.nc --columns density,current").table() == table
    rows = typed("show a.nc --profiles --csv").rows()
    found = [float(row["density_profile"]) for row in rows]
    np.testing.assert_array_equal(found, expected.density_profile.values.ravel())


def test_a_ring_in_time(typed):
    table = typed(f"ring --length 9 --start 1,4 --times 0,2 --profile {RUN} -o a.nc").table()
    assert table[0] == ["time", "hops"]
    call = {"length": 9, "start": [1, 4], "times": [0, 2], "profile": True, "seed": 1}
    xr.testing.assert_equal(epfb.load("a.nc"), epfb.evolve_ring(**call, backend="cpu"))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("ring --particles 2 --profile", "--profile goes with --times"),
        ("ring --particles 2 --times 1 --precision 0.1", "--precision goes without --times"),
        ("ring --particles 2 --column 2", "--column goes with --rates"),
        ("evolve --times 1 --weights-column 2", "--weights-column goes with --weights"),
        ("evolve --times 1 --length 3 --weights 1,2", "each of the 3 positions"),
        ("show a.nc --histogram gaps --diffusion exits", "only one of --histogram and --diffusion"),
    ],
)
def test_mistakes_are_named(typed, line, cause):
    assert_refused(typed(line), cause)
