"""The ``epfb`` command. ``running/test_processes.py`` stops it with signals."""

import errno
import inspect
import json
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import epfb_gpu as epfb
from epfb_gpu.cli import parser, values
from epfb_gpu.cli.tables import points

from .support import QUICK, SAME, assert_refused

pytestmark = pytest.mark.filterwarnings("ignore::epfb_gpu.StationarityWarning")

ROOT = Path(__file__).parents[2]
DATA = ROOT.parent / "shared" / "data"
RUN = f"run --length 10 {QUICK}"


@pytest.fixture
def during_the_run(monkeypatch):
    """Have something happen between the simulation and the writing of its file."""
    simulate = epfb.simulate

    def arrange(event):
        monkeypatch.setattr(epfb, "simulate", lambda **given: (simulate(**given), event())[0])

    return arrange


def test_run_prints_the_table_and_writes_the_file(typed):
    sweep = "--k 2,4,9 --alpha 0:1:0.25 --beta 1-alpha --length 20"
    result = typed(f"run {sweep} {QUICK} -o run.nc")
    expected = epfb.simulate(
        k=[2, 4, 9], alpha=np.linspace(0, 1, 5), beta="1-alpha", length=20, **SAME
    )
    assert result.status == 0
    assert "wrote" in result.err
    xr.testing.assert_identical(epfb.load("run.nc"), expected)
    heading, *rows = result.table()
    assert "length 20" in result.out and "seed 1" in result.out
    assert heading == ["k", "alpha", "beta", "current", "density", "reduced_length"]
    assert len(rows) == 15
    k, alpha, beta, mean, _, error = rows[6][:6]
    point = expected.sel(k=4, v=0, alpha=0.25)
    assert (beta, k, alpha) == ("0.75", "4", "0.25")
    assert float(error) == pytest.approx(point.current_sem.item(), rel=0.05)
    assert float(mean) == pytest.approx(point.current_mean.item(), abs=0.05 * float(error))

    assert typed("show run.nc") == (0, result.out, "")
    rows = typed("show run.nc --csv").rows()
    for name in ("current_mean", "density_sem"):
        assert [float(row[name]) for row in rows] == expected[name].values.ravel().tolist()


def test_every_parameter_is_a_flag(typed):
    commands = {"run": "simulate", "ring": "simulate_ring", "tracks": "simulate_tracks"}
    in_time = ("evolve", "evolve"), ("evolve", "evolve_tracks"), ("ring", "evolve_ring")
    for command, function in (*commands.items(), *in_time):
        flags = typed(f"{command} --help").out.split()
        for name in {*inspect.signature(getattr(epfb, function)).parameters} - {"executor"}:
            is_idle = command == "ring" and name in ("estimator", "method")
            assert (f"--{name.replace('_', '-')}" in flags) != is_idle
    assert typed(f"ring --particles 2 --estimator plain --method bkl {QUICK}").status == 0


def test_flags_reach_the_function(typed):
    flags = "--model epfb,fixed --theta 0.25 --beta 0.5,2 --length 9, --method bkl --threads 2"
    flags += " --precision 0.5 --max-replicas 1e2 --checkpoint kept --no-progress"
    assert typed(f"run {flags} {QUICK} --seed {2**80} -o a.nc").status == 0
    call = json.loads(epfb.load("a.nc").attrs["call"])
    expected = {"model": ["epfb", "fixed"], "theta": 0.25, "beta": [0.5, 2], "length": [9]}
    expected |= {"method": "bkl", "threads": 2, "precision": 0.5, "max_replicas": 100}
    assert call == call | SAME | expected | {"seed": 2**80}
    again = typed(f"run {flags} {QUICK} --seed {2**80}")
    assert "resuming from" in again.err and "100.0% done" in again.err


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("--v -1:1:0.5", [-1, -0.5, 0, 0.5, 1]),
        ("--v=-1:1:1", [-1, 0, 1]),
        ("--v -2,-1", [-2, -1]),
        ("--v -.5", -0.5),
        ("--v -1e-3", -0.001),
        ("--v −1", -1),
        ("--v 1:-1:-1", [1, 0, -1]),
        ("--v -0.3:0.3:0.1", [-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3]),
        ("--v 0:1:0.4,5", [0, 0.4, 0.8, 5]),
    ],
)
def test_sweeps_work_as_typed(words, expected):
    assert parser.parse(["run", *words.split(), "--k", "2"]) == ("run", {"v": expected, "k": 2})


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.integers(-999, 999), st.integers(-99, 99).filter(bool), st.integers(0, 40))
def test_a_range_includes_its_stop(start, step, steps):
    typed = f"{start / 100}:{(start + steps * step) / 100}:{step / 100}"
    assert values.sweep(typed) == [(start + n * step) / 100 for n in range(steps + 1)]


