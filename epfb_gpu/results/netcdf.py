"""The netCDF library, and ways around its limits.

It is not thread-safe, it cannot open every path, it fails where files cannot be locked, and it has
the same words for every failure. So where it does not succeed with a file by name, it works
elsewhere, and Python moves the bytes.
"""

import contextlib
import re
import shutil
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from ..system.atomic import discard
from .tracks import run_starts

FAILURES = OSError, RuntimeError, AttributeError, UnicodeError  # as netCDF raises them

# site_track repeats a few names millions of times. Handled a slab at a time, as compressed
# characters, it needs little memory or disk, and plain xarray still reads it as text.
_OWNER = "site_track"
_SLAB_BYTES = 1 << 22
_ORDER = "variable_order"  # a file that was made in memory keeps its variables by alphabet

_in_use = threading.Lock()


def _can_name(path: Path) -> bool:
    """netCDF takes a backslash for a slash, and so might even open another file."""
    return bool(re.fullmatch(r"[\w /.:+=,@~()-]+", path.as_posix(), re.ASCII))


def _without_owner(dataset: xr.Dataset) -> tuple[xr.Dataset, xr.DataArray | None]:
    owner = dataset.coords.get(_OWNER)
    if owner is not None and owner.ndim == 1 and owner.size:
        return dataset.drop_vars(_OWNER), owner
    return dataset, None


def write_by_name(dataset: xr.Dataset, path: Path) -> None:
    """Write a loaded dataset. May raise one of `FAILURES`, which does not tell the cause."""
    if not _can_name(path):
        raise OSError("netCDF cannot open this path")
    dataset, owner = _without_owner(dataset)
    with _in_use:
        dataset.to_netcdf(path, engine="netcdf4")
        if owner is not None:
            with netCDF4.Dataset(path, "a") as file:
                _write_owner(file, owner)


def _image(dataset: xr.Dataset) -> memoryview:
    """The bytes of a file. netCDF can read such a one, but not add to it."""
    order = "\n".join(map(str, dataset.variables))
    dataset, owner = _without_owner(dataset.assign_attrs({_ORDER: order}))
    with _in_use:
        file = netCDF4.Dataset("memory", "w", memory=0)
        try:
            dataset.dump_to_store(xr.backends.NetCDF4DataStore(file))
            if owner is not None:
                _write_owner(file, owner)
        finally:
            image = file.close()
    return image


def write_through_python(dataset: xr.Dataset, path: Path) -> None:
    """Make the file in the temporary folder, or else in memory. An `OSError` tells the cause."""
    with contextlib.ExitStack() as stack:
        try:
            made = Path(stack.enter_context(tempfile.TemporaryDirectory()), "dataset")
            stack.callback(discard, made)
            write_by_name(dataset, made)
        except FAILURES:
            stack.close()
            path.write_bytes(_image(dataset))
        else:
            shutil.copyfileobj(
                stack.enter_context(made.open("rb")), stack.enter_context(path.open("wb"))
            )


def _write_owner(file: Any, owner: xr.DataArray) -> None:
    names = owner.values
    starts = run_starts(names)
    encoded = np.array([str(name).encode() for name in names[starts]])
    width, slab = encoded.itemsize, min(_SLAB_BYTES // encoded.itemsize, len(names))
    file.createDimension("name_byte", width)
    dimensions = (*owner.dims, "name_byte")
    variable = file.createVariable(_OWNER, "S1", dimensions, "zlib", 1, chunksizes=(slab, width))
    for start in range(0, len(names), slab):
        runs = np.searchsorted(starts, np.arange(start, min(start + slab, len(names))), "right") - 1
        variable[start : start + slab] = encoded[runs].view("S1").reshape(-1, width)
    variable.setncatts({**owner.attrs, "_Encoding": "utf-8"})
    file.coordinates = f"{getattr(file, 'coordinates', '')} {_OWNER}".strip()


def _read_owner(variable: Any) -> tuple[Any, np.ndarray, dict[str, Any]]:
    variable.set_auto_chartostring(False)
    variable.set_auto_mask(False)
    (sites, width), parts = variable.shape, []
    for start in range(0, sites, _SLAB_BYTES // width):
        encoded = variable[start : start + _SLAB_BYTES // width].view(f"S{width}").ravel()
        starts = run_starts(encoded)
        names = np.array([name.decode() for name in encoded[starts]], object)
        parts.append(np.repeat(names, np.diff(starts, append=len(encoded))))
    attributes = {name: value for name, value in vars(variable).items() if name != "_Encoding"}
    return variable.dimensions[0], np.concatenate(parts), attributes


def _read(file: Any, check: Callable[[dict[str, Any]], object]) -> xr.Dataset:
    with file:
        check(vars(file))
        variable = file.variables.get(_OWNER)
        is_slabs = variable is not None and variable.dimensions[1:] == ("name_byte",)
        owner = {_OWNER: _read_owner(variable)} if is_slabs else {}
        store = xr.backends.NetCDF4DataStore(file)
        dataset = xr.open_dataset(store, engine="store", drop_variables=list(owner)).load()
    dataset.set_close(None)
    if order := dataset.attrs.pop(_ORDER, None):
        dataset = dataset[[name for name in order.split("\n") if name in dataset.variables]]
    return dataset.assign_coords(owner).drop_encoding()


def read(path: Path, check: Callable[[dict[str, Any]], object]) -> xr.Dataset:
    """Read a file whole, once `check` has accepted its attributes. May raise one of `FAILURES`."""
    with _in_use:
        if _can_name(path):
            with contextlib.suppress(*FAILURES):
                return _read(netCDF4.Dataset(path), check)
        return _read(netCDF4.Dataset("memory", memory=path.read_bytes()), check)
