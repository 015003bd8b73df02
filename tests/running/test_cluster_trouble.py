"""Whatever befalls a cluster, a run gives the local numbers or ends with the cause."""

import asyncio
import itertools
import logging
import random
import re
import threading
import time
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from functools import partial
from pathlib import Path

import pytest
from distributed import Client

import epfb_gpu as epfb
from epfb_gpu import cli
from epfb_gpu.running import cluster as ours
from epfb_gpu.running import remote, workers

from . import slurm
from .clusters import in_background, overheard, started, wait_until
from .support import CALLS, assert_same, call, measured

pytestmark = pytest.mark.slow

run = partial(call, "wavefront", seed=2)
TRIES = len(ours._PAUSES)


@pytest.fixture
def cluster():
    with started(workers=1) as cluster:
        yield cluster


@pytest.fixture
def said():
    with overheard() as said:
        yield said


@pytest.fixture
def no_pauses(monkeypatch):
    monkeypatch.setattr(ours, "_PAUSES", [0] * TRIES)


@pytest.fixture
def quick_to_speak(monkeypatch):
    monkeypatch.setattr(workers, "FIRST_WORD", 0.2)
    monkeypatch.setattr(workers, "NEXT_WORD", 0.2)


def ended(executor, **changes):
    """The run's dataset or its error, or else a `TimeoutError`."""
    return in_background(partial(run, executor=executor, **changes)).result(60)


def before_fetches(cluster, which, harm):
    """Call `harm` with the connection and the worker, as the scheduler is asked for a result."""
    numbers, gather = itertools.count(), cluster.scheduler.gather

    async def harm_and_gather(comm, keys):
        if which(next(numbers)):
            await harm(comm, *cluster.living())
        return await gather(keys)

    cluster.scheduler.handlers["gather"] = harm_and_gather


async def break_the_connection(comm, _):
    comm.abort()


async def deafen_the_worker(_, worker):
    worker.handlers["get_data"] = lambda comm, **_: comm.abort()


def assert_the_checkpoint_has_work(folder):
    (whole, total), (resumed, rest) = measured(run), measured(partial(run, checkpoint=folder))
    assert_same(resumed, whole)
    assert 0 < rest < total
    assert not list(folder.glob("*.unused"))


@pytest.mark.parametrize("number", [0, 3], ids=["of the first answer", "midway"])
def test_a_fetch_that_fails_is_tried_again(cluster, said, number):
    before_fetches(cluster, lambda each: each in (number, number + 1), break_the_connection)
    assert_same(ended(cluster.client), run())
    (again,) = [each for each in said if "again" in each]
    assert "the connection to the scheduler broke (CommClosedError" in again


def test_trouble_that_goes_on_is_told_again(cluster, said, monkeypatch):
    monkeypatch.setattr(ours, "NEXT_WORD", 0)
    before_fetches(cluster, lambda each: each in (1, 4), break_the_connection)
    assert_same(ended(cluster.client), run())
    assert sum("running a task again" in each for each in said) == 2


@pytest.mark.parametrize(
    ("harm", "cause"),
    [
        (break_the_connection, r"connection to the scheduler broke \(CommClosedError"),
        (deafen_the_worker, "could not fetch its result; the worker has gone, or cannot be"),
    ],
)
def test_fetches_that_keep_failing_end_the_run(cluster, no_pauses, folder, harm, cause):
    before_fetches(cluster, lambda number: number > 4, harm)
    with pytest.raises(BrokenExecutor, match=f"failed {TRIES} times, .*{cause}") as caught:
        ended(cluster.client, checkpoint=folder)
    assert caught.value.checkpoint == folder
    assert_the_checkpoint_has_work(folder)
    wait_until(lambda: not cluster.scheduler.tasks)


class Unreadable:
    def __reduce__(self):
        return int, ("no number",)


_spoiled = set()  # the numbers of the tasks whose results are unreadable
_tasks = itertools.count()


def _work_and_spoil(*arguments, work=remote._work):
    return Unreadable() if next(_tasks) in _spoiled else work(*arguments)


