"""A dataset's profiles as text, with a row for each site of each point."""

import csv
import io
import itertools
from collections.abc import Iterator
from typing import Any, TextIO

import numpy as np
import xarray as xr

from ..model import observables
from ..model.grid import DIMENSIONS
from . import tables
from .tracks import along_sites

_OF_FITS = "rates_sem", "observed", "at_limit", "measured"
_ROWS = 100_000  # made at a time, since a genome has millions


def write_csv(dataset: xr.Dataset, stream: TextIO) -> None:
    """Every digit, and names as in `tables.write_csv`."""
    for number, columns in enumerate(_blocks(dataset)):
        writer = csv.writer(text := io.StringIO(), lineterminator="\n")
        if number == 0:
            writer.writerow(columns)
        if "track" in columns:
            safe = {name: tables.inert(name) for name in set(columns["track"])}
            columns["track"] = map(safe.get, columns["track"])
        writer.writerows(zip(*columns.values(), strict=True))
        stream.write(text.getvalue())


def write_lines(dataset: xr.Dataset, stream: TextIO) -> None:
    """An aligned table, below a line with what all its rows share."""
    shared = [name for name in DIMENSIONS if name in dataset.coords and dataset[name].size == 1]
    widths: dict[str, int] = {}
    for columns in _blocks(dataset):
        table = {}
        for name, values in columns.items():
            if f"{name}_sem" in columns:
                table[name] = list(map(tables.with_error, values, columns[f"{name}_sem"]))
            elif name.endswith(("_profile", "rates", "observed")):
                table[name] = [f"{value:.6g}" for value in values]
            elif name == "at_limit":  # capitals mark what needs attention
                table[name] = ["YES" if value else "no" for value in values]
            elif name not in shared and not name.endswith("_sem"):
                table[name] = list(map(tables.cell, values))
        rows: list[Any] = [*zip(*table.values(), strict=True)]
        if not widths:
            settings = (f"{name} {tables.cell(dataset[name].item())}" for name in shared)
            print(f"# {', '.join(settings)}", file=stream)
            rows.insert(0, table)
        widths = {n: max(widths.get(n, len(n)), *map(len, cells)) for n, cells in table.items()}
        for row in rows:
            print("  ".join(map(str.rjust, row, widths.values())), file=stream)


def _blocks(dataset: xr.Dataset) -> Iterator[dict[str, Any]]:
    """Columns of some rows at a time. Sites past the end of a point's lattice have no row."""
    dataset = along_sites(dataset)
    if "density_profile" not in dataset or "site" not in dataset.dims:
        raise ValueError("the dataset has no profiles: a ring has none, and evolve needs --profile")
    values = [each.name + end for each in observables.PROFILES for end in ("", "_sem")]
    values = [name for name in (*values, "rates", *_OF_FITS) if name in dataset]
    settings = [name for name in (*DIMENSIONS, "time") if name in dataset.coords]
    sweeps = [name for name in settings if name in dataset.dims and name != "track"]
    sites, owner = _sites(dataset)
    position = dataset["position" if "position" in dataset.coords else "site"].values
    is_empty = True
    for place in itertools.product(*(range(dataset.sizes[name]) for name in sweeps)):
        at = dict(zip(sweeps, place, strict=True))
        part = {
            name: dataset[name].variable.isel(at, missing_dims="ignore").values
            for name in (*settings, *values)
        }
        there = np.flatnonzero(~np.isnan(part["density_profile"][sites]))
        for start in range(0, len(there), _ROWS):
            rows, is_empty = there[start : start + _ROWS], False
            columns = {
                name: part[name][owner[rows]]
                if part[name].ndim
                else np.repeat(part[name], len(rows))
                for name in settings
            }
            columns["position"] = position[sites[rows]]
            columns |= {name: part[name][sites[rows]] for name in values}
            yield {name: column.tolist() for name, column in columns.items()}
    if is_empty:
        raise ValueError("the dataset has no finished profile")


def _sites(dataset: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    """The sites that belong to the dataset's tracks, and the index of each one's track."""
    if "track" not in dataset.coords:
        return np.arange(dataset.sizes["site"]), np.zeros(dataset.sizes["site"], int)
    index = {name: number for number, name in enumerate(dataset.track.values.ravel().tolist())}
    owner = np.array([index.get(name, -1) for name in dataset.site_track.values])
    return np.flatnonzero(owner >= 0), owner[owner >= 0]
