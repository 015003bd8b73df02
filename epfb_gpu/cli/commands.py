"""One function for each command. They take the parsed flags and return the exit status."""

import contextlib
import json
import logging
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from functools import partial
from typing import Any

import epfb_gpu as epfb

from ..model.parameters import BY_SITE
from ..system import atomic, terminal
from ..system.messages import log
from .delivery import Delivery
from .output import writable, write_line
from .parser import flag_of
from .values import typed_numbers
from .viewing import plot as plot
from .viewing import show as show

_ABOUT_RESULTS = "output", "overwrite", "csv", "columns"
_ABOUT_FILES = (
    "column", "codon_table", "dwell_times", "strict", "name_from", "sheet", "alpha_table",
    "alpha_column", "start_alpha_table", "density_table", "density_column", "per_nucleotide",
    "copies_table", "copies_column", "affinity_table", "affinity_column", "by_codon",
    "position_column", "lengths", "lengths_column",
    *(f"{name}_{end}" for name in BY_SITE for end in ("table", "file", "column")),
)  # fmt: skip
_IN_TIME = "start", "positions", "profile", "configurations", "weights"
_STEADY = "events", "burn_in", "precision", "max_replicas", "estimator", "contacts"
_BY_SITE, _BY_CODON = ("alpha", "alpha_table", "alpha_column"), ("sequences", "mean_rate")


