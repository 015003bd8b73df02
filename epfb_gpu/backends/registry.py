"""The names that `backend` can take, and what each stands for."""

from ..system.messages import warn_once
from ..system.quoting import counted
from . import discovery
from .base import Backend
from .cpu import CpuBackend
from .errors import BackendUnavailable, NoGpu

CPU = CpuBackend.name
LIBRARIES = "numba-cuda", "cupy"  # which drive GPUs, the best first
CHOICES = "auto", *LIBRARIES, CPU


def choose(
    name: str, threads: int | None = None, devices: tuple[int, ...] | None = None
) -> Backend:
    """The backend that one of `CHOICES` stands for on this machine.

    Only "auto" falls back to the CPU, and only without `devices`. The others raise
    `BackendUnavailable`.
    """
    if name != CPU:
        try:
            return discovery.first_that_works(LIBRARIES if name == "auto" else [name], devices)
        except BackendUnavailable as error:
            if name != "auto":
                raise BackendUnavailable(f"backend {name!r} cannot run: {error}") from None
            if devices is not None:
                raise BackendUnavailable(f"devices={list(devices)} needs a GPU: {error}") from None
            if not isinstance(error, NoGpu):
                warn_once(f"running on the CPU although this machine has a GPU: {error}")
    return CpuBackend(threads)


def survey() -> list[tuple[str, bool, str]]:
    """Each backend's name, whether it works here, and its device or why not, in one line."""
    rows, cpu = [], CpuBackend()
    for name in LIBRARIES:
        try:
            rows.append((name, True, discovery.first_that_works([name], None).device))
        except BackendUnavailable as error:
            rows.append((name, False, str(error)))
    return [*rows, (CPU, True, f"{cpu.device}, {counted(len(cpu.workers), 'thread')}")]
