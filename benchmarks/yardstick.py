"""Timing `simulate` and the C programs of ``baseline.c``."""

import functools
import os
import subprocess
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import xarray as xr

import epfb_gpu as epfb

HEADLINE = {"k": 4, "length": 500, "alpha": 1, "beta": 1, "replicas": 64}
_FOLDER = tempfile.TemporaryDirectory()


@functools.cache
def _program() -> Path:
    program, source = Path(_FOLDER.name, "baseline"), Path(__file__).with_name("baseline.c")
    compiler = os.environ.get("CC", "cc")
    subprocess.run([compiler, "-O3", "-march=native", "-o", program, source, "-lm"], check=True)
    return program


def baseline(method: str, v: float, events: float, **changes: float) -> float:
    """Events per CPU second of a C baseline at the headline point, or one with `changes`."""
    at = HEADLINE | changes
    arguments = method, at["length"], at["k"], v, at["alpha"], at["beta"], events
    output = subprocess.check_output([_program(), *map(str, arguments)], text=True)
    return float(output.split()[-1])


def timed(function: Callable[..., xr.Dataset], **arguments: Any) -> tuple[xr.Dataset, float]:
    """A call's result and its seconds on the clock, by default on one CPU thread."""
    defaults = {"backend": "cpu", "threads": 1, "seed": 1, "progress": False}
    with warnings.catch_warnings(action="ignore", category=epfb.StationarityWarning):
        start = time.perf_counter()
        result = function(**defaults | arguments)
        return result, time.perf_counter() - start


def events_per_second(function: Callable[..., xr.Dataset], **arguments: Any) -> float:
    """All events of a call, burn-in included, over its whole time."""
    result, seconds = timed(function, **arguments)
    return float((result.events + result.burn_in).sum()) / seconds


def speed(**changes: Any) -> float:
    """Events per second of `simulate` at the headline point, with every event measured."""
    return events_per_second(epfb.simulate, **HEADLINE | {"burn_in": 0} | changes)
