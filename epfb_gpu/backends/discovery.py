"""Finding a library that can drive this machine's GPUs. Each is imported only when it is tried."""

import importlib
import os
import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import cast

from ..system.messages import warn_once
from ..system.quoting import reason
from . import driver, packages
from .driver import Card
from .errors import BackendUnavailable, CannotCompile, CardHeld
from .gpu import GpuBackend
from .library import Library, probe

_FULL, _HELD = "its memory is full", "another process holds it in exclusive mode"
_ABSENT = "it is not installed"
# The faults that may pass by themselves, and their remedies.
_PASSING = {
    _FULL: "free some, or choose other devices",
    _HELD: "wait for that to end, or choose other devices",
}
_probing = threading.Lock()  # numba-cuda fails if two threads are the first to use it
# By library, card and process: a forked one has to find out anew.
_lasting_faults: dict[tuple[str, Card, int], str] = {}


def library(name: str) -> Library:
    """The module beside this one that is named after a backend."""
    return cast(Library, importlib.import_module(f".{name.replace('-', '_')}", __package__))


def _probe_in_a_thread(name: str, card: Card) -> int:
    """The import stays in this thread, since numba-cuda takes that for the main one."""
    thread = ThreadPoolExecutor(1, "epfb")
    try:
        return thread.submit(probe, library(name), card).result()
    finally:
        thread.shutdown(wait=False)


def _try_card(name: str, card: Card) -> int | str:
    """A card's free bytes, or why a library cannot drive it now."""
    key = name, card, os.getpid()
    with _probing:
        if key not in _lasting_faults:
            try:
                return _probe_in_a_thread(name, card)
            except MemoryError:
                return _FULL
            except CardHeld:
                return _HELD
            except Exception as error:  # a broken CUDA installation can raise anything
                missing = isinstance(error, ModuleNotFoundError) and error.name == name
                _lasting_faults[key] = _ABSENT if missing else reason(error)
        return _lasting_faults[key]


def _cards(devices: tuple[int, ...] | None) -> list[Card]:
    cards = driver.cards()
    if devices is None:
        return cards
    if not devices or not all(0 <= index < len(cards) for index in devices):
        known = ", ".join(f"{card.index} ({card.name})" for card in cards)
        raise ValueError(f"devices must be among this machine's GPUs, {known}; not {list(devices)}")
    return [cards[index] for index in dict.fromkeys(devices)]


def first_that_works(names: Sequence[str], devices: tuple[int, ...] | None) -> GpuBackend:
    """GPUs that were asked for must all work. Otherwise those that do not are left out."""
    cards = _cards(devices)
    passed_over: dict[str, str] = {}  # a sentence on each library, and the fault in it
    for place, name in enumerate(names):
        tried = {card: _try_card(name, card) for card in cards}
        faults = {card: found for card, found in tried.items() if isinstance(found, str)}
        working = {card: found for card, found in tried.items() if isinstance(found, int)}
        if working and not (faults and devices):
            if set(passed_over.values()) - {_ABSENT}:
                warn_once(f"running on {name}, because {_explained(passed_over, cards)}")
            for card, fault in faults.items():
                remedy = "" if fault in _PASSING else f"; {packages.remedy(cards)}"
                warn_once(f"leaving out GPU {card.index} ({card.name}): {name}: {fault}{remedy}")
            return GpuBackend(library(name), working, spares=names[place + 1 :])
        card = min(faults, key=lambda card: faults[card] not in _PASSING)
        fault = faults[card]
        passed_over[f"{name} cannot use GPU {card.index} ({card.name}): {fault}"] = fault
    raise BackendUnavailable(_explained(passed_over, cards))


def _explained(faults: dict[str, str], cards: list[Card]) -> str:
    """The reasons, and then one remedy."""
    remedies = [_PASSING[fault] for fault in faults.values() if fault in _PASSING]
    return "; ".join([*faults, remedies[0] if remedies else packages.remedy(cards)])


def successor(backend: GpuBackend, failure: CannotCompile) -> GpuBackend:
    """The same cards under the next library. If there is none, this says why and what to do."""
    devices = tuple(backend.workers)
    cards = _cards(devices)
    if not backend.spares:  # the library's other kernels may still be of use
        remedy = f"choose another backend, or {packages.remedy(cards)}"
        raise BackendUnavailable(f"{backend.name} fails: {failure}; {remedy}") from failure
    _lasting_faults.update({(backend.name, card, os.getpid()): str(failure) for card in cards})
    return first_that_works([backend.name, *backend.spares], devices)
