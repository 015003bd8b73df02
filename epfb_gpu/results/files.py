"""Datasets in netCDF files."""

import errno
import hashlib
import json
import os
from typing import Any, BinaryIO

import netCDF4
import numpy as np
import xarray as xr

from .._version import VERSION
from ..system.atomic import expanded, replacing
from .datasets import FORMAT_VERSION

# site_track repeats a few names millions of times. Handled a slab at a time, as compressed
# characters, it needs little memory or disk, and plain xarray still reads it as text.
_OWNER = "site_track"
_SLAB_BYTES = 1 << 22

# On a damaged file HDF5 may hang or return fill values, so a file ends with this and the SHA-256 of
# all before it. Other readers ignore that, and HDF5 cuts it off when it edits the file.
_SEAL = b"\nepfb-gpu SHA-256 "


def save(dataset: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Write a dataset as netCDF-4. If that fails, a file already at `path` is left as it was.

    Parameters
    ----------
    dataset : xarray.Dataset
        From any function of this package, or derived from one.
    path : path
        The file to write or replace.
    """
    if not isinstance(dataset, xr.Dataset):
        raise TypeError(f"save takes a Dataset and then a path, not {type(dataset).__name__} first")
    marks = {"format_version": FORMAT_VERSION, "versions": json.dumps({"epfb-gpu": VERSION})}
    dataset = dataset.drop_encoding().assign_attrs(marks | dataset.attrs)
    owner = dataset.coords.get(_OWNER)
    if owner is not None and owner.ndim == 1 and owner.size:
        dataset = dataset.drop_vars(_OWNER)
    else:
        owner = None
    with replacing(path) as sibling:
        try:
            dataset.to_netcdf(sibling, engine="netcdf4")
            if owner is not None:
                with netCDF4.Dataset(sibling, "a") as file:
                    _write_owner(file, owner)
        except (RuntimeError, PermissionError) as error:  # netCDF's words for any failed write
            raise OSError(errno.EIO, f"{error}; is the disk full?", os.fspath(path)) from error
        with sibling.open("r+b") as raw:
            raw.write(_SEAL + hashlib.file_digest(raw, "sha256").hexdigest().encode())


def _write_owner(file: Any, owner: xr.DataArray) -> None:
    names = owner.values
    starts = np.flatnonzero(np.r_[True, names[1:] != names[:-1]])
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
        starts = np.flatnonzero(np.r_[True, encoded[1:] != encoded[:-1]])
        names = np.array([name.decode() for name in encoded[starts]], object)
        parts.append(np.repeat(names, np.diff(starts, append=len(encoded))))
    attributes = {name: value for name, value in vars(variable).items() if name != "_Encoding"}
    return variable.dimensions[0], np.concatenate(parts), attributes


def _seal_is_broken(raw: BinaryIO) -> bool:
    tail = raw.seek(max(0, raw.seek(0, os.SEEK_END) - len(_SEAL) - 64))
    before, sealed, stated = raw.read().rpartition(_SEAL)
    if not sealed:
        return False
    raw.seek(0)
    digest, size = hashlib.sha256(), tail + len(before)
    for start in range(0, size, _SLAB_BYTES):
        digest.update(raw.read(min(_SLAB_BYTES, size - start)))
    return stated != digest.hexdigest().encode()


def _damaged(path: object, why: object) -> ValueError:
    return ValueError(f"{path} is truncated or damaged ({why}); copy it again, or repeat the run")


def _version(file: Any) -> int | None:
    """The format's version, if the file is one of ours."""
    text = str(getattr(file, "format_version", "")).removesuffix(".0")
    ours = "epfb-gpu" in str(getattr(file, "versions", ""))
    return int(text) if ours and text.isdecimal() else None


def load(path: str | os.PathLike[str]) -> xr.Dataset:
    """Read a file written by `save`, whole, into memory.

    Raises
    ------
    ValueError
        If the file is damaged, was not written by this package, or has a newer format.
    OSError
        If it cannot be opened.
    """
    source = expanded(path).absolute()
    with source.open("rb") as raw:
        start = raw.read(8)
        if raw.seekable() and _seal_is_broken(raw):
            raise _damaged(path, "its checksum is wrong")
    foreign = f"{path} is not an epfb-gpu dataset"
    if start != b"\x89HDF\r\n\x1a\n":
        raise ValueError(f"{foreign}: " + ("it is not a netCDF-4 file" if start else "it is empty"))
    try:
        with netCDF4.Dataset(source) as file:
            version = _version(file)
            if version is None:
                raise ValueError(f"{foreign}: another program wrote it; try xarray.open_dataset")
            if version > FORMAT_VERSION:
                raise ValueError(
                    f"{path} has format version {version}, and this epfb-gpu reads up to "
                    f"{FORMAT_VERSION}; upgrade epfb-gpu"
                )
            variable = file.variables.get(_OWNER)
            is_slabs = variable is not None and variable.dimensions[1:] == ("name_byte",)
            owner = {_OWNER: _read_owner(variable)} if is_slabs else {}
        dataset = xr.load_dataset(source, engine="netcdf4", drop_variables=list(owner))
    except (OSError, RuntimeError, AttributeError, UnicodeError) as error:
        raise _damaged(path, getattr(error, "strerror", None) or error) from error
    dataset.attrs["format_version"] = version
    return dataset.assign_coords(owner).drop_encoding()
