"""The quick paper, and its verdicts on results that have been altered."""

import json
import re
import runpy
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import epfb_gpu as epfb
from epfb_gpu import cli, paper, theory
from epfb_gpu.paper import folder as running
from epfb_gpu.paper import measures, verdicts
from epfb_gpu.paper.claims import JUDGES, claims
from epfb_gpu.paper.experiments import experiments
from epfb_gpu.paper.figures import FIGURES
from epfb_gpu.paper.measures import Measured
from tests.plots.test_layout import assert_legends_cover_nothing

ROOT = Path(__file__).parents[2]
pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::epfb_gpu.StationarityWarning")]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    assert not cli.main(["paper", "--quick", "--backend", "cpu", "-o", str(folder)])
    return folder


@pytest.fixture(scope="module")
def results(folder):
    return {name: epfb.load(folder / f"{name}.nc") for name in experiments(quick=True)}


@pytest.fixture(scope="module")
def judges(results):
    """The function that gives each subject's row."""
    return {claim.subject: judge for judge in JUDGES for claim in judge(results)}


@pytest.fixture
def found(judges):
    def verdicts_on(results, subject):
        (judge,) = {judges[each] for each in judges if each.startswith(subject)}
        return {claim.holds for claim in judge(results) if claim.subject.startswith(subject)}

    return verdicts_on


def test_it_writes_what_it_announces(folder, results):
    assert sorted(folder.iterdir()) == sorted(paper.outputs(folder))
    assert len(list(folder.glob("*.png"))) == 8
    text = (folder / "claims.md").read_text(encoding="utf-8")
    assert text.startswith("A quick run") and verdicts.table(claims(results)) in text


def test_full_runs_have_the_papers_sizes():
    full = {name: each.arguments for name, each in experiments(quick=False).items()}
    lengths = {"hard-rods": 500, "epfb-k2": 500, "epfb-k4": 500, "speed": 1000}
    for name, length in lengths.items():
        assert [full[name][key] for key in ("length", "replicas", "events")] == [length, 50, 1e7]
    for name, length in {"fixed-k2": 1000, "fixed-k4": 2000}.items():  # it gives only these
        assert (full[name]["length"], full[name]["replicas"] * full[name]["events"]) == (
            length,
            5e8,
        )


def test_the_overlay_is_bkl_on_the_reduced_lattice(results):
    call = json.loads(results["check-epfb"].call)
    assert (call["method"], call["model"]) == ("bkl", "epfb")
    top = FIGURES["6-current-v-k4"](results).axes[0]
    (overlay,) = (each for each in top.containers if "BKL" in each.get_label())
    expected = results["check-epfb"].current_mean.sel(k=4).squeeze()
    np.testing.assert_allclose(overlay[0].get_xydata().T, [expected.v, expected])


@pytest.mark.parametrize("name", list(FIGURES)[1:])
def test_figures_are_labelled_and_not_clipped(name, results):
    figure = FIGURES[name](results)
    figure.draw_without_rendering()
    assert all(ax.get_ylabel() and any(c.has_yerr for c in ax.containers) for ax in figure.axes)
    assert figure.axes[-1].get_xlabel() and figure.axes[0].get_legend()
    drawn = figure.get_tightbbox()
    assert all(figure.bbox_inches.contains(*corner) for corner in drawn.corners())
    assert assert_legends_cover_nothing(figure)


def test_the_docs_list_every_claim(judges):
    page = (ROOT / "docs" / "paper.md").read_text(encoding="utf-8")
    listed = re.findall(r"^\| (.*?) \|.*\| (?:yes|\*\*no\*\*) \|$", page, re.MULTILINE)
    unsized = re.compile(r"N = \d+").sub
    assert [unsized("", each) for each in listed] == [unsized("", s) for s in judges]


def scaled(name, factor):
    return lambda d: d.assign({name: d[name] * factor})


def shifted(name, by):
    return lambda d: d.assign({name: d[name] + by(d)})


def swinging(dataset):
    """The number of rods alternates between a fifth and nine fifths of what it was."""
    rods = dataset.particles * (1 + 0.8 * (-1) ** xr.DataArray(range(201), dims="time"))
    return dataset.assign(particles=rods, reduced_length=dataset.length * 1.5 - 3 * rods)


def denser_plateau(dataset):
    return scaled("density_profile", 1 + 0.15 * (dataset.alpha == 0.5))(dataset)


# The start of a subject, the experiment to alter and how, and the verdict before that.
CHANGES = [
    ("Triple point", "hard-rods", denser_plateau, True),
    ("Largest current", "hard-rods", scaled("current_mean", 1.1), True),
    ("Largest current", "hard-rods", scaled("density_mean", 0.9), True),
    ("Number of rods", "hard-rods", shifted("density_mean", lambda d: 0.4), False),
    ("Mapping of the density", "check-epfb", scaled("reduced_density_mean", 1.1), True),
    ("Mapping of the current", "check-epfb", scaled("reduced_current_mean", 1.1), True),
    ("⟨M/Ñ⟩", "ends", swinging, True),
    ("Peak", ("epfb-k2", "epfb-k4"), shifted("current_mean", lambda d: 0.1 * (d.v == 2)), True),
    ("Peak", ("epfb-k2", "epfb-k4"), shifted("current_mean", lambda d: 0.1 * (d.v == 0)), True),
    ("Strong repulsion", "strong-repulsion", scaled("current_mean", 1.01), True),
    ("EPFB against MCAK", ("epfb-k2", "epfb-k4"), scaled("current_mean", 1.1), True),
    ("MCAK recipe", "epfb-k4", scaled("current_mean", 0.9), False),
    ("EPFB (BKL)", "check-epfb", shifted("current_mean", lambda d: 0.003), True),
    ("Speeds of the two ends", "ends", scaled("right_end", 1.05), True),
    ("Fastest", "speed", shifted("current_mean", lambda d: 0.1 * (d.alpha == 0.1)), True),
    ("Crawling variant", "crawling-monomers", scaled("left_end", 0), True),
    ("k-DEEP", "deep", lambda d: d.assign(exits=d.entries), True),
]


