"""One function for each command. They take the parsed flags and return the exit status."""

import contextlib
import logging
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from pathlib import Path
from typing import Any

import epfb_gpu as epfb

from ..running import signals
from ..system import atomic
from ..system.messages import log
from .output import keep, printing, writable, write_line

_ABOUT_FILES = {
    "column": "--column",
    "codon_table": "--codon-table",
    "dwell_times": "--dwell-times or --rates",
    "strict": "--strict",
    "name_from": "--name-from",
    "sheet": "--sheet",
    "alpha_table": "--alpha-table",
    "alpha_column": "--alpha-column",
    "start_alpha_table": "--start-alpha-table",
    "density_table": "--density-table",
    "density_column": "--density-column",
    "per_nucleotide": "--per-nucleotide",
}


@contextlib.contextmanager
def _cluster(address: str | None) -> Iterator[Any]:
    """A client of the Dask scheduler at `address`, or None."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client, KilledWorker
        from distributed.client import ClosedClientError
    except ImportError:
        raise ValueError("--scheduler needs Dask: pip install 'dask[distributed]'") from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # it logs tracebacks
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"cannot reach a Dask scheduler at {address!r}: {error}") from None
    try:
        yield client
    except (KilledWorker, ClosedClientError, CancelledError, BrokenExecutor) as error:
        reason = str(error) or "its scheduler has gone"
        raise BrokenExecutor(f"the cluster at {address} failed: {reason}") from None
    finally:
        with contextlib.suppress(OSError):
            client.close(timeout=1)


def _print(dataset: Any, csv: bool) -> None:
    from ..results import tables

    with printing():
        if csv:
            tables.write_csv(dataset, sys.stdout)
        else:
            print(*tables.lines(dataset), sep="\n")


def _deliver(dataset: Any, path: Path | None, overwrite: bool, csv: bool) -> int:
    with signals.deferred():
        kept = path is None or keep(dataset, path, overwrite)
    _print(dataset, csv)
    return 0 if kept else 1


def _simulate(
    function: str,
    output: str | None = None,
    overwrite: bool = False,
    csv: bool = False,
    scheduler: str | None = None,
    left_out: Sequence[str] = (),
    **given: Any,
) -> int:
    path = None if output is None else writable(output, overwrite)

    def noted(dataset: Any) -> Any:
        from ..results import datasets

        return dataset.assign_attrs(datasets.left_out(list(left_out)))

    with _cluster(scheduler) as executor:
        try:
            dataset = getattr(epfb, function)(executor=executor, **given)
        except BaseException as error:
            if not _point_to_checkpoint(error, given) and hasattr(error, "partial"):
                finished = error.partial
                _deliver_partial(lambda: noted(finished()), path, csv)
            raise
        return _deliver(noted(dataset), path, overwrite, csv)


def _point_to_checkpoint(error: BaseException, given: dict[str, Any]) -> bool:
    if kept := hasattr(error, "checkpoint"):
        log.info(f"the same command goes on from the checkpoint {given['checkpoint']}")
    return kept


def _deliver_partial(partial: Callable[[], Any], path: Path | None, csv: bool) -> None:
    from ..results.files import beside

    with signals.deferred():  # a second Ctrl-C must not lose what the first one left
        dataset = partial()
        finished = dataset.replicas > 0 if "replicas" in dataset else dataset.current.notnull()
        log.info(f"{int(finished.sum())} of {finished.size} points had finished: a partial run")
        if path:  # not even --overwrite lets a part replace what may be a whole
            keep(dataset, beside(path, "partial") if path.exists() else path, False)
    _print(dataset, csv)


def run(**given: Any) -> int:
    return _simulate("simulate", **given)


def ring(**given: Any) -> int:
    return _simulate("simulate_ring", **given)


def evolve(tracks: Sequence[str] = (), **given: Any) -> int:
    if not tracks:
        if unused := [flag for name, flag in _ABOUT_FILES.items() if name in given]:
            raise ValueError(f"{unused[0]} goes with files of rates, and none was given")
        return _simulate("evolve", **given)
    if "length" in given:
        raise ValueError("--length is for a uniform lattice; a track's length is in its file")
    return _simulate("evolve_tracks", **_with_files_read(tracks, given))


def tracks(inputs: list[str], **given: Any) -> int:
    return _simulate("simulate_tracks", **_with_files_read(inputs, given))


def fit(observed: list[str], **given: Any) -> int:
    return _simulate("fit_rates", **_with_files_read(observed, given, are_profiles=True))


def _with_files_read(
    files: Sequence[str], flags: dict[str, Any], are_profiles: bool = False
) -> dict[str, Any]:
    """The arguments for tracks, with the contents of files in place of the flags about them."""
    from . import inputs

    if "output" in flags:
        tables = flags.get("codon_table"), *inputs.tables_in(flags).values()
        writable(flags["output"], "overwrite" in flags, (*files, *tables))
    read, left_out = (inputs.read_observed if are_profiles else inputs.read_tracks)(files, flags)
    given = {name: value for name, value in flags.items() if name not in _ABOUT_FILES}
    return given | read | {"left_out": left_out}


def combine(
    files: list[str], output: str | None = None, overwrite: bool = False, csv: bool = False
) -> int:
    path = None if output is None else writable(output, overwrite)
    return _deliver(epfb.combine([epfb.load(each) for each in files]), path, overwrite, csv)


def show(file: str, csv: bool = False, profiles: bool = False, track: str | None = None) -> None:
    from ..results import profile_tables, tracks

    dataset = epfb.load(file)
    if track is not None:  # a name may have commas of its own
        is_one = "track" in dataset.coords and track in dataset.track.values.ravel().tolist()
        names = [track] if is_one else [name.strip() for name in track.rstrip(",").split(",")]
        dataset = tracks.with_tracks(dataset, names)
    if not profiles:
        _print(dataset, csv)
        return
    with printing():
        (profile_tables.write_csv if csv else profile_tables.write_lines)(dataset, sys.stdout)


def plot(file: str, output: str | None = None, overwrite: bool = False) -> None:
    from .. import plots

    dataset = epfb.load(file)
    path = writable(output or Path(file).with_suffix(".png"), overwrite, (file,))
    plots.write(dataset, path)
    log.info(f"wrote {path}")


def paper(
    output: str = "figures",
    overwrite: bool = False,
    quick: bool = False,
    seed: int = 1,
    scheduler: str | None = None,
    **given: Any,
) -> None:
    from ..paper import outputs, regenerate

    folder = atomic.expanded(output)
    folder.mkdir(parents=True, exist_ok=True)
    # A run that goes on from a checkpoint finds its own earlier figures.
    resuming = "checkpoint" in given and any(atomic.expanded(given["checkpoint"]).glob("*/epfb-*"))
    for path in outputs(folder):
        writable(path, overwrite or resuming)
    with _cluster(scheduler) as executor:
        try:
            regenerate(folder, quick=quick, seed=seed, write=write_line, executor=executor, **given)
        except BaseException as error:
            _point_to_checkpoint(error, given)
            raise


def info() -> None:
    from ..backends import registry

    write_line(f"epfb-gpu {epfb.__version__}, Python {sys.version.split()[0]}")
    for backend, usable, text in registry.survey():
        write_line(f"{backend.name:<11} {'usable' if usable else 'not usable':<11} {text}")


def check() -> int:
    from .check import check as passes

    return 0 if passes(write_line) else 1
