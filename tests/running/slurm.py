"""Stand-ins for ``sbatch`` and ``scancel``, for the real dask-jobqueue. One job runs at a time."""

import contextlib
import os
import signal
import tempfile
from pathlib import Path
from unittest import mock

import dask

from .clusters import LOOPBACK

# A job's number is that of its process group. While it waits for the lock, it is in the queue.
COMMANDS = {
    "sbatch": """
        here=$(dirname "$0")
        script=$(cat "$1")
        setsid flock "$here/node" bash -c "$script" >/dev/null 2>&1 &
        echo "$script" >"$here/$!.job"
        echo "Submitted batch job $!"
    """,
    "scancel": 'kill -KILL -- "-$1" 2>/dev/null || true',
}


class Slurm:
    def __init__(self, folder):
        self._folder = folder

    def scripts(self):
        """Of all the jobs that were submitted."""
        return [each.read_text() for each in self._folder.glob("*.job")]

    def end_jobs(self, how=signal.SIGTERM):
        """As SLURM does at the time limit."""
        for each in self._folder.glob("*.job"):
            with contextlib.suppress(ProcessLookupError):
                os.killpg(int(each.stem), how)


@contextlib.contextmanager
def on_loopback():
    import dask_jobqueue  # noqa: F401 (it has the defaults of the settings below)

    settings = {
        "jobqueue.slurm.scheduler-options": LOOPBACK,
        "jobqueue.slurm.worker-extra-args": ["--host 127.0.0.1 --dashboard-address 127.0.0.1:0"],
        "distributed.deploy.lost-worker-timeout": "0.2s",
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, text in COMMANDS.items():
            Path(folder, name).write_text(f"#!/bin/bash\n{text}\n")
            Path(folder, name).chmod(0o755)
        slurm, path = Slurm(Path(folder)), os.pathsep.join([folder, os.environ["PATH"]])
        try:
            with dask.config.set(settings), mock.patch.dict(os.environ, PATH=path):
                yield slurm
        finally:
            slurm.end_jobs(signal.SIGKILL)
