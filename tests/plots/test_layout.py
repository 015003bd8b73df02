"""Nothing hides anything, and a figure says what it shows."""

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import epfb_gpu as epfb
from epfb_gpu.plots import style

from .test_plots import RUN, STEADY, legend, tracks

pytestmark = pytest.mark.filterwarnings("ignore::epfb_gpu.StationarityWarning")
RATES = np.linspace(0.1, 1, 7)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def diagram(**changes):
    return epfb.simulate(**{"k": 4, "alpha": RATES, "beta": RATES, "length": 12} | STEADY | changes)


def film(model="epfb"):
    return epfb.evolve(times=range(30), k=3, length=15, model=model, positions=True, **RUN)


def assert_legends_cover_nothing(figure):
    figure.draw_without_rendering()
    boxes = [ax.get_legend().get_window_extent() for ax in figure.axes if ax.get_legend()]
    for box in boxes:
        assert not any(box.overlaps(ax.bbox) for ax in figure.axes)
        assert figure.bbox.padded(1).contains(*box.p0) and figure.bbox.padded(1).contains(*box.p1)
    return len(boxes)


@pytest.mark.parametrize("layout", ["constrained", None])
@pytest.mark.parametrize(
    "make",
    [diagram, film, lambda: epfb.exact(k=[1, 2], alpha=RATES, length=4), lambda: tracks("ab")],
)
def test_a_legend_is_outside_the_axes_and_inside_the_figure(make, layout):
    figure = Figure(layout=layout)
    epfb.plot(make(), ax=figure.add_subplot())
    assert assert_legends_cover_nothing(figure) == 1


def test_no_two_of_twelve_series_have_one_colour():
    dataset = epfb.exact(k=[1, 2, 3], v=range(4), alpha=RATES, length=4)
    points = [each[0] for each in epfb.plot(dataset).containers]
    for lines in (points, epfb.plot_profile(dataset.sel(alpha=1)).lines):
        assert len({to_hex(line.get_color()) for line in lines}) == 12


def test_the_legend_of_a_lone_theory_has_its_colour():
    ax = epfb.plot(epfb.exact(alpha=RATES, length=4))
    (entry,) = ax.get_legend().legend_handles
    assert {entry.get_color()} == {line.get_color() for line in ax.lines} == {style.colour(0)}


@pytest.mark.parametrize("draw", [epfb.plot, epfb.plot_profile])
def test_several_tracks_get_a_panel_each(draw):
    dataset = tracks("abc", alpha={"a": 0.1, "b": 0.2, "c": 0.3})
    panels = draw(dataset).figure.axes
    assert [ax.get_title("left") for ax in panels] == ["a, α = 0.1", "b, α = 0.2", "c, α = 0.3"]
    for name, ax in zip("abc", panels, strict=True):
        own = epfb.select_track(dataset, name).density_profile.squeeze()
        np.testing.assert_allclose(ax.lines[0].get_ydata(), own)


def test_too_many_panels_are_thinned_and_share_a_legend():
    figure = epfb.plot_profile(tracks(map(str, range(20)), v=[0, 1])).figure
    assert len(figure.axes) == 12 and "12 of 20 tracks shown" in figure.get_suptitle()
    assert assert_legends_cover_nothing(figure) == 1


def test_a_phase_diagram_marks_unsettled_points_and_names_its_phases():
    dataset = diagram()
    ax = epfb.plot(dataset.assign(stationary=(dataset.alpha != 0.4) | (dataset.beta > 0.3)))
    assert ax.lines[-1].get_xydata().tolist() == [[0.4, 0.1], [0.4, 0.25]]
    assert legend(ax) == ["phase boundaries of hard rods", "not stationary"]
    to_data = ax.transAxes + ax.transData.inverted()
    phases = {
        " ".join(text.get_text().split()): epfb.theory.hard_rod_phase(
            *to_data.transform(text.get_position()), 4
        )
        for text in ax.texts
    }
    assert phases == {"low density": "LD", "high density": "HD", "maximal current": "MC"}
    assert not epfb.plot(diagram(v=1)).texts


def test_titles_say_what_the_lattice_is():
    ring = epfb.simulate_ring(particles=[1, 2], length=8, **STEADY)
    assert epfb.plot(ring).get_title().startswith("ring, ")
    titles = {model: epfb.plot(film(model)).get_title() for model in ("fixed", "epfb", "deep")}
    assert titles["fixed"].startswith("Rods on the fixed lattice")
    assert titles["epfb"].startswith("Monomers on the lattice with fluctuating boundaries")
    assert "growing lattice" in titles["deep"] and "N = 15 at the start" in titles["deep"]