@contextlib.contextmanager
def _cluster(address: str | None) -> Iterator[Any]:
    """A client of the Dask scheduler at `address`, or None."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("--scheduler needs Dask: pip install 'dask[distributed]'") from None
    # These log tracebacks. What matters in them comes back in the run's own messages.
    for name in ("distributed", "distributed.client"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"cannot reach a Dask scheduler at {address!r}: {error}") from None
    try:
        yield client
    except BrokenExecutor as error:
        raise BrokenExecutor(f"the cluster at {address} failed: {error}") from None
    finally:
        with contextlib.suppress(OSError):
            client.close(timeout=1)


def _simulate(
    function: str, scheduler: str | None = None, left_out: Sequence[str] = (), **given: Any
) -> int:
    delivery = Delivery(**{name: given.pop(name) for name in _ABOUT_RESULTS if name in given})

    def noted(dataset: Any) -> Any:
        from ..results import datasets

        own = json.loads(dataset.attrs.get("left_out", "[]"))
        return dataset.assign_attrs(datasets.left_out([*left_out, *own]))

    with _cluster(scheduler) as executor:
        try:
            dataset = getattr(epfb, function)(executor=executor, **given)
        except BaseException as error:
            if not _point_to_checkpoint(error, given) and hasattr(error, "partial"):
                finished = error.partial
                delivery.part(lambda: noted(finished()))
            raise
        return delivery.whole(noted(dataset))


def _point_to_checkpoint(error: BaseException, given: dict[str, Any]) -> bool:
    if kept := hasattr(error, "checkpoint"):
        log.info(f"the same command goes on from the checkpoint {given['checkpoint']}")
    return kept


def run(**given: Any) -> int:
    return _simulate("simulate", **given)


def ring(**given: Any) -> int:
    in_time = "times" in given
    for name in (each for each in (_STEADY if in_time else _IN_TIME) if each in given):
        raise ValueError(f"{flag_of(name)} goes {'without' if in_time else 'with'} --times")
    if not {"particles", "density"} & {*given} and not isinstance(given.get("start"), list):
        raise ValueError("one of these is required: --particles or --density")
    reading = {name: given.pop(name) for name in ("column", "sheet") if name in given}
    if reading and ("rates" not in given or typed_numbers(given["rates"])):
        raise ValueError(f"{flag_of(next(iter(reading)))} goes with --rates FILE")
    if "rates" in given:
        given["rates"] = _by_site(given, "rates", partial(epfb.read_rates, **reading))
    return _simulate("evolve_ring" if in_time else "simulate_ring", **_with_weights(given))


def evolve(tracks: Sequence[str] = (), **given: Any) -> int:
    if not tracks:
        if unused := [flag_of(name) for name in _ABOUT_FILES if name in given]:
            flag = unused[0].replace("--dwell-times", "--dwell-times or --rates")
            raise ValueError(f"{flag} goes with files of rates, and none was given")
        return _simulate("evolve", **_with_weights(given))
    if "length" in given:
        raise ValueError("--length is for a uniform lattice; a track's length is in its file")
    given = _with_files_read(tracks, given)
    return _simulate("evolve_tracks", **_with_weights(given, list(given["rates"])))


def _by_site(flags: dict[str, Any], name: str, read: Callable[[str], Any]) -> Any:
    """The numbers of a flag that has them typed out, or else names their file."""
    if (typed := typed_numbers(flags[name])) is not None:
        return typed
    if "output" in flags:
        writable(flags["output"], "overwrite" in flags, (flags[name],))
    return read(flags[name])


def _with_weights(flags: dict[str, Any], tracks: Sequence[str] = ()) -> dict[str, Any]:
    column = flags.pop("weights_column", None)
    if column is not None and ("weights" not in flags or typed_numbers(flags["weights"])):
        raise ValueError("--weights-column goes with --weights FILE")
    if "weights" not in flags:
        return flags
    from ..readers.moves import read_weights

    read = partial(read_weights, column=column, tracks=tracks)
    return flags | {"weights": _by_site(flags, "weights", read)}


def tracks(inputs: list[str], **given: Any) -> int:
    return _simulate("simulate_tracks", **_with_files_read(inputs, given))


def cell(inputs: list[str], **given: Any) -> int:
    _require(given, "copies", "affinity")
    return _simulate("simulate_cell", **_with_files_read(inputs, given))


def fit(observed: list[str], **given: Any) -> int:
    by_codon = "by_codon" in given
    for name in (each for each in (_BY_SITE if by_codon else _BY_CODON) if each in given):
        raise ValueError(f"{flag_of(name)} goes {'without' if by_codon else 'with'} --by-codon")
    if by_codon:
        _require(given, "density")
        given.pop("counts", None)  # which they are in any case
    function = "fit_codons" if by_codon else "fit_rates"
    return _simulate(function, **_with_files_read(observed, given, are_profiles=True))


def _require(flags: dict[str, Any], *names: str) -> None:
    for name in (each for each in names if not {each, f"{each}_table"} & {*flags}):
        raise ValueError(f"one of these is required: {flag_of(name)} or {flag_of(name)}-table")


def _with_files_read(
    files: Sequence[str], flags: dict[str, Any], are_profiles: bool = False
) -> dict[str, Any]:
    """The arguments for tracks, with the contents of files in place of the flags about them."""
    from . import inputs

    if "output" in flags:
        tables = flags.get("codon_table"), *inputs.files_in(flags)
        writable(flags["output"], "overwrite" in flags, (*files, *tables))
    read, left_out = (inputs.read_observed if are_profiles else inputs.read_tracks)(files, flags)
    given = {name: value for name, value in flags.items() if name not in _ABOUT_FILES}
    return given | read | {"left_out": left_out}


def combine(files: list[str], **given: Any) -> int:
    from ..results.combining import combine_titled

    delivery = Delivery(**given)
    return delivery.whole(combine_titled([epfb.load(each) for each in files], files))


def paper(
    output: str = "figures",
    overwrite: bool = False,
    quick: bool = False,
    seed: int = 1,
    scheduler: str | None = None,
    **given: Any,
) -> None:
    from ..paper import outputs, regenerate, verdicts

    folder = atomic.expanded(output)
    folder.mkdir(parents=True, exist_ok=True)
    # A run that goes on from a checkpoint finds its own earlier figures.
    resuming = "checkpoint" in given and any(atomic.expanded(given["checkpoint"]).glob("*/epfb-*"))
    for path in outputs(folder):
        writable(path, overwrite or resuming)
    with _cluster(scheduler) as executor:
        try:
            preface, claims = regenerate(folder, quick=quick, seed=seed, executor=executor, **given)
        except BaseException as error:
            _point_to_checkpoint(error, given)
            raise
    written = verdicts.as_list if terminal.screen(sys.stdout).is_terminal else verdicts.table
    for line in (preface + written(claims)).splitlines():
        write_line(line)
    log.info(f"wrote the figures, their datasets and the claims in {folder.absolute()}")


def info() -> None:
    from ..backends import registry

    write_line(f"epfb-gpu {epfb.__version__}, Python {sys.version.split()[0]}")
    for backend, usable, text in registry.survey():
        write_line(f"{backend:<10}  {'usable' if usable else 'not usable':<10}  {text}")


def check() -> int:
    from .check import check as passes

    return 0 if passes(write_line) else 1
