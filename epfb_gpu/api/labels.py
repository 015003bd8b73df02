"""Labelled arrays of pandas and xarray, where a mapping is taken."""

import itertools
from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from ..system import messages
from ..system.quoting import some_names


def as_mapping(parameter: str, value: Any) -> Mapping[Any, Any] | None:
    """A mapping, or the values of a Series or DataArray by their labels. None for all else."""
    if isinstance(value, Mapping):
        return value
    labels, values = _labelled(value)
    if labels is None:
        return None
    if repeated := [label for label, count in Counter(map(str, labels)).items() if count > 1]:
        raise ValueError(f"{parameter} repeats the label {some_names(repeated)}; give each once")
    return dict(zip(labels, values, strict=True))


def by_track_if_labelled(parameter: str, value: Any, names: Collection[str]) -> Any:
    """A mapping in place of an array whose labels name tracks. Any other array is a sweep."""
    labels, _ = _labelled(value)
    if labels is None:
        return value
    are_text = all(isinstance(label, str) for label in labels)
    known = {*map(str, labels)} & {*names}
    # Whole numbers may be what is left of a table's row numbers, so all must match.
    if "track" in getattr(value, "dims", ()) or (known if are_text else len(known) == len(names)):
        return as_mapping(parameter, value)
    if are_text:
        messages.warn(
            f"every track runs at each value of {parameter}, since none of its labels "
            f"({some_names(labels)}) names a track ({some_names(list(names))})"
        )
    return value


def named_tracks(parameter: str, given: Any) -> Mapping[Any, Any]:
    """An argument that holds tracks, by name. A lone array is called "track"."""
    if hasattr(given, "data_vars") and "site_track" in given.coords:
        variable = "rates" if parameter == "rates" else "density_profile"
        raise TypeError(f"{parameter} cannot be a whole dataset; pass its variable {variable}")
    if "site_track" in getattr(given, "coords", ()) and given.dims == ("site",):
        from ..results.tracks import split_by_track  # the readers do without xarray

        tracks = split_by_track(given)  # a dataset's own, end to end
        if len(tracks) > 1:
            return tracks
    labels, values = _labelled(given)
    holds_arrays = len(values) and np.ndim(values[0]) == 1
    if isinstance(given, Mapping) or holds_arrays:
        return as_mapping(parameter, given) or {}
    # The first level of a MultiIndex, or labels that repeat in runs, may be the names of genes.
    owners = [label[0] if isinstance(label, tuple) else label for label in labels or ()]
    names = [str(name) for name, _ in itertools.groupby(owners)]
    if 1 < len(names) == len({*names}) <= len(owners) / 1.5:
        messages.warn(
            f"{parameter} was taken for one track, although its labels are {some_names(names)}; "
            f"if those are tracks, pass dict(list({parameter}.groupby(level=0, sort=False)))"
        )
    return {"track": given}


def doubt_index(values: Any) -> None:
    """Warn of a Series whose index seems to hold positions, but not successive ones."""
    index = getattr(values, "index", None) if type(values).__module__.startswith("pandas") else None
    if (
        index is not None
        and index.dtype.kind in "iu"
        and {*np.diff(index.to_numpy(int))} not in ({1}, {3}, set())
    ):
        messages.warn(
            "the index of a Series was ignored, and its values were taken for successive sites, "
            "although that index has gaps or is out of order; if it holds positions, reindex the "
            "Series to all of them"
        )


def _labelled(value: Any) -> tuple[list[Any] | None, Any]:
    """The labels and values along ``track``, or along the only axis. Row numbers are no labels."""
    if not type(value).__module__.startswith(("pandas", "xarray")):
        return None, ()
    if "track" in getattr(value, "dims", ()):
        single = [name for name, size in value.sizes.items() if size == 1 and name != "track"]
        value = value.squeeze(single).transpose("track", ...)
        index = value.indexes.get("track")
    elif getattr(value, "ndim", None) != 1:
        index = None
    elif hasattr(value, "dims"):
        index = value.indexes.get(value.dims[0])
    else:
        index = getattr(value, "index", None)
    if index is None or (getattr(index, "start", None) == 0 and getattr(index, "step", None) == 1):
        return None, ()
    return index.tolist(), np.asarray(value)