@pytest.mark.slow
def test_ring_and_evolve(typed):
    assert typed(f"ring --particles 0:4:2 --k 2 --length 10 {QUICK} -o ring.nc").status == 0
    expected = epfb.simulate_ring(particles=[0, 2, 4], k=2, length=10, **SAME)
    xr.testing.assert_equal(epfb.load("ring.nc"), expected)
    flags = "--times 0:6:3 --length 10 --particles 2 --positions --seed 1 --backend cpu"
    rows = typed(f"evolve {flags} -o time.nc --csv").rows()
    expected = epfb.evolve(
        times=[0, 3, 6], length=10, particles=2, positions=True, seed=1, backend="cpu"
    )
    xr.testing.assert_equal(epfb.load("time.nc"), expected)
    assert [float(row["exits_mean"]) for row in rows] == expected.exits_mean.values.ravel().tolist()


def test_tracks_from_several_files(typed):
    Path("a.txt").write_text("1\n0.5\n4\n")
    Path("b.txt").write_text("2\n2\n")
    Path("alphas.csv").write_text("gene,alpha\nb,0.3\na,0.1\n")
    assert typed(f"tracks a.txt b.txt --times --alpha-table alphas.csv {QUICK} -o a.nc").status == 0
    rates, alpha = {"a": [1, 2, 0.25], "b": [0.5, 0.5]}, {"a": 0.1, "b": 0.3}
    xr.testing.assert_equal(epfb.load("a.nc"), epfb.simulate_tracks(rates, alpha=alpha, **SAME))
    assert_refused(typed("tracks a.txt a.txt"), "an earlier file, a.txt, has a track 'a'")
    assert_refused(typed("tracks a.txt --alpha 1 --alpha-table alphas.csv"), "not both")
    assert_refused(typed("tracks a.txt -o ./a.txt --overwrite"), "is also an input")
    Path("two.csv").write_text("wild,mutant\n1,5\n7,2\n")
    assert_refused(typed("tracks two.csv"), "two.csv, line 1")
    assert typed(f"tracks two.csv --column mutant {QUICK} -o b.nc").status == 0
    assert epfb.load("b.nc").rates.values.tolist() == [5, 2]


@pytest.mark.parametrize(
    ("words", "start"), [("jammed", "jammed"), ("4", [4]), ("1:7:3", [1, 4, 7])]
)
def test_evolve_from_a_start(typed, words, start):
    flags = f"--times 0,2 --length 9 --k 2 --start {words} --profile --seed 1 --backend cpu"
    assert typed(f"evolve {flags} -o time.nc").status == 0
    same = {"length": 9, "k": 2, "start": start, "profile": True, "seed": 1, "backend": "cpu"}
    xr.testing.assert_equal(epfb.load("time.nc"), epfb.evolve(times=[0, 2], **same))


@pytest.mark.slow
def test_a_run_off_from_files(typed):
    Path("a.txt").write_text("1\n0.5\n4\n")
    Path("b.txt").write_text("2\n2\n")
    Path("alphas.csv").write_text("gene,alpha\nb,0.3\na,0.1\n")
    flags = "--times 0,3 --dwell-times --alpha 0 --start steady --start-alpha-table alphas.csv"
    flags += " --profile --seed 1 --backend cpu"
    rows = typed(f"evolve {flags} -o a.nc --csv a.txt b.txt").rows()
    assert [(row["track"], row["time"]) for row in rows[1:3]] == [("a", "3.0"), ("b", "0.0")]
    rates, before = {"a": [1, 2, 0.25], "b": [0.5, 0.5]}, {"a": 0.1, "b": 0.3}
    same = {"alpha": 0, "start": "steady", "start_alpha": before, "seed": 1, "backend": "cpu"}
    expected = epfb.evolve_tracks(rates, times=[0, 3], profile=True, **same)
    xr.testing.assert_equal(epfb.load("a.nc"), expected)
    assert typed("plot a.nc").status == 0
    assert typed(f"tracks a.txt --dwell-times {QUICK} -o b.nc").status == 0
    assert epfb.load("b.nc").rates.values.tolist() == rates["a"]
    assert_refused(typed(f"evolve a.txt {flags} --start-alpha 1"), "or --start-alpha-table, not")
    assert_refused(typed(f"evolve a.txt {flags} -o alphas.csv --overwrite"), "is also an input")
    assert_refused(typed("evolve a.txt --times 1 --length 9"), "--length is for a uniform")
    assert_refused(typed("evolve --times 1 --alpha-table alphas.csv"), "goes with files of rates")


