"""Every point of a dataset against one of them."""

import difflib
from typing import Any

import numpy as np
import xarray as xr

from ..model import arguments
from ..model.observables import stem
from ..results import datasets
from ..results.tracks import along_sites, select_track, split_by_track, with_rods
from ..statistics.estimator import ROUNDING
from ..system.quoting import shown
from . import pairing

_NO_POINTS = "replica", "time", "site", "position", "rod", "lag", "value"
_MULTIPLES = {"production": "current", "rods": "density"}  # whose noise is that of another
# Paired points share their rounding errors, but for those of the rates that differ. If a rate
# differs by at least this fraction, its rounding does at most ROUNDING / this to the difference.
_LEAST_CHANGE = 0.002


def compare(dataset: xr.Dataset, name: str = "current", **reference: Any) -> xr.Dataset:
    """Give the difference and the ratio of every point to a reference, with their errors.

    The errors use the pairing of a run with ``paired=True``. Other points count as independent,
    and so do the profiles of paired ones, whose replicas are not stored. Between the tracks of
    one cell, the error of the free ribosomes cancels as far as it acts on both alike.

    Parameters
    ----------
    dataset : xarray.Dataset
        From any function of this package, whole or cut with ``sel``.
    name : str
        A variable that has a ``_sem``, such as "current", "transit_time" or "density_profile".
    **reference
        A value along one or more dimensions, as in ``track="wild"`` or ``v=0``. Along the other
        dimensions, each point has a reference of its own.

    Returns
    -------
    xarray.Dataset
        ``difference`` (point − reference), ``ratio`` (point / reference) and their ``_sem``.
        Against a track, the coordinate ``changed_position`` has the one position at which a track's
        rates differ from that track's, or NaN. Profiles of tracks are compared by position.

    Raises
    ------
    ValueError, TypeError
        If the dataset has no such variable, or no such point.
    """
    if not isinstance(dataset, xr.Dataset):
        kind = type(dataset).__name__
        raise TypeError(f"compare takes a Dataset and a name, not {kind}; load reads files")
    dataset = with_rods(along_sites(dataset))
    if {"track", "site_track"} <= {*dataset.coords}:  # `sel` keeps the sites of all tracks
        dataset = dataset.isel(site=dataset.site_track.to_index().isin(np.ravel(dataset.track)))
    name = _checked_name(dataset, name)
    mean, error = dataset.get(f"{name}_mean", dataset.get(name)), dataset[f"{name}_sem"]
    assert mean is not None
    chosen = _checked_reference(dataset, mean, reference)

    def of_reference(array: xr.DataArray) -> xr.DataArray:
        if "track" in chosen and "site" in array.dims:
            array = _by_position(dataset, array, chosen["track"])
        found = array.sel({each: chosen[each] for each in chosen if each in array.dims})
        return found.reset_coords(drop=True)

    base, source = of_reference(mean), _MULTIPLES.get(name, name)
    correlation, least, shift = (xr.DataArray(0.0),) * 3
    if pairing.is_paired(dataset) and "site" not in mean.dims:
        pairing.check_whole(dataset, source)
        correlation = pairing.correlation(dataset, source, of_reference)
        rounding = np.minimum(abs(mean), abs(mean - base) / _LEAST_CHANGE) * ROUNDING
        least = pairing.unseen(dataset, of_reference) * mean + rounding
    if [*chosen] == ["track"] and f"{source}_shift" in dataset:  # within one cell
        shift = (dataset[f"{source}_shift"] * error / dataset[f"{source}_sem"]).fillna(0)
    own = (error**2 - shift**2).clip(0) ** 0.5

    def error_against(scale: Any) -> xr.DataArray:
        """That of the mean less a multiple of the reference's."""
        theirs = scale * of_reference(own)
        variance = (own - theirs) ** 2 + 2 * (1 - correlation).clip(0) * own * theirs
        variance = variance + (shift - scale * of_reference(shift)) ** 2 + least**2
        return (~_is_reference(mean, chosen) * variance**0.5).transpose(*mean.dims)

    what, against = mean.attrs.get("long_name", name), _in_words(chosen)
    with np.errstate(all="ignore"):  # the reference may be 0
        ratio = mean / base
        found = _with_error("difference", mean - base, error_against(1))
        found |= _with_error("ratio", ratio, error_against(ratio) / abs(base))
    labels = {
        "difference": (f"change in the {what} from {against}", mean.attrs.get("units", "1")),
        "ratio": (f"{what} over that of {against}", "1"),
    }
    result = datasets.labelled(xr.Dataset(found), labels)
    flags = [each for each in datasets.MARKS if each in dataset]
    result = result.assign({n: dataset[n] for n in flags if {*dataset[n].dims} <= {*mean.dims}})
    if "site_track" in mean.coords and "track" in dataset.coords:
        result = result.assign_coords(track=dataset.track.variable)
    elif "track" in chosen and "rates" in dataset:
        result = result.assign_coords(changed_position=_changed_position(dataset, chosen["track"]))
    return datasets.derived(result, dataset, "compare", {"name": name, "reference": chosen})


