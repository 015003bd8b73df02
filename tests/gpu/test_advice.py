"""What users are told to install or to remove. ``.ci/cuda12`` follows such advice for real."""

import re
import tempfile
import tomllib
from importlib import metadata
from pathlib import Path
from unittest import mock

import pytest
from packaging.requirements import Requirement

from epfb_gpu.backends import discovery, registry

from .tools import settings

ROOT = Path(__file__).parents[2]
OF_13 = {"cupy-cuda13x", "nvidia-cuda-nvrtc", "nvidia-nvvm", "nvidia-nvjitlink"}
OF_12 = {"cupy-cuda12x", "nvidia-cuda-nvrtc-cu12", "nvidia-nvjitlink-cu12"}


def _advice(installed, **machine):
    """What `epfb info` says where only these packages are installed, and no library works."""
    with tempfile.TemporaryDirectory() as folder:
        for name in installed:
            (record := Path(folder, f"{name.replace('-', '_')}-1.dist-info")).mkdir()
            (record / "METADATA").write_text(f"Name: {name}\nVersion: 1\n")

        def only_there(usual=metadata.distributions, **which):
            return usual(path=[folder], **which)

        with (
            settings(**machine),
            mock.patch.object(metadata, "distributions", only_there),
            mock.patch.object(discovery, "_try_card", lambda *_: "it fails"),
        ):
            return registry.survey()[0][2]


@pytest.mark.parametrize(
    ("machine", "installed", "removed", "extra"),
    [
        ({"capability": "7.5"}, set(), set(), "cuda13"),
        ({"capability": "9.0,7.0"}, set(), set(), "cuda12"),
        ({"version": 12000}, OF_12, set(), "cuda12"),
        ({"version": 13000}, OF_13, set(), "cuda13"),
        ({"capability": "7.0"}, OF_13, OF_13, "cuda12"),
        ({"version": 12080}, OF_13, OF_13, "cuda12"),
        ({"capability": "7.0"}, OF_13 | OF_12, OF_13 | {"cupy-cuda12x"}, "cuda12"),
        ({"capability": "7.0"}, OF_12 | {"nvidia-nvvm"}, {"nvidia-nvvm"}, "cuda12"),
        ({}, OF_12, {"cupy-cuda12x"}, "cuda13"),
        ({}, OF_13 | OF_12, {"cupy-cuda12x", "cupy-cuda13x"}, "cuda13"),
        ({}, {"cupy-cuda11x"}, {"cupy-cuda11x"}, "cuda13"),
    ],
)
def test_the_remedy_removes_what_is_in_the_way(virtual, machine, installed, removed, extra):
    advice = virtual.call(_advice, installed, **machine)
    assert advice.endswith(f'pip install ".[{extra}]" in a clone of epfb-gpu')
    named = re.search("pip uninstall -y (.*) and then", advice)
    assert set(named[1].split() if named else ()) == removed


@pytest.mark.parametrize(
    ("machine", "remedy"),
    [
        ({"version": 11080}, "supports only CUDA 11.8, .* update the driver"),
        ({"version": 11040, "capability": "3.7"}, "capability 3.7, .* use backend='cpu'"),
    ],
)
def test_no_package_is_advised_where_none_can_help(virtual, machine, remedy):
    advice = virtual.call(_advice, OF_13, **machine)
    assert re.search(remedy, advice)
    assert "pip" not in advice


@pytest.mark.parametrize("extra", ["cuda12", "cuda13"])
def test_an_extra_allows_only_versions_that_work_together(extra):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    needs = map(Requirement, project["optional-dependencies"][extra])
    allowed = {each.name: each.specifier for each in needs}
    assert "0.30.3" not in allowed["numba-cuda"]  # it fails with Numba 0.66
    assert "2.5.0" not in allowed["numpy"]
    assert "1.0" not in allowed["numba"]  # numba-cuda will not follow it
