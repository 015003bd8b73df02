"""What the fits refuse, and what they warn of before they begin."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import epfb_gpu as epfb

from .support import RUN, warned

GOOD = {"fine": [0.01] * 20}


@pytest.mark.parametrize(
    ("values", "arguments", "cause"),
    [
        ([0.1, -1], {}, "track 'odd' must not be negative, but position 2 has -1"),
        ([5, -1], {"density": 0.1}, "track 'odd' must not be negative"),
        ([0.1, np.inf], {"density": 0.1}, "track 'odd' must be finite"),
        ([0.1, 1.5], {}, "track 'odd' must be probabilities, but position 2 has 1.5.*density="),
        ([0.6] * 10, {}, "track 'odd' have a density of 0.6, above 1/k = 0.5"),
        ([1, 2], {"density": {"fine": 0.1, "odd": 0.51}}, "density of track 'odd' must be.*1/k"),
        ([1, 2], {"density": {"fine": 0.1, "odd": -1}}, "density of track 'odd' must be"),
        ([1, 2], {"density": np.nan}, "density of track 'fine' must be"),
        ([1, 2], {"density": {"fine": 0.1}}, r"density has no value for 1 track: \['odd'\]"),
        ([1, 2], {"counts": True}, "counts of track 'fine' need density="),
        ([], {}, "observed values of track 'odd' must be a flat sequence"),
        ([0.1], {"alpha": {"fine": 1, "odd": 0}}, "alpha must be positive.*track 'odd'"),
        ([0.1], {"k": [2, 3]}, "in a fit, k must be one number"),
        ([0.1], {"alpha": [1, 2]}, "alpha must be one number, or a mapping by track"),
        ([0.1], {"masked": (1, -1)}, "masked must be a whole number"),
        ([0.1], {"replicas": 1}, "replicas must be a whole number from 4"),
        ([0.1], {"precision": 0}, "precision must be a number from"),
    ],
)
def test_wrong_values(values, arguments, cause, tmp_path):
    with pytest.raises(ValueError, match=cause):
        epfb.fit_rates(GOOD | {"odd": values}, **{"k": 2, "checkpoint": tmp_path} | arguments)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("observed", "arguments", "cause"),
    [
        ("counts.txt", {}, "read_profiles reads files"),
        (GOOD, {"masked": 4}, "masked must be two numbers"),
        (GOOD, {"counts": 1}, "counts must be True or False"),
        (GOOD, {"density": [0.1, 0.2]}, "density of track 'fine' must be one number"),
    ],
)
def test_wrong_types(observed, arguments, cause):
    with pytest.raises(TypeError, match=cause):
        epfb.fit_rates(observed, k=2, **arguments)


def test_fit_alpha_refuses_a_density_above_one_over_k():
    with pytest.raises(ValueError, match=r"density of track 'fine' must be.*1/k = 0.1 "):
        epfb.fit_alpha(GOOD, density=0.11, k=10)


def test_labelled_and_masked_arrays_and_the_input_is_untouched():
    plain = {"a": np.array([3, np.nan, 5, 4]), "b": np.array([2.0, 6, 1])}
    call = {"k": 2, "counts": True, "masked": (1, 0)}
    expected, _ = warned(epfb.fit_rates, plain, density={"a": 0.1, "b": 0.2}, **call)
    assert plain["b"].tolist() == [2, 6, 1]
    other = pd.Series({"a": np.ma.masked_equal([3, 0, 5, 4], 0), "b": [2, 6, 1]})
    found, _ = warned(epfb.fit_rates, other, density=pd.Series({"b": 0.2, "a": 0.1}), **call)
    xr.testing.assert_equal(found, expected)


def _ends(depth, **arguments):
    counts = {n: np.random.default_rng(n).poisson(depth, 30) for n in range(20)}
    for each in counts.values():
        each[0] = each[-4:] = 0
    _, found = warned(epfb.fit_rates, counts, k=3, density=0.02, counts=True, **arguments)
    return [each for each in found if "zeros at an end" in each]


@pytest.mark.slow
def test_zeros_at_the_ends_of_deep_genes_suggest_a_mask():
    (warning,) = _ends(20)
    assert "masked=(1, 4) (--masked 1,4)" in warning
    assert "masked=(2, 4)" in _ends(20, masked=(2, 1))[0]
    assert not _ends(20, masked=(1, 4)) and not _ends(0.1)


@pytest.mark.parametrize(("values", "said"), [([30, 50, 40], True), ([30, 50.5, 40], False)])
def test_whole_numbers_that_are_not_called_counts(values, said, capsys):
    epfb.fit_rates(values, k=3, density=0.1, **RUN)
    assert ("look like read counts" in capsys.readouterr().err) == said