def test_names_stay_text(typed):
    names = ["=A1", "+1", "-2", "@x", "'q", "a$b_c", 'a,"b"', "\x1b[2J"]
    Path("genes.fa").write_text("".join(f">{name}\nATGGCT\n" for name in names))
    Path("codons.csv").write_text("codon,rate\nAUG,2\nGCU,8\n")
    result = typed(f"tracks genes.fa --codon-table codons.csv {QUICK} -o genes.nc")
    assert "\x1b" not in result.out
    assert xr.load_dataset("genes.nc").track.values.tolist() == names
    cells = [row["track"] for row in typed("show genes.nc --csv").rows()]
    assert cells == ["'" + name for name in names[:5]] + names[5:]


@pytest.mark.skipif(not DATA.exists(), reason="other people's files are not in the repository")
@pytest.mark.parametrize(
    ("words", "sites"),
    [
        ("tasepy/rates_L50.dat", 50),
        ("tasepy/rho_a02_L50_ll1_iter1e6.dat", 50),
        ("tasepy/rho_a02_L50_ll5_iter1e6.dat", 50),
        ("tasepy/YAL008W_rates.dat", 198),
        ("codon_tables/RTN3.txt --codon-table codon_tables/average_time.csv", 236),
        ("rsnapsim/Bactin_withTags.txt --codon-table codon_tables/average_time.csv", 711),
    ],
)
def test_real_files_run_as_they_are(typed, tmp_path, monkeypatch, words, sites):
    monkeypatch.chdir(DATA)
    (row,) = typed(f"tracks {words} --k 10 --alpha 0.2 {QUICK} --csv -o {tmp_path}/a.nc").rows()
    assert float(row["current_mean"]) > 0
    assert epfb.load(tmp_path / "a.nc").sizes["site"] == sites


def test_an_input_is_known_by_its_home_folder_too(typed, monkeypatch):
    monkeypatch.setenv("HOME", os.getcwd())
    Path("a.txt").write_text("1\n2\n")
    assert_refused(typed("tracks ~/a.txt -o a.txt --overwrite"), "is also an input")


def test_a_pipe_is_not_called_damaged(typed):
    reader, writer = os.pipe()
    assert_refused(typed(f"show /dev/fd/{reader}"), "is a pipe")
    for end in (reader, writer):
        os.close(end)


@pytest.mark.slow
def test_combine(typed):
    for seed in (1, 2):
        typed(f"{RUN} --seed {seed} -o {seed}.nc")
    (row,) = typed("combine 1.nc 2.nc -o both.nc --csv").rows()
    assert row["replicas"] == "16"
    expected = epfb.combine([epfb.load("1.nc"), epfb.load("2.nc")])
    xr.testing.assert_identical(epfb.load("both.nc"), expected)
    typed(f"{RUN} --seed 2 --events 900 -o again.nc")
    assert_refused(typed("combine both.nc again.nc -o more.nc"), "again.nc repeats a point")
    typed(f"{RUN} --length 11 -o longer.nc")
    assert_refused(typed("combine 1.nc longer.nc"), "10 in 1.nc and 11 in longer.nc")
    assert_refused(typed("combine 1.nc 2.nc -o both.nc"), "--overwrite")
    assert not Path("more.nc").exists()


def test_plot(typed):
    typed(f"{RUN} --alpha 0.2,0.8 -o run.nc")
    assert typed("plot run.nc").status == 0
    assert Path("run.png").read_bytes().startswith(b"\x89PNG")
    assert_refused(typed("plot run.nc -o run.png"), "--overwrite")
    assert_refused(typed("plot run.nc -o run.nc --overwrite"), "is also an input")
    assert_refused(typed("plot run.nc -o run.doc"), "doc")


def test_paper_replaces_only_its_own_files_when_it_goes_on(typed, monkeypatch):
    calls = []

    def regenerate(folder, quick, seed, checkpoint, **_):
        calls.append((folder, quick, seed))
        epfb.simulate(length=5, **SAME, checkpoint=Path(checkpoint, "first"))
        (folder / "claims.md").write_text("claims")
        return "", []

    monkeypatch.setattr("epfb_gpu.paper.regenerate", regenerate)
    for _ in range(2):
        result = typed("paper -o out --quick --checkpoint kept")
        assert result.status == 0 and f"the claims in {Path.cwd()}/out" in result.err
    assert calls == [(Path("out"), True, 1)] * 2
    Path("empty").mkdir()
    assert_refused(typed("paper -o out --checkpoint empty"), "claims.md exists")
    assert_refused(typed("paper -o out/claims.md"), "claims.md")


