"""Fits on both GPU backends, against their twins on the CPU."""

from unittest import mock

import numpy as np
import pytest

from .tools import run


def _in_short_trials(function, **arguments):
    """Trials of the usual length would take the virtual GPU minutes."""
    with (
        mock.patch("epfb_gpu.fitting.rates._SHORT_CYCLES", 40),
        mock.patch("epfb_gpu.fitting.alpha._SHORT_CYCLES", 40),
        mock.patch.multiple("epfb_gpu.fitting.rate_errors", _CYCLES=40, _COPIES=2),
    ):
        return run(function, k=2, precision=1, replicas=4, **arguments)


@pytest.mark.parametrize(
    ("function", "arguments"),
    [
        ("fit_rates", {"observed": {"a": [0.1, 0.05, 0.2, 0.1], "b": [0.1, 0.1, 0.15]}, "v": 1}),
        ("fit_alpha", {"rates": {"a": [1, 2, 0.5, 1], "b": [1, 1, 3]}, "density": 0.1}),
    ],
)
def test_twins(gpu, backend, function, arguments):
    found, twin = (
        gpu.call(_in_short_trials, function, **arguments, backend=each) for each in (backend, "cpu")
    )
    assert found.converged.all()
    for name in twin:
        tolerance = 0.02 if name.endswith(("_sem", "misfit")) else 1e-4
        np.testing.assert_allclose(found[name], twin[name], tolerance, err_msg=name)