@pytest.fixture
def spoil(monkeypatch):
    monkeypatch.setattr(remote, "_work", _work_and_spoil)
    monkeypatch.setitem(globals(), "_tasks", itertools.count())
    return partial(monkeypatch.setitem, globals(), "_spoiled")


def test_an_unreadable_result_is_made_again(cluster, spoil, said):
    spoil({2})
    assert_same(ended(cluster.client), run())
    assert any("cannot be unpickled" in each for each in said)


def test_the_command_names_the_cause_of_unreadable_results(
    cluster, spoil, no_pauses, folder, capsys
):
    spoil(range(4, 10**6))
    words = "run --k 1,3 --v=-1,0,1 --length 30 --replicas 20 --events 3000 --burn-in 3000 --seed 2"
    words += f" --backend cpu --checkpoint {folder} --scheduler {cluster.scheduler.address}"
    assert in_background(partial(cli.main, words.split())).result(60) == 1
    messages = capsys.readouterr().err
    last = messages.splitlines()[-1]
    assert "cannot be unpickled" in last and "ValueError: invalid literal" in last
    assert f"goes on from the checkpoint {folder}" in messages
    assert not logging.getLogger("distributed.client").isEnabledFor(logging.ERROR)  # tracebacks
    assert_the_checkpoint_has_work(folder)


def test_a_worker_dies_holding_a_result_and_another_joins(cluster, said, quick_to_speak):
    before_fetches(cluster, lambda number: number == 3, lambda _, worker: cluster.drop(worker))
    found = in_background(partial(run, executor=cluster.client))
    wait_until(lambda: sum("the cluster has no workers" in each for each in said) > 1)
    cluster.add_worker()
    assert_same(found.result(60), run())


def test_a_run_says_that_it_waits_for_its_first_worker(said, quick_to_speak):
    with started(workers=0) as cluster:
        found = in_background(partial(run, executor=cluster.client))
        wait_until(lambda: any("no workers, so the run is waiting" in each for each in said))
        cluster.add_worker()
        assert_same(found.result(60), run())


def test_any_executor_that_keeps_a_run_waiting_is_spoken_of(said, quick_to_speak):
    with ThreadPoolExecutor(1) as executor:
        executor.submit(wait_until, lambda: any("workers may be busy" in each for each in said))
        assert_same(ended(executor), run())
    assert said


_held, _released = threading.Semaphore(0), threading.Event()


def _work_when_released(*arguments, work=remote._work):
    _held.release()
    _released.wait(60)
    return work(*arguments)


@pytest.fixture
def kill_in_turn(cluster, monkeypatch):
    """Kills so many workers, each in the middle of a task, and starts the next."""
    monkeypatch.setattr(remote, "_work", _work_when_released)
    monkeypatch.setitem(globals(), "_held", threading.Semaphore(0))
    monkeypatch.setitem(globals(), "_released", threading.Event())

    def kill(count):
        for _ in range(count):
            assert _held.acquire(timeout=60)
            cluster.kill(*cluster.living())
            cluster.add_worker()

    yield kill
    _released.set()


def test_workers_that_expire_in_turn_do_not_end_the_run(cluster, kill_in_turn, said):
    found = in_background(partial(run, executor=cluster.client))
    kill_in_turn(3 * (cluster.scheduler.allowed_failures + 1))
    _released.set()
    assert_same(found.result(60), run())
    assert any("its workers died" in each for each in said)


def test_the_manuals_slurm_recipe_outlives_its_jobs(monkeypatch, tmp_path):
    page = (Path(__file__).parents[2] / "docs/long-runs.md").read_text("utf-8")
    (recipe,) = re.findall(r"```python\n([^`]*SLURMCluster[^`]*)```", page)
    names = {"epfb": epfb, "call": CALLS["wavefront"][1] | {"seed": 2}}
    note, results = remote.RemotePool.note, itertools.count()

    def note_and_expire(*arguments):
        note(*arguments)
        if next(results) == 1:
            queue.end_jobs()

    monkeypatch.setattr(remote.RemotePool, "note", note_and_expire)
    monkeypatch.chdir(tmp_path)
    with slurm.on_loopback() as queue:
        in_background(partial(exec, recipe.replace("jobs=8", "jobs=1"), names)).result(120)
        first, second = queue.scripts()
    assert_same(names["ds"], run())
    assert "#SBATCH -t 04:00:00" in first and "#SBATCH -t 04:00:00" in second


