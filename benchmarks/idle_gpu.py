"""A card that takes no time, so that only the host's work is left to measure.

The real libraries run on the virtual GPU, which is made as large as an A100. Its launches do
nothing, and its copies are as dear as those into a driver's buffer. A run needs true results in
order to go on, so the CPU's kernels stand in for the card, and their time is counted apart.
"""

import contextlib
import ctypes
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from epfb_gpu.backends import discovery
from epfb_gpu.backends.cpu import CpuBackend
from epfb_gpu.backends.gpu import GpuBackend
from tests.virtual_gpu import driver, kernel, machine, stub

counts = dict.fromkeys(["kernels", "uploaded", "zeros", "downloaded", "waves"], 0.0)
_buffer = np.ones(64 << 20, np.uint8)


@contextlib.contextmanager
def _not_the_hosts(name: str) -> Iterator[None]:
    began = time.thread_time()
    yield
    counts[name] = counts.get(name, 0) + time.thread_time() - began


def _upload(target: int, source: int, size: int) -> None:
    for start in range(0, size, _buffer.size):
        ctypes.memmove(_buffer.ctypes.data, source + start, min(size - start, _buffer.size))
    with _not_the_hosts("virtual"):
        is_zero = not np.frombuffer((ctypes.c_char * size).from_address(source), np.uint8).any()
    counts["uploaded"] += size
    counts["zeros"] += size * is_zero


def _download(target: int, source: int, size: int) -> None:
    for start in range(0, size, _buffer.size):
        ctypes.memmove(target + start, _buffer.ctypes.data, min(size - start, _buffer.size))
    counts["downloaded"] += size


def _allocate(device: int, size: int, allocate: Any = machine.allocate) -> Any:
    span = allocate(device, 1)
    span.size, machine.next_address = size, machine.next_address + (size // 2**20 + 1) * 2**20
    return span


class _Engine:
    """Does all that a GPU's engine does, and answers with the results of a CPU's."""

    def __init__(self, on_gpu: Any, batch: Any) -> None:
        self._on_gpu, self._done, self._due = on_gpu, batch.tick, batch.tick
        self._replicas = batch.replicas
        with _not_the_hosts("kernels"):
            self._on_cpu = CpuBackend(1).start(batch, 0)

    def advance(self, start: int, stop: int) -> None:
        self._on_gpu.advance(start, stop)
        self._due = stop
        with _not_the_hosts("virtual"):  # the waves of all threads, for the card's projected time
            cycles = self._replicas["finish"].clip(start, stop) - start
            counts["waves"] += int(cycles @ self._replicas["span"]) * self._on_gpu._threads

    def close(self) -> None:
        self._on_gpu.close()
        with _not_the_hosts("kernels"):
            del self._on_cpu

    def __getattr__(self, name: str) -> Any:
        def on_both(*arguments: Any) -> Any:
            getattr(self._on_gpu, name)(*arguments)
            with _not_the_hosts("kernels"):
                if self._done < self._due:
                    self._on_cpu.advance(self._done, self._due)
                    self._done = self._due
                return getattr(self._on_cpu, name)(*arguments)

        return on_both


def install(backend: str) -> None:
    """From now on, in this process."""
    driver.MULTIPROCESSORS, machine.settings.memory, machine.settings.devices = 108, 40 << 30, 1
    discovery.first_that_works([backend], None)
    start = GpuBackend.start
    discovery.probe = lambda library, card: machine.settings.memory  # it has just passed
    GpuBackend.start = lambda self, batch, worker: _Engine(start(self, batch, worker), batch)
    kernel.Kernel.launch, machine.allocate = lambda *_: None, _allocate
    for function, other in (
        (driver.cuMemcpyHtoD, _upload),
        (driver.cuMemcpyDtoH, _download),
        (getattr(driver, "cuMemcpyDtoHAsync", driver.cuMemcpyDtoH), _download),
        (driver.cuMemsetD8, lambda *_: None),
    ):
        setattr(driver, function.__name__, other)
        for name, (each, kinds) in stub.CALLS.items():
            stub.CALLS[name] = (other if each is function else each), kinds
    for name, (each, kinds) in stub.CALLS.items():
        if "Memcpy" not in name:  # a real driver takes microseconds for these
            stub.CALLS[name] = _not_the_hosts("virtual")(each), kinds
