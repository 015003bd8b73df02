"""Paired runs, cells and fits by codon on both GPU backends, against their twins on the CPU."""

from unittest import mock

import numpy as np
import pytest

import epfb_gpu as epfb

from .tools import assert_twins, run

TRACKS = {"a": [1, 2, 0.5, 1], "b": [1, 2, 0.55, 1], "c": [1, 1, 3]}
SHORT = {"rates": TRACKS, "k": 2, "replicas": 8, "events": 200, "burn_in": 100}


@pytest.mark.parametrize("method", ["wavefront", "bkl"])
def test_paired_twins(gpu, backend, method):
    given = SHORT | {"alpha": 0.4, "paired": True, "method": method}
    found, twin = (gpu.call(run, "simulate_tracks", **given, backend=x) for x in (backend, "cpu"))
    assert_twins(found, twin)
    ours, theirs = (epfb.compare(each, track="a").difference_sem for each in (found, twin))
    np.testing.assert_allclose(ours, theirs, 0.01)


def test_twins_of_a_cell(gpu, backend):
    given = SHORT | {"copies": 500, "affinity": 1e-4, "ribosomes": 3000}
    found, twin = (gpu.call(run, "simulate_cell", **given, backend=x) for x in (backend, "cpu"))
    for name in "free_ribosomes", "production", "density_profile":
        np.testing.assert_allclose(found[name], twin[name], 1e-4, err_msg=name)
        np.testing.assert_allclose(found[f"{name}_sem"], twin[f"{name}_sem"], 0.02, err_msg=name)


def _in_short_trials(**arguments):
    """Trials of the usual length would take the virtual GPU minutes."""
    with (
        mock.patch.multiple("epfb_gpu.fitting.codons", _RODS=160, _RODS_IN_ALL=0),
        pytest.warns(UserWarning, match="59 codons at no measured site"),
    ):
        return epfb.fit_codons(k=2, density=0.1, precision=1, replicas=4, seed=1, **arguments)


def test_twins_of_a_fit_by_codon(gpu, backend):
    given = {"observed": {"a": [9, 30, 11, 28]}, "sequences": {"a": "ATGAAAATGAAA"}}
    found, twin = (gpu.call(_in_short_trials, **given, backend=x) for x in (backend, "cpu"))
    assert found.converged and backend in found.attrs["backend"]
    for name in twin:
        tolerance = 0.02 if name.endswith(("_sem", "misfit")) else 1e-4
        np.testing.assert_allclose(found[name], twin[name], tolerance, err_msg=name)
