import warnings

import pytest

import epfb_gpu as epfb


@pytest.fixture(autouse=True)
def short_runs_may_drift():
    with warnings.catch_warnings(action="ignore", category=epfb.StationarityWarning):
        yield


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "checkpoint"
