"""Plots are judged by what their axes hold, and by the text that reaches the file."""

from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib import pyplot
from matplotlib.figure import Figure

import epfb_gpu as epfb
from epfb_gpu import plots
from epfb_gpu.plots import style

RUN = {"seed": 1, "replicas": 4, "backend": "cpu", "threads": 1}
STEADY = RUN | {"events": 2000}
NAMES = ["=A1", "a$b_c$", "_hidden", r"$\nonsense{$", r"a\$b", "<i>&"]

pytestmark = pytest.mark.filterwarnings(
    "error::UserWarning", "ignore::epfb_gpu.StationarityWarning"
)


@pytest.fixture
def ax():
    return style.blank().add_subplot()


@pytest.fixture(scope="module")
def sweep():
    return epfb.simulate(k=[1, 4], alpha=[0.9, 0.1, 0.5], beta="1-alpha", length=20, **STEADY)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def theory_lines(ax):
    return [line.get_xydata() for line in ax.lines if line.get_zorder() == 1]


def texts(dataset, folder, observable=None):
    """The lines of text in the dataset's figure, as a reader sees them."""
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        plots.write(dataset, folder / "figure.svg", observable)
    return [each.text for each in ElementTree.parse(folder / "figure.svg").findall(".//{*}text")]


def tracks(names, **given):
    rates = {name: np.full(3 + number % 5, 1.0 + number % 3) for number, name in enumerate(names)}
    return epfb.simulate_tracks(rates, k=2, **STEADY | given)


def test_points_and_error_bars_are_the_datasets(sweep, ax):
    assert epfb.plot_observable(sweep, "density", ax=ax) is ax
    for k, (points, _, (bars,)) in zip([1, 4], ax.containers, strict=True):
        part = sweep.sel(k=k, v=0, alpha=[0.1, 0.5, 0.9])
        np.testing.assert_allclose(points.get_xydata().T, [part.alpha, part.density_mean])
        spans = [top[1] - bottom[1] for bottom, top in bars.get_segments()]
        np.testing.assert_allclose(spans, 2 * part.density_sem)
    assert legend(ax) == ["hard rods, long lattice", "k = 1", "k = 4"]
    assert ax.get_title() == "model epfb, N = 20, v = 0, β = 1 − α"
    assert ax.get_ylabel() == "density ρ (1/site)"


def test_theory_follows_a_tied_exit_rate(sweep, ax):
    alpha, current = theory_lines(epfb.plot(sweep, ax=ax))[1].T
    x = np.minimum(np.minimum(alpha, 1 - alpha), 1 / 3)
    np.testing.assert_allclose(current, x * (1 - x) / (1 + 3 * x))


def test_theory_against_v_k_and_density():
    def curve(dataset):
        (line,) = theory_lines(epfb.plot(dataset, ax=Figure().add_subplot()))
        return line.T

    _, current = curve(epfb.exact(k=4, v=[0.75, 5], length=8))
    np.testing.assert_allclose(current[[0, -1]], [0.12874, 0.09607], atol=1e-5)
    k, current = curve(epfb.exact(k=[1, 2, 3, 4, 9], length=10))
    np.testing.assert_allclose([k, current], [range(1, 10), (k**0.5 + 1) ** -2])
    density, current = curve(epfb.simulate_ring(particles=[0, 2, 5], k=2, length=10, **STEADY))
    np.testing.assert_allclose(current, density * (1 - 2 * density) / (1 - density), atol=1e-15)


@pytest.mark.parametrize("given", [{"alpha": 0.2}, {"theta": 0.2}])
def test_no_theory_is_drawn_where_none_applies(given, ax):
    assert not theory_lines(epfb.plot(epfb.exact(v=[1, 2], length=4, **given), ax=ax))


def test_drifting_points_are_marked(sweep, ax):
    marked = sweep.sel(k=4).assign(stationary=sweep.alpha != 0.5)
    epfb.plot_observable(marked, theory=False, ax=ax)
    hollow = [each for each in ax.lines if each.get_mfc() == "white" and len(each.get_xdata())]
    assert [list(each.get_xdata()) for each in hollow] == [[0.5]]
    assert legend(ax) == ["not stationary"]


def test_phase_diagram_has_alpha_across_and_the_triple_point(ax):
    dataset = epfb.exact(k=4, alpha=[0, 0.2, 0.5, 0.7, 1], beta=[1, 0.6, 0.3, 0.1], length=6)
    epfb.plot(dataset, ax=ax)
    np.testing.assert_allclose(ax.collections[0].get_array(), dataset.density.squeeze()[::-1])
    np.testing.assert_allclose(ax.lines[0].get_xydata()[1], [1 / 3, 1 / 3])
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("entry rate α (1/time)", "exit rate β (1/time)")


