"""Figures of analyses and of one replica's rods, and every kind of figure in a journal's column."""

import functools
from itertools import combinations

import numpy as np
import pytest
from matplotlib import pyplot, rcParams

import epfb_gpu as epfb
from epfb_gpu.plots import style

from .test_cells import changes, codon_table
from .test_layout import close_figures, diagram, film  # noqa: F401
from .test_plots import RUN, STEADY, legend, tracks

pytestmark = pytest.mark.filterwarnings(
    "error::UserWarning", "ignore::epfb_gpu.StationarityWarning"
)


@functools.cache
def course():
    call = {"length": 12, "k": [1, 2], "times": range(200), "start": "steady", "replicas": 30}
    return epfb.evolve(**RUN | call, configurations=True)


def coexistence(**recorded):
    call = {"k": 3, "alpha": 0.1, "beta": 0.1, "length": 90, "times": range(0, 30_000, 20)}
    return epfb.evolve(**call, start="steady", **RUN, **recorded)


def gene(**recorded):
    return epfb.evolve_tracks(np.ones(60), k=10, times=range(0, 900, 5), **RUN, **recorded)


def ring(**changes):
    return epfb.simulate_ring(**{"length": 40, "density": 0.5} | STEADY | changes)


def test_a_histogram_and_an_autocorrelation_are_the_datasets():
    found = epfb.histogram(course(), "gaps")
    ax = epfb.plot(found)
    for k, stairs in zip([1, 2], ax.patches, strict=True):
        np.testing.assert_array_equal(
            stairs.get_data().values, found.probability.sel(k=k).squeeze()
        )
    assert (ax.get_xlabel(), legend(ax)) == ("empty sites between neighbours", ["k = 1", "k = 2"])
    found = epfb.autocorrelation(course(), "particles")
    ax = epfb.plot(found)
    np.testing.assert_array_equal(ax.lines[1].get_ydata(), found.autocorrelation.sel(k=2).squeeze())
    assert 20 < ax.get_xlim()[1] < 150


@pytest.mark.parametrize("recorded", [["positions"], ["configurations"], ["positions", "profile"]])
def test_the_default_picture_shows_the_wall(recorded):
    figure = epfb.plot(coexistence(**dict.fromkeys(recorded, True))).figure
    (ax,) = (each for each in figure.axes if each.images)
    covered = np.asarray(ax.images[0].get_array())
    assert ax.get_xlim() == (0.5, 90.5) and len(covered) <= 400
    middle = covered[:, 30:60].mean(axis=1)  # which lies now in one phase, and now in the other
    assert (middle < 0.4).mean() > 0.1 and (middle > 0.8).mean() > 0.1
    assert len(figure.axes) == (4 if "profile" in recorded else 2)


def test_an_autocorrelation_that_swings_is_shown_while_it_does():
    ring = {"length": 20, "particles": 1, "times": range(200), "weights": np.arange(20) < 10}
    run = epfb.evolve_ring(**ring, **RUN | {"replicas": 300})
    assert epfb.plot(epfb.autocorrelation(run, "signal")).get_xlim()[1] > 50


def test_a_ring_is_drawn_at_the_density_that_it_has():
    ax = epfb.plot(ring(length=10, density=[0.14, 0.26]))
    assert ax.containers[0][0].get_xdata().tolist() == [0.1, 0.3]


def test_positions_are_drawn_even_without_their_replica():
    run = epfb.evolve(length=10, k=2, times=[0, 5], positions=True, profile=True, **RUN)
    for part in run.sel(replica=3), run.drop_dims("replica"):
        assert "substrate" in epfb.plot(part).figure.axes[1].get_xlabel()


def test_a_gene_is_drawn_in_its_own_frame():
    run = gene(positions=True)
    assert run.positions.max() > 400
    expected = epfb.plot(gene(configurations=True)).images[0].get_array()
    for draw in epfb.plot, epfb.plot_kymograph:
        ax = draw(run)
        np.testing.assert_array_equal(ax.images[0].get_array(), expected)
        assert ax.get_xlim() == (0.5, 60.5)
    assert epfb.plot_kymograph(run, frame="substrate").get_xlim()[1] > 400
    assert epfb.plot_kymograph(coexistence(positions=True)).get_xlim()[1] > 1000
    with pytest.raises(ValueError, match="needs the ends of replica 0"):
        epfb.plot_kymograph(run.sel(replica=1), frame="lattice")


def test_any_replica_is_drawn_and_a_rod_goes_round_a_ring():
    run = epfb.evolve_ring(length=7, k=3, particles=1, times=range(30), configurations=True, **RUN)
    ax = epfb.plot(run.sel(replica=2))
    for row, x in zip(
        ax.images[0].get_array(), run.configurations.squeeze()[2].values, strict=True
    ):
        assert {*np.flatnonzero(row)} == {(x - 1 + part) % 7 for part in range(3)}
    assert "replica 2" in ax.get_title()
    with pytest.raises(ValueError, match="lie on a substrate"):
        epfb.plot_kymograph(run, frame="substrate")


