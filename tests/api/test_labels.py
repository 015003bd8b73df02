"""Labelled arrays where a mapping is taken, and one track of a dataset."""

import matplotlib.figure
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import epfb_gpu as epfb

RATES, ALPHA = {"a": [5, 8, 4], "b": [5, 10]}, {"b": 0.5, "a": 0.1}
QUICK = {"replicas": 4, "seed": 1, "backend": "cpu"}
LABELLED = [
    pd.Series(ALPHA),
    pd.Series(ALPHA | {"unused": np.nan}),
    xr.DataArray([0.5, 0.1], {"track": ["b", "a"]}),
    xr.DataArray([0.5, 0.1], {"gene": ["b", "a"]}),
    xr.DataArray([[0.5, 0.1]], {"k": [1], "track": ["b", "a"]}),
]


def exact(rates=RATES, **arguments):
    return epfb.exact(rates=rates, **arguments)


@pytest.mark.parametrize("alpha", LABELLED)
def test_labels_that_name_the_tracks_act_as_a_dict(alpha):
    xr.testing.assert_identical(exact(alpha=alpha), exact(alpha=ALPHA))
    found, expected = (
        epfb.evolve_tracks(RATES, times=[0, 1], start="steady", start_alpha=a, alpha=a, **QUICK)
        for a in (alpha, ALPHA)
    )
    xr.testing.assert_identical(found, expected)


def test_numbers_are_labels_only_if_they_name_every_track():
    rates = {7: [5, 8], 9: [4]}
    assert exact(rates, alpha=pd.Series({9: 0.5, 7: 0.1})).alpha.values.tolist() == [0.1, 0.5]
    assert "alpha" in exact(rates, alpha=pd.Series({8: 0.5, 7: 0.1})).dims
    assert "alpha" in exact({0: [5], 1: [4]}, alpha=pd.Series([0.5, 0.1])).dims


def test_other_labels_make_a_sweep_with_a_warning():
    with pytest.warns(UserWarning, match=r"none of its labels \('A', 'B'\) names a track \('a'"):
        assert exact(alpha=pd.Series({"A": 0.5, "B": 0.1})).sizes["alpha"] == 2


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"alpha": pd.Series({"a": 0.5, "B": 0.1})}, r"\['b'\]; its names 'B' are those of no"),
        ({"alpha": xr.DataArray([0.5], {"track": ["x"]})}, "no value for 2 track"),
        ({"alpha": pd.Series([0.1, 0.2, 0.3], list("aab"))}, "repeats the label 'a'"),
        ({"beta": pd.Series(ALPHA)}, "beta must be a value or a sequence"),
    ],
)
def test_refusals(arguments, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        exact(**arguments)


def test_long_names_are_shown_whole():
    name = "lcl|NC_000913.3_cds_NP_414542.1_{}|and|some|more|fields".format
    with pytest.raises(ValueError) as caught:
        exact({name(1): [1]}, alpha={name(2): 1})
    assert name(1) in str(caught.value) and name(2) in str(caught.value)


def test_labelled_rates():
    whole = exact()
    for rates in (pd.Series(RATES), whole.rates):
        xr.testing.assert_identical(exact(rates), whole)
    square = xr.DataArray([[5, 5], [8, 10]], {"site": [1, 2], "track": ["a", "b"]})
    xr.testing.assert_identical(exact(square), exact({"a": [5, 8], "b": [5, 10]}))
    xr.testing.assert_identical(exact(pd.Series({"M1": 5, "A2": 8})), exact([5, 8]))


@pytest.mark.parametrize("levels", [["gene"], ["gene", "position"]])
def test_one_series_of_several_genes_gets_a_warning_whose_advice_works(levels):
    table = pd.DataFrame({"gene": [*"aaabb"], "position": [1, 2, 3, 1, 2], "r": [5, 8, 4, 5, 10]})
    rates = table.set_index(levels).r
    with pytest.warns(UserWarning, match="one track, although its labels are 'a', 'b'"):
        exact(rates)
    xr.testing.assert_identical(exact(dict(list(rates.groupby(level=0, sort=False)))), exact())


@pytest.mark.parametrize("name", RATES)
def test_a_selected_track_is_that_track_alone(name):
    whole, alone = exact(v=[0, 1]), exact({name: RATES[name]}, v=[0, 1])
    one = epfb.select_track(whole, name)
    assert "track" not in one.dims and one.density_profile.dims == ("k", "v", "alpha", "position")
    assert one.rates.sel(position=2) == RATES[name][1]
    for variable in ("density_profile", "coverage_profile", "current"):
        np.testing.assert_array_equal(one[variable].squeeze(), alone[variable].squeeze())
    for part in (whole.sel(track=name), whole.sel(track=[name]), one):
        xr.testing.assert_identical(epfb.select_track(part, name), one)


def test_a_selected_track_is_saved_and_drawn(tmp_path):
    def drawn(plot, dataset):
        return plot(dataset, ax=matplotlib.figure.Figure().add_subplot())

    course = epfb.evolve_tracks(RATES, times=[0, 1, 2], profile=True, positions=True, **QUICK)
    for whole in (exact(), course):
        epfb.save(one := epfb.select_track(whole, "b"), tmp_path / "one.nc")
        xr.testing.assert_equal(epfb.load(tmp_path / "one.nc"), one)
        line = drawn(epfb.plot_profile, one).lines[-1]
        np.testing.assert_array_equal(line.get_ydata(), one.density_profile.values.ravel()[-2:])
    assert drawn(epfb.plot, one).collections[0].get_array().shape == (3, 2)
    assert "track b" in drawn(epfb.plot_kymograph, one).get_title()
    assert (
        "track b"
        in drawn(epfb.plot_observable, epfb.select_track(exact(v=[0, 1]), "b")).get_title()
    )


def test_what_cannot_be_selected():
    with pytest.raises(ValueError, match="no track 'A'; did you mean 'a'"):
        epfb.select_track(exact(), "A")
    with pytest.raises(ValueError, match="has no tracks"):
        epfb.select_track(epfb.exact(length=2), "a")
    with pytest.raises(TypeError, match="one track"):
        epfb.select_track(exact(), ["a"])
