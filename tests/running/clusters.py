"""A Dask cluster on loopback that can be harmed, and a run that cannot hang a test."""

import asyncio
import contextlib
import logging
import threading
import time
from concurrent.futures import Future

import dask
from distributed import Client, LocalCluster, Worker
from distributed.comm.tcp import TCP
from distributed.core import Status

from epfb_gpu.system.messages import log

LOOPBACK = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}


class Cluster:
    """Its scheduler and workers are in this process, so that a test can reach every connection."""

    def __init__(self, local, client):
        self.local, self.client, self.scheduler = local, client, local.scheduler
        self.workers = []

    def add_worker(self):
        async def start():
            return await Worker(self.scheduler.address, nthreads=1, **LOOPBACK)

        self.workers.append(self.local.sync(start))
        return self.workers[-1]

    def living(self):
        return [each for each in self.workers if each.address in self.scheduler.workers]

    async def drop(self, worker):
        """As a killed job does: the scheduler learns of it only from the broken connection."""
        worker.batched_stream.abort()
        await worker.close(executor_wait=False)
        while worker.address in self.scheduler.workers:
            await asyncio.sleep(0.01)

    def kill(self, worker):
        self.local.sync(self.drop, worker)

    def break_a_connection(self, choose):
        """Any end of any connection, whether it is in use or idle."""
        if ends := [each for each in list(TCP._instances) if not each.closed()]:
            end = choose(ends)
            end.stream.io_loop.add_callback(end.abort)


@contextlib.contextmanager
def started(workers):
    where = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    kind = {"processes": False, "protocol": "tcp", "scheduler_kwargs": {"dashboard": False}}
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "2s"}),
        LocalCluster(n_workers=0, silence_logs=logging.CRITICAL, **where, **kind) as local,
        Client(local.scheduler_address, set_as_default=False) as client,
    ):
        cluster = Cluster(local, client)
        try:
            for _ in range(workers):
                cluster.add_worker()
            yield cluster
        finally:
            for each in cluster.workers:
                if each.status != Status.closed:
                    local.sync(each.close, executor_wait=False)


def in_background(run):
    """A future of what `run` gives. Its thread does not keep the process alive."""
    future = Future()

    def fill():
        try:
            future.set_result(run())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=fill, daemon=True).start()
    return future


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@contextlib.contextmanager
def overheard():
    """Gives a list that gains each of the package's messages."""
    said, handler = [], logging.Handler()
    handler.emit = lambda record: said.append(record.getMessage())
    log.addHandler(handler)
    try:
        yield said
    finally:
        log.removeHandler(handler)
