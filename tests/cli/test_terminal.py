"""What the commands print, in a real terminal and elsewhere."""

import fcntl
import io
import os
import pty
import re
import shutil
import struct
import subprocess
import sys
import termios
import warnings
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import epfb_gpu as epfb
from epfb_gpu.cli.delivery import Delivery
from epfb_gpu.cli.tables import points
from epfb_gpu.model.observables import stem
from epfb_gpu.system.terminal import Screen, columns
from tests.samples import make as samples
from tests.tiers import validated

from ..manual.examples import ROOT
from .support import QUICK, SAME, assert_refused

pytestmark = pytest.mark.filterwarnings("ignore::epfb_gpu.StationarityWarning")

GENES = "genes.fasta --codon-table codons.csv --k 10"
COMMANDS = [
    "--help",
    *(f"{name} --help" for name in ("run", "tracks", "ring", "evolve", "fit", "plot", "paper")),
    f"run --k 2,9 --v 0,1 --alpha 0:1:0.02 --beta 1-alpha --length 30 {QUICK} -o run.nc",
    "show run.nc --columns all",
    f"run --model epfb,fixed --theta 0,0.123456789 --length 9,10 --beta 0.5,1 --k 1,2 {QUICK}"
    " --v 0,0.333333333333 --alpha 0.111111111111,1 --precision 1e-5 --max-replicas 8",
    f"run --alpha 0:1:11 --length 9 {QUICK} -o res.csv",
    f"ring --particles 0:4:2 --length 9 {QUICK}",
    f"tracks {GENES} --alpha 0.1,0.2 --contacts {QUICK} -o genes.nc",
    "show genes.nc --profiles --columns all",
    f"evolve {GENES} --times 0:9:3 --backend cpu",
    "fit counts.tsv --counts --density 0.02 --k 10 --backend cpu -o fit.nc",
    "show fit.nc --profiles",
    "combine run.nc run.nc",
    "combine run.nc genes.nc",
    "plot genes.nc --observable nonsense",
    "run --lenght 5",
    "info",
    "check",
    "paper --quick",
]
# In one process, to spare the imports. The last two have their real text and none of their work.
SCRIPT = f"""
import contextlib, sys
from epfb_gpu import cli, paper
from epfb_gpu.cli import check, comparisons
page = open(sys.argv[1], encoding="utf-8")
rows = [line[2:-3].split(" | ") for line in page if line.endswith(("yes |\\n", "** |\\n"))]
claims = [paper.verdicts.Claim(*row[:3], row[3] == "yes") for row in rows]
paper.regenerate = lambda *_, **__: ("", claims)
check._speed, comparisons._REPLICAS_IN_TIME = lambda *_: 1e4, 64
for command in {COMMANDS}:
    with contextlib.suppress(SystemExit):
        cli.main(command.split())
"""


def in_a_terminal(folder, **variables):
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    unset = "COLUMNS", "LANG", "LC_ALL", "LC_CTYPE"
    environment = {name: each for name, each in os.environ.items() if name not in unset}
    command = [sys.executable, "-c", SCRIPT, ROOT / "docs/paper.md"]
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), theirs)
    with subprocess.Popen(command, cwd=folder, env=environment | variables, **streams) as process:
        os.close(theirs)
        output = b""
        try:
            while part := os.read(ours, 1 << 16):
                output += part
        except OSError:  # how Linux says that the other end has closed
            os.close(ours)
    assert process.returncode == 0, output[-2000:]
    return output


