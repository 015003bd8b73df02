"""The commands that show a saved dataset, or an analysis of it: as a table, or as a figure."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import epfb_gpu as epfb

from ..model.parameters import DIMENSIONS
from ..system.messages import log
from .delivery import print_table
from .output import writable
from .parser import flag_of
from .values import typed_numbers


def _loaded(file: str, track: str | None, analyses: dict[str, Any], name: str | None) -> Any:
    """A dataset, with the tracks of ``--track`` only, or an analysis of it.

    A comparison is of the variable with that `name`.
    """
    from ..results.tracks import with_tracks

    if len(analyses) > 1:
        raise ValueError(f"give only one of {' and '.join(map(flag_of, analyses))}")
    dataset = epfb.load(file)
    if "compare" in analyses:  # first, since the reference need not be among the tracks
        reference = _reference(analyses["compare"], dataset)
        dataset, analyses = epfb.compare(dataset, name or "current", **reference), {}
    if track is not None:  # a name may have commas of its own
        is_one = track in _names(dataset)
        names = [track] if is_one else [name.strip() for name in track.rstrip(",").split(",")]
        dataset = with_tracks(dataset, names)
    for function, series in analyses.items():
        dataset = getattr(epfb, function)(dataset, series)
    return dataset


def _names(dataset: Any) -> list[str]:
    return dataset.track.values.ravel().tolist() if "track" in dataset.coords else []


def _reference(text: str, dataset: Any) -> dict[str, Any]:
    """From ``v=0,k=2``. A track's name may have commas and equals signs of its own."""
    if text.startswith("track=") and text[6:] in _names(dataset):
        return {"track": text[6:]}
    found: dict[str, Any] = {}
    for part in re.split(f",\\s*(?=(?:{'|'.join(DIMENSIONS)})=)", text):
        name, sign, value = part.partition("=")
        if not sign or (name := name.strip().replace("-", "_")) in ("dataset", "name"):
            raise ValueError(f"--compare takes a reference such as track=wild or v=0, not {text!r}")
        is_number = name in dataset.coords and dataset[name].dtype.kind in "iuf"
        numbers = typed_numbers(value) if is_number else None
        found[name] = numbers[0] if numbers and len(numbers) == 1 else value
    return found


def show(
    file: str,
    csv: bool = False,
    columns: Sequence[str] | None = None,
    profiles: bool = False,
    track: str | None = None,
    observable: str | None = None,
    **analyses: str,
) -> None:
    if observable and "compare" not in analyses:
        raise ValueError("--observable goes with --compare; a table's variables are its --columns")
    given = analyses | ({"observable": observable} if observable else {})
    flags = [word for name, value in given.items() for word in (flag_of(name), value)]
    dataset = _loaded(file, track, analyses, observable)
    profiles = profiles or ("ratio" in dataset and "site" in dataset.dims)
    print_table(dataset, csv, columns, file, profiles, flags)


def plot(
    file: str,
    output: str | None = None,
    overwrite: bool = False,
    observable: str | None = None,
    track: str | None = None,
    width: float | None = None,
    title: str | None = None,
    legend: bool | Sequence[str] = True,
    **analyses: str,
) -> None:
    from .. import plots

    dataset, source = _loaded(file, track, analyses, observable), Path(file)
    beside = source.with_name("-".join([source.stem, *analyses]) + ".png")
    path = writable(output or beside, overwrite, (file,))
    observable = None if "compare" in analyses else observable
    plots.write(dataset, path, observable, track is not None, width, title, legend)
    log.info(f"wrote {path}")