def test_a_task_that_kills_every_worker_ends_the_run(cluster, kill_in_turn, no_pauses):
    cluster.scheduler.allowed_failures = 0
    found = in_background(partial(run, executor=cluster.client, k=1, v=0, replicas=1))
    kill_in_turn(TRIES)
    with pytest.raises(BrokenExecutor, match=r"its workers died.*KilledWorker.*tcp://127"):
        found.result(60)


def test_a_client_that_connects_again_goes_on(cluster, said):
    async def break_the_stream(*_):
        cluster.scheduler.client_comms[cluster.client.id].abort()
        await asyncio.sleep(0.05)

    before_fetches(cluster, lambda number: number in (2, 5), break_the_stream)
    assert_same(ended(cluster.client), run())


@pytest.mark.parametrize("lost", ["the task", "its end"])
def test_a_message_that_is_lost_hangs_nothing(cluster, monkeypatch, said, lost):
    monkeypatch.setattr(ours, "_ASK_AFTER", 0.3)
    handlers, name = {
        "the task": (cluster.scheduler.stream_handlers, "update-graph"),
        "its end": (cluster.client._stream_handlers, "key-in-memory"),
    }[lost]
    usual = handlers[name]
    handlers[name] = lambda **_: handlers.update({name: usual})
    assert_same(ended(cluster.client), run())
    assert any("news of it was lost" in each for each in said)


@pytest.mark.parametrize("gone", ["scheduler", "client"])
def test_without_a_scheduler_or_a_client_the_run_ends(cluster, folder, gone):
    reached = threading.Event()

    async def hold(*_):
        reached.set()
        await asyncio.sleep(0.5)

    before_fetches(cluster, lambda number: number > 4, hold)
    found = in_background(partial(run, executor=cluster.client, checkpoint=folder))
    assert reached.wait(60)
    cluster.client.close() if gone == "client" else cluster.local.sync(cluster.scheduler.close)
    with pytest.raises(BrokenExecutor, match="client was closed, or its scheduler has gone"):
        found.result(60)
    assert_the_checkpoint_has_work(folder)


def test_the_users_limit_on_waiting_holds():
    with started(workers=0) as cluster:
        cluster.scheduler.no_workers_timeout = 0.1
        with pytest.raises(BrokenExecutor, match="without any running workers"):
            ended(cluster.client)


def test_the_clients_executor_keeps_its_restrictions(cluster):
    chosen = cluster.add_worker()
    executor = cluster.client.get_executor(workers=[chosen.address])
    assert_same(ended(executor), run())
    assert [each.state.executed_count > 0 for each in cluster.workers] == [False, True]
    executor.shutdown()
    with pytest.raises(BrokenExecutor, match="shut down"):
        ended(executor)


def test_an_asynchronous_client_is_refused(cluster):
    async def block_its_loop():
        async with Client(cluster.scheduler.address, asynchronous=True) as client:
            run(executor=client)

    with pytest.raises(TypeError, match="asynchronous"):
        in_background(lambda: asyncio.run(block_its_loop())).result(60)


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(seed, marks=pytest.mark.validate) for seed in range(1, 20))]
)
def test_connections_that_break_at_random(seed, folder, monkeypatch):
    """Clients', workers' and the scheduler's. A worker that loses its own closes, as in Dask."""
    monkeypatch.setattr(ours, "_ASK_AFTER", 2)
    chance, longer = random.Random(seed), partial(run, replicas=256, events=2e5)
    expected, broken = longer(), 0
    with started(workers=2) as cluster:
        while broken < 50:
            place = folder / str(broken)
            found = in_background(partial(longer, executor=cluster.client, checkpoint=place))
            deadline = time.monotonic() + 120
            while not found.done():
                assert time.monotonic() < deadline
                cluster.break_a_connection(chance.choice)
                broken += 1
                time.sleep(chance.expovariate(20))
                while len(cluster.living()) < 2:
                    cluster.add_worker()
            assert_same(found.result(), expected)
