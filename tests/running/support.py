"""Stopping a run at a chosen amount of work, whatever the speed of the machine."""

import contextlib
import os
import signal
import time
import warnings
from unittest import mock

import numpy as np
import pytest
import xarray as xr

import epfb_gpu as epfb
from epfb_gpu.running import stepping
from epfb_gpu.running.local import LocalPool

SHORT = {"replicas": 20, "events": 3000, "burn_in": 3000, "backend": "cpu"}
TRACKS = {"=A1": np.linspace(0.5, 2, 17), "b": np.linspace(3, 1, 31)}
# Long enough for the growing lattice to move to larger arrays.
_PROFILE = {"times": [0, 20, 900], "k": 3, "v": [0, 1], "length": 30, "model": ["epfb", "deep"]}
_PROFILE |= {"start": "jammed", "profile": True, "positions": True, "replicas": 9, "backend": "cpu"}
# One call of each kind: the function, and its arguments but for the seed.
CALLS = {
    "wavefront": ("simulate", {"k": [1, 3], "v": [-1, 0, 1], "length": 30, **SHORT}),
    "bkl": ("simulate", {"k": 3, "v": 1, "model": ["epfb", "fixed"], "length": 30, **SHORT}
            | {"method": "bkl", "replicas": 4, "events": 600, "burn_in": 600}),
    "ring": ("simulate_ring", {"k": 2, "particles": [0, 3, 8], "length": 30, **SHORT}
             | {"replicas": 4, "events": 600, "burn_in": 600}),
    "contacts": ("simulate", {"k": 3, "v": [0, 1], "length": 30, "contacts": True, **SHORT}),
    "tracks": ("simulate_tracks", {"rates": TRACKS, "k": 2, "v": 0.5, "alpha": 0.4, **SHORT}),
    "evolve": ("evolve", {"times": [0, 20, 150], "k": 3, "length": 30, "model": ["epfb", "deep"]}
               | {"positions": True, "replicas": 4, "backend": "cpu"}),
    "profile": ("evolve", _PROFILE),
    "bkl profile": ("evolve", _PROFILE | {"method": "bkl", "times": [0, 5, 60], "replicas": 6}),
    "run-off": ("evolve_tracks", {"rates": TRACKS, "k": 2, "v": 0.5, "times": [0, 5, 40]}
                | {"start": "steady", "start_alpha": {"=A1": 0.4, "b": 2}, "profile": True}
                | {"alpha": 0, "replicas": 6, "backend": "cpu"}),
    "precision": ("simulate", {"alpha": [0.05, 1], "length": 20, "precision": 0.004, **SHORT}),
    "scouts": ("simulate", {"k": 2, "v": [-1, 0], "length": 40, **SHORT, "burn_in": None}),
    "length": ("simulate", {"alpha": [0.1, 1], "length": 20, "precision": 1.5e-3, "replicas": 16}
               | {"backend": "cpu"}),
    "fates": ("simulate_tracks", {"rates": TRACKS, "k": 2, "alpha": 0.4, "pause": [0, 0.1]}
              | {"drop_off": {"=A1": 0.02, "b": np.linspace(0, 0.1, 31)}, **SHORT}),
    "fates in time": ("evolve", _PROFILE | {"model": "epfb", "v": 0, "drop_off": [0, 0.02]}
                      | {"pause": 0.1}),
    "moves": ("simulate", {"k": 2, "v": 0.5, "length": 12, "drop_off_hit": 0.1, "attach": 0.02}
              | {"pause": 0.1, **SHORT, "replicas": 5, "events": 600, "burn_in": None}),
    "moves in time": ("evolve", {"times": [0, 5, 40], "k": 2, "length": 12, "drop_off": 0.05}
                      | {"backward": 0.2, "pause": 0.1, "start": "steady", "positions": True}
                      | {"replicas": 6, "backend": "cpu"}),
    "signal": ("evolve", {"times": range(0, 900, 9), "k": 3, "length": 30, "drop_off": [0, 0.02]}
               | {"weights": np.arange(28) // 10, "replicas": 9, "backend": "cpu"}),
    "ring with rates": ("simulate_ring", {"rates": TRACKS["=A1"], "k": 2, "density": [0.1, 0.3]}
                        | SHORT | {"contacts": True, "replicas": 4, "burn_in": None}),
    "ring in time": ("evolve_ring", {"times": [0, 5, 400], "length": 14, "k": 2, "particles": 4}
                     | {"v": [0, 1], "configurations": True, "weights": np.arange(14) / 7}
                     | {"replicas": 6, "backend": "cpu"}),
    "paired": ("simulate", {"alpha": [0.05, 1], "length": [9, 20], "precision": 0.01, **SHORT}
               | {"paired": True, "backward": [0, 0.1], "replicas": 8}),
    "cell": ("simulate_cell", {"rates": TRACKS, "k": 2, "copies": 400, "affinity": 1e-4, **SHORT}
             | {"ribosomes": 5000, "drop_off": 0.01}),
    "fit codons": ("fit_codons", {"observed": {"=A1": [9, 90, 30] * 4, "b": [8, 40] * 9}, "k": 2}
                   | {"sequences": {"=A1": "ATGCGAAAA" * 4, "b": "ATGAAA" * 9}, "density": 0.15}
                   | {"backend": "cpu"}),
    "fit": ("fit_rates", {"observed": {name: 40 / each for name, each in TRACKS.items()}, "k": 2}
            | {"density": 0.1, "counts": True, "v": 0.5, "replicas": 4, "backend": "cpu"}),
    "fit alpha": ("fit_alpha", {"rates": TRACKS, "k": 2, "density": {"=A1": 0.1, "b": 0.2}}
                  | {"precision": 0.01, "replicas": 8, "backend": "cpu"}),
}  # fmt: skip


def call(kind, **changes):
    function, arguments = CALLS[kind]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*codons at no measured site")
        return getattr(epfb, function)(**arguments | changes)


def assert_same(found, expected):
    """Every number, to the last bit."""
    xr.testing.assert_equal(found, expected)
    assert found.attrs["seed"] == expected.attrs["seed"]
    assert "partial" not in found.attrs


def snapshot(folder):
    """The names and contents of a folder's files."""
    return {path.name: path.read_bytes() for path in folder.iterdir()}


class Meter:
    events = 0.0


@contextlib.contextmanager
def metered(stop_after=None, number=signal.SIGTERM):
    """Count the events that are simulated, and send a signal once there are `stop_after`."""
    meter, count = Meter(), LocalPool._count

    def counting(pool, events):
        count(pool, events)
        with pool._lock:
            before, meter.events = meter.events, meter.events + events
        if stop_after is not None and meter.events >= stop_after:
            if before < stop_after:
                os.kill(os.getpid(), number)
            deadline = time.monotonic() + 30
            while not pool._paused and time.monotonic() < deadline:
                time.sleep(0.001)

    step = stepping.STEP_SECONDS if stop_after is None else 0  # a tick at a time
    with (
        mock.patch.object(LocalPool, "_count", counting),
        mock.patch.object(stepping, "STEP_SECONDS", step),
    ):
        yield meter


def interrupted(run, stop_after, number=signal.SIGTERM):
    """Stop `run` after so many events. Gives its exception and the events that it simulated."""
    previous = signal.signal(number, signal.default_int_handler)
    try:
        with metered(stop_after, number) as meter, pytest.raises(KeyboardInterrupt) as caught:
            run()
    finally:
        signal.signal(number, previous)
    return caught.value, meter.events


def measured(run):
    """What `run` returns, and the events that it simulated."""
    with metered() as meter:
        return run(), meter.events
