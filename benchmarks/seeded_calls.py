"""Seeded calls of the public interface: ``python seeded_calls.py BACKEND FILE`` pickles them.

`against_commit` runs this under two versions of the package, so it uses nothing private. The
burn-in is given and the estimator plain, as in every release, except in the calls named "default".
"""

import contextlib
import inspect
import io
import itertools
import pickle
import re
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import epfb_gpu as epfb
from epfb_gpu.cli import main as command

SYSTEM: dict[str, Any] = {"v": [-1, 0, 1.5], "theta": 0.3, "model": ["epfb", "fixed"]}
TRACKS = {"a": np.linspace(0.5, 2, 9), "b": np.geomspace(30, 0.1, 14), "c": [2]}
ALPHAS = {"a": 0.2, "b": 3, "c": 0}
COMMANDS = [
    "run",
    "tracks",
    "ring",
    "evolve",
    "fit",
    "combine",
    "show",
    "plot",
    "paper",
    "info",
    "check",
]
HAS_ESTIMATOR = "estimator" in inspect.signature(epfb.simulate).parameters


def simulations(backend: str, seed: int) -> Iterator[tuple[str, xr.Dataset]]:
    """Every function and method. On a GPU they are short enough for the virtual one."""
    where: dict[str, Any] = {"backend": backend, "seed": seed, "progress": False}
    short: dict[str, Any] = {"replicas": 19, "events": 20_000, "burn_in": 5000}
    if backend != "cpu":
        short = {"replicas": 2, "events": 200, "burn_in": 300}
    plain = {"estimator": "plain"} if HAS_ESTIMATOR else {}
    if HAS_ESTIMATOR:
        yield "default", epfb.simulate(v=SYSTEM["v"], length=6, replicas=8, events=300, **where)
    for method in ("wavefront", "bkl"):
        run = {**where, **short, **plain, "method": method}
        sweep = {"k": [1, 3], "alpha": [0, 0.7], "beta": [0, 0.4], "length": [3, 31]}
        yield f"open, {method}", epfb.simulate(**SYSTEM, **sweep, **run)
        tied = {"alpha": [0.3, 0.6], "beta": "1-alpha", "length": 12, "max_replicas": 40}
        yield f"precision, {method}", epfb.simulate(**tied, precision=0.003, **run)
        yield f"tracks, {method}", epfb.simulate_tracks(TRACKS, **SYSTEM, k=[1, 2], **run)
        yield f"alphas, {method}", epfb.simulate_tracks(TRACKS, k=2, alpha=ALPHAS, **run)
    for length in (600, 4200):  # a block's registers, and global memory
        run = {**where, **plain, "replicas": 1, "burn_in": 60 * length, "events": 4 * length}
        yield f"length {length}", epfb.simulate(v=SYSTEM["v"], length=length, **run)
    ring = {"k": [1, 2], "particles": [0, 1, 7, 15], "length": 30}
    yield "ring", epfb.simulate_ring(**SYSTEM, **ring, **where, **short)
    sampling = {**where, "times": [0, 3, 40], "replicas": short["replicas"], "method": "bkl"}
    models = {**SYSTEM, "model": ["epfb", "fixed", "deep"], "k": [1, 3], "length": 20}
    yield "evolve", epfb.evolve(**models, particles=4, positions=True, **sampling)
    yield "deep", epfb.evolve(model="deep", k=[2, 9], length=2, **sampling)
    if hasattr(epfb, "evolve_tracks"):
        sampling |= {"method": "wavefront", "profile": True}
        yield "in time", epfb.evolve(**models, start="jammed", positions=True, **sampling)
        run_off = {"alpha": 0, "start": "steady", "start_alpha": ALPHAS}
        yield "run-off", epfb.evolve_tracks(TRACKS, k=2, **run_off, **sampling)
        for method in ("wavefront", "bkl"):
            run = {**where, **short, "method": method, "contacts": True, "k": [1, 3]}
            rates = {"alpha": [0, 0.7], "beta": [0, 0.4], "length": [4, 13]}
            yield f"contacts, {method}", epfb.simulate(v=SYSTEM["v"], **rates, **run)
            yield f"contacts of tracks, {method}", epfb.simulate_tracks(TRACKS, **run)
    if HAS_ESTIMATOR and backend == "cpu":
        plane = dict.fromkeys(("alpha", "beta"), np.linspace(0.1, 1, 4))
        yield "default, plane", epfb.simulate(k=2, length=20, **plane, precision=0.003, **where)
        yield "default, tracks", epfb.simulate_tracks(TRACKS, k=2, **where, events=1e4)


