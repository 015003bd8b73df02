"""The parts that all datasets have in common: coordinates, profiles, labels and provenance."""

import json
import platform
from collections.abc import Mapping
from importlib import metadata
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import xarray as xr

from .._version import VERSION
from ..kernels.layout import CONTROLS
from ..measurements.catalog import PROFILES
from ..model import geometries, observables
from ..model.geometries import Geometry, Lattices
from ..model.grid import Grid, rods_at
from ..model.observables import DROPS, ENTRIES, EXITS
from ..model.parameters import DIMENSIONS, OPTIONAL, PARAMETERS, BySite
from ..running.provenance import Provenance
from ..statistics.profiles import Profiles
from ..system.quoting import share

if TYPE_CHECKING:  # opening a file does without Numba
    from ..methods.catalog import Shares

FORMAT_VERSION = 3  # with the allowances for rare queues, which `combine` must not drop

# A variable each. A dimension of their own would repeat every replica in ``to_dataframe``.
CONTROL_NAMES = tuple(f"control_{number}" for number in range(1, CONTROLS + 1))

# The variable that has each flow's rate.
CURRENTS = {EXITS: "current", ENTRIES: "entry_current", DROPS: "drop_current"}

ANALYSES = "histogram", "autocorrelation", "diffusion", "compare"  # functions that take a dataset
MARKS = "stationary", "well_sampled", "precision_met", "converged"  # false where there is doubt
_OF_RINGS = "simulate_ring", "evolve_ring"

# The label and units of all but the parameters and the observables, which declare their own.
_LABELS = {
    "track": ("track", "1"),
    "track_length": ("positions on the track", "sites"),
    "start_alpha": ("entry rate before time 0", "1/time"),
    "replica": ("replica", "1"),
    "site": ("site", "1"),
    "site_track": ("track of the site", "1"),
    "position": ("position on the track", "1"),
    "time": ("time", "time"),
    "rod": ("rod, counted from the leading one", "1"),
    "rates": ("rate of leaving the position", "1/time"),
    "elapsed": ("measured time", "time"),
    "events": ("measured events", "1"),
    "burn_in": ("events discarded from each replica", "1"),
    "replicas": ("number of replicas", "1"),
    "stationary": ("no drift was found", "1"),
    "controlled": ("the known noise was taken out of the means", "1"),
    "burn_in_measured": ("scouts met and set the burn-in", "1"),
    "well_sampled": ("no state that matters was too rare to be seen", "1"),
    **dict.fromkeys(
        (f"{name}_allowance" for name in CURRENTS.values()),
        ("part of the current's error that allows for rare queues", "1/time"),
    ),
    "density_allowance": ("part of the density's error that allows for rare queues", "1/site"),
    **dict.fromkeys(CONTROL_NAMES, ("known noise of the replica, of mean 0", "time")),
    "precision_met": ("the precision was reached", "1"),
    "seed_index": ("which of the seeds the replica has", "1"),
    "copies": ("copies of the track in the cell", "1"),
    "production": ("rods that leave all copies by the exit", "1/time"),
    "free_ribosomes": ("free ribosomes", "1"),
    "codon": ("codon", "1"),
    "codon_rate": ("rate of leaving the codon", "1/time"),
    "at_limit": ("the rate ran into its upper limit", "1"),
    "measured": ("the site was measured", "1"),
    "observed": ("observed profile", "1"),
    "misfit": ("median of |fitted/observed − 1|", "1"),
    "converged": ("the fit converged", "1"),
    "positions": ("positions of the rods of replica 0", "sites"),
    "configurations": ("positions of the rods on the fixed lattice", "sites"),
}
_PREFIXES = {
    "_sem": "standard error of the ",
    "_shift": "effect of one standard error more free ribosomes on the ",
}


class Kind(NamedTuple):
    """What a dataset is of: a geometry, in its steady state or at sample times."""

    geometry: Geometry
    in_time: bool