def _with_error(name: str, value: xr.DataArray, error: xr.DataArray) -> dict[str, xr.DataArray]:
    return {name: value, f"{name}_sem": error.where(np.isfinite(value))}


def _checked_name(dataset: xr.Dataset, name: Any) -> str:
    offered = [stem(str(each)) for each in dataset.data_vars if str(each).endswith("_sem")]
    offered = [each for each in offered if each in dataset or f"{each}_mean" in dataset]
    if not offered:
        raise ValueError("compare needs means with their errors, and the dataset has no _sem")
    if not isinstance(name, str) or name.removesuffix("_mean") not in offered:
        close = difflib.get_close_matches(str(name), offered, 1)
        raise ValueError(
            f"the dataset has no variable {shown(name)} with an error; choose from "
            + ", ".join(offered)
            + (f". Did you mean {close[0]!r}?" if close else "")
        )
    return name.removesuffix("_mean")


def _checked_reference(
    dataset: xr.Dataset, mean: xr.DataArray, reference: dict[str, Any]
) -> dict[str, Any]:
    """Its values as the coordinates have them."""
    offered = [str(each) for each in mean.dims if each not in _NO_POINTS]
    if "site_track" in mean.coords and "track" in dataset.dims:
        offered.insert(0, "track")
    if not reference or {*reference} - {*offered}:
        wrong = next((f", not along {each}" for each in reference if each not in offered), "")
        if not (swept := [each for each in offered if dataset.sizes[each] > 1]):
            raise ValueError(f"compare needs several points, and {mean.name} has only one")
        example = f"{swept[0]}={shown(dataset[swept[0]].values[0])}"
        raise ValueError(
            f"compare needs a reference along {' or '.join(swept)}{wrong}, as in {example}"
        )
    return {name: _on_axis(name, value, dataset[name]) for name, value in reference.items()}


def _on_axis(name: str, value: Any, axis: xr.DataArray) -> Any:
    values = axis.values.tolist()
    if not arguments.is_single(value):
        raise TypeError(f"the reference must have one value of {name}, not {shown(value)}")
    value = value.item() if hasattr(value, "item") else value
    if axis.dtype.kind in "iuf":
        number = arguments.rounded(arguments.number(f"the reference's {name}", value, "a number"))
        found = [each for each in values if arguments.rounded(each) == number]
    else:
        found = [each for each in values if str(each) == str(value)]
    if len(found) != 1:
        close = difflib.get_close_matches(str(value), list(map(str, values)), 1)
        hint = f"did you mean {close[0]!r}?" if close and axis.dtype.kind not in "iuf" else ""
        how_many = "several points" if found else "no point"
        raise ValueError(
            f"the dataset has {how_many} at {name}={shown(value)}; "
            + (hint if hint and not found else f"it has {shown(values)}")
        )
    return found[0]


def _in_words(chosen: dict[str, Any]) -> str:
    return ", ".join(
        value if isinstance(value, str) else f"{name} = {value:g}" for name, value in chosen.items()
    )


def _is_reference(mean: xr.DataArray, chosen: dict[str, Any]) -> xr.DataArray:
    found = xr.DataArray(True)
    for name, value in chosen.items():
        along = "site_track" if name == "track" and "site" in mean.dims else name
        found = found & (mean[along] == value).reset_coords(drop=True)
    return found


def _by_position(dataset: xr.Dataset, profile: xr.DataArray, track: str) -> xr.DataArray:
    """At each site, that track's value at the same position. NaN past its end."""
    own = select_track(xr.Dataset({"own": profile}, {"track": dataset.track}), track).own
    own = own.reset_coords(drop=True).reindex(position=np.unique(profile.position))
    return own.sel(position=profile.position.reset_coords(drop=True))


def _changed_position(dataset: xr.Dataset, track: str) -> xr.DataArray:
    rates = split_by_track(dataset.rates)
    found = np.full(dataset.sizes["track"], np.nan)
    for number, name in enumerate(dataset.track.values):
        own, theirs = rates.get(name, np.zeros(0)), rates.get(track, np.zeros(0))
        if len(own) == len(theirs) and len(changed := np.flatnonzero(own != theirs)) == 1:
            found[number] = changed[0] + 1
    label = {"long_name": "position of the change", "units": "sites"}
    return xr.DataArray(found, dims="track", attrs=label)
