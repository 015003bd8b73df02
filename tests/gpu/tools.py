"""Comparisons, and functions that run inside the process that has the GPU."""

import contextlib
import dataclasses
import warnings
from types import SimpleNamespace
from typing import NamedTuple
from unittest import mock

import numpy as np

import epfb_gpu as epfb
from epfb_gpu.backends import registry
from tests.virtual_gpu import machine

# With 64 replicas, chance exceeds this once in 30,000 comparisons. The tests make about 1,000.
MOST_ERRORS = 4.5


def small_batches():
    """Two replicas for each multiprocessor, however short they are."""
    return mock.patch.multiple("epfb_gpu.backends.gpu", _BLOCKS=2, _BATCH_SECONDS=0)


def errors(found, name, expected):
    """The largest deviation of a mean from the expected values, in its standard errors."""
    mean, sem = found[name if "profile" in name else f"{name}_mean"], found[f"{name}_sem"]
    return np.max(np.abs(mean.values - expected) / sem.values)


def assert_twins(found, expected, stay_rounding=0):
    """Every variable agrees to 1e-4, replica by replica.

    A standard error may differ by as much as its mean, and a profile by the float32 rounding of 1.
    If stays are known to be rounded by more, a profile has that error once in each cycle.
    A control is a difference of times, and may differ by a tenth as much as the measured time.
    """
    assert set(found) == set(expected)
    for name in expected:
        mean = name.removesuffix("_sem") + ("" if "profile" in name else "_mean")
        slack = 1e-4 * float(expected[mean].max()) if name.endswith("_sem") else 0
        if name.startswith("control_"):
            slack = 1e-5 * float(expected.elapsed.max()) + stay_rounding
        if "profile" in name:
            slack += max(2**-24, stay_rounding * float(expected.current_mean.max()))
        np.testing.assert_allclose(found[name], expected[name], 1e-4, slack, err_msg=name)


def run(function, **arguments):
    """Call a public function. Any warning fails, except that a short run has not settled."""
    with warnings.catch_warnings(action="error"):
        warnings.simplefilter("ignore", epfb.StationarityWarning)
        found = getattr(epfb, function)(**{"seed": 1, **arguments})
    if arguments.get("backend", "auto") != "auto":
        assert arguments["backend"] in found.attrs["backend"]
    return found


@contextlib.contextmanager
def settings(**changes):
    """Change the virtual GPU for a while. A real one stays as it is."""
    with mock.patch.object(machine, "settings", dataclasses.replace(machine.settings, **changes)):
        yield


def run_checked(function, **arguments):
    """`run`, with the race check if the GPU is virtual. Bounds are always checked there."""
    with settings(races=1):
        return run(function, **arguments)


class Step(NamedTuple):
    device: int
    replicas: int
    start: int
    stop: int


@contextlib.contextmanager
def watched(after=lambda step: None):
    """Gives a list that gains each `Step` of any backend."""
    steps, choose = [], registry.choose

    def choose_and_watch(*arguments):
        backend = choose(*arguments)
        start = backend.start

        def start_and_watch(batch, worker):
            engine = start(batch, worker)

            def advance(first, last):
                engine.advance(first, last)
                steps.append(step := Step(worker, len(batch.replicas), first, last))
                after(step)

            same = {
                name: getattr(engine, name) for name in ("fetch", "compare", "results", "close")
            }
            return SimpleNamespace(advance=advance, **same)

        backend.start = start_and_watch
        return backend

    with mock.patch.object(registry, "choose", choose_and_watch):
        yield steps


def shortest_steps():
    return mock.patch("epfb_gpu.running.stepping.STEP_SECONDS", 0)
