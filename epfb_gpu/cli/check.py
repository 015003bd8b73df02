"""``epfb check``: every usable backend against exact solutions and the CPU, with its speed."""

import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any

from ..api.steady import simulate
from ..backends import registry
from ..measurements.catalog import MEASUREMENTS
from ..methods.catalog import METHODS
from ..methods.method import Method
from ..system.messages import StationarityWarning
from . import comparisons
from .comparisons import Finding, Where

_TIMED: dict[str, Any] = {"k": 4, "v": 1, "length": 500}
_TIMED_SECONDS = 1.0  # well above what a call spends on building its dataset


def _speed(where: Where, method: Method) -> float:
    """Events per second of a call that grows until it lasts long enough to time."""
    work, repeated = 2e3, False
    while True:
        # Enough replicas to fill any GPU, but never so short that setting them up dominates.
        replicas = int(min(max(work / method.short_run, 2), 8192))
        began = time.perf_counter()
        sizes: dict[str, Any] = {"replicas": replicas, "events": int(work / replicas), "burn_in": 0}
        found = simulate(**_TIMED, **sizes, **where)
        seconds = time.perf_counter() - began
        if seconds >= _TIMED_SECONDS and repeated:
            return float(found.events.sum()) / seconds
        repeated = seconds >= _TIMED_SECONDS  # the first long call may have been compiling
        if not repeated:
            work *= min(8, max(2, 1.5 * _TIMED_SECONDS / seconds))


def _parts(backend: str, method: Method) -> Iterator[tuple[str, list[Finding]]]:
    """A title and the findings for each kind of run, since each has kernels of its own."""
    where = {"backend": backend, "method": method.name, "seed": 1, "progress": False}
    speed, has_twins = _speed(where, method), backend != registry.CPU
    # On a fast device, long enough for rods to go far on the longest lattice.
    events = max(int(min(speed / 20, method.long_run)), 1)

    findings = [comparisons.exact_means(where, speed)]
    if has_twins:
        findings.append(comparisons.steady_twins(where, events))
    yield method.name, [*findings, Finding(True, f"{speed:.1e} events/s")]

    for each in (each for each in MEASUREMENTS if each.help and each.name in method.measures):
        findings = [comparisons.exact_profile(where, speed, each)]
        if has_twins:
            findings.append(comparisons.steady_twins(where, events, each))
        yield f" {each.name}", findings

    findings = [comparisons.exact_moves(where, speed, method)]
    if has_twins:
        findings.append(comparisons.twins_of_moves(where, events, method))
    yield " moves", findings

    findings = [comparisons.exact_in_time(where)]
    if has_twins:
        findings.append(comparisons.twins_in_time(where, method))
    yield " in time", findings


def _report(backend: str, method: Method, write: Callable[[str], None]) -> bool:
    verdicts = []

    def write_part(title: str, findings: list[Finding]) -> None:
        verdicts.append(all(each.passed for each in findings))
        texts = ", ".join(each.text for each in findings)
        write(f"  {title:<9}  {'ok' if verdicts[-1] else 'FAILED':<6}  {texts}")

    try:
        with warnings.catch_warnings(action="ignore", category=StationarityWarning):
            for title, findings in _parts(backend, method):
                write_part(title, findings)
    except Exception as error:  # the other backends may still be sound
        text = " ".join(f"{type(error).__name__}: {error}".split())
        write_part(method.name, [Finding(False, text)])
    return all(verdicts)


def check(write: Callable[[str], None]) -> bool:
    """Test every usable backend with every method, and return whether all passed.

    Parameters
    ----------
    write
        Takes each line of the report as it is ready.
    """
    verdicts = []
    for backend, usable, text in registry.survey():
        write(f"{backend}: {text if usable else f'not checked: {text}'}")
        if usable:
            verdicts += [_report(backend, method, write) for method in METHODS.values()]
    timed = ", ".join(f"{name} = {value}" for name, value in _TIMED.items())
    write(f"Speeds are of whole calls at {timed}.")
    write("All checks passed." if all(verdicts) else "Do not trust results of what FAILED.")
    return all(verdicts)
