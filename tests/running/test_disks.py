"""Checkpoints on file systems without locks or room."""

import contextlib
import errno
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import epfb_gpu as epfb
from tests.tiers import validated

from .. import disks
from .support import assert_same, call, snapshot
from .test_processes import wait_for

pytestmark = pytest.mark.slow

FLAGS = "run --k 3 --length 30 --replicas 16 --events 3e4 --burn-in 1e4 --seed 1 --backend cpu"
CALL = {"k": 3, "length": 30, "replicas": 16, "events": 3e4, "burn_in": 1e4, "seed": 1}
# The command, with less patience, as if on a machine of its own, and slow while a file exists.
COMMAND = """
import os, sys, time
from epfb_gpu import cli
from epfb_gpu.running import local, stepping
try:
    from epfb_gpu.running import lock
    lock.BEAT_SECONDS, lock.PATIENCE_SECONDS, lock._machine = 0.05, 2, lambda: f"{os.getpid():012}"
except ImportError:
    pass
slow, count = sys.argv[1], local.LocalPool._count
stepping.STEP_SECONDS = 0
local.LocalPool._count = lambda *given: (count(*given), time.sleep(0.3 * os.path.exists(slow)))
sys.exit(cli.main(sys.argv[2:]))
"""


@pytest.fixture
def words(folder, tmp_path):
    def of(output, slow="never"):
        files = "--checkpoint", folder, "-o", tmp_path / output
        return ["-c", COMMAND, tmp_path / slow, *FLAGS.split(), *files]

    return of


@pytest.fixture
def under_way(words, folder, tmp_path):
    @contextlib.contextmanager
    def start(error):
        (tmp_path / "slow").touch()
        command = [sys.executable, *map(str, words("first.nc", "slow"))]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        with subprocess.Popen(command, env=disks.environment(error), **pipes) as process:
            try:
                wait_for(process, (folder / "epfb-running.npz").exists)
                yield process
            finally:
                process.kill()

    return start


@pytest.fixture(scope="module")
def unbroken():
    return epfb.simulate(**CALL, backend="cpu")


@pytest.mark.parametrize(
    "error", [validated(0, id="local"), disks.NO_LOCKS[0], *map(validated, disks.NO_LOCKS[1:])]
)
def test_a_live_run_keeps_its_folder_and_a_killed_one_is_resumed(
    error, under_way, words, folder, tmp_path, unbroken
):
    with under_way(error):
        refused = disks.python(*words("second.nc"), flock=error)
    assert refused.returncode == 2
    assert "another process is using the checkpoint" in refused.stderr
    for lock_file in folder.glob("*.lock"):  # as a process of another machine would have left it
        lock_file.write_text("1\nanother-node\n")
    resumed = disks.python(*words("second.nc"), flock=error)
    assert resumed.returncode == 0, resumed.stderr
    assert "resuming from" in resumed.stderr
    assert disks.python("-m", "epfb_gpu", "show", tmp_path / "second.nc", flock=error).stdout
    assert_same(epfb.load(tmp_path / "second.nc"), unbroken)
    assert not list(folder.glob("epfb-owner-*"))


def test_a_run_that_was_taken_for_dead_says_so_and_writes_no_more(
    under_way, words, folder, tmp_path, unbroken
):
    with under_way(37) as first:
        first.send_signal(signal.SIGSTOP)
        assert disks.python(*words("second.nc"), flock=37).returncode == 0
        before = snapshot(folder)
        (tmp_path / "slow").unlink()
        first.send_signal(signal.SIGCONT)
        _, messages = first.communicate(timeout=100)
    assert "another run has taken over" in messages
    assert snapshot(folder) == before
    for name in ("first.nc", "second.nc"):
        assert_same(epfb.load(tmp_path / name), unbroken)


def test_a_finished_checkpoint_resumes_on_a_full_disk(words, folder, tmp_path, unbroken):
    epfb.simulate(**CALL, backend="cpu", checkpoint=folder)
    done = disks.python(*words("a.nc"), full=folder)
    assert done.returncode == 0, done.stderr
    assert "100.0% done" in done.stderr
    assert "cannot write" not in done.stderr
    assert_same(epfb.load(tmp_path / "a.nc"), unbroken)


def test_a_new_checkpoint_on_a_full_disk_is_refused_at_once(words, folder):
    done = disks.python(*words("a.nc"), full=folder)
    assert done.returncode == 2
    assert "epfb-checkpoint.json: No space left on device" in done.stderr


def test_a_checkpoint_resumes_where_no_file_can_be_made(folder, monkeypatch):
    """As when a quota on the number of files is reached."""

    def refuse(*_, **__):
        raise OSError(errno.EDQUOT, "Disk quota exceeded")

    whole = call("ring", seed=1, checkpoint=folder)
    monkeypatch.setattr(Path, "touch", refuse)
    assert_same(call("ring", seed=1, checkpoint=folder), whole)


def test_an_archive_that_the_disk_cannot_deliver_is_not_called_damaged(folder, monkeypatch):
    def stale(*_, **__):
        raise OSError(errno.ESTALE, "Stale file handle")

    call("ring", seed=1, checkpoint=folder)
    before = snapshot(folder)
    monkeypatch.setattr("numpy.load", stale)
    with pytest.raises(OSError, match=r"Stale file handle.*epfb-finished"):
        call("ring", seed=1, checkpoint=folder)
    assert snapshot(folder) == before
