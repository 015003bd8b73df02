"""Messages go through `logging`, and to standard error whatever the program has configured."""

import logging
from functools import partial

import pytest

from ..running.support import call

pytestmark = pytest.mark.filterwarnings("ignore::epfb_gpu.StationarityWarning")


@pytest.fixture
def resume(tmp_path):
    run = partial(call, "ring", seed=1, checkpoint=tmp_path)
    run()
    return run


def damage(folder):
    min(folder.glob("*.npz")).write_bytes(b"")


def test_details_are_for_those_who_watch(resume, capsys):
    resume()
    assert capsys.readouterr() == ("", "")
    resume(progress=True)
    assert "epfb: resuming from" in capsys.readouterr().err


@pytest.mark.parametrize("level", [logging.DEBUG, logging.CRITICAL])
def test_trouble_is_told_once_whatever_the_root_logger_does(resume, tmp_path, capsys, level):
    root, handler = logging.getLogger(), logging.StreamHandler()
    before = root.level
    root.addHandler(handler)
    root.setLevel(level)
    try:
        damage(tmp_path)
        resume()
    finally:
        root.removeHandler(handler)
        root.setLevel(before)
    assert capsys.readouterr().err.count("is damaged") == 1


def test_the_packages_logger_can_be_silenced(resume, tmp_path, capsys, caplog):
    damage(tmp_path)
    with caplog.at_level(logging.ERROR, "epfb_gpu"):
        resume()
    assert capsys.readouterr().err == ""
    assert list(tmp_path.glob("*.unused"))