@pytest.mark.slow
@pytest.mark.parametrize(
    "variables",
    [
        {"LANG": "C.UTF-8"},
        validated({"LC_ALL": "C"}),
        validated({"LANG": "C.UTF-8", "PYTHONIOENCODING": "latin-1"}),
    ],
    ids=["UTF-8", "C", "Latin-1"],
)
def test_every_command_fits_80_columns(variables, tmp_path):
    shutil.copytree(ROOT / "docs/examples", tmp_path, dirs_exist_ok=True)
    fasta = tmp_path / "genes.fasta"
    fasta.write_text(fasta.read_text().replace(">cds1", f">{'ENST00000641515.2|' * 8}基因"))
    output = in_a_terminal(tmp_path, **variables)
    has_unicode = variables == {"LANG": "C.UTF-8"}
    assert output.isascii() != has_unicode
    text = re.sub(r"\x1b\[[\d;]*[A-Za-z]", "", output.decode())
    lines = re.split("[\r\n]", text)
    assert [line for line in lines if columns(line) > 80 and str(tmp_path) not in line] == []
    assert (" ± " if has_unicode else " +- ") in text
    assert not re.search(r"np\.\w+\(|dataset \d|\b1 (point|replica|track)s|\\u03", text)
    for expected in ("# 30 of 204 rows. All: epfb show run.nc --csv", "DOES NOT HOLD", "100%"):
        assert expected in text


@settings(derandomize=True, max_examples=25, deadline=None, database=None)
@given(
    names=st.lists(
        st.text("aZ_|基é", min_size=1, max_size=120), min_size=1, max_size=3, unique=True
    ),
    width=st.integers(40, 130),
    has_unicode=st.booleans(),
    wanted=st.sampled_from([None, ["all"], ["transit_time", "current_sem"]]),
)
def test_any_table_fits_any_terminal(names, width, has_unicode, wanted):
    dataset = epfb.exact(rates=dict.fromkeys(names, (1, 3e-7)), v=[0, 1 / 3], alpha=1e-9)
    lines = list(points.lines(dataset, points.View(wanted, Screen(width, True, has_unicode))))
    assert max(map(columns, lines)) <= width
    assert has_unicode or "".join(lines).isascii()
    assert all(name.removesuffix("_sem") in " ".join(lines) for name in {*(wanted or ())} - {"all"})


def test_rows_are_cut_only_if_a_file_has_them():
    dataset, terminal = epfb.exact(alpha=np.arange(1, 201), length=2), Screen(is_terminal=True)
    views = (terminal, "a.nc"), (terminal, None), (Screen(), "a.nc")
    counts = [len(list(points.lines(dataset, points.View(None, *each)))) for each in views]
    assert counts[0] < 40 and min(counts[1:]) > 200


@pytest.mark.parametrize(
    ("line", "heading"),
    [
        (f"run --length 9 --v 0,1 {QUICK}", "v current density reduced_length"),
        (f"run --length 9 --v 0,1 {QUICK} --columns density,current_sem", "v density current"),
        (f"ring --length 9 --particles 1,2 {QUICK}", "particles current density"),
        (f"tracks a.txt --alpha 1,2 {QUICK}", "alpha current rods transit_time track_length"),
        ("evolve --length 9 --times 1,2", "time particles entries exits"),
        ("evolve --length 9 --times 1,2 --k 2", "time particles left_end right_end"),
        ("evolve --length 9 --times 1,2 --model deep", "time particles reduced_length exits"),
    ],
)
def test_each_kind_of_run_leads_with_its_own_observables(typed, line, heading):
    Path("a.txt").write_text("1\n2\n")
    assert [name for name in typed(line).table()[0] if name != "stationary"] == heading.split()


def test_columns_of_another_kind_of_run_lose_nothing(typed):
    with warnings.catch_warnings(action="always"):
        result = typed(f"run --length 9 {QUICK} --columns transit_time -o a.nc")
    assert "there is no column 'transit_time'" in result.err
    assert "reduced_current" in result.table()[0]
    assert_refused(typed("show a.nc --columns transit_time"), "choose from current, density")


def test_csv_keeps_its_released_columns():
    means = "current", "density", "reduced_length", "reduced_density", "reduced_current"
    released = ["beta", "length", "model", "theta", "k", "v", "alpha"]
    released += [name + end for name in means for end in ("_mean", "_sem")]
    dataset = epfb.simulate(length=9, **SAME)
    points.write_csv(dataset, text := io.StringIO())
    released += ["replicas", "stationary"]
    assert text.getvalue().splitlines()[0].split(",")[: len(released)] == released
    points.write_csv(dataset, text := io.StringIO(), ["density"])
    assert text.getvalue().split("alpha,")[1].startswith("density_mean,density_sem,replicas")


