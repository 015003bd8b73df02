"""A dataset's profiles as text, with a row for each site of each point."""

import csv
import io
import itertools
from collections.abc import Iterator, Sequence
from typing import Any, TextIO

import numpy as np
import xarray as xr

from ...measurements.catalog import PROFILES
from ...model.parameters import BY_SITE, DIMENSIONS
from ...results.tracks import along_sites
from . import layout, points
from .cells import cell, inert, with_error

_OF_FITS = "rates_sem", "observed", "at_limit", "measured"
_ROWS = 100_000  # made at a time, since a genome has millions
_MOST_ROWS = 1000  # in a terminal
_LEADING = (
    "density_profile",
    "contact_profile",
    "drop_profile",
    "paused_profile",
    "rates",
    "coverage_profile",
)
_LEADING_IN_FITS = "rates", "at_limit", "measured", "observed", "density_profile"


def _values(columns: dict[str, Any]) -> list[str]:
    """The columns after the position. Those before it say which point a row is of."""
    names = list(columns)
    return [name for name in names[names.index("position") + 1 :] if not name.endswith("_sem")]


def write_csv(dataset: xr.Dataset, stream: TextIO, wanted: Sequence[str] | None = None) -> None:
    """Every digit, and names as in `points.write_csv`."""
    for number, columns in enumerate(_blocks(dataset)):
        columns = layout.only(wanted, _values(columns), columns)
        writer = csv.writer(text := io.StringIO(), lineterminator="\n")
        if number == 0:
            writer.writerow(columns)
        if "track" in columns:
            safe = {name: inert(name) for name in set(columns["track"])}
            columns["track"] = map(safe.get, columns["track"])
        writer.writerows(zip(*columns.values(), strict=True))
        stream.write(text.getvalue())


def _table(columns: dict[str, Any], shared: list[str]) -> layout.Printout:
    def cells(name: str) -> list[str]:
        if f"{name}_sem" in columns:
            return list(map(with_error, columns[name], columns[f"{name}_sem"]))
        if name.endswith(("_profile", "rates", "observed")):
            return [f"{value:.6g}" for value in columns[name]]
        if name == "at_limit":  # capitals mark what needs attention
            return ["YES" if value else "no" for value in columns[name]]
        return list(map(cell, columns[name]))

    values = _values(columns)
    keys = [n for n in columns if n not in (*values, *shared) and not n.endswith("_sem")]
    return layout.Printout({n: cells(n) for n in keys}, {n: cells(n) for n in values}, {})


def _first_rows(dataset: xr.Dataset, most: int) -> dict[str, list[Any]]:
    rows: dict[str, list[Any]] = {}
    for columns in _blocks(dataset):
        for name, values in columns.items():
            rows[name] = [*rows.get(name, ()), *values][:most]
        if len(rows["position"]) == most:
            break
    return rows


def lines(dataset: xr.Dataset, view: points.View) -> Iterator[str]:
    """An aligned table, below a comment with what all its rows share."""
    wanted, screen, file = view
    shared = [name for name in DIMENSIONS if name in dataset.coords and dataset[name].size == 1]
    first = _first_rows(dataset, _MOST_ROWS + 1)
    table = _table({name: values[:_MOST_ROWS] for name, values in first.items()}, shared)
    leading = _LEADING_IN_FITS if "at_limit" in dataset else _LEADING
    blocks, others = layout.arranged(table, leading, wanted, screen)
    settings = [f"{name} {cell(dataset[name].item())}" for name in shared]
    partial = ["PARTIAL: some points were not run"] if "partial" in dataset.attrs else []
    yield from layout.note(partial + settings, screen)
    if screen.is_terminal:
        yield from layout.lines(blocks, screen)
        if len(first["position"]) > _MOST_ROWS:
            remark = f"The first {_MOST_ROWS:,} rows. All: epfb show {file} --profiles --csv"
            yield from layout.note([remark], screen)
    else:
        widths: dict[str, int] = {}
        for number, columns in enumerate(_blocks(dataset)):
            keys, values, _ = _table(columns, shared)
            block = {name: list(map(screen.plain, (keys | values)[name])) for name in blocks[0]}
            yield from itertools.islice(layout.aligned(block, widths), min(number, 1), None)
    if not wanted:
        yield from layout.offer(others, screen)


def _blocks(dataset: xr.Dataset) -> Iterator[dict[str, Any]]:
    """Columns of some rows at a time. Sites past the end of a point's lattice have no row."""
    dataset = along_sites(dataset)
    first = "difference" if "difference" in dataset else "density_profile"
    if first not in dataset or "site" not in dataset.dims:
        raise ValueError(
            "the dataset has no profiles: a ring needs --rates or --contacts, a time course "
            "--profile, and a comparison --observable density_profile. A fit has them only by site"
        )
    stems = *(each.name for each in PROFILES), "ratio", "difference"
    values = [name + end for name in stems for end in ("", "_sem")]
    values = [name for name in (*values, "rates", *_OF_FITS, *BY_SITE) if name in dataset.data_vars]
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
        there = np.flatnonzero(~np.isnan(part[first][sites]))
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
