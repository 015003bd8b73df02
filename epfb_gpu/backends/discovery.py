"""Finding a library that can drive this machine's GPUs. Each is imported only when it is tried."""

import functools
import importlib
import os
import threading
from collections.abc import Sequence
from typing import cast

from ..system import messages
from . import driver, gpu
from .driver import Card
from .errors import BackendUnavailable

_FULL = "its memory is full"
_probing = threading.Lock()  # numba-cuda fails if two threads are the first to use it
_warned: set[str] = set()


def library(name: str) -> gpu.Library:
    """The module beside this one that is named after a backend."""
    return cast(gpu.Library, importlib.import_module(f".{name.replace('-', '_')}", __package__))


@functools.cache
def _lasting_fault(name: str, card: Card, process: int) -> str | None:
    """A forked process has to find out anew."""
    try:
        gpu.probe(library(name), card)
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


def warn_once(message: str) -> None:
    """Warn, unless this process has already been told."""
    if message not in _warned:
        _warned.add(message)
        messages.warn(message)


def _cards(devices: tuple[int, ...] | None) -> list[Card]:
    cards = driver.cards()
    if devices is None:
        return cards
    if not devices or not all(0 <= index < len(cards) for index in devices):
        known = ", ".join(f"{card.index} ({card.name})" for card in cards)
        raise ValueError(f"devices must be among this machine's GPUs, {known}; not {list(devices)}")
    return [cards[index] for index in dict.fromkeys(devices)]


def first_that_works(names: Sequence[str], devices: tuple[int, ...] | None) -> gpu.GpuBackend:
    """GPUs that were asked for must all work. Otherwise those that do not are left out."""
    cards, reasons = _cards(devices), []
    for name in names:
        faults = {card: fault for card in cards if (fault := _fault(name, card))}
        working = [card for card in cards if card not in faults]
        if working and not (faults and devices):
            for card, fault in faults.items():
                warn_once(f"leaving out GPU {card.index} ({card.name}): {name}: {fault}")
            return gpu.GpuBackend(library(name), working)
        card, fault = next(iter(faults.items()))
        reasons.append(f"{name} cannot use GPU {card.index} ({card.name}): {fault}")
    full = any(each.endswith(_FULL) for each in reasons)
    remedy = "free some, or choose other devices" if full else driver.remedy(cards)
    raise BackendUnavailable("; ".join([*reasons, remedy]))
