"""A dataset's means and errors as text."""

import csv
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, TextIO

import numpy as np
import xarray as xr

from ..model import observables
from ..model.grid import DIMENSIONS
from ..system.quoting import counted, share
from ..system.terminal import Screen
from . import layout
from .tracks import with_rods

_FLAGS = "replicas", "stationary", "precision_met"
_OF_TRACKS = "track_length", "rods", "rods_mean", "rods_sem"
_OF_FITS = "alpha_sem", "misfit", "converged", "sites_at_limit", "sites_unmeasured"
_MARKS = "stationary", "precision_met", "converged"
EVERY_COLUMN = (
    *(each.name for each in observables.OBSERVABLES),
    *("rods", "track_length", "misfit", "sites_at_limit", "sites_unmeasured"),
)
_MOST_ROWS, _ROWS_AT_AN_END = 120, 15  # in a terminal


class View(NamedTuple):
    """How a table is shown: the columns that were asked for, and a file that has all of it."""

    columns: Sequence[str] | None = None
    screen: Screen = Screen()
    file: str | None = None


def _leading(dataset: xr.Dataset) -> tuple[str, ...]:
    """What matters for this kind of run, the most important first."""
    if "alpha_sem" in dataset:
        return ("alpha",)
    if "misfit" in dataset:
        return "misfit", "sites_at_limit", "sites_unmeasured", "current"
    has_tracks = "track" in dataset.coords
    if "time" not in dataset.coords:
        if "particles" in dataset.coords:
            return "current", "density"
        of_tracks = "current", "rods", "transit_time", "track_length"
        return of_tracks if has_tracks else ("current", "density", "reduced_length")
    if "model" in dataset.coords and (dataset.model == "deep").any():
        return "particles", "reduced_length", "exits"
    if "model" in dataset.coords and not has_tracks:
        crawls = (dataset.model == "epfb").any() and (dataset.k > 1).any()
        if crawls:
            return "particles", "left_end", "right_end"
    return "particles", "entries", "exits"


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
    dataset = with_rods(dataset)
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


def _stem(name: str) -> str:
    return name.removesuffix("_mean").removesuffix("_sem")


def _keys(dataset: xr.Dataset) -> list[str]:
    """The parameters, of which a tied exit rate comes after its entry rate."""
    names = [name for name in (*DIMENSIONS, "time") if name in dataset.coords]
    return sorted(names, key=lambda name: (name == "time", name not in (*dataset.dims, "track")))


def _values(dataset: xr.Dataset, columns: dict[str, list[Any]]) -> list[str]:
    others = *_keys(dataset), "replicas", *_MARKS
    return list(dict.fromkeys(_stem(name) for name in columns if name not in others))


def write_csv(dataset: xr.Dataset, stream: TextIO, wanted: Sequence[str] | None = None) -> None:
    """Every digit. Text that a spreadsheet would take for something else gets an apostrophe."""
    columns = _columns(dataset)
    if wanted:
        offered = _values(dataset, columns)
        unwanted = {*offered} - {*layout.checked(wanted, offered)}
        columns = {name: each for name, each in columns.items() if _stem(name) not in unwanted}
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


def _cells(columns: dict[str, list[Any]], name: str) -> list[str]:
    values = columns.get(f"{name}_mean", columns.get(name, []))
    if f"{name}_mean" in columns or f"{name}_sem" in columns:
        return list(map(with_error, values, columns.get(f"{name}_sem", [0] * len(values))))
    if name in ("current", "misfit") and "misfit" in columns:  # no more digits are known
        return [f"{value:.4g}" for value in values]
    return list(map(cell, values))


def _finished(dataset: xr.Dataset, columns: dict[str, list[Any]]) -> tuple[np.ndarray, str]:
    """The rows that have results, and a warning if others do not."""
    count = len(next(iter(columns.values())))
    if "partial" not in dataset.attrs:
        return np.arange(count), ""
    if "replicas" in columns:
        rows, noun = np.flatnonzero(columns["replicas"]), "point"
    else:
        rows = np.flatnonzero(np.isfinite(columns.get("current", columns.get("alpha", []))))
        noun = "track"
    times = dataset.sizes.get("time", 1)
    return rows, f"PARTIAL: {share(len(rows) // times, count // times, noun)} run"


def lines(dataset: xr.Dataset, view: View | None = None) -> Iterator[str]:
    """An aligned table, below a comment with what all its rows share."""
    wanted, screen, file = view or View()
    columns = _columns(dataset)
    rows, partial = _finished(dataset, columns)
    columns = {name: [values[row] for row in rows] for name, values in columns.items()}
    shared, keys, marks = [partial] if partial else [], [], []
    for name in _keys(dataset) if len(rows) else ():
        if dataset[name].size == 1 and not (name == "track" and len(cell(columns[name][0])) > 40):
            shared.append(f"{name} {cell(columns[name][0])}")
        else:
            keys.append(name)
    if len({*columns.get("replicas", ())}) == 1:
        shared.append(counted(columns["replicas"][0], "replica"))
    elif "replicas" in columns:
        marks.append("replicas")
    for name in (name for name in _MARKS if name in columns):
        if all(columns[name]):
            shared.append(f"{name} yes")
        else:
            marks.append(name)
    shared += [
        f"{n} {dataset.attrs[n]}" for n in ("method", "backend", "seed") if n in dataset.attrs
    ]

    # Without a file, the rows that are not shown would be lost.
    is_cut = screen.is_terminal and file is not None and len(rows) > _MOST_ROWS
    if is_cut:
        ends = _ROWS_AT_AN_END
        columns = {name: values[:ends] + values[-ends:] for name, values in columns.items()}
    table = layout.Table(
        *(
            {name: _cells(columns, name) for name in names}
            for names in (keys, _values(dataset, columns), marks)
        )
    )
    if is_cut:
        for cells in (cells for part in table for cells in part.values()):
            cells.insert(_ROWS_AT_AN_END, ":")
    blocks, others = layout.arranged(table, _leading(dataset), wanted, screen)
    yield from layout.note(shared, screen)
    yield from layout.lines(blocks, screen)
    if is_cut:
        remark = f"{2 * _ROWS_AT_AN_END} of {len(rows):,} rows. All: epfb show {file} --csv"
        yield from layout.note([remark], screen)
    if not wanted:
        yield from layout.offer(others, screen)
