"""The figures of fits."""

import numpy as np
import pytest

import epfb_gpu as epfb
from epfb_gpu.plots import style

pytestmark = pytest.mark.filterwarnings("ignore:some rates could not", "ignore:not converged")
COUNTS = [np.nan, 30, 0, 50, 40, 20]


def drawn(dataset):
    figure = style.blank()
    epfb.plot(dataset, ax=figure.add_subplot())
    figure.draw_without_rendering()
    assert all(figure.bbox_inches.contains(*corner) for corner in figure.get_tightbbox().corners())
    return figure.axes


def fit(observed):
    return epfb.fit_rates(observed, k=2, density=0.1, counts=True, seed=1, backend="cpu")


def test_one_gene():
    found = fit({"$a^$": COUNTS})
    for dataset in found, epfb.select_track(found, "$a^$"):
        profile, rates = drawn(dataset)
        lines = {line.get_label(): line for line in (*profile.lines, *rates.lines)}
        np.testing.assert_array_equal(lines["observed"].get_ydata(), found.observed)
        np.testing.assert_array_equal(lines["fitted"].get_ydata(), found.density_profile)
        assert lines["at the limit"].get_xdata().tolist() == [3]
        assert lines["not measured"].get_xdata().tolist() == [1]
        points, _, (bars,) = rates.containers[0]
        known = found.rates_sem.notnull()
        np.testing.assert_array_equal(points.get_ydata(), found.rates[known])
        lengths = [top - bottom for (_, bottom), (_, top) in bars.get_segments()]
        np.testing.assert_allclose(lengths, 2 * found.rates_sem[known])
        assert rates.get_ylim()[1] < found.rates[2]


def test_a_few_of_many_genes_with_a_failure_named():
    crowded = [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 9, 9, 0]
    axes = drawn(fit({"none": [0, 0], "a": COUNTS, "b": COUNTS, "c": COUNTS, "full": crowded}))
    titles = [ax.get_title("left") for ax in axes[::2]]
    assert [title.partition(":")[0] for title in titles] == ["a", "b", "c", "full"]
    assert ["NOT CONVERGED" in title for title in titles] == [False, False, False, True]
    assert axes[1].get_title("right") == "4 of 5 tracks"


def test_nothing_fitted():
    with pytest.raises(ValueError, match="no fitted track"):
        drawn(fit([0, 0]))


def test_alpha():
    rates = {"a": [1, 2, 1], "b": [1, 1, 1, 1]}
    found = epfb.fit_alpha(rates, k=2, density={"a": 0.1, "b": 0.5}, precision=0.1, backend="cpu")
    (ax,) = drawn(found)
    assert ax.containers[0][0].get_ydata().tolist() == [found.alpha[0]]
    assert "not converged: 1 of 2" in ax.get_title()
