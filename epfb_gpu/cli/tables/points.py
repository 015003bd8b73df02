"""A dataset's means and errors as text."""

import csv
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import compress
from typing import Any, NamedTuple, TextIO

import numpy as np
import xarray as xr

from ...model import observables
from ...model.genetic_code import amino_acid
from ...model.parameters import DIMENSIONS
from ...results.datasets import MARKS
from ...results.tracks import with_rods
from ...system.quoting import counted, share
from ...system.terminal import Screen
from . import layout
from .cells import cell, inert, with_error

_ALONG = "time", "lag", "value", "codon"  # of which a point has a row for each
_OF_ANALYSES = "probability", "autocorrelation", "diffusion", "ratio", "difference"
_OF_CELLS = "copies", "production", "free_ribosomes"
_FLAGS = "replicas", "stationary", "precision_met"
_OF_TRACKS = "track_length", "rods", "rods_mean", "rods_sem", "changed_position"
_OF_FITS = "alpha_sem", "misfit", "converged", "sites_at_limit", "sites_unmeasured"
_OF_RUNS: tuple[str, ...]
_OF_RUNS = "burn_in", "burn_in_measured", "controlled", "current_allowance", "density_allowance"
_OF_RUNS += "entry_current_allowance", "drop_current_allowance"
_ALWAYS = "replicas", *MARKS  # in every table: as a column, or in the comment above it
_HOW = "method", "backend", "seed"
EVERY_COLUMN = (
    *(each.name for each in observables.OBSERVABLES),
    *("rods", "track_length", "misfit", "sites_at_limit", "sites_unmeasured"),
    *(*_OF_CELLS, "codon_rate", "amino_acid", "alpha"),
    *_OF_RUNS,
    *_ALWAYS,
)
_MOST_ROWS, _ROWS_AT_AN_END = 120, 15  # in a terminal
_LONGEST_SHARED_NAME = 40  # of a track; in a column, a longer one can be shortened


class View(NamedTuple):
    """How a table is shown: the columns that were asked for, and a file that has all of it."""

    columns: Sequence[str] | None = None
    screen: Screen = Screen()
    file: str | None = None


def _leading(dataset: xr.Dataset) -> tuple[str, ...]:
    """What matters for this kind of run, the most important first."""
    if "codon_rate" in dataset:
        return "amino_acid", "codon_rate"
    if "alpha_sem" in dataset:
        return "alpha", "misfit"
    if "ratio" in dataset:
        return "ratio", "difference"
    if "production" in dataset:
        return "copies", "production", *_leading(dataset.drop_vars("production"))
    if "misfit" in dataset:
        return "misfit", "sites_at_limit", "sites_unmeasured", "current"
    has_tracks = "track" in dataset.coords
    if "signal_mean" in dataset:
        return "signal", *_leading(dataset.drop_vars("signal_mean"))
    if "hops_mean" in dataset:
        return ("hops",)
    if "time" not in dataset.coords:
        if "particles" in dataset.coords:
            return "current", "density"
        rods = ("rods", "transit_time", "track_length") if has_tracks else ("density",)
        if "drop_current" in dataset or "drop_current_mean" in dataset:
            return "current", "drop_current", *rods[:1], "entry_current", *rods[1:]
        return "current", *rods, *([] if has_tracks else ["reduced_length"])
    if "drops" in dataset or "drops_mean" in dataset:
        return "particles", "entries", "exits", "drops"
    if "model" in dataset.coords and (dataset.model == "deep").any():
        return "particles", "reduced_length", "exits"
    if "model" in dataset.coords and not has_tracks:
        crawls = (dataset.model == "epfb").any() and (dataset.k > 1).any()
        if crawls:
            return "particles", "left_end", "right_end"
    return "particles", "entries", "exits"


def _one_table(dataset: xr.Dataset, wanted: Sequence[str] | None) -> tuple[xr.Dataset, list[str]]:
    """A fit by codon has two. That by track is shown if it is asked for, and else only offered."""
    if "codon" not in dataset.dims:
        return dataset, []
    by_track = [name for name in ("alpha", "misfit") if name in dataset]
    if {*map(observables.stem, wanted or ())} & {*by_track}:
        return dataset.drop_dims("codon"), []
    dataset = dataset.assign(amino_acid=("codon", list(map(amino_acid, dataset.codon.values))))
    return dataset.drop_dims("track", errors="ignore"), by_track


def _columns(dataset: xr.Dataset) -> dict[str, list[Any]]:
    """One entry for each point, or for each point and time."""
    dimensions = [name for name in (*DIMENSIONS, *_ALONG) if name in dataset.dims]
    names = [name for name in (*DIMENSIONS, *_ALONG) if name in dataset.coords]
    stems = *(each.name for each in observables.OBSERVABLES), *_OF_ANALYSES, *_OF_CELLS
    stems += "amino_acid", "codon_rate"
    values = [name + end for name in stems for end in ("", "_mean", "_sem")]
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
        for name in (*names, *values, *_FLAGS, *_OF_FITS, *_OF_TRACKS, *_OF_RUNS, *MARKS)
        if name in dataset.variables and set(dataset[name].dims) <= {*dimensions}
    }


def _by_track(dataset: xr.Dataset, marked: xr.DataArray) -> xr.DataArray:
    """The number of marked sites."""
    counts = Counter(dataset.site_track.values[marked.values])
    return xr.apply_ufunc(np.vectorize(counts.__getitem__), dataset.track)


def _keys(dataset: xr.Dataset) -> list[str]:
    """The parameters, of which a tied exit rate comes after its entry rate."""
    names = [name for name in (*DIMENSIONS, *_ALONG) if name in dataset.coords]
    return sorted(names, key=lambda name: (name in _ALONG, name not in (*dataset.dims, "track")))


