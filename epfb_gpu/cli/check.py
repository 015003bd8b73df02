"""``epfb check``: every usable backend against exact solutions and the CPU, with its speed."""

import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..api.exact import exact
from ..api.steady import simulate
from ..backends import registry
from ..methods.catalog import METHODS
from ..methods.method import Method
from ..system.messages import StationarityWarning

MOST_ERRORS = 5  # standard errors; chance alone exceeds this in about one check of 10,000
MOST_DIFFERENCE = 1e-4  # between a replica and its twin on the CPU

_SMALL: dict[str, Any] = {"k": 2, "v": [-1, 0, 1], "alpha": 0.7, "beta": 0.4, "length": 12}
_REPLICAS, _FEWEST_EVENTS, _MOST_EVENTS = 64, 300, 20_000
_TIMED = {"k": 4, "v": 1, "length": 500}
# A wave in one warp, in several and in global memory; one, two and three levels of BKL's tree.
_TWINS = {"k": 4, "v": [0, 1], "length": [100, 2000, 8000], "replicas": 2, "burn_in": 0}
_TIMED_SECONDS = 1.0  # well above what a call spends on building its dataset

Simulate = Callable[..., Any]


def _errors_from_exact(run: Simulate, speed: float) -> float:
    """The largest deviation of a current or density on small lattices, in standard errors."""
    events = int(np.clip(speed / (3 * _REPLICAS), _FEWEST_EVENTS, _MOST_EVENTS))  # about a second
    found = run(**_SMALL, replicas=_REPLICAS, events=events, burn_in=_FEWEST_EVENTS + events // 10)
    solved = exact(**_SMALL)
    deviations = [
        ((found[f"{name}_mean"] - solved[name]) / found[f"{name}_sem"]).values
        for name in ("current", "density")
    ]
    return float(np.max(np.abs(deviations)))


def _difference_from_cpu(run: Simulate, events: int) -> float:
    """The largest relative difference between replicas that share their random numbers."""
    found = run(**_TWINS, events=events)
    twins = run(**_TWINS, events=events, backend=registry.CPU.name)
    ratios = [(found[name] / twins[name]).values for name in ("current", "density")]
    return float(np.max(np.abs(np.subtract(ratios, 1))))


def _speed(run: Simulate, method: Method) -> float:
    """Events per second of a call that grows until it lasts long enough to time."""
    work, repeated = 2e3, False
    while True:
        # Enough replicas to fill any GPU, but never so short that setting them up dominates.
        replicas = int(min(max(work / method.short_run, 2), 8192))
        began = time.perf_counter()
        found = run(**_TIMED, replicas=replicas, events=int(work / replicas), burn_in=0)
        seconds = time.perf_counter() - began
        if seconds >= _TIMED_SECONDS and repeated:
            return float(found.events.sum()) / seconds
        repeated = seconds >= _TIMED_SECONDS  # the first long call may have been compiling
        if not repeated:
            work *= min(8, max(2, 1.5 * _TIMED_SECONDS / seconds))


def _check(backend: registry.Choice, method: Method) -> tuple[bool, str]:
    run = partial(simulate, backend=backend.name, method=method.name, seed=1, progress=False)
    speed = _speed(run, method)
    errors = _errors_from_exact(run, speed)
    passed, findings = errors <= MOST_ERRORS, [f"{errors:.1f} standard errors from exact"]
    if backend.takes_devices:
        # On a fast device, long enough for rods to cross the longest lattice with the wavefront.
        events = int(min(speed / 20, method.long_run))
        difference = _difference_from_cpu(run, max(events, 1))
        passed &= difference <= MOST_DIFFERENCE
        findings.append(f"{difference:.0e} from the CPU")
    return passed, ", ".join([*findings, f"{speed:.1e} events/s"])


def check(write: Callable[[str], None]) -> bool:
    """Test every usable backend with every method, and return whether all passed.

    Parameters
    ----------
    write
        Takes each line of the report as it is ready.
    """
    verdicts = []
    for backend, usable, text in registry.survey():
        write(f"{backend.name}: {text if usable else f'not checked: {text}'}")
        for method in METHODS.values() if usable else ():
            try:
                with warnings.catch_warnings(action="ignore", category=StationarityWarning):
                    passed, findings = _check(backend, method)
            except Exception as error:  # the other backends may still be sound
                passed, findings = False, " ".join(f"{type(error).__name__}: {error}".split())
            verdicts.append(passed)
            write(f"  {method.name:<9}  {'ok' if passed else 'FAILED':<6}  {findings}")
    timed = ", ".join(f"{name} = {value}" for name, value in _TIMED.items())
    write(f"Speeds are of whole calls at {timed}.")
    write("All checks passed." if all(verdicts) else "Do not trust results of what FAILED.")
    return all(verdicts)