def recognise(dataset: xr.Dataset) -> Kind:
    """The kind of a dataset that was loaded or handed in, perhaps cut to some of its points.

    This is the one place that infers it from names.
    """
    geometry: Geometry = geometries.OPEN
    if "particles" in dataset.coords or dataset.attrs.get("function") in _OF_RINGS:
        geometry = geometries.PROFILED_RING if "site" in dataset.coords else geometries.RING
    elif "track" in dataset.coords or "site_track" in dataset.coords:
        geometry = geometries.TRACK
    if "model" in dataset.coords:
        geometry = geometries.with_models(geometry, dataset.model.values.ravel())
    return Kind(geometry, in_time="time" in dataset.coords)


def has_extras(dataset: xr.Dataset) -> bool:
    """Whether any of its points has an optional parameter that is not at its default."""
    return any((dataset[name] != OPTIONAL[name]).any() for name in OPTIONAL if name in dataset)


def point_dimensions(dataset: xr.Dataset) -> list[str]:
    """The dimensions of the sweep, in order."""
    return [name for name in DIMENSIONS if name in dataset.dims]


def frame(grid: Grid) -> xr.Dataset:
    """A dataset with the coordinates of the points."""
    coordinates: dict[str, Any] = {**grid.axes, **grid.scalars, **grid.tied}
    for name in (*grid.by_site, "weights", "common"):  # see `with_rates`
        coordinates.pop(name, None)
    if grid.geometry.has_tracks:
        coordinates["track"] = np.array(list(grid.tracks), object)
        coordinates["track_length"] = "track", [len(each) for each in grid.tracks.values()]
    return with_particles(xr.Dataset(coords=coordinates))


def with_particles(frame: xr.Dataset) -> xr.Dataset:
    """A ring by density has its particles as a coordinate."""
    if "density" not in frame.dims:
        return frame
    particles = xr.apply_ufunc(rods_at, frame.density.variable, frame.length.variable)
    return frame.assign_coords(particles=particles.T)


def lattices(frame: xr.Dataset, geometry: Geometry) -> Lattices:
    """The sizes of a frame's points, as arrays along its `point_dimensions`."""
    sizes = {name: frame.sizes[name] for name in point_dimensions(frame)}

    def spread(name: str) -> np.ndarray:
        return frame[name].variable.set_dims(sizes).values

    k = spread("k")
    length = geometry.length(spread(geometry.sites_coordinate), k)
    return Lattices(k, length, spread("particles") if geometry.periodic else np.zeros_like(k))


def along(dimensions: list[str], arrays: dict[str, np.ndarray]) -> dict[str, Any]:
    """Arrays as variables. They are in the order of the coordinates, so nothing is aligned."""
    return {name: (dimensions, array) for name, array in arrays.items()}


def track_sites(names: np.ndarray, lengths: np.ndarray) -> dict[str, Any]:
    """The coordinates along ``site`` of tracks that lie end to end."""
    sites = np.arange(1, lengths.sum() + 1)
    position = sites - np.repeat(np.cumsum(lengths) - lengths, lengths)
    # Given a name for each site, xarray would inspect them all, in several times their memory.
    tracks = xr.Variable("site", np.repeat(np.arange(len(names)), lengths))
    owner = xr.Variable("track", names.astype(object))[tracks]
    return {"site": sites, "site_track": owner, "position": ("site", position)}


def with_rates(dataset: xr.Dataset, grid: Grid) -> xr.Dataset:
    """The dataset with all rates that go by site, and with those sites."""
    if (of_ring := grid.unrecorded.get("hop_rates")) is not None:
        return dataset.assign_coords(site=np.arange(1, len(of_ring) + 1)).assign(
            rates=("site", of_ring)
        )
    if not grid.geometry.has_tracks:
        return dataset
    coordinates = track_sites(dataset.track.values, dataset.track_length.values)
    by_site = {"rates": list(grid.tracks.values())}
    for name in grid.by_site:
        own = zip(grid.values(name), by_site["rates"], strict=True)
        by_site[name] = [x.values if isinstance(x, BySite) else x + 0 * like for x, like in own]
    variables = {name: ("site", np.concatenate(parts)) for name, parts in by_site.items()}
    return dataset.assign_coords(coordinates).assign(variables)