def test_info_and_version(typed):
    lines = typed("info").out.splitlines()
    assert [line.split()[0] for line in lines] == ["epfb-gpu", "numba-cuda", "cupy", "cpu"]
    assert lines[-1].split()[1] == "usable"
    assert typed("--version") == (0, f"epfb-gpu {epfb.__version__}\n", "")


@pytest.mark.parametrize(("passed", "status"), [(True, 0), (False, 1)])
def test_check_gives_its_verdict_as_the_status(typed, monkeypatch, passed, status):
    monkeypatch.setattr("epfb_gpu.cli.check.check", lambda write: (write("a line"), passed)[1])
    assert typed("check") == (status, "a line\n", "")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "required: COMMAND"),
        ("walk", "invalid choice"),
        ("rum", "did you mean run?"),
        ("run --lenght 5", "--lenght; did you mean --length? (see epfb run --help)"),
        ("run --burn_in 5", "did you mean --burn-in?"),
        ("run -k 5", "did you mean --k?"),
        ("ring --particle 5", "did you mean --particles? (see epfb ring --help)"),
        ("ring --particles 5 --alpha 1", "it is a flag of run, tracks"),
        ("show a.nc b.nc", "unrecognized arguments: b.nc (see epfb show --help)"),
        ("run --columns densty", "Did you mean density?"),
        ("run --k", "expected one argument"),
        ("run --k 0", "k must be"),
        ("run --k 2.5", "k must be"),
        ("run --k two", "--k: 'two' is not a finite number"),
        ("run --k 600", "k must be at most length"),
        ("run --k 2,2", "repeats the value 2"),
        ("run --k 1,,2", "not a finite number"),
        ("run --alpha -1", "alpha must be"),
        ("run --alpha nan", "not a finite number"),
        ("run --alpha 0:1", "start:stop:step"),
        ("run --alpha 0:1:0", "does not lead"),
        ("run --alpha 1:0:0.1", "does not lead"),
        ("run --alpha 0:1:1e-9", "more than 1,000,000 values"),
        ("run --alpha 2 --beta 1-alpha", "alpha must be at most 1"),
        ("run --beta 2alpha", "beta must be"),
        ("run --v 1e400", "v must be"),
        ("run --model epbf", "did you mean 'epfb'"),
        ("run --backend gpu", "backend must be one of"),
        ("run --backend cupy --devices 999", "cupy|devices"),
        ("run --seed -1", "seed must be"),
        ("run --progress perhaps", "auto, true or false"),
        ("run --alpha 0:1:1e-3 --beta 0:1:1e-3 --replicas 1e9", "GB of memory"),
        ("run --scheduler nonsense://", "cannot reach a Dask scheduler"),
        ("ring", "required: --particles"),
        ("evolve --times 2,1", "times must increase"),
        ("tracks missing.txt", "missing.txt"),
        ("show missing.nc", "missing.nc: No such file"),
        ("show .", "Is a directory"),
        (f"show {shlex.quote(__file__)}", "not an epfb-gpu dataset"),
    ],
)
def test_a_mistake_is_one_line_and_status_2(typed, line, cause):
    result = typed(line)
    assert_refused(result, next((each for each in cause.split("|") if each in result.err), cause))
    assert not os.listdir()


@pytest.mark.parametrize(
    ("output", "cause"),
    [
        ("old.nc", "old.nc exists; add --overwrite"),
        ("gone/a.nc", "cannot write in the folder of gone/a.nc"),
        ("old.nc/a.nc", "cannot write in the folder"),
        ("new/", "regular file"),
        (". --overwrite", "regular file"),
        ("''", "regular file"),
        ("x" * 300, "too long"),
    ],
)
def test_an_output_is_refused_before_the_run(typed, monkeypatch, output, cause):
    Path("old.nc").write_text("old")
    monkeypatch.setattr(epfb, "simulate", lambda **_: pytest.fail("it ran"))
    assert_refused(typed(f"run -o {output}"), cause)
    assert os.listdir() == ["old.nc"]
    assert Path("old.nc").read_text() == "old"


