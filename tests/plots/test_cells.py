"""The figures of a codon table, of a comparison and of a cell."""

import numpy as np
import pytest
import xarray as xr
from matplotlib import pyplot

import epfb_gpu as epfb

from ..cells.genomes import SENSE
from .test_plots import STEADY, legend

pytestmark = pytest.mark.filterwarnings("ignore::epfb_gpu.StationarityWarning")

GENE = np.array([1, 0.5, 2, 1, 0.3, 1])
TRACKS = {"wild": GENE} | {f"site {n + 1}": GENE * (1 + (np.arange(6) == n)) for n in (0, 1, 4)}


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def codon_table():
    """AAA never occurs, and AAC is at the limit."""
    rates = np.r_[np.nan, 1000, np.random.default_rng(1).lognormal(0, 0.5, 59)]
    errors = np.where(rates < 1000, rates / 10, np.nan)
    variables = {"codon_rate": ("codon", rates), "codon_rate_sem": ("codon", errors)}
    return xr.Dataset(variables | {"converged": True}, {"codon": SENSE, "k": 10, "v": 0.0})


def changes(name="current"):
    return epfb.compare(epfb.simulate_tracks(TRACKS, paired=True, **STEADY), name, track="wild")


@pytest.mark.parametrize("width", [None, 3.4])
def test_each_codon_has_its_rate_and_error_under_its_amino_acid(width):
    ax, order = epfb.plot(fit := codon_table(), width=width), -1 if width else 1
    (names,) = ax.child_axes
    codons, acids = ((each.xaxis, each.yaxis)[::order][0] for each in (ax, names))
    labels = np.array([each.get_text() for each in codons.get_ticklabels()])
    line, _, (bars,) = ax.containers[0]
    places, rates = line.get_data()[::order]
    own = fit.sel(codon=labels[places.astype(int)])
    np.testing.assert_array_equal(rates, own.codon_rate)
    np.testing.assert_allclose(
        [np.ptp(x, axis=0).max() for x in bars.get_segments()], 2 * own.codon_rate_sem
    )
    assert len(places) == 59 and legend(ax) == ["at the limit"]
    middles = {each.get_text(): each.get_position()[::order][0] for each in acids.get_ticklabels()}
    assert len(middles) == 20 and labels[int(middles["Trp"])] == "TGG"


def test_the_effects_of_single_changes_stand_at_their_positions():
    ax = epfb.plot(found := changes())
    places, percent = ax.containers[0][0].get_xydata()[1:].T
    assert (
        places.tolist() == [1, 2, 5] and "change in the current J from wild (%)" in ax.get_ylabel()
    )
    np.testing.assert_allclose(percent, 100 * (found.ratio.values.ravel()[1:] - 1))


def test_changed_profiles_are_drawn_without_the_reference():
    ax = epfb.plot(found := changes("density_profile"))
    assert legend(ax) == [*TRACKS][1:]
    np.testing.assert_allclose(ax.lines[2].get_ydata(), 100 * (found.ratio.values.ravel()[-6:] - 1))


def test_other_comparisons_are_ratios():
    run = epfb.simulate(length=6, v=[0, 1, 2], paired=True, **STEADY)
    ax = epfb.plot(found := epfb.compare(run, v=0))
    np.testing.assert_array_equal(ax.containers[0][0].get_ydata(), found.ratio.squeeze())
    assert ax.get_ylabel() == "current J over that of v = 0" and not ax.get_legend()


def test_a_cell_shows_its_production():
    rates = TRACKS | {"short": GENE[:3]}
    cell = epfb.simulate_cell(rates, copies=100, affinity=1e-4, ribosomes=3000, k=1, **STEADY)
    heights = epfb.plot(cell).containers[0][0].get_ydata()
    np.testing.assert_array_equal(heights, cell.production.squeeze())