def test_each_track_has_its_own_profile(ax):
    dataset = tracks("abc")
    epfb.plot_profile(dataset.sel(track=["c", "a"]), ax=ax)
    for name, line in zip("ca", ax.lines, strict=True):
        own = dataset.density_profile.squeeze()[dataset.site_track == name]
        np.testing.assert_allclose(line.get_xydata().T, [own.position, own])


def test_a_profile_of_one_position_is_visible(ax):
    (line,) = epfb.plot(epfb.exact(k=4, length=4), ax=ax).lines
    assert line.get_xydata().tolist() == [[1, 0.5]] and line.get_marker() == "."


@pytest.mark.parametrize(("model", "size"), [("fixed", 3), ("epfb", 1), ("deep", 1)])
def test_kymograph_shows_the_covered_sites(model, size, ax):
    dataset = epfb.evolve(times=range(40), k=3, length=15, model=model, positions=True, **RUN)
    image = epfb.plot(dataset, ax=ax).images[0].get_array()
    for row, rods in zip(image, dataset.positions.squeeze().values, strict=True):
        covered = sorted(x + i for x in rods[np.isfinite(rods)] for i in range(size))
        assert list(np.flatnonzero(row) + 1) == covered
    assert image.any()
    np.testing.assert_allclose(ax.lines[1].get_xdata() - 0.5, dataset.right_end.squeeze()[0])


def test_a_profile_in_time_is_a_heat_map(ax, tmp_path):
    rates = {"=a$b$": [1, 2, 3, 1], "other": [1] * 9}
    call = {"times": [0, 1, 3], "start": "jammed", "profile": True, "positions": True, **RUN}
    dataset = epfb.evolve_tracks(rates, k=2, **call)
    (mesh,) = epfb.plot(dataset, ax=ax).collections
    np.testing.assert_array_equal(mesh.get_array(), dataset.density_profile.squeeze()[:, :4])
    assert (ax.get_xlim(), ax.get_ylim()) == ((0.5, 4.5), (0, 4))
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("position (sites)", "time")
    assert r"track =a\$b\$" in ax.get_title()
    assert "Rods, replica 0" in texts(dataset, tmp_path, "positions")
    curves = epfb.plot_profile(dataset.sel(track="other"), ax=style.blank().add_subplot())
    assert [line.get_label() for line in curves.lines] == ["t = 0", "t = 1", "t = 3"]


def interrupted():
    dataset = epfb.simulate(k=[1, 2], alpha=[0.2, 0.4], length=8, **STEADY)
    done = (dataset.k == 2) & (dataset.alpha == 0.4)
    return dataset.where(done).assign(
        replicas=dataset.replicas * done, stationary=dataset.stationary & done
    )


def combined():
    parts = [(2, [0.1, 0.3]), (3, [0.2, 0.3])]
    return epfb.combine([epfb.simulate(k=k, alpha=a, length=8, **STEADY) for k, a in parts])