@pytest.mark.parametrize(("subject", "names", "change", "before"), CHANGES)
def test_verdicts_follow_the_results(results, found, subject, names, change, before):
    names = [names] if isinstance(names, str) else names
    altered = results | {name: change(results[name]) for name in names}
    assert found(results, subject) == {before}
    assert found(altered, subject) == {not before}


@pytest.mark.parametrize(("excess", "holds"), [(0, False), (0.003, True), (0.006, False)])
def test_the_excess_holds_only_at_its_claimed_size(results, found, excess, holds):
    epfb_k4 = results["epfb-k4"].sel(alpha=[2])
    fixed = epfb_k4.assign(current_mean=epfb_k4.current_mean - excess)
    assert found(results | {"fixed-k4": fixed}, "Excess") == {holds}


def test_equality_within_error_bars_depends_on_them(results, found):
    # The mean of M/Ñ exceeds the ratio of means, by Jensen's inequality.
    for factor, holds in ((0, False), (100, True)):
        speed = scaled("reduced_density_sem", factor)(results["speed"])
        assert found(results | {"speed": speed}, "The same") == {holds}


def test_critical_repulsion_comes_from_the_current(results, found, monkeypatch):
    assert measures.critical_repulsion() == pytest.approx(np.log(9 + 4 * 5**0.5) / 2, abs=1e-4)
    assert found(results, "The MCAK current") == {True}
    current = theory.mcak_current
    monkeypatch.setattr(theory, "mcak_current", lambda density, v: current(density, 1.1 * v))
    assert found(results, "The MCAK current") == {False}


def test_the_takahashi_claim_would_fail_for_a_theory_with_a_peak(results, found, monkeypatch):
    assert found(results, "The Takahashi") == {True}
    monkeypatch.setattr(theory, "takahashi_max_current", theory.mcak_max_current)
    assert found(results, "The Takahashi") == {False}


def test_mean_of_ratio_by_hand():
    rods = xr.DataArray([[9, 1, 2], [9, 2, 1]], dims=("replica", "time"))
    dataset = xr.Dataset({"particles": rods, "reduced_length": 10 - 3 * rods})
    excess = measures.mean_of_ratio_excess(dataset)
    assert excess.mean == pytest.approx((1 / 7 + 2 / 4) / 2 - 1.5 / 5.5)


def test_late_rate_ignores_the_first_half():
    series = xr.Dataset({"exits": ("time", [0, 50, 60, 61, 68])}, {"time": [0, 1, 2, 3, 6]})
    assert measures.late_rate(series, "exits") == 2


def estimate(mean, sem):
    return Measured(xr.DataArray(mean), xr.DataArray(sem), 12)


@pytest.mark.parametrize(
    ("mean", "sem", "text"),
    [
        (0.111784, 0.000123, "0.11178(12)"),
        (-0.5, 0.00999, "−0.500(10)"),
        (-1e-9, 0.02, "0.000(20)"),
        (1234.5, 250, "1234(250)"),
        (0.0, 0.0, "0"),
    ],
)
def test_errors_are_written_in_the_last_digits(mean, sem, text):
    assert verdicts.written(estimate(mean, sem)) == text


@settings(max_examples=50, derandomize=True, deadline=None, database=None)
@given(st.floats(-10, 10), st.floats(1e-9, 1))
def test_written_values_read_back(mean, sem):
    value, error = verdicts.written(estimate(mean, sem)).replace("−", "-")[:-1].split("(")
    assert float(value) == pytest.approx(mean, abs=0.051 * sem)
    assert int(error) / 10 ** len(value.split(".")[1]) == pytest.approx(sem, rel=0.051)


def test_noise_is_students_t_and_nan_never_agrees():
    # The two-sided 0.1% point of t with 11 degrees of freedom is 4.437.
    assert verdicts.agrees(estimate(4.43, 1)) and not verdicts.agrees(estimate(-4.44, 1))
    assert verdicts.positive(estimate(4.44, 1)) and not verdicts.positive(estimate(4.43, 1))
    assert not verdicts.agrees(estimate([0, np.nan], [1, 1]))


def test_a_stopped_run_keeps_its_datasets_and_goes_on(results, tmp_path, monkeypatch):
    def stop(**_):
        raise KeyboardInterrupt

    planned = {name: experiments(quick=True)[name] for name in ("longer-rods", "deep")}
    monkeypatch.setattr(running, "experiments", lambda quick: planned | {"last": (stop, {})})
    for _ in range(2):
        with pytest.raises(KeyboardInterrupt):
            paper.regenerate(tmp_path, quick=True, backend="cpu", checkpoint=tmp_path / "state")
        for name in planned:
            xr.testing.assert_allclose(epfb.load(tmp_path / f"{name}.nc"), results[name])
    assert {each.name for each in (tmp_path / "state").iterdir()} == {*planned}


def test_the_benchmark_counts_the_steady_events(folder, results, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    monkeypatch.setattr("yardstick.baseline", lambda *_, **point: 100)
    scan_times = runpy.run_path(str(ROOT / "benchmarks" / "paper.py"))["scan_times"]
    (events, seconds), (with_burn_in, _) = scan_times(folder)
    assert events == sum(each.events.sum() for each in results.values() if "events" in each)
    assert seconds == pytest.approx(events / 100) and with_burn_in > events
