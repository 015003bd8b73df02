"""The names that `backend` can take, and what each stands for."""

from dataclasses import dataclass
from typing import Protocol

from ..system.messages import warn_once
from ..system.quoting import counted
from . import discovery
from .base import Backend
from .cpu import CpuBackend
from .errors import BackendUnavailable, NoGpu


class Choice(Protocol):
    """One value of `backend`."""

    @property
    def name(self) -> str:
        """As users give it."""

    @property
    def takes_devices(self) -> bool:
        """Whether it can use GPUs."""

    def open(self, threads: int | None, devices: tuple[int, ...] | None) -> Backend:
        """The backend on this machine. Raises `BackendUnavailable` if it cannot run."""

    def describe(self) -> str:
        """The hardware that it would use here. Raises `BackendUnavailable` with the reason."""


class _Cpu:
    name = CpuBackend.name
    takes_devices = False

    def open(self, threads: int | None, devices: tuple[int, ...] | None) -> Backend:
        return CpuBackend(threads)

    def describe(self) -> str:
        backend = CpuBackend()
        return f"{backend.device}, {counted(len(backend.workers), 'thread')}"


@dataclass(frozen=True)
class _Gpus:
    """All GPUs, through one library. It never falls back."""

    name: str
    takes_devices = True

    def open(self, threads: int | None, devices: tuple[int, ...] | None) -> Backend:
        try:
            return discovery.first_that_works([self.name], devices)
        except BackendUnavailable as error:
            raise BackendUnavailable(f"backend {self.name!r} cannot run: {error}") from None

    def describe(self) -> str:
        return discovery.first_that_works([self.name], None).device


class _Auto:
    """The first of `BACKENDS` that works. Only without `devices` can that be the CPU."""

    name = "auto"
    takes_devices = True

    def open(self, threads: int | None, devices: tuple[int, ...] | None) -> Backend:
        libraries = [each.name for each in BACKENDS if each.takes_devices]
        try:
            return discovery.first_that_works(libraries, devices)
        except BackendUnavailable as error:
            if devices is not None:
                raise BackendUnavailable(f"devices={list(devices)} needs a GPU: {error}") from None
            if not isinstance(error, NoGpu):
                warn_once(f"running on the CPU although this machine has a GPU: {error}")
        return CpuBackend(threads)

    def describe(self) -> str:
        return self.open(None, None).device


CPU = _Cpu()
BACKENDS: tuple[Choice, ...] = (_Gpus("numba-cuda"), _Gpus("cupy"), CPU)  # the best first
CHOICES: dict[str, Choice] = {each.name: each for each in (_Auto(), *BACKENDS)}


def choose(
    name: str, threads: int | None = None, devices: tuple[int, ...] | None = None
) -> Backend:
    """The backend that a name of `CHOICES` stands for on this machine."""
    return CHOICES[name].open(threads, devices)


def survey() -> list[tuple[Choice, bool, str]]:
    """Each backend, whether it works here, and its device or why not, in one line."""
    rows = []
    for backend in BACKENDS:
        try:
            rows.append((backend, True, backend.describe()))
        except BackendUnavailable as error:
            rows.append((backend, False, str(error)))
    return rows
