"""Batches on other workers. The cluster is a real one, of processes on loopback."""

import concurrent.futures as futures
import contextlib
import multiprocessing
import os
import signal
import socket
import subprocess
import sys
import threading
import time
import warnings
from functools import partial

import dask
import pytest
from distributed import Client, LocalCluster

import epfb_gpu as epfb
from epfb_gpu import cli
from epfb_gpu.running import remote
from epfb_gpu.running.local import LocalPool

from .support import CALLS, assert_same, call, interrupted, measured

pytestmark = pytest.mark.slow


class Counting(futures.ThreadPoolExecutor):
    """Notes how many tasks are in flight at most, and can be shut down at a given task."""

    def __init__(self, workers, last=None):
        super().__init__(workers)
        self.tasks, self.most, self.last = [], 0, last

    def submit(self, function):
        if len(self.tasks) == self.last:
            futures.wait(self.tasks)
            self.shutdown()
        self.tasks.append(super().submit(function))
        self.most = max(self.most, sum(not task.done() for task in self.tasks))
        return self.tasks[-1]


@pytest.mark.parametrize("kind", CALLS)
def test_threads_give_the_local_dataset(kind):
    with futures.ThreadPoolExecutor(2) as executor:
        assert_same(call(kind, seed=2, executor=executor), call(kind, seed=2))


def test_few_batches_are_in_flight():
    with Counting(2) as executor:
        call("wavefront", k=range(1, 6), executor=executor)
    assert executor.most <= 4 < len(executor.tasks)


def test_processes_give_the_local_dataset():
    with futures.ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        for kind in ("wavefront", "evolve"):
            assert_same(call(kind, seed=2, executor=executor), call(kind, seed=2))


def test_tasks_that_run_out_of_time_are_continued(monkeypatch):
    whole, total = measured(partial(call, "tracks", seed=2, replicas=1))
    monkeypatch.setattr(remote, "_TASK_SECONDS", 0)
    monkeypatch.setattr("epfb_gpu.running.stepping.STEP_SECONDS", 0)
    count = LocalPool._count
    monkeypatch.setattr(LocalPool, "_count", lambda *given: (count(*given), time.sleep(0.002)))
    with Counting(2) as executor:
        found, events = measured(partial(call, "tracks", seed=2, replicas=1, executor=executor))
    assert_same(found, whole)
    assert events == total
    assert any(task.result().unfinished for task in executor.tasks[1:])


def test_an_executor_that_is_shut_down_leaves_a_checkpoint_to_go_on_from(folder):
    whole, total = measured(partial(call, "wavefront", seed=2))
    run = partial(call, "wavefront", seed=2, checkpoint=folder)
    with Counting(1, last=6) as executor, pytest.raises(futures.BrokenExecutor, match="shutdown"):
        run(executor=executor)
    resumed, rest = measured(run)
    assert_same(resumed, whole)
    assert rest < total


@pytest.mark.parametrize("last", [0, 3], ids=["before any answer", "midway"])
def test_an_executor_that_cancels_its_tasks_ends_the_run(last):
    class Cancelling(futures.ThreadPoolExecutor):
        """Its worker is busy with something else from a given task on."""

        def submit(self, function):
            if len(tasks) == last:
                super().submit(released.wait)
                threading.Timer(0.3, self.shutdown, kwargs=at_once).start()
            tasks.append(super().submit(function))
            return tasks[-1]

    def run():
        with pytest.raises(futures.BrokenExecutor, match=r"shut ?down"):
            call("wavefront", executor=Cancelling(1))
        ended.set()

    tasks, released, ended = [], threading.Event(), threading.Event()
    at_once = {"wait": False, "cancel_futures": True}
    threading.Thread(target=run, daemon=True).start()
    try:
        assert ended.wait(60)
    finally:
        released.set()


def test_a_workers_error_reaches_the_caller(monkeypatch):
    monkeypatch.setattr(remote, "VERSION", "0.0")
    with Counting(1) as executor, pytest.raises(ValueError, match="same version on both"):
        call("ring", executor=executor)
    with pytest.raises(TypeError, match="executor must be"):
        call("ring", executor="tcp://scheduler:8786")