def _values(dataset: xr.Dataset, columns: dict[str, list[Any]]) -> list[str]:
    others = *_keys(dataset), *_ALWAYS
    return [name for name in dict.fromkeys(map(observables.stem, columns)) if name not in others]


def _optional(wanted: Sequence[str] | None, columns: dict[str, list[Any]]) -> list[str]:
    """The names that were asked for, without those that this table has in any case."""
    there = {*_ALWAYS, "density"} if "density_mean" in columns else {*_ALWAYS}  # a ring's is a key
    return [name for name in wanted or () if not (name in there and name in columns)]


def write_csv(dataset: xr.Dataset, stream: TextIO, wanted: Sequence[str] | None = None) -> None:
    """Every digit. Text that a spreadsheet would take for something else gets an apostrophe."""
    dataset, _ = _one_table(dataset, wanted)
    columns = _columns(dataset)
    columns = layout.only(_optional(wanted, columns), _values(dataset, columns), columns)
    if "track" in columns:
        columns["track"] = [inert(str(name)) for name in columns["track"]]
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(zip(*columns.values(), strict=True))


def _cells(columns: dict[str, list[Any]], name: str, rows: slice) -> list[str]:
    if name == "density" and {name, "density_mean"} <= {*columns}:  # a ring's, as it was given
        return list(map(cell, columns[name][rows]))
    values = columns.get(f"{name}_mean", columns.get(name, []))[rows]
    if f"{name}_sem" in columns:
        return list(map(with_error, values, columns[f"{name}_sem"][rows]))
    if f"{name}_mean" in columns:
        return [with_error(value, 0) for value in values]
    if name in ("current", "misfit") and "misfit" in columns:  # no more digits are known
        return [f"{value:.4g}" for value in values]
    if name.endswith("_allowance"):  # a part of an error
        return [f"{value:.2g}" for value in values]
    return list(map(cell, values))


def _finished(dataset: xr.Dataset) -> tuple[dict[str, list[Any]], list[str]]:
    """The rows that have results, and a warning if others do not."""
    columns = _columns(dataset)
    if "partial" not in dataset.attrs:
        return columns, []
    if "replicas" in columns:
        is_done, noun = np.greater(columns["replicas"], 0), "point"
    elif analysed := [name for name in _OF_ANALYSES if name in columns]:
        is_done, noun = np.isfinite(columns[analysed[0]]), "point"
    else:
        is_done, noun = np.isfinite(columns.get("current", columns.get("alpha", []))), "track"
    times = max(dataset.sizes.get(name, 1) for name in _ALONG)
    warning = f"PARTIAL: {share(int(is_done.sum()) // times, len(is_done) // times, noun)} run"
    return {name: list(compress(values, is_done)) for name, values in columns.items()}, [warning]


def _shared(dataset: xr.Dataset, columns: dict[str, list[Any]]) -> dict[str, str]:
    """By name, the words for what is the same in all rows and so needs no column."""
    shared = {}
    for name in _keys(dataset):
        if dataset[name].size == 1 and columns[name]:
            text = cell(columns[name][0])
            if name != "track" or len(text) <= _LONGEST_SHARED_NAME:
                shared[name] = f"{name} {text}"
    if len({*columns.get("replicas", ())}) == 1:
        shared["replicas"] = counted(columns["replicas"][0], "replica")
    if "free_ribosomes_sem" in columns:
        shared["free_ribosomes"] = (
            f"{_cells(columns, 'free_ribosomes', slice(1))[0]} free ribosomes"
        )
    shared |= {name: f"{name} yes" for name in MARKS if name in columns and all(columns[name])}
    return shared | {
        name: f"{name} {dataset.attrs[name]}" for name in _HOW if name in dataset.attrs
    }


def _table(
    dataset: xr.Dataset, columns: dict[str, list[Any]], shared: dict[str, str], is_cut: bool
) -> layout.Printout:
    """If it is cut, a row of colons stands for all but its ends."""

    def cells(name: str) -> list[str]:
        if not is_cut:
            return _cells(columns, name, slice(None))
        first, last = slice(_ROWS_AT_AN_END), slice(-_ROWS_AT_AN_END, None)
        return [*_cells(columns, name, first), ":", *_cells(columns, name, last)]

    marks = [name for name in _ALWAYS if name in columns]
    parts = _keys(dataset), _values(dataset, columns), marks
    return layout.Printout(*({n: cells(n) for n in names if n not in shared} for names in parts))


def lines(dataset: xr.Dataset, view: View | None = None) -> Iterator[str]:
    """An aligned table, below a comment with what all its rows share."""
    wanted, screen, file = view or View()
    dataset, elsewhere = _one_table(dataset, wanted)
    columns, warning = _finished(dataset)
    shared, rows = _shared(dataset, columns), len(next(iter(columns.values())))
    shared = {name: text for name, text in shared.items() if name not in (wanted or ())}
    wanted = _optional(wanted, columns)
    # Without a file, the rows that are not shown would be lost.
    is_cut = screen.is_terminal and file is not None and rows > _MOST_ROWS
    table = _table(dataset, columns, shared, is_cut)
    blocks, others = layout.arranged(table, _leading(dataset), wanted, screen)
    yield from layout.note([*warning, *shared.values()], screen)
    yield from layout.lines(blocks, screen)
    if is_cut:
        remark = f"{2 * _ROWS_AT_AN_END} of {rows:,} rows. All: epfb show {file} --csv"
        yield from layout.note([remark], screen)
    yield from layout.offer([] if wanted else others, screen)
    if elsewhere:
        yield from layout.note([f"By track with --columns {','.join(elsewhere)}"], screen)
