"""What a dataset holds, and its division into curves with their names."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..model.observables import by_rank
from ..model.parameters import DIMENSIONS, PARAMETERS
from ..results.datasets import recognise
from ..results.tracks import along_sites, with_rods
from ..system.quoting import shown
from .style import literal

MOST_CURVES = 12
UNFINISHED = "the dataset has no finished point to plot"
_SWEEPS = (*DIMENSIONS, "time")
_TITLE = list(dict.fromkeys(["track", "model", "length", *PARAMETERS, "time"]))
_UNSAID = {"theta": PARAMETERS["theta"].default, "track": "track"}
_SYMBOLS = {name: each.symbol for name, each in PARAMETERS.items() if each.symbol} | {"time": "t"}


class Selection(NamedTuple):
    """Parts of a dataset by their legend entries, and a title that says what they share."""

    parts: list[tuple[str, xr.Dataset]]
    title: str


def checked(dataset: Any) -> xr.Dataset:
    """Refuse what is no dataset of this package, and put a selected track back along ``site``."""
    if not isinstance(dataset, xr.Dataset):
        raise TypeError(f"plots take a Dataset, not {type(dataset).__name__}; load reads files")
    if lacking := [name for name in ("k", "v") if name not in dataset.coords]:
        raise ValueError(f"the dataset has no coordinate {lacking[0]}; plot it with xarray")
    if empty := [name for name, size in dataset.sizes.items() if not size]:
        raise ValueError(f"the dataset has no values along {empty[0]}")
    return with_rods(along_sites(dataset))


def swept(dataset: xr.Dataset) -> list[str]:
    """The parameters with more than one value."""
    return [name for name in _SWEEPS if dataset.sizes.get(name, 1) > 1]


def observables(dataset: xr.Dataset) -> list[str]:
    """The names that `estimate` takes, apart from profiles."""
    names = [*(each.name for each in by_rank()), "rods", "misfit", "diffusion"]
    names += "production", "ratio", "difference"
    return [name for name in names if _mean(dataset, name) is not None]


def _mean(dataset: xr.Dataset, name: str) -> xr.DataArray | None:
    mean = dataset.data_vars.get(f"{name}_mean", dataset.data_vars.get(name))
    return None if mean is None or "replica" in mean.dims else mean


def estimate(dataset: xr.Dataset, name: str) -> tuple[xr.DataArray, xr.DataArray | None]:
    """An observable's mean, and its standard error if it has one."""
    mean = _mean(dataset, name)
    assert mean is not None
    return mean, dataset.data_vars.get(f"{name}_sem")


def abscissae(dataset: xr.Dataset, x: str) -> tuple[xr.DataArray, xr.DataArray | None]:
    """The values of a sweep or an observable's `estimate`. A ring has the density of its rods."""
    if x == "density" and x in dataset.dims:
        return dataset.particles / dataset.length, None
    return (dataset[x], None) if x in dataset.dims else estimate(dataset, x)


def offered(parameter: str, name: Any, allowed: list[str]) -> str:
    """Check a name against those that the dataset offers."""
    if not allowed:
        raise ValueError(f"the dataset has no {parameter} to plot")
    if not isinstance(name, str) or name.removesuffix("_mean") not in allowed:
        names = ", ".join(dict.fromkeys(allowed))
        raise ValueError(f"{parameter} must be one of {names}, not {shown(name)}")
    return name.removesuffix("_mean")


def spread(things: np.ndarray, most: int) -> np.ndarray:
    """So many at most, from the first to the last."""
    return things[np.linspace(0, len(things) - 1, min(most, len(things))).round().astype(int)]


def select(dataset: xr.Dataset, name: str, keep: Collection[str], most: int) -> Selection:
    """Cut along every sweep but `keep`, and take at most `most` parts, evenly spread.

    Parts of a partial run in which the variable `name` is all NaN are passed over.
    """
    dataset = dataset.squeeze([n for n in _SWEEPS if dataset.sizes.get(n) == 1 and n not in keep])
    cuts = [each for each in swept(dataset) if each not in keep]
    sizes = {each: dataset.sizes[each] for each in cuts}
    there = dataset.replicas > 0 if "replicas" in dataset else estimate(dataset, name)[0].notnull()
    there = there.any([each for each in there.dims if each not in cuts])
    places = np.argwhere(there.variable.set_dims(sizes).values)
    if not len(places):
        raise ValueError(UNFINISHED if "replicas" in dataset else f"{name} is NaN at every point")
    parts, digits = [], {each: _digits(dataset[each].values) for each in cuts}
    for place in spread(places, most):
        part = dataset.isel(dict(zip(cuts, place, strict=True)))
        parts.append((", ".join(setting(part, each, digits[each]) for each in cuts), part))

    shared = parts[0][1] if len(parts) == 1 else dataset
    notes = [text for each in _TITLE if (text := _shared(shared, each))]
    if recognise(dataset).geometry.periodic:
        notes.insert(0, "ring")
    if "partial" in dataset.attrs:
        notes.append("partial run")
    if len(parts) < len(places):
        notes.append(f"{len(parts)} of {len(places):,} combinations shown")
    title = ", ".join(each.replace(" ", "\xa0") for each in notes)  # lines break between them only
    parts = [("", parts[0][1])] if len(parts) == 1 else parts
    return Selection(parts, title)


def _digits(values: np.ndarray) -> int:
    """Enough significant digits to tell a sweep's values apart."""
    alike = values.dtype.kind == "f" and len({f"{each:.4g}" for each in values}) < len(values)
    return 12 if alike else 4


def setting(dataset: xr.Dataset, name: str, digits: int = 6) -> str:
    """A parameter and its value, in words."""
    value = dataset[name].item()
    if isinstance(value, str):
        return f"{name} {literal(value)}"
    text = f"{value:.{digits}g}" if isinstance(value, float) else value
    grows = name == "length" and "model" in dataset.coords and (dataset.model == "deep").all()
    return f"{_SYMBOLS.get(name, name)} = {text}{' at the start' if grows else ''}"


def _shared(dataset: xr.Dataset, name: str) -> str:
    """What a title says of a parameter."""
    if name not in dataset.coords:
        return ""
    if not dataset[name].ndim:
        return "" if dataset[name].item() == _UNSAID.get(name) else setting(dataset, name)
    if name == "beta" and "beta" not in dataset.dims:
        return "β = α" if np.allclose(dataset.beta, dataset.alpha) else "β = 1 − α"
    return ""