SITE, ALPHA, J = "position (sites)", "entry rate α (1/time)", "current J (1/time)"
KINDS = {
    "one replica": (lambda: epfb.simulate(length=8, **STEADY | {"replicas": 1}), SITE),
    "jam": (lambda: epfb.simulate(beta=0, k=2, length=8, **STEADY), SITE),
    "partial": (lambda: interrupted().assign_attrs(partial=1), ALPHA),
    "combined": (combined, ALPHA),
    "one ring": (lambda: epfb.simulate_ring(particles=2, length=8, **STEADY), J),
    "rings": (lambda: epfb.simulate_ring(particles=2, v=[0, 1], length=8, **STEADY), J),
    "exact track": (lambda: epfb.exact(rates=[1, 2, 3]), SITE),
    "tracks against alpha": (lambda: tracks("ab", alpha=[0.1, 0.5]), ALPHA),
    "alpha by track": (lambda: tracks("ab", alpha={"a": 0.1, "b": 1}, beta="alpha"), SITE),
    "thousands of tracks": (
        lambda: tracks(map(str, range(2000)), v=[0, 1], events=20, burn_in=20),
        "track (names, not a scale; 30 of 2,000 named)",
    ),
    "filling": (lambda: epfb.evolve(times=range(99), length=8, **RUN), "number of rods M"),
    "one time": (lambda: epfb.evolve(times=3, positions=True, **RUN), "number of rods M"),
    "profile at one time": (lambda: epfb.evolve(times=3, profile=True, **RUN), SITE),
    "empty heat map": (lambda: epfb.evolve(times=[0, 1], alpha=0, profile=True, **RUN), SITE),
    "growing heat map": (
        lambda: epfb.evolve(times=[1, 10, 4000], model="deep", k=9, length=2, profile=True, **RUN),
        "position (sites), in means of 3",
    ),
    "tracks in time": (
        lambda: epfb.evolve_tracks({"a": [1, 2], "b": [3]}, times=range(9), **RUN),
        "number of rods M",
    ),
    "empty kymograph": (
        lambda: epfb.evolve(times=[0, 1], alpha=[0, 1], positions=True, **RUN),
        "position on the substrate (sites)",
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_file_gets_a_fitting_figure(kind, tmp_path):
    make, label = KINDS[kind]
    epfb.save(make(), tmp_path / "run.nc")
    assert label in texts(epfb.load(tmp_path / "run.nc"), tmp_path)


def some(*values):
    return st.sampled_from(values) | st.lists(st.sampled_from(values), min_size=1, unique=True)


@settings(max_examples=25, derandomize=True, deadline=None, database=None)
@given(
    k=some(1, 3),
    v=some(0, -1),
    alpha=some(0, 1e-4, 0.3, 1),
    beta=some(0, 1e-4, 0.3, 2) | st.sampled_from(["alpha", "1-alpha"]),
    length=some(3, 4),
    model=some("epfb", "fixed"),
    theta=some(0.5, 0),
)
@pytest.mark.slow
def test_any_shape_of_sweep_is_drawn_within_its_axes(**parameters):
    ax = epfb.plot(epfb.exact(**parameters), ax=Figure().add_subplot())
    assert ax.get_xlabel() and ax.get_ylabel()
    assert np.isfinite(ax.dataLim.get_points()).all()
    assert ax.viewLim.overlaps(ax.dataLim)


@pytest.mark.parametrize(
    ("names", "line"),
    [
        (NAMES, "{}"),
        (NAMES[:4], "{}"),
        (NAMES[1:2], "track {}, model epfb, k = 2, v = 0, α = 1"),
    ],
    ids=["ticks", "panels", "title"],
)
def test_names_stay_text(names, line, tmp_path):
    assert {line.format(name) for name in names} <= {*texts(tracks(names), tmp_path)}


def test_names_stay_text_in_a_legend(tmp_path):
    shown = texts(tracks(NAMES, alpha=[0.1, 0.2]), tmp_path)
    assert {f"track {name}" for name in NAMES} <= {*shown}


def test_names_that_cannot_be_drawn_are_escaped_or_cut(tmp_path):
    shown = texts(tracks(["基因", "a\nβ", "x" * 900 + "-1"]), tmp_path)
    assert {r"\u57fa\u56e0", r"a\nβ", f"{'x' * 21}…{'x' * 8}-1"} <= {*shown}


def test_a_title_says_when_curves_are_left_out(ax):
    epfb.plot(epfb.exact(k=[1, 2, 3, 4], v=range(4), alpha=range(5), length=4), ax=ax)
    assert len(ax.containers) == 12 and "12 of 16 combinations shown" in ax.get_title()


def test_close_values_keep_distinct_legend_entries(ax):
    dataset = epfb.exact(v=[1, 1.0000001], theta=[1 / 3, 1], alpha=[1, 2, 3], length=3)
    assert legend(epfb.plot(dataset, ax=ax))[:2] == [
        "θ = 0.3333, v = 1",
        "θ = 0.3333, v = 1.0000001",
    ]


def test_only_a_plot_without_axes_opens_a_pyplot_figure(sweep, tmp_path):
    before = pyplot.get_fignums()
    plots.write(sweep, tmp_path / "figure.png")
    assert pyplot.get_fignums() == before
    assert (tmp_path / "figure.png").read_bytes().startswith(b"\x89PNG")
    figure = epfb.plot(sweep).figure
    assert pyplot.get_fignums() == [*before, figure.number]
    pyplot.close(figure)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda d: epfb.plot("run.nc"), "load reads files"),
        (lambda d: epfb.plot(d, ax=Figure()), "ax must be"),
        (lambda d: epfb.plot(d.isel(alpha=[])), "no values along alpha"),
        (lambda d: epfb.plot(d.assign(replicas=0 * d.replicas)), "no finished point"),
        (lambda d: epfb.plot_observable(d, "speed"), "one of current, density.*'speed'"),
        (lambda d: epfb.plot_observable(d, x="gamma"), "x must be one of k, v, alpha"),
        (lambda d: epfb.plot_profile(d, "rates"), "one of density_profile, not 'rates'"),
        (epfb.plot_phase_diagram, "two values each of alpha and of beta"),
        (epfb.plot_kymograph, "positions=True"),
        (lambda d: plots.write(d, "figure.nc"), "must end in .png"),
    ],
)
def test_mistakes_are_named(sweep, call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call(sweep)
