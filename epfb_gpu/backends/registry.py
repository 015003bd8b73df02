"""Finding a backend that works here. Nothing from CUDA is imported until it is needed."""

import functools
import importlib
import os
import threading
from typing import cast

from .. import notices
from . import driver, gpu
from .base import Backend, BackendUnavailable
from .cpu import CpuBackend
from .driver import Card

NAMES = ("numba-cuda", "cupy", "cpu")

_FULL = "its memory is full"
_probing = threading.Lock()  # numba-cuda fails if two threads are the first to use it
_warned: set[str] = set()


def _library(name: str) -> gpu.Library:
    return cast(gpu.Library, importlib.import_module(f".{name.replace('-', '_')}", __package__))


@functools.cache
def _lasting_fault(name: str, card: Card, process: int) -> str | None:
    """A forked process has to find out anew."""
    try:
        gpu.probe(_library(name), card)
    except MemoryError:
        raise
    except Exception as error:  # a broken CUDA installation can raise anything
        missing = isinstance(error, ModuleNotFoundError) and error.name == name
        return "it is not installed" if missing else gpu.reason(error)
    return None


def _fault(name: str, card: Card) -> str | None:
    """Why a library cannot drive a card now, if it cannot."""
    try:
        with _probing:
            return _lasting_fault(name, card, os.getpid())
    except MemoryError:
        return _FULL


def _warn_once(message: str) -> None:
    if message not in _warned:
        _warned.add(message)
        notices.warn(message)


def _cards(devices: tuple[int, ...] | None) -> list[Card]:
    cards = driver.cards()
    if devices is None:
        return cards
    if not devices or not all(0 <= index < len(cards) for index in devices):
        known = ", ".join(f"{card.index} ({card.name})" for card in cards)
        raise ValueError(f"devices must be among this machine's GPUs, {known}; not {list(devices)}")
    return [cards[index] for index in dict.fromkeys(devices)]


def _first_that_works(names: tuple[str, ...], devices: tuple[int, ...] | None) -> Backend:
    """GPUs that were asked for must all work. Otherwise those that do not are left out."""
    cards, reasons = _cards(devices), []
    for name in names:
        faults = {card: fault for card in cards if (fault := _fault(name, card))}
        working = [card for card in cards if card not in faults]
        if working and not (faults and devices):
            for card, fault in faults.items():
                _warn_once(f"leaving out GPU {card.index} ({card.name}): {name}: {fault}")
            return gpu.GpuBackend(_library(name), working)
        card, fault = next(iter(faults.items()))
        reasons.append(f"{name} cannot use GPU {card.index} ({card.name}): {fault}")
    full = any(each.endswith(_FULL) for each in reasons)
    remedy = "free some, or choose other devices" if full else driver.remedy(cards)
    raise BackendUnavailable("; ".join([*reasons, remedy]))


def choose(
    name: str, threads: int | None = None, devices: tuple[int, ...] | None = None
) -> Backend:
    """The backend called `name`, or for ``"auto"`` the first of `NAMES` that works.

    Only ``"auto"`` without `devices` ever falls back to the CPU.
    """
    if name == "cpu":
        return CpuBackend(threads)
    try:
        return _first_that_works(NAMES[:-1] if name == "auto" else (name,), devices)
    except BackendUnavailable as error:
        if name != "auto":
            raise BackendUnavailable(f"backend {name!r} cannot run: {error}") from None
        if devices is not None:
            raise BackendUnavailable(f"devices={list(devices)} needs a GPU: {error}") from None
        if not isinstance(error, driver.NoGpu):
            _warn_once(f"running on the CPU although this machine has a GPU: {error}")
    return CpuBackend(threads)


def survey() -> list[tuple[str, bool, str]]:
    """Each backend's name, whether it works here, and its device or why not, in one line."""
    rows = []
    for name in NAMES[:-1]:
        try:
            rows.append((name, True, _first_that_works((name,), None).device))
        except BackendUnavailable as error:
            rows.append((name, False, str(error)))
    cpu = CpuBackend()
    return [*rows, (cpu.name, True, f"{cpu.device}, {len(cpu.workers)} thread(s)")]