@pytest.mark.slow
def test_mcak_says_where_it_is_far_off():
    """On a long half-filled ring it gives 0.0861 for a true 0.137 at v = 3."""
    (entry,) = legend(epfb.plot(ring(v=[0, 3], length=100, events=1e5)))
    assert entry in ("MCAK,\nup to 36% off here", "MCAK,\nup to 37% off here")
    assert legend(epfb.plot(ring(v=[0, 0.5, 1], length=100, events=1e5))) == ["MCAK"]
    assert not epfb.plot(ring(v=[0, 1], length=None, rates=[1, 2, 3, 4])).get_legend()


def test_numbers_for_names_make_no_scale():
    names = [10, 3, 500, 7, 8, 99, 1000, 2]
    ax = epfb.plot(tracks(names))
    assert [each.get_text() for each in ax.get_xticklabels()] == [*map(str, names)]
    assert ax.get_xlabel() == "track (names, not a scale)" and len(ax.patches) == 4
    ax = epfb.plot(tracks(range(100, 500, 10), events=20, burn_in=20))
    named = {int(each.get_text()) for each in ax.get_xticklabels()}
    assert named == {90 + 10 * int(place) for place in ax.get_xticks()}


@pytest.mark.parametrize(
    ("draw", "make"),
    [
        (epfb.plot, film),
        (epfb.plot_kymograph, film),
        (epfb.plot_phase_diagram, diagram),
        (epfb.plot_observable, diagram),
        (epfb.plot_profile, lambda: tracks("ab", v=[0, 1])),
    ],
)
def test_titles_and_legends_can_be_set_or_left_out(draw, make):
    dataset = make()
    labels = [f"${n}_a$" for n, _ in enumerate(legend(draw(dataset)))]
    ax = draw(dataset, title="Cost in $ and $", legend=labels)
    assert (ax.get_title() or ax.figure.get_suptitle()) == r"Cost in \$ and \$"
    assert legend(ax) == [each.replace("$", r"\$") for each in labels]
    ax = draw(dataset, title="", legend=False)
    assert not any(each.get_legend() or each.get_title() for each in ax.figure.axes)
    assert not ax.figure.get_suptitle()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"width": 1}, "width must be a number from 2.5"),
        ({"width": 3.4, "ax": style.blank().add_subplot()}, "size your own figure"),
        ({"title": False}, "title must be text"),
        ({"legend": "a"}, "list of labels"),
        ({"legend": ["a"]}, "entries, which are: left end; right end"),
    ],
)
def test_mistakes_are_named(given, message):
    with pytest.raises((TypeError, ValueError), match=message):
        epfb.plot(film(), **given)


FIGURES = {
    "crawl": film,
    "wall": lambda: coexistence(positions=True, profile=True),
    "gene": lambda: gene(positions=True),
    "histogram": lambda: epfb.histogram(course(), "particles"),
    "wide histogram": lambda: epfb.histogram(coexistence(), "exits"),
    "autocorrelation": lambda: epfb.autocorrelation(course(), "particles"),
    "diffusion": lambda: epfb.diffusion(course(), "exits"),
    "ring": lambda: ring(v=[0, 3], density=[0.2, 0.4, 0.5]),
    "ring profile": lambda: ring(length=None, rates=[1, 0.2, 1, 1]),
    "phase diagram": diagram,
    "twelve curves": lambda: epfb.exact(k=[1, 2, 3, 4], theta=[0, 1], v=[0, 1], length=range(4, 9)),
    "long names": lambda: tracks(f"a long name for gene {n}" for n in range(25)),
    "panels": lambda: tracks("abc", model=["epfb", "fixed"]),
    "fit": lambda: epfb.fit_rates({"a": [4, 9, 5], "b": [3, 3]}, k=1, density=0.1, **RUN),
    "codons": codon_table,
    "changes": changes,
    "changed profile": lambda: changes("density_profile"),
}


def lettering(figure):
    """The boxes of all titles, labels and legends."""
    boxes = [each.get_window_extent() for each in figure.texts if each.get_text()]
    for ax in figure.axes:
        texts = [ax.title, ax._left_title, ax._right_title, ax.xaxis.label, ax.yaxis.label]
        for axis in ax.xaxis, ax.yaxis:
            texts += [x for tick in axis._update_ticks() for x in (tick.label1, tick.label2)]
        boxes += [x.get_window_extent() for x in texts if x.get_visible() and x.get_text()]
        boxes += [ax.get_legend().get_window_extent()] if ax.get_legend() else []
    return [each.padded(-0.5) for each in boxes]


@pytest.mark.slow
@pytest.mark.parametrize("kind", FIGURES)
def test_nothing_overlaps_or_is_cut_off(kind):
    dataset, size = FIGURES[kind](), rcParams["font.size"]
    figures = [epfb.plot(dataset, width=width).figure for width in (None, 3.4)]
    if kind not in ("wall", "fit", "codons"):  # which need more height
        figures.append(epfb.plot(dataset, ax=style.blank((3.4, 3.4)).add_subplot()).figure)
    for figure in figures:
        figure.draw_without_rendering()
        boxes = lettering(figure)
        assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
        assert not any(box.overlaps(ax.bbox) for box in boxes for ax in figure.axes)
        assert all(figure.bbox.count_contains(box.corners()) == 4 for box in boxes)
        assert figure.axes[0].bbox.height > 0.7 * figure.dpi
    assert figures[1].get_figwidth() == 3.4 and rcParams["font.size"] == size
    pyplot.close("all")