def test_overwrite(typed):
    Path("old.nc").write_text("old")
    assert typed(f"{RUN} -o old.nc --overwrite").status == 0
    assert epfb.load("old.nc").length == 10


def assert_rescued(result, folder):
    (spare,) = Path(folder).absolute().glob("a-rescued-*.nc")
    assert result.status == 1
    assert f"the results are in {spare}" in result.err
    assert "±" in result.out
    assert epfb.load(spare).replicas == 8


def test_results_are_rescued_from_a_folder_that_vanished(typed, during_the_run):
    Path("out").mkdir()
    during_the_run(lambda: shutil.rmtree("out"))
    assert_rescued(typed(f"{RUN} -o out/a.nc"), ".")


def test_results_are_rescued_when_the_working_folder_vanished_too(
    typed, during_the_run, tmp_path, monkeypatch
):
    monkeypatch.setenv("HOME", str(tmp_path / "nowhere"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    during_the_run(lambda: shutil.rmtree(tmp_path / "here"))
    assert_rescued(typed(f"{RUN} -o a.nc"), tmp_path)


def test_a_file_that_appeared_meanwhile_is_not_replaced(typed, during_the_run):
    during_the_run(lambda: Path("a.nc").write_text("another job's"))
    assert_rescued(typed(f"{RUN} -o a.nc"), ".")
    assert Path("a.nc").read_text() == "another job's"


def test_with_every_disk_full_the_table_is_still_printed(typed, monkeypatch, tmp_path):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setattr(os, "fsync", full)
    result = typed(f"{RUN} -o a.nc")
    assert result.status == 1
    assert "(No space left on device), nor anywhere else" in result.err
    assert "±" in result.out
    assert not os.listdir()


def test_warnings_and_progress_go_to_standard_error(typed):
    with warnings.catch_warnings(action="default", category=epfb.StationarityWarning):
        result = typed(f"{RUN} --length 300 --burn-in 0")
    assert result.status == 0
    assert result.err.splitlines()[-1].startswith("epfb: warning: 1 of 1 point (")
    assert result.table()[-1][-1] == "NO"
    assert "%" not in result.err
    assert "100%" in typed(f"{RUN} --progress").err


def test_without_dask_the_scheduler_flag_says_what_to_install(typed, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert_refused(typed("run --scheduler tcp://127.0.0.1:1"), "pip install")


@pytest.mark.slow
def test_a_command_leaves_imports_and_the_collector_as_they_were():
    script = f"""
import gc, importlib.machinery, sys
from epfb_gpu import cli
sys.argv[1:], thresholds = {RUN.split()}, gc.get_threshold()
assert cli.main() == 0
assert importlib.machinery.PathFinder in sys.meta_path and gc.get_threshold() == thresholds
print([name for name, module in sys.modules.items() if module is None])
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).endswith("\n[]\n")


@pytest.mark.slow
def test_only_the_first_run_compiles_and_says_so(tmp_path):
    command = [sys.executable, "-m", "epfb_gpu", *RUN.split(), "-o", "a.nc", "--overwrite"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "PYTHONIOENCODING": "ascii"}
    options = {"cwd": tmp_path, "env": environment, "text": True, "stderr": subprocess.PIPE}
    first = subprocess.run(command, stdout=subprocess.PIPE, check=True, **options)
    assert first.stderr.count("compiling") == 1
    assert "current" in first.stdout
    # As in `epfb run | head`, nobody reads the second one's table.
    (tmp_path / "a.nc").unlink()
    reader, writer = os.pipe()
    os.close(reader)
    second = subprocess.run(command, stdout=writer, check=True, **options)
    os.close(writer)
    assert second.stderr == f"epfb: wrote {tmp_path / 'a.nc'}\n"
    assert epfb.load(tmp_path / "a.nc").replicas == 8


@pytest.mark.parametrize(
    ("mean", "error", "text"),
    [
        (0.123456, 0.00123, "0.1235 ± 0.0012"),
        (0.118250, 0.0000997, "0.11825 ± 0.00010"),
        (1234.5, 321, "1234 ± 321"),
        (1.23456e-8, 1.2e-11, "1.2346e-08 ± 1.2e-11"),
        (0.25, np.nan, "0.25 ± nan"),
        (0.0, 0.0, "0"),
        (np.nan, np.nan, "nan"),
    ],
)
def test_a_mean_is_shown_to_the_digits_of_its_error(mean, error, text):
    point = xr.Dataset({"current_mean": ("k", [mean]), "current_sem": ("k", [error])}, {"k": [1]})
    assert list(points.lines(point))[-1] == f"{text:>7}"
