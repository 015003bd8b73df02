"""A dataset's means and errors as text."""

import csv
import math
from collections import Counter
from collections.abc import Iterator
from typing import Any, TextIO

import numpy as np
import xarray as xr

from ..model import observables
from ..model.grid import DIMENSIONS

_FLAGS = "replicas", "stationary", "precision_met"
_OF_TRACKS = "track_length", "rods", "rods_mean", "rods_sem"
_OF_FITS = "alpha_sem", "misfit", "converged", "sites_at_limit", "sites_unmeasured"


def _columns(dataset: xr.Dataset) -> dict[str, list[Any]]:
    """One entry for each point, or for each point and time."""
    dimensions = [name for name in (*DIMENSIONS, "time") if name in dataset.dims]
    names = [name for name in (*DIMENSIONS, "time") if name in dataset.coords]
    values = [each.name + end for each in observables.OBSERVABLES for end in ("", "_mean", "_sem")]
    values = [n for n in values if n in dataset.data_vars and set(dataset[n].dims) <= {*dimensions}]
    if "alpha_sem" in dataset:
        values.append("alpha")
    if not values:
        raise ValueError("the dataset has no means to show; open it with xarray")
    sizes = {name: dataset.sizes[name] for name in dimensions}
    if "track_length" in dataset.coords:
        for end in ("", "_mean", "_sem"):
            if f"density{end}" in values:
                dataset = dataset.assign(
                    {f"rods{end}": dataset[f"density{end}"] * dataset.track_length}
                )
    if "at_limit" in dataset and "site_track" in dataset.coords:
        marks = {"sites_at_limit": dataset.at_limit, "sites_unmeasured": ~dataset.measured}
        dataset = dataset.assign({name: _by_track(dataset, each) for name, each in marks.items()})
    return {
        name: dataset[name].variable.set_dims(sizes).values.ravel().tolist()
        for name in (*names, *values, *_FLAGS, *_OF_FITS, *_OF_TRACKS)
        if name in dataset.variables and set(dataset[name].dims) <= {*dimensions}
    }


def _by_track(dataset: xr.Dataset, marked: xr.DataArray) -> xr.DataArray:
    """The number of marked sites."""
    counts = Counter(dataset.site_track.values[marked.values])
    return xr.apply_ufunc(np.vectorize(counts.__getitem__), dataset.track)


def write_csv(dataset: xr.Dataset, stream: TextIO) -> None:
    """Every digit. Text that a spreadsheet would take for something else gets an apostrophe."""
    columns = _columns(dataset)
    if "track" in columns:
        columns["track"] = [inert(str(name)) for name in columns["track"]]
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(zip(*columns.values(), strict=True))


def inert(text: str) -> str:
    """Text that a spreadsheet will not run."""
    formula = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r", "'"))
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return f"'{text}" if formula else text


def with_error(mean: float, error: float) -> str:
    """The error to two digits, and the mean to the same place."""
    if math.isfinite(mean) and math.isnan(error):
        return f"{mean:.6g} ± nan"
    if not math.isfinite(mean) or error <= 0:
        return f"{mean:.6g}"
    places = max(0, 1 - math.floor(math.log10(error)))
    if places <= 8:
        return f"{mean:.{places}f} ± {error:.{places}f}"
    digits = max(1, places + math.floor(math.log10(abs(mean) or error)))
    return f"{mean:.{digits}e} ± {error:.1e}"


def cell(value: Any) -> str:
    """A value in a table."""
    if isinstance(value, bool):
        return "yes" if value else "NO"
    if isinstance(value, str):
        return value if value.isprintable() else repr(value)
    return f"{value:.12g}"


def lines(dataset: xr.Dataset) -> Iterator[str]:
    """An aligned table, below a line with what all its rows share."""
    columns, shared, table = _columns(dataset), [], {}
    for name, values in columns.items():
        if name in dataset.coords and not dataset[name].ndim:
            shared.append(f"{name} {cell(values[0])}")
        elif name == "replicas" and np.ptp(values) == 0:
            shared.append(f"{values[0]} replicas")
        elif name.endswith("_mean") or f"{name}_sem" in columns:
            stem = name.removesuffix("_mean")
            errors = columns.get(f"{stem}_sem", [0] * len(values))
            table[stem] = list(map(with_error, values, errors))
        elif name in ("current", "misfit") and "misfit" in columns:  # no more digits are known
            table[name] = [f"{value:.4g}" for value in values]
        elif not name.endswith("_sem"):
            table[name] = list(map(cell, values))
    shared += [
        f"{n} {dataset.attrs[n]}" for n in ("method", "backend", "seed") if n in dataset.attrs
    ]
    unfinished = "points with 0 replicas" if "replicas" in columns else "tracks with NaN"
    partial = f"PARTIAL: {unfinished} were not run. " if "partial" in dataset.attrs else ""
    yield f"# {partial}{', '.join(shared)}"
    widths = [max(map(len, [name, *cells])) for name, cells in table.items()]
    for row in (table, *zip(*table.values(), strict=True)):
        yield "  ".join(map(str.rjust, row, widths))
