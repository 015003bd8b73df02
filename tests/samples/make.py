"""Makes the samples of the current formats: ``python -m tests.samples.make``.

A sample stands for the files that users have, so it is never made again. When a format changes,
raise its version, run this to add samples of the new one, and keep the old ones passing.
"""

import tempfile
import warnings
from functools import partial
from pathlib import Path
from unittest import mock

import epfb_gpu as epfb
from epfb_gpu.backends.cpu import CpuBackend
from epfb_gpu.results import datasets
from epfb_gpu.running import checkpoint_format

from ..running.support import interrupted, measured

HERE = Path(__file__).parent
_LATTICE = {"k": 2, "v": [0, 1], "alpha": 0.7, "beta": 0.4, "length": 8}
_RUN = {"replicas": 20, "events": 4000, "burn_in": 1000, "backend": "cpu"}
_TRACKS = {"=A1": [1, 0.5, 2, 1], "géne, b": [2, 1, 1, 0.25, 1, 3]}
# The function and its arguments. There is a dataset and a checkpoint of each, with seed 1, but
# version 1 has none after "precision", and version 2 has no "moves", "fates", "ghosts",
# "signal" or "sites".
CALLS = {
    "simulate": ("simulate", _LATTICE | _RUN | {"v": [-1, 0, 1]}),
    "bkl": ("simulate", _LATTICE | _RUN | {"method": "bkl", "length": [8, 20], "replicas": 4}),
    "ring": ("simulate_ring", _RUN | {"k": 2, "particles": [2, 5], "length": 14, "replicas": 4}),
    "tracks": ("simulate_tracks", _RUN | {"rates": _TRACKS, "k": [1, 2], "alpha": 0.7}),
    "evolve": ("evolve", _LATTICE | {"times": [0, 5, 200], "length": [8, 20], "positions": True}
               | {"replicas": 4, "backend": "cpu"}),
    "precision": ("simulate", _LATTICE | _RUN | {"precision": 0.005}),
    "scouts": ("simulate", _LATTICE | {"precision": 2e-4, "replicas": 16, "backend": "cpu"}),
    "profile": ("evolve_tracks", {"rates": _TRACKS, "k": 2, "v": [0, 1], "times": [0, 1, 3000]}
                | {"alpha": 0.3, "start": "jammed", "profile": True}
                | {"replicas": 6, "backend": "cpu"}),
    "moves": ("simulate", _LATTICE | _RUN | {"drop_off": 0.05, "pause": 0.1, "attach": 0.02}),
    "fates": ("simulate_tracks", _RUN | {"rates": _TRACKS, "k": 2, "pause": 0.1}
              | {"drop_off": {"=A1": 0.05, "géne, b": [0, 0.1, 0, 0, 0.2, 0]}}),
    "ghosts": ("evolve", _LATTICE | {"v": 0, "drop_off": 0.1, "times": [0, 5, 3000]}
               | {"replicas": 9, "backend": "cpu"}),
    "signal": ("evolve", _LATTICE | {"times": [0, 5, 3000], "weights": [0, 0, 1, 1, 1, 2.5, 2.5]}
               | {"configurations": True, "replicas": 9, "backend": "cpu"}),
    "sites": ("simulate_ring", _RUN | {"rates": [1, 0.5, 2, 1, 1, 3, 1], "k": 2, "particles": 2}
              | {"burn_in": None, "events": 8000}),
    "contacts": ("simulate", _LATTICE | _RUN | {"contacts": True}),
}  # fmt: skip

FITS = {
    "fit": ("fit_rates", {"observed": {"=A1": [9, 20, 0, 11], "géne, b": [5, 8, 9, 30, 12, 4]}}
            | {"k": 2, "density": 0.1, "counts": True, "masked": (1, 0), "backend": "cpu"}),
    "alpha": ("fit_alpha", {"rates": _TRACKS, "k": 2, "density": 0.1, "precision": 0.01}
              | {"backend": "cpu"}),
}  # fmt: skip

# From version 3. No part of these is finished before all of it is.
WHOLES = {
    "paired": ("simulate_tracks", _RUN | {"rates": _TRACKS, "k": 2, "paired": True}),
    "cell": ("simulate_cell", _RUN | {"rates": _TRACKS, "k": 2, "copies": 500, "affinity": 1e-4}
             | {"ribosomes": 4000}),
    "codons": ("fit_codons", {"observed": {"=A1": [9, 40, 8, 31], "géne, b": [5, 28, 9, 30, 7, 24]}}
               | {"sequences": {"=A1": "ATGCGA" * 2, "géne, b": "AAACGA" * 3}}
               | {"k": 2, "density": 0.1, "backend": "cpu"}),
}  # fmt: skip

AS_MADE = {"evolve": {"method": "bkl"}}  # where the default has changed


def call(kind, **changes):
    function, arguments = (CALLS | FITS | WHOLES)[kind]
    return getattr(epfb, function)(**arguments | {"seed": 1} | changes)


def make_dataset(kind):
    if kind == "exact":
        return epfb.exact(**_LATTICE)
    if kind == "combined":
        return epfb.combine([call("simulate"), call("simulate", seed=2, v=1)])
    if kind == "partial":
        run = partial(call, "simulate", threads=1)
        return interrupted(run, 0.9 * measured(run)[1])[0].partial()
    return call(kind, **AS_MADE.get(kind, {}))


def make_checkpoint(kind, folder):
    """Stopped at a moment when there are both finished and unfinished archives."""
    run = partial(call, kind, **AS_MADE.get(kind, {}))
    total = measured(run)[1]
    small = mock.patch.object(CpuBackend, "batch_size", return_value=3)
    track_by_track = mock.patch("epfb_gpu.fitting.rounds._MOST_SITES", 1)
    with small, track_by_track, tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        interrupted(partial(run, threads=1, checkpoint=scratch), 0.7 * total)
        kinds = ("fitted", "trials") if kind in FITS else ("finished", "running")
        kinds = ("fitted",) if kind == "codons" else kinds
        assert all(any(scratch.glob(f"epfb-*{each}*")) for each in kinds)
        folder.mkdir(parents=True)
        for path in (*scratch.glob("*.npz"), *scratch.glob("*.json")):
            (folder / path.name).write_bytes(path.read_bytes())


def main():
    warnings.simplefilter("ignore", UserWarning)
    for kind in (*CALLS, *FITS, *WHOLES, "exact", "combined", "partial"):
        if not (path := HERE / f"datasets-{datasets.FORMAT_VERSION}" / f"{kind}.nc").exists():
            path.parent.mkdir(exist_ok=True)
            epfb.save(make_dataset(kind), path)
    for kind in CALLS | FITS | WHOLES:
        if not (folder := HERE / f"checkpoints-{checkpoint_format.VERSION}" / kind).exists():
            make_checkpoint(kind, folder)


if __name__ == "__main__":
    main()