def with_profiles(dataset: xr.Dataset, grid: Grid, profiles: Profiles) -> xr.Dataset:
    """The dataset with a grid's profiles and their coordinates."""
    if not profiles.arrays:
        return dataset
    _, *row = profiles.arrays["density_profile"].shape
    dataset = with_rates(dataset, grid)
    if not grid.geometry.has_tracks:
        dataset = dataset.assign_coords(site=np.arange(1, row[-1] + 1))
    sizes = {name: len(values) for name, values in grid.axes.items() if name != "track"}
    shaped = {name: each.reshape(*sizes.values(), *row) for name, each in profiles.arrays.items()}
    return dataset.assign(along([*sizes, *("time", "site")[-len(row) :]], shaped))


def with_methods(dataset: xr.Dataset, grid: Grid, shares: "Shares") -> xr.Dataset:
    """If the points have several methods, say which is whose, in the way of `combine`."""
    if len(shares) == 1:
        return dataset
    indices = np.zeros((grid.size, dataset.sizes["replica"]), np.int64)
    for number, points in enumerate(shares.values()):
        indices[list(points)] = number
    dataset["seed_index"] = (*grid.axes, "replica"), indices.reshape(*grid.shape, -1)
    return dataset.assign_attrs(method=",".join(method.name for method in shares))


def which(marked: xr.DataArray) -> str:
    """Some points of a sweep, for a message."""
    if not marked.ndim:
        return "this point"
    first = marked[np.unravel_index(marked.values.argmax(), marked.shape)]
    where = ", ".join(f"{name}={first[name].values.item()!r}" for name in marked.dims)
    return f"{share(int(marked.sum()), marked.size, 'point')} (the first at {where})"


def labelled(dataset: xr.Dataset, own: Mapping[str, tuple[str, str]] = {}) -> xr.Dataset:
    """Give each variable its ``long_name`` and ``units``, in place. Some may have their `own`."""
    labels = _LABELS | {name: (each.label, each.units) for name, each in PARAMETERS.items()}
    labels |= {each.name: (each.label, each.units) for each in observables.OBSERVABLES}
    labels |= {each.name: (each.label, each.units) for each in PROFILES} | dict(own)
    for name, variable in dataset.variables.items():
        if (stem := observables.stem(str(name)).removesuffix("_shift")) in labels:
            long_name, units = labels[stem]
            prefix = _PREFIXES.get(str(name).removeprefix(stem), "")
            variable.attrs = {"long_name": prefix + long_name, "units": units}
    return dataset


def left_out(names: list[str]) -> dict[str, str]:
    """The attribute that names the records of the input that were not run, if there are any."""
    return {"left_out": json.dumps(names, ensure_ascii=False)} if names else {}


def attributes(function: str, call: dict[str, Any], provenance: Provenance) -> dict[str, Any]:
    """What a dataset says of the call that made it, and of where that ran."""
    versions = {"epfb-gpu": VERSION, "python": platform.python_version()}
    versions |= {name: metadata.version(name) for name in ("numpy", "numba", "xarray")}
    return {
        "function": function,
        "call": json.dumps(call),
        **({"seed": str(call["seed"])} if "seed" in call else {}),
        "method": call.get("method", "master equation"),
        "backend": provenance.backend,
        "device": provenance.device,
        "versions": json.dumps(versions | provenance.versions),
        "format_version": FORMAT_VERSION,
    }


def recorded(
    dataset: xr.Dataset, function: str, call: dict[str, Any], provenance: Provenance
) -> xr.Dataset:
    """With its labels and `attributes`, in place. Those that it has already stay."""
    dataset.attrs = attributes(function, call, provenance) | dataset.attrs
    return labelled(dataset)


def derived(
    result: xr.Dataset, source: xr.Dataset, function: str, call: dict[str, Any]
) -> xr.Dataset:
    """The `result` of one of the `ANALYSES`, with its attributes."""
    return result.assign_attrs(
        source.attrs,
        function=function,
        call=json.dumps(call),
        source=json.dumps({key: source.attrs.get(key) for key in ("function", "call")}),
        format_version=FORMAT_VERSION,
    )


def calls(dataset: xr.Dataset) -> list[dict[str, Any]]:
    """Those of the runs that a dataset holds: several after `combine`."""
    return json.loads(dataset.attrs.get("calls", f"[{dataset.attrs.get('call', '')}]"))
