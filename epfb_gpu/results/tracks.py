"""Single tracks of a dataset, whose profiles lie end to end along ``site``."""

import difflib
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..system.quoting import shown, some_names, whole_name


def run_starts(names: np.ndarray) -> np.ndarray:
    """The index at which each run of equal names begins."""
    return np.flatnonzero(np.r_[True, names[1:] != names[:-1]])


def split_by_track(array: xr.DataArray) -> dict[str, np.ndarray]:
    """Each track's part of an array along ``site``."""
    starts = run_starts(owners := array.site_track.values)
    return dict(zip(owners[starts], np.split(array.values, starts[1:]), strict=True))


def select_track(dataset: xr.Dataset, name: str) -> xr.Dataset:
    """Take one track out of a dataset, with its own sites only.

    ``dataset.sel(track=name)`` would keep the sites of every track.

    Parameters
    ----------
    dataset : xarray.Dataset
        Of tracks, whole or cut with ``sel``.
    name : str
        One of the values of its coordinate ``track``.

    Returns
    -------
    xarray.Dataset
        Without the dimension ``track``, and with the profiles and rates along ``position``.

    Raises
    ------
    ValueError
        If the dataset has no such track.
    """
    if not isinstance(dataset, xr.Dataset):
        raise TypeError(f"select_track takes a Dataset and a name, not {type(dataset).__name__}")
    if isinstance(name, xr.DataArray) and name.size == 1:
        name = name.item()
    if not isinstance(name, str | int | np.integer):
        raise TypeError(f"name must be the name of one track, not {shown(name)}")
    one = with_tracks(dataset, [str(name)]).squeeze("track")
    return one.swap_dims(site="position") if "site" in one.dims else one


def with_tracks(dataset: xr.Dataset, names: Sequence[str]) -> xr.Dataset:
    """The dataset with these tracks only, and with their sites."""
    if "track" not in dataset.coords:
        raise ValueError("the dataset has no tracks; those come from simulate_tracks or a file")
    dataset, known = along_sites(dataset), dataset.track.values.ravel().tolist()
    for name in names:
        if name not in known:
            raise ValueError(f"there is no track {whole_name(name)}; {_offered(name, known)}")
    if "track" not in dataset.dims:
        dataset = dataset.assign_coords(track=dataset.track.variable.set_dims("track"))
    dataset = dataset.sel(track=list(dict.fromkeys(names)))
    if "site" not in dataset.dims:
        return dataset
    owners = dataset.site_track.values
    sites = [np.flatnonzero(owners == name) for name in dataset.track.values]
    return dataset.isel(site=np.concatenate(sites))


def with_rods(dataset: xr.Dataset) -> xr.Dataset:
    """With the mean number of rods on each track, and its error."""
    if "track_length" not in dataset.coords:
        return dataset
    label = {"long_name": "mean number of rods", "units": "1"}
    rods = {
        f"rods{end}": (dataset[name] * dataset.track_length).assign_attrs(label)
        for end in ("", "_mean", "_sem")
        if (name := f"density{end}") in dataset and "replica" not in dataset[name].dims
    }
    return dataset.assign(rods)


def along_sites(dataset: xr.Dataset) -> xr.Dataset:
    """Undo the change of dimension that `select_track` makes."""
    is_selected = "position" in dataset.dims and "site" in dataset.coords
    return dataset.swap_dims(position="site") if is_selected else dataset


def _offered(name: str, known: list[Any]) -> str:
    close = [each for each in known if name.casefold() in each.casefold()]
    if close := close or difflib.get_close_matches(name, known):
        return f"did you mean {some_names(close)}?"
    return f"the dataset has {some_names(known)}"
