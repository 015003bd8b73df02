"""The recipes of ``docs/architecture.md`` work, on a copy of the source."""

import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest

import epfb_gpu as epfb

from ..faults.planting import ROOT, planted
from ..running.support import assert_same
from ..scores import against, agree

pytestmark = pytest.mark.slow

SYSTEM = {"k": 2, "v": 1, "length": 9}
RUN = SYSTEM | {"events": 2e4, "seed": 1, "backend": "cpu"}


def _apply(diff, folder):
    for name, body in re.findall(r"^--- (.*)\n((?:[ +].*\n)*)", diff, re.MULTILINE):
        path, lines = folder / name, body.splitlines(keepends=True)
        old = "".join(line[1:] for line in lines if line[0] == " ").strip()
        new = "".join(line[1:] for line in lines)
        path.write_text(planted(path.read_text("utf-8"), old, new.strip()) if old else new, "utf-8")


@pytest.fixture(scope="module")
def changed(tmp_path_factory):
    """Runs a function of this file in a process that has the changed package."""
    folder, ignore = tmp_path_factory.mktemp("recipes"), shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "epfb_gpu", folder / "epfb_gpu", ignore=ignore)
    page = (ROOT / "docs/architecture.md").read_text("utf-8")
    for diff in re.findall(r"^```diff\n(.*?)^```", page, re.MULTILINE | re.DOTALL):
        _apply(diff, folder)

    def run(function):
        code = f"from {__name__} import {function.__name__} as trial; trial()"
        environment = os.environ | {"PYTHONPATH": str(ROOT)}  # which comes after the folder
        subprocess.run([sys.executable, "-c", code], cwd=folder, env=environment, check=True)
        return folder

    return run


def _try_the_parameter():
    from epfb_gpu import cli

    swept = epfb.simulate(**RUN, defect=[1, 0.25])
    rates = np.ones(8)
    rates[3] = 0.25
    exact = epfb.exact(k=2, v=1, rates=rates)
    assert epfb.exact(**SYSTEM, defect=0.25).current.item() == pytest.approx(exact.current.item())
    found = against(swept.sel(defect=0.25), epfb.exact(**SYSTEM, defect=0.25).squeeze())
    assert agree(found, 64)
    assert "middle bond" in epfb.plot_observable(swept, x="defect").get_xlabel()

    command = "run --k 2 --v 1 --length 9 --events 1e4 --defect 0.25,0.5 -o a.nc"
    assert not cli.main(command.split())
    both = epfb.combine([swept, epfb.load("a.nc")])
    assert both.replicas.sel(defect=[0.25, 0.5, 1]).values.ravel().tolist() == [128, 64, 64]
    epfb.save(usual := epfb.simulate(**RUN, checkpoint="usual"), "usual.nc")
    assert (usual.current == swept.current.sel(defect=1)).all()
    with pytest.raises(ValueError, match=r"defect is 1 in dataset 1 and 0\.5 in dataset 2"):
        epfb.combine([usual, epfb.simulate(**RUN, defect=0.5)])
    with pytest.raises(ValueError, match="defect"):
        epfb.simulate(**RUN, defect=0.5, checkpoint="usual")
    with pytest.raises(ValueError, match=r"'bkl' cannot run this: it has no rule for defect=0\.5"):
        epfb.simulate(**RUN, defect=0.5, method="bkl")
    with pytest.raises(ValueError, match="defect must be"):
        epfb.simulate(**RUN, defect=2)


@pytest.mark.validate
def test_a_new_parameter(changed):
    folder = changed(_try_the_parameter)
    assert_same(epfb.load(folder / "usual.nc"), epfb.simulate(**RUN))
    assert_same(epfb.simulate(**RUN, checkpoint=folder / "usual"), epfb.simulate(**RUN))


def _try_the_measurement():
    found = epfb.exact(**SYSTEM | {"v": 0}, flux=True)
    np.testing.assert_allclose(found.flux_profile, found.current.item())
    assert found.flux_profile.units == "1/time" and "flux_profile" not in epfb.exact(**SYSTEM)


def test_a_new_measurement(changed):
    changed(_try_the_measurement)