def fits(backend: str) -> Iterator[tuple[str, xr.Dataset]]:
    where: dict[str, Any] = {"backend": backend, "seed": 1, "progress": False, "k": 2}
    counts = {"a": [9, 30, 12, 8, 21], "b": [14, 3, 0, 25]}
    yield "fit", epfb.fit_rates(counts, counts=True, density=0.05, precision=0.03, **where)
    if backend == "cpu":
        yield "fit of alpha", epfb.fit_alpha(TRACKS, density=0.1, v=0.5, **where)


def exactly(title: str, dataset: xr.Dataset) -> Iterator[tuple[str, Any]]:
    """Each variable to the bit, in a form that ``==`` compares."""
    yield f"{title}: variables", list(dataset.variables)
    yield f"{title}: attributes", [each for each in dataset.attrs.items() if each[0] != "versions"]
    for name, each in dataset.variables.items():
        values = each.values
        if values.dtype.kind == "f":  # the sign of a NaN means nothing
            bits = np.where(np.isnan(values), np.nan, values).tobytes()
        else:
            bits = values.tolist()
        yield f"{title}: {name}", (each.dims, str(each.dtype), each.attrs, bits)


def printed(*words: object) -> str:
    with contextlib.redirect_stdout(io.StringIO()) as output, contextlib.suppress(SystemExit):
        command([str(word) for word in words])
    return output.getvalue()


def by_column(name: str, table: str, separator: str) -> Iterator[tuple[str, Any]]:
    """A later version may add columns at the end."""
    lines = table.splitlines()
    yield f"{name}, top", [line for line in lines if line.startswith("#")]
    rows = [re.split(separator, line.strip()) for line in lines if not line.startswith("#")]
    for number, column in enumerate(itertools.zip_longest(*rows), 1):
        yield f"{name}, column {number}", column


def results(backend: str, folder: Path) -> Iterator[tuple[str, Any]]:
    datasets = dict(simulations(backend, seed=1))
    if hasattr(epfb, "fit_rates"):
        datasets |= fits(backend)
    if backend == "cpu":
        for name, other in simulations(backend, seed=2**70):
            datasets[f"{name}, combined"] = epfb.combine([datasets[name], other])
        datasets["exact"] = epfb.exact(**SYSTEM, k=[1, 3], alpha=[0, 0.7], length=[3, 9])
        datasets["exact tracks"] = epfb.exact(**SYSTEM, rates=TRACKS, k=2, alpha=ALPHAS)
        if hasattr(epfb, "fit_rates"):
            small = {"k": [1, 3], "alpha": [0, 0.7], "beta": [0, 0.4], "length": [3, 9]}
            datasets["exact contacts"] = epfb.exact(**SYSTEM, **small, contacts=True)
    for name, dataset in datasets.items():
        yield from exactly(name, dataset)
        if backend == "cpu":
            epfb.save(dataset, path := folder / "a.nc")
            yield from exactly(f"{name}, loaded", epfb.load(path))
            yield from by_column(f"{name}, table", printed("show", path), r" {2,}")
            yield from by_column(f"{name}, CSV", printed("show", path, "--csv"), ",")
            yield f"{name}, all columns", printed("show", path, "--columns", "all")
            yield f"{name}, profiles", printed("show", path, "--profiles", "--csv")
            printed("plot", path, "-o", folder / f"{name}.png")
            yield f"{name}, figure", (folder / f"{name}.png").read_bytes()
    if backend == "cpu":
        (folder / "rates.csv").write_text("position,dwell time\n1,0.3\n2,7\n")
        yield (
            "read_rates",
            {n: v.tolist() for n, v in epfb.read_rates(folder / "rates.csv").items()},
        )
        yield "theory", epfb.theory.mcak_max_current(4, [-1, 0, 2]).tolist()
        for name in ("", *COMMANDS):
            yield f"help of epfb {name}", printed(*name.split(), "--help")
        yield "the paper", printed("paper", "--quick", "--backend", "cpu", "-o", folder / "paper")
        for path in (folder / "paper").glob("*.png"):
            yield f"the paper's {path.name}", path.read_bytes()


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    with tempfile.TemporaryDirectory() as scratch:
        Path(sys.argv[2]).write_bytes(pickle.dumps(dict(results(sys.argv[1], Path(scratch)))))
