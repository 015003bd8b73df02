import shlex

import pytest

from epfb_gpu import cli

from .support import Result


@pytest.fixture
def typed(tmp_path, monkeypatch, capsys):
    """Run a command line in an empty folder."""
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")

    def run(line):
        try:
            status = cli.main(shlex.split(line))
        except SystemExit as stop:
            status = stop.code
        return Result(status, *capsys.readouterr())

    return run
