"""Runs in other processes, stopped by real signals."""

import contextlib
import json
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import epfb_gpu as epfb

from . import victim
from .support import assert_same, snapshot

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
# The first point is done at once, and the second, whose burn-in is 1e14 events, never.
UNENDING = {"length": [10, 10**6], "replicas": 1, "events": 100, "backend": "cpu", "threads": 2}
COMMAND = "-m epfb_gpu run --length 10,1e6 --replicas 1 --events 100 --backend cpu --threads 2"


@contextlib.contextmanager
def started(*words):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    # A background job ignores SIGINT, and one under nohup SIGHUP, which a run respects.
    numbers = signal.SIGINT, signal.SIGHUP
    previous = [signal.signal(number, signal.default_int_handler) for number in numbers]
    try:
        process = subprocess.Popen([sys.executable, *map(str, words)], **pipes)
    finally:
        for number, handler in zip(numbers, previous, strict=True):
            signal.signal(number, handler)
    with process:
        try:
            yield process
        finally:
            process.kill()


def wait_for(process, condition):
    deadline = time.monotonic() + 200
    while not condition():
        assert process.poll() is None, process.stderr.read()
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.validate
@pytest.mark.parametrize("kind", ["simulate", "paired", "cell", "fit codons"])
def test_killed_twenty_times_a_run_ends_the_same_and_does_not_start_over(folder, kind):
    command = [sys.executable, "-m", victim.__name__, folder, kind]
    report = json.loads(subprocess.check_output(command, cwd=ROOT, timeout=300))
    assert report["statuses"] == [-signal.SIGKILL] * 20 + [0]
    assert 0 < report["left"] < 0.9
    found = epfb.load(folder / "result.nc")
    assert_same(found, victim.call(kind, seed=int(found.attrs["seed"])))
    assert not list(folder.glob("*.unused")), "a kill damaged an archive"


def test_a_folder_in_use_is_refused_and_sigterm_still_ends_a_script(folder):
    script = f"import epfb_gpu; epfb_gpu.simulate(**{UNENDING}, checkpoint={str(folder)!r})"
    with started("-c", script) as process:
        wait_for(process, (folder / "epfb-running.npz").exists)
        process.send_signal(signal.SIGSTOP)
        assert os.WIFSTOPPED(os.waitpid(process.pid, os.WUNTRACED)[1])
        before = snapshot(folder)
        with pytest.raises(ValueError, match="another process is using"):
            epfb.simulate(**UNENDING, checkpoint=folder)
        assert snapshot(folder) == before
        process.send_signal(signal.SIGCONT)
        process.terminate()
        assert process.wait(60) == -signal.SIGTERM


def test_a_terminated_command_says_how_to_go_on(folder, tmp_path):
    with started(*COMMAND.split(), "--checkpoint", folder, "-o", tmp_path / "a.nc") as process:
        wait_for(process, (folder / "epfb-running.npz").exists)
        process.terminate()
        table, messages = process.communicate(timeout=60)
    assert (process.returncode, table) == (143, "")
    assert f"goes on from the checkpoint {folder}" in messages
    assert "Traceback" not in messages
    assert not (tmp_path / "a.nc").exists()


@pytest.mark.parametrize(("number", "older"), [(signal.SIGINT, False), (signal.SIGHUP, True)])
def test_an_interrupted_command_saves_the_points_that_finished(tmp_path, number, older):
    path = tmp_path / "a.nc"
    if older:
        path.write_text("a whole run")
    flags = "--threads", 1, "--seed", 1, "--progress", "--overwrite", "-o", path
    with started(*COMMAND.split(), *flags) as process:
        seen = ""
        while not re.search(r"\d[MG]/", seen):  # the bar counts more than the first point has
            seen += (letter := process.stderr.read(1))
            assert letter, seen
        process.send_signal(number)
        table, messages = process.communicate(timeout=60)
    assert process.returncode == 128 + number
    assert "1 of 2 points had finished" in messages
    assert "Traceback" not in messages
    assert table.startswith("# PARTIAL: 1 of 2 points run") and "nan" not in table.replace(
        "± nan", ""
    )
    if older:
        assert path.read_text() == "a whole run"
        (path,) = tmp_path.glob("a-partial-*.nc")
    assert f"wrote {path}" in messages
    part = epfb.load(path)
    assert part.attrs["partial"] == 1
    assert part.replicas.values.ravel().tolist() == [1, 0]
    alone = epfb.simulate(**UNENDING | {"length": 10}, seed=1)
    assert part.current.sel(length=10).item() == alone.current.item()
    assert part.current_mean.sel(length=10**6).isnull().all()