def test_a_run_opens_no_socket(monkeypatch, folder):
    monkeypatch.setattr(socket.socket, "__init__", lambda *_, **__: pytest.fail("a socket"))
    with Counting(1) as executor:
        assert call("ring", executor=executor, checkpoint=folder).replicas.all()


@pytest.fixture(scope="module")
def client():
    loopback = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, scheduler_kwargs={"dashboard": False}, **loopback
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_a_cluster_gives_the_local_dataset(client, folder, tmp_path, capsys):
    assert len(set(client.run(os.getpid).values()) - {os.getpid()}) == 2
    for kind in CALLS:
        found, here = measured(partial(call, kind, seed=2, executor=client))
        assert here == 0
        assert_same(found, call(kind, seed=2))

    # A run that began here ends there.
    run = partial(call, "wavefront", seed=2)
    interrupted(partial(run, checkpoint=folder), 3e5)
    assert_same(run(checkpoint=folder, executor=client), run())

    words = f"run --k 2 --length 9 --events 100 --seed 1 -o {tmp_path}/a.nc --scheduler".split()
    status, here = measured(partial(cli.main, [*words, client.scheduler.address]))
    assert (status, here) == (0, 0), capsys.readouterr().err
    if (found := epfb.load(tmp_path / "a.nc")).attrs["backend"] == "cpu":
        assert_same(found, epfb.simulate(k=2, length=9, events=100, seed=1))


def test_large_states_get_no_warning_from_dask(client, folder):
    run = partial(call, "wavefront", seed=2)
    interrupted(partial(run, checkpoint=folder), 3e5)
    small = dask.config.set({"distributed.admin.large-graph-warning-threshold": "3 kB"})
    with small, warnings.catch_warnings(record=True, action="always") as caught:
        run(checkpoint=folder, executor=client)
    assert not [each for each in caught if "large graph" in str(each.message)]


# A process of Dask's in which this package cannot be imported.
WITHOUT_US = """
import sys, dask.__main__
sys.modules["epfb_gpu"] = None
dask.__main__.main()
"""


@contextlib.contextmanager
def dask_process(*words):
    loopback = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    command = [sys.executable, *map(str, words), *loopback]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            process.kill()


def test_only_the_workers_need_the_package(tmp_path, capsys):
    meeting = "--scheduler-file", tmp_path / "scheduler.json"
    worker = "worker", *meeting, "--no-nanny", "--nthreads", 1
    with (
        dask_process("-c", WITHOUT_US, "scheduler", *meeting, "--port", 0),
        Client(scheduler_file=meeting[1], set_as_default=False, timeout=120) as client,
    ):
        with dask_process("-c", WITHOUT_US, *worker):
            assert cli.main(["run", "--scheduler", client.scheduler.address]) == 2
        assert "a worker lacks epfb-gpu" in capsys.readouterr().err
        with dask_process("-m", "dask", *worker):
            words = ["run", "--length", "5", "--events", "100", "--backend", "cpu", "--scheduler"]
            assert cli.main([*words, client.scheduler.address]) == 0
            assert_same(call("ring", seed=2, executor=client), call("ring", seed=2))


def test_a_worker_is_killed_midway(client, monkeypatch):
    run = partial(call, "wavefront", seed=2, replicas=128, events=3e5)
    pids, note, killed = client.run(os.getpid), remote.RemotePool.note, []

    def note_and_kill(pool, *report):
        note(pool, *report)
        busy = [worker for worker, tasks in client.processing().items() if tasks]
        if busy and not killed and pool.events > 3e7:
            killed.append(pids[busy[0]])
            os.kill(killed[0], signal.SIGKILL)

    monkeypatch.setattr(remote.RemotePool, "note", note_and_kill)
    assert_same(run(executor=client), run())
    assert killed


def test_a_run_outside_the_main_thread_works(folder):
    found = []
    thread = threading.Thread(target=lambda: found.append(call("ring", seed=2, checkpoint=folder)))
    thread.start()
    thread.join()
    assert_same(found[0], call("ring", seed=2))