@pytest.mark.parametrize("kind", ["precision", "tracks", "ring", "evolve", "fit", "alpha"])
@pytest.mark.slow
def test_every_variable_by_point_can_be_printed(typed, kind):
    with warnings.catch_warnings(action="ignore"):
        dataset = samples.call(kind)
    epfb.save(dataset, "a.nc")
    names = [n for n, each in dataset.items() if not {"replica", "site", "rod"} & {*each.dims}]
    assert {*names} <= {*typed("show a.nc --csv").out.splitlines()[0].split(",")}
    for name in {*map(stem, names)} - {"alpha"}:  # which is a parameter too
        assert name in typed(f"show a.nc --columns {name}").table()[0]
        assert name in typed(f"show a.nc --csv --columns {name}").out.splitlines()[0]
        assert name in points.EVERY_COLUMN


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("-o res.csv", "whatever its name. For CSV: epfb show res.csv --csv > res-table"),
        ("-o res.PNG", "For a picture: epfb plot res.PNG -o res-figure.png"),
        (
            "--alpha 0:1:11",
            "gives only 0; a range is start:stop:step. For 11 values, write 0:1:0.1",
        ),
        ("--alpha 0:1:0.3 --v 1:1:5 -o res", None),
    ],
)
def test_likely_slips_get_a_warning_and_still_run(typed, flags, said):
    with warnings.catch_warnings(action="always"):
        warnings.simplefilter("ignore", epfb.StationarityWarning)
        result = typed(f"run --length 9 {QUICK} {flags}")
    assert result.status == 0
    assert said in result.err if said else "warning" not in result.err
    assert all(epfb.load(name).length == 9 for name in os.listdir())


def test_a_partial_run_says_so_in_every_table(typed):
    for flags in ("", "--profiles"):
        result = typed(f"show {ROOT}/tests/samples/datasets-2/partial.nc {flags}")
        assert result.out.startswith("# PARTIAL") and "nan" not in result.out


def test_a_run_to_a_precision_is_finished_only_where_it_met_it(tmp_path, capsys):
    part = epfb.simulate(length=9, alpha=[0.5, 1], precision=1, **SAME).assign_attrs(partial=1)
    Delivery(str(tmp_path / "a.nc")).part(lambda: part.assign(precision_met=part.alpha < 1))
    said = capsys.readouterr().err
    assert "1 of 2 points had finished" in said and "with another seed" in said


def test_numpy_scalars_are_quoted_as_python_ones():
    genes = {np.str_("a"): [1.0, 2.0]}
    for arguments in (
        {"alpha": {np.str_("b"): 1}},
        {"alpha": {np.str_("a"): np.float64(-1)}},
        {"beta": np.str_("2alpha")},
        {"model": [np.str_("epbf")]},
        {"k": [[np.int64(1)], [np.int64(2)]]},
    ):
        with pytest.raises((ValueError, TypeError)) as caught:
            epfb.simulate_tracks(genes, **arguments)
        assert "np." not in str(caught.value)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "texts"),
    [
        ("--observable transit_time", {"mean transit time (time)", "cds3"}),
        ("--observable contact_profile --track cds3,cds1", {"contact profile", "cds1", "cds3"}),
        ("--observable rods", {"mean number of rods"}),
        ("--track cds2", {"density profile"}),
    ],
)
def test_plot_takes_an_observable_and_tracks(typed, flags, texts, monkeypatch):
    monkeypatch.setitem(matplotlib.rcParams, "svg.fonttype", "none")
    shutil.copytree(ROOT / "docs/examples", ".", dirs_exist_ok=True)
    typed(f"tracks {GENES} --contacts {QUICK} -o a.nc")
    assert typed(f"plot a.nc {flags} -o a.svg").status == 0
    shown = set(re.findall(r">([^<]+)</text>", Path("a.svg").read_text()))
    assert texts <= shown and ("cds2" in " ".join(shown)) == ("cds3,cds1" not in flags)
    assert_refused(typed("plot a.nc --observable speed"), "one of current, density")
    assert_refused(typed("plot a.nc --track cds"), "did you mean")
